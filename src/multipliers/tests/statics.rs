use proptest::prelude::*;

use super::*;
use crate::cgcg::{Form, Hints, Method, Options, Solver};
use crate::error::Cause;
use crate::sparse::vector::inner;
use crate::testing::{assert_close, norm, on_ranks, seeded};
use crate::{ErrorKind, Result, Team};

#[derive(PartialEq)]
pub(super) struct Solution {
    pub(super) x: Vec<f64>,
    residuals: Vec<f64>,
    pub(super) view: String,
}

/// What the solver is told about the whole system.
#[derive(Default)]
pub(super) struct Known {
    motions: Vec<Vec<f64>>,
    /// Two coordinates for each row.
    points: Vec<f64>,
    block_size: Option<usize>,
}

impl Known {
    /// Nothing, the block size, the rigid-body modes or the coordinates, with NaN for the multipliers.
    fn of(kind: usize, structure: &Structure, system: &System) -> Self {
        let (x, block_size) = (&structure.stiffness.coordinates, Some(2));
        match kind {
            0 => Self::default(),
            1 => Self { block_size, ..Self::default() },
            2 => {
                let motion = |mode, dof: usize| match mode {
                    2 => x[dof ^ 1] * [-1.0, 1.0][dof % 2],
                    _ => f64::from(dof % 2 == mode),
                };
                let motions = (0..3).map(|mode| system.field(f64::NAN, |dof| motion(mode, dof))).collect();
                Self { motions, block_size, ..Self::default() }
            }
            _ => {
                let [along, across] = [0, 1].map(|axis| system.field(f64::NAN, |dof| x[dof / 2 * 2 + axis]));
                let points = along.into_iter().zip(across).flat_map(<[f64; 2]>::from).collect();
                Self { points, block_size, ..Self::default() }
            }
        }
    }

    fn set_up(&self, team: &Team, model: &Model, options: &Options) -> Result<Solver> {
        let share = model.share(team);
        let hints = Hints {
            near_nullspace: self.motions.iter().map(|motion| &motion[share.clone()]).collect(),
            coordinates: (!self.points.is_empty()).then(|| (2, &self.points[2 * share.start..2 * share.end])),
            block_size: self.block_size,
            subdomains: None,
        };
        let mut solver = Solver::new(team, options.clone());
        solver.set_up(&model.matrix(team), &hints).map(|()| solver)
    }
}

pub(super) fn tight() -> Options {
    Options { tolerance: 1e-10, ..Options::default() }
}

/// Every rank must report the same.
pub(super) fn solve(
    ranks: usize,
    model: &Model,
    known: &Known,
    options: &Options,
    load: &[f64],
) -> Result<Solution> {
    let mut outcomes = on_ranks(ranks, 1, |team| {
        let (mut solver, share) = (known.set_up(team, model, options)?, model.share(team));
        let mut x = vec![0.0; share.len()];
        let report = solver.solve(&model.matrix(team), &load[share], &mut x)?;
        Ok(Solution { x: team.gather(&x), residuals: report.residuals, view: solver.to_string() })
    });
    assert!(outcomes.iter().all(|outcome| *outcome == outcomes[0]));
    outcomes.remove(0)
}

pub(super) fn residual(model: &Model, load: &[f64], x: &[f64]) -> f64 {
    norm(&model.times(x).iter().zip(load).map(|(force, load)| load - force).collect::<Vec<_>>())
}

proptest! {
    #![proptest_config(seeded(96))]

    #[test]
    fn constraints_of_every_kind_give_the_dense_solution(
        (joint, length, height) in (0..JOINTS.len(), 3..9_usize, 3..7_usize),
        (placement, is_doubled, stores_zeros, decades) in (0..3_usize, any::<bool>(), any::<bool>(), -12..=12),
        (ranks, hints, form) in (1..=3_usize, 0..4_usize, 0..4_usize),
        seed in 0..1000_u64,
    ) {
        let structure = Structure::new(JOINTS[joint], length, height);
        let style = Style { placement: PLACEMENTS[placement], is_doubled, stores_zeros, scale: 10_f64.powi(decades) };
        let system = System::new(&structure, style);
        let options = match [Form::Cycle, Form::Projection, Form::Paper].get(form) {
            Some(&form) => Options { form, subdomain_size: Some(5), ..tight() },
            None => Options { method: Method::Direct, ..tight() },
        };
        let (known, load) = (Known::of(hints, &structure, &system), system.load(seed));
        let Solution { x, residuals, view } = solve(ranks, &system.matrix, &known, &options, &load).unwrap();
        assert_close(&system.scaled(&x), &system.solve(&load), 1e-7);
        assert!(residual(&system.matrix, &load, &x) <= 1.01e-10 * norm(&load));
        assert_close(&residuals[..1], &[norm(&load)], 1e-14);
        let found = format!("Lagrange multipliers: {}, ", system.multipliers.len());
        assert!(view.contains(&found) && view.contains("doubled") == is_doubled, "{view}");
    }
}

#[test]
fn a_tie_costs_few_iterations_however_it_is_written() {
    let (length, height, options) = (40, 16, Options { method: Method::Point, ..Options::default() });
    let welded = Model::truss(&[2 * length - 1, height], true);
    let points = welded.coordinates.chunks(2).flat_map(|x| [x, x].concat()).collect();
    let known = Known { points, ..Known::default() };
    let usual =
        solve(1, &welded, &known, &options, &random_vector(welded.order(), 1)).unwrap().residuals.len();
    for (joint, placement) in [Joint::Matching, Joint::NonMatching, Joint::Mortar].into_iter().zip(PLACEMENTS)
    {
        let structure = Structure::new(joint, length, height);
        let system = System::new(&structure, Style { placement, ..PLAIN });
        let known = Known { block_size: None, ..Known::of(3, &structure, &system) };
        let Solution { residuals, view, .. } =
            solve(2, &system.matrix, &known, &options, &system.load(1)).unwrap();
        assert!(view.contains("with 2 unknowns each") && view.contains("rigid motions"), "{view}");
        assert!(2 * residuals.len() < 3 * usual, "{joint:?}: {} iterations against {usual}", residuals.len());
    }
}

#[test]
fn coordinates_may_leave_out_the_multipliers() {
    let structure = Structure::new(Joint::Contact, 8, 5);
    let system = System::new(&structure, Style { placement: Placement::Scattered, ..PLAIN });
    let (team, load) = (Team::default(), system.load(1));
    let (matrix, mut solver, mut x) =
        (system.matrix.matrix(&team), Solver::new(&team, tight()), vec![0.0; load.len()]);
    let hints = Hints { coordinates: Some((2, &structure.stiffness.coordinates)), ..Hints::default() };
    solver.set_up(&matrix, &hints).unwrap();
    solver.solve(&matrix, &load, &mut x).unwrap();
    assert_close(&system.scaled(&x), &system.solve(&load), 1e-7);
    assert!(solver.to_string().contains("rigid motions from the coordinates"));
    assert_eq!(solver.solve(&matrix, &load, &mut x).unwrap().iterations, 0);
    assert_eq!(solver.solve(&matrix, &vec![0.0; load.len()], &mut x).unwrap().iterations, 0);
    assert_eq!(norm(&x), 0.0);
}

/// Each node has a third unknown, which is a multiplier at a few nodes and a Dirichlet row at the others.
#[test]
fn multipliers_may_be_among_the_unknowns_of_a_node() {
    let truss = Model::truss(&[9, 5], true);
    let (nodes, spread) = (truss.order() / 2, |dof: usize| dof / 2 * 3 + dof % 2);
    let mut model = Model::empty(3 * nodes, 3);
    for (row, entries) in truss.rows.iter().enumerate() {
        entries.iter().for_each(|(&column, &value)| model.add(spread(row), spread(column), value));
    }
    (0..nodes - 5).for_each(|node| model.add(3 * node + 2, 3 * node + 2, 1.0));
    for (node, c, normal) in (nodes - 5..nodes).flat_map(|node| [(node, 0, 0.6), (node, 1, 0.8)]) {
        model.add(3 * node + 2, 3 * node + c, normal);
        model.add(3 * node + c, 3 * node + 2, normal);
    }
    let (load, known) = (random_vector(model.order(), 1), Known { block_size: Some(3), ..Known::default() });
    let Solution { x, view, .. } = solve(3, &model, &known, &tight(), &load).unwrap();
    assert!(
        residual(&model, &load, &x) < 1.01e-10 * norm(&load) && view.contains("nodes: 45, with 3"),
        "{view}"
    );
}

#[test]
fn the_preconditioner_is_symmetric_and_exact_with_a_factor() {
    for (joint, ranks) in JOINTS.into_iter().zip([1, 2, 3].into_iter().cycle()) {
        let style = Style { placement: Placement::Scattered, is_doubled: ranks == 2, ..PLAIN };
        let system = System::new(&Structure::new(joint, 6, 4), style);
        let (model, x, y) = (&system.matrix, system.load(1), system.load(2));
        on_ranks(ranks, 1, |team| {
            let apply = |method: Method, r: &[f64]| {
                let options = Options { method, subdomain_size: Some(5), ..tight() };
                let (mut solver, share) =
                    (Known::default().set_up(team, model, &options).unwrap(), model.share(team));
                let mut z = vec![0.0; share.len()];
                solver.precondition(&r[share], &mut z).unwrap();
                team.gather(&z)
            };
            assert_close(
                &[inner(&y, &apply(Method::Point, &x))],
                &[inner(&x, &apply(Method::Point, &y))],
                1e-9,
            );
            assert_close(&system.scaled(&apply(Method::Direct, &x)), &system.solve(&x), 1e-9);
        });
    }
}

#[test]
fn a_redundant_constraint_carries_no_force_or_is_named() {
    for (joint, ranks) in [(Joint::Matching, 1), (Joint::Mortar, 2), (Joint::Spider, 3)] {
        let mut structure = Structure::new(joint, 5, 4);
        let independent = System::new(&structure, PLAIN);
        let weighted =
            |at: usize, weight: f64| structure.constraints[at].iter().map(move |&(dof, c)| (dof, weight * c));
        structure.constraints.push(weighted(0, 0.3).chain(weighted(2, -1.7)).collect());
        let system = System::new(&structure, PLAIN);
        let (rows, mut load) = (&system.multipliers, system.load(1));
        let refusal = solve(ranks, &system.matrix, &Known::default(), &tight(), &load).err().unwrap();
        let involved = [rows[0], rows[2], rows[rows.len() - 1]];
        assert!(
            involved.map(Cause::Row).contains(&refusal.cause())
                && refusal.to_string().contains("contradicts")
        );

        let [first, third, last] = involved.map(|row| system.scales[row]);
        load[involved[2]] = last * (0.3 * load[rows[0]] / first - 1.7 * load[rows[2]] / third);
        let Solution { x, view, .. } =
            solve(ranks, &system.matrix, &Known::default(), &tight(), &load).unwrap();
        assert!(view.contains("redundant") && residual(&system.matrix, &load, &x) < 1.01e-10 * norm(&load));
        let dofs = system.dofs.len();
        assert_close(&x[..dofs], &independent.solve(&load[..load.len() - 1])[..dofs], 1e-7);
    }
}

/// A tied node is also supported: by a penalty, or by a Dirichlet row whose column was left as it was.
#[test]
fn a_tied_node_may_have_a_support_of_its_own() {
    let structure = Structure::new(Joint::NonMatching, 6, 4);
    for (held, penalty) in [0, 1].into_iter().flat_map(|term| [(term, None), (term, Some(1e30))]) {
        let mut system = System::new(&structure, PLAIN);
        let (row, mut load) = (structure.constraints[0][held].0, system.load(1));
        system.matrix.rows[row] = [(row, 1.0)].into();
        load[row] = 0.25;
        let expected = system.solve(&load);
        if let Some(penalty) = penalty {
            system = System::new(&structure, PLAIN);
            system.matrix.add(row, row, penalty);
            load[row] *= penalty;
        }
        let Solution { x, .. } = solve(2, &system.matrix, &Known::default(), &tight(), &load).unwrap();
        assert_close(&system.scaled(&x), &expected, 1e-7);
    }
}

#[test]
fn constraints_with_a_compliance_are_factored() {
    for (ranks, link) in [(1, 0.0), (2, 1e-7), (3, 0.0)] {
        let mut system = System::new(&Structure::new(Joint::Mortar, 6, 5), PLAIN);
        for pair in system.multipliers.chunks(2) {
            pair.iter().for_each(|&row| system.matrix.add(row, row, -1e-6));
            system.matrix.add(pair[0], pair[1], link);
            system.matrix.add(pair[1], pair[0], link);
        }
        let load = system.load(1);
        let Solution { x, view, .. } =
            solve(ranks, &system.matrix, &Known::default(), &tight(), &load).unwrap();
        assert_close(&system.scaled(&x), &system.solve(&load), 1e-7);
        assert!(view.contains("kept in an indefinite factor"), "{view}");
        let iterative = Options { method: Method::Iterative, ..tight() };
        let refusal = solve(ranks, &system.matrix, &Known::default(), &iterative, &load).err().unwrap();
        assert_eq!(refusal.cause(), Cause::Row(system.multipliers[0]));
    }
}

#[test]
fn a_contradiction_is_named_in_a_factor_too() {
    let mut structure = Structure::new(Joint::Matching, 5, 4);
    structure.constraints.push(structure.constraints[7].clone());
    let mut system = System::new(&structure, PLAIN);
    system.multipliers[..2].iter().for_each(|&row| system.matrix.add(row, row, -1e-6));
    let refusal = solve(2, &system.matrix, &Known::default(), &tight(), &system.load(1)).err().unwrap();
    assert!([7, 8].map(|at| Cause::Row(system.multipliers[at])).contains(&refusal.cause()), "{refusal}");
}

/// The asymmetry is in the stiffness, or in the multipliers' columns, as sliding friction puts it there.
#[test]
fn a_mild_asymmetry_is_solved_by_gmres() {
    for (has_friction, is_compliant) in [(false, false), (true, false), (true, true)] {
        let structure = Structure::new(Joint::Contact, 7, 5);
        let mut system = System::new(&structure, Style { placement: Placement::Scattered, ..PLAIN });
        for (terms, &multiplier) in structure.constraints.iter().zip(&system.multipliers) {
            let row = system.dofs[terms[0].0];
            let column = if has_friction { multiplier } else { system.dofs[terms[0].0 - 2] };
            system.matrix.add(row, column, 0.05 * system.scales[column]);
            system.matrix.add(multiplier, multiplier, if is_compliant { -1e-6 } else { 0.0 });
        }
        let load = system.load(1);
        let Solution { x, view, .. } = solve(2, &system.matrix, &Known::default(), &tight(), &load).unwrap();
        assert_close(&system.scaled(&x), &system.solve(&load), 1e-7);
        assert!(view.contains("GMRES") && view.contains("indefinite factor") == is_compliant, "{view}");
    }
}

#[test]
fn faults_are_named_by_the_callers_rows() {
    let style = Style { placement: Placement::First, is_doubled: true, ..PLAIN };
    let system = System::new(&Structure::new(Joint::Matching, 6, 4), style);
    let (row, multiplier) = (system.dofs[70], system.multipliers[4]);
    let tied = *system.matrix.rows[multiplier].keys().last().unwrap();
    let failure = |change: &dyn Fn(&mut Model), method: Method| {
        let mut model = system.matrix.clone();
        change(&mut model);
        let error = solve(2, &model, &Known::default(), &Options { method, ..tight() }, &system.load(1))
            .err()
            .unwrap();
        let Cause::Row(row) = error.cause() else { panic!("{error}") };
        assert!(
            error.kind() == ErrorKind::Input && error.to_string().contains(&format!("row {row} ")),
            "{error}"
        );
        row
    };
    assert_eq!(failure(&|model| model.add(row, row, -2.0 * model.diagonal(row)), Method::Auto), row);
    assert_eq!(failure(&|model| model.add(multiplier, tied, f64::NAN), Method::Auto), multiplier);
    let indefinite_block = |model: &mut Model| {
        [(row, row + 1), (row + 1, row)].into_iter().for_each(|(i, j)| model.add(i, j, 50.0))
    };
    assert!([row, row + 1].contains(&failure(&indefinite_block, Method::Point)));
}

#[test]
fn a_tolerance_below_rounding_fails_with_the_true_residual() {
    let system = System::new(&Structure::new(Joint::Mortar, 6, 4), PLAIN);
    let (team, load) = (Team::default(), system.load(1));
    let mut solver =
        Known::default().set_up(&team, &system.matrix, &Options { tolerance: 1e-19, ..tight() }).unwrap();
    let mut x = vec![0.0; load.len()];
    let error = solver.solve(&system.matrix.matrix(&team), &load, &mut x).unwrap_err();
    let figure = format!("{:.2e}", residual(&system.matrix, &load, &x) / norm(&load));
    assert!(
        error.cause() == Cause::RoundingFloor && error.to_string().contains(&figure),
        "{error}, not {figure}"
    );
    assert_close(&system.scaled(&x), &system.solve(&load), 1e-9);
}
