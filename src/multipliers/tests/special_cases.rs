//! Constraints that are redundant, long or rigid, and those of a matrix that changes.

use super::statics::{Known, Solution, residual, solve, tight};
use super::*;
use crate::cgcg::{Hints, Method, Options, Solver};
use crate::error::Cause;
use crate::mlms;
use crate::multipliers::elimination::{Budget, Elimination};
use crate::multipliers::{Effort, Multipliers, Reduction};
use crate::sparse::{Matrix, RowSums};
use crate::testing::{assert_close, norm, on_ranks};
use crate::{Result, Team};

fn solve_plainly(ranks: usize, system: &System, load: &[f64]) -> Result<Solution> {
    solve(ranks, &system.matrix, &Known::default(), &tight(), load)
}

fn reduce(team: &Team, matrix: &Matrix) -> Reduction {
    let row_sums = RowSums::unchecked(team, matrix);
    let multipliers = Multipliers::find(team, matrix, &row_sums, |_| false).unwrap().unwrap();
    Reduction::new(team, matrix, &row_sums, multipliers, 1, Effort::Unlimited).unwrap()
}

/// In a Newton step, the right-hand sides of the constraints are the rounding errors of the previous one.
#[test]
fn a_mismatch_within_the_tolerance_is_no_contradiction() {
    let constraints = vec![
        vec![(20, 1.0), (21, -0.3), (22, -0.7)],
        vec![(21, 0.3), (22, 0.7), (23, -1.0)],
        vec![(20, 1.0), (23, -1.0)],
    ];
    let system = System::new(&Structure { stiffness: Model::truss(&[6, 3], true), constraints }, PLAIN);
    for (ranks, gap, is_solved) in [(1, 1e-17, true), (2, 1e-12, true), (3, 1e-7, false), (2, 1.0, false)] {
        let mut load = system.field(0.0, |dof| random(dof as u64));
        load[system.multipliers[0]] = gap;
        match solve_plainly(ranks, &system, &load) {
            Ok(Solution { x, .. }) => {
                assert!(is_solved && residual(&system.matrix, &load, &x) < 1.01e-10 * norm(&load))
            }
            Err(error) => assert!(!is_solved && error.to_string().contains("contradicts"), "{gap}: {error}"),
        }
    }
}

#[test]
fn an_elimination_stops_at_the_entries_that_fit() {
    let (team, system) = (Team::default(), System::new(&Structure::new(Joint::Mortar, 3, 20), PLAIN));
    let Reduction { constraints, dofs, .. } = reduce(&team, &system.matrix.matrix(&team));
    let fits = |entries| {
        let budget = Budget { work: usize::MAX, entries };
        Elimination::new(&constraints, &dofs, budget)
            .and_then(|factors| factors.weights(&dofs, budget))
            .is_some()
    };
    // Each of the 40 slaves follows 20 masters.
    assert!(fits(800) && !fits(700) && !fits(10));
}

/// A reference node without stiffness follows the mean of 100 DOFs.
#[test]
fn the_fill_of_a_long_constraint_is_foreseen() {
    let mut stiffness = Model::chain(101, true);
    stiffness.rows.push(Default::default());
    stiffness.add(101, 101, 0.0);
    let mean = (1..=100).map(|dof| (dof, 0.01)).chain([(101, -1.0)]).collect();
    let system = System::new(&Structure { stiffness, constraints: vec![mean] }, PLAIN);
    let mut mass = Model::empty(103, 1);
    mass.add(101, 101, 1.0);
    on_ranks(2, 1, |team| {
        let (k, m) = (&system.matrix.matrix(team), &mass.matrix(team));
        let reduction = reduce(team, k);
        assert_eq!([k, m].map(|matrix| reduction.product_cost(team, matrix).1), [0, 10_000]);
        assert!(team.total(reduction.stiffness(team, k).unwrap().local_entries()) < 400);
        assert!(team.total(reduction.mass(team, m).unwrap().local_entries()) >= 10_000);
    });
}

#[test]
fn a_multiplier_may_hold_a_dof_without_stiffness() {
    let mut structure = Structure::new(Joint::Matching, 5, 3);
    let drilling = structure.stiffness.order();
    structure.stiffness.rows.resize(drilling + 2, Default::default());
    structure.constraints.extend([vec![(drilling, 1.0)], vec![(drilling + 1, 1.0)]]);
    for (ranks, placement) in (1..).zip(PLACEMENTS) {
        let system = System::new(&structure, Style { placement, ..PLAIN });
        let load = system.load(1);
        let Solution { x, view, .. } = solve_plainly(ranks, &system, &load).unwrap();
        assert_close(&system.scaled(&x), &system.solve(&load), 1e-7);
        assert!(view.contains("with 8 slave"), "{view}");
    }
}

#[test]
fn a_doubled_multiplier_whose_dof_was_removed_is_redundant() {
    let mut structure = Structure::new(Joint::Matching, 5, 3);
    structure.constraints.push(Vec::new());
    let system = System::new(&structure, Style { is_doubled: true, ..PLAIN });
    let load = system.field(0.0, |dof| random(dof as u64));
    let Solution { x, view, .. } = solve_plainly(2, &system, &load).unwrap();
    assert!(view.contains("redundant") && residual(&system.matrix, &load, &x) < 1.01e-10 * norm(&load));
}

/// All nodes of the second truss follow a reference node, which only its translation along x ties to the first.
#[test]
fn a_meshed_rigid_part_may_move_freely() {
    let Structure { mut stiffness, .. } = Structure::new(Joint::Matching, 5, 4);
    let (hub, mut mass) = (stiffness.order(), Model::empty(80 + 3 + 41, 1));
    stiffness.rows.resize(hub + 3, Default::default());
    let leg = |dof: usize| {
        let arm = stiffness.coordinates[dof ^ 1] - 0.37;
        vec![(dof, 1.0), (hub + dof % 2, -1.0), (hub + 2, [arm, -arm][dof % 2])]
    };
    let constraints = (40..80).map(leg).chain([vec![(hub, 1.0), (38, -1.0)]]).collect();
    let x = stiffness.coordinates.clone();
    let system = System::new(&Structure { stiffness, constraints }, PLAIN);
    (0..hub).for_each(|dof| mass.add(dof, dof, 1.0));
    let mut load = system.field(0.0, |dof| if dof < 40 { random(dof as u64) } else { 0.0 });
    // Two of its nodes are pulled apart.
    for (near, far) in [(40, 78), (41, 79)] {
        (load[near], load[far]) = (x[near] - x[far], x[far] - x[near]);
    }
    for ranks in 1..=3 {
        let Solution { x, .. } = solve_plainly(ranks, &system, &load).unwrap();
        assert!(residual(&system.matrix, &load, &x) < 1.01e-10 * norm(&load));
        on_ranks(ranks, 1, |team| {
            let (k, m) = (system.matrix.matrix(team), mass.matrix(team));
            let options = mlms::Options::new(mlms::Wanted::Lowest(4));
            let values = mlms::solve(team, &k, Some(&m), &options).unwrap().values;
            assert!(values[..2].iter().all(|zero| zero.abs() < 1e-9 * values[2]), "{values:?}");
        });
    }
}

#[test]
fn a_large_scale_does_not_hide_the_forces_from_gmres() {
    let structure = Structure::new(Joint::Contact, 12, 6);
    for scale in [1e6, 1e12] {
        let mut system = System::new(&structure, Style { scale, ..PLAIN });
        for (terms, &multiplier) in structure.constraints.iter().zip(&system.multipliers) {
            system.matrix.add(terms[0].0, multiplier, 0.05 * system.scales[multiplier]);
        }
        let (load, options) = (system.load(1), Options { method: Method::Point, ..tight() });
        let Solution { x, .. } = solve(2, &system.matrix, &Known::default(), &options, &load).unwrap();
        assert_close(&system.scaled(&x), &system.solve(&load), 1e-7);
    }
}

#[test]
fn a_changed_stiffness_keeps_the_slaves_and_the_ordering() {
    let team = Team::default();
    for compliance in [0.0, -1e-6] {
        let mut system = System::new(&Structure::new(Joint::Matching, 5, 3), PLAIN);
        system.multipliers.iter().for_each(|&row| system.matrix.add(row, row, compliance));
        let mut solver = Solver::new(&team, tight());
        solver.set_up(&system.matrix.matrix(&team), &Hints::default()).unwrap();
        // The slaves' side of the joint becomes the stiffer one.
        (30..36).for_each(|row| system.matrix.add(row, row, 100.0));
        let (matrix, load) = (system.matrix.matrix(&team), system.load(1));
        assert_eq!(solver.follow_operator(&matrix).unwrap(), compliance != 0.0);
        let mut x = vec![0.0; load.len()];
        solver.solve(&matrix, &load, &mut x).unwrap();
        assert_close(&system.scaled(&x), &system.solve(&load), 1e-7);
        assert!(solver.to_string().contains("1 symbolic"), "{solver}");
    }
}

#[test]
fn chosen_subdomains_rule_out_the_indefinite_factor() {
    let mut system = System::new(&Structure::new(Joint::Matching, 5, 3), PLAIN);
    system.multipliers.iter().for_each(|&row| system.matrix.add(row, row, -1e-6));
    let options = Options { subdomain_size: Some(5), ..tight() };
    let refusal = solve(1, &system.matrix, &Known::default(), &options, &system.load(1)).err().unwrap();
    assert_eq!(refusal.cause(), Cause::Row(system.multipliers[0]));
}

#[test]
fn as_many_multipliers_as_nodes_are_no_dofs_of_the_nodes() {
    let stiffness = Model::truss(&[6, 4], true);
    let constraints = (0..24).map(|node| vec![(2 * node, 0.6), (2 * node + 1, 0.8)]).collect();
    let (team, structure) = (Team::default(), Structure { stiffness, constraints });
    let matrix = System::new(&structure, PLAIN).matrix;
    for block_size in [None, Some(2)] {
        let hints = Hints {
            coordinates: Some((2, &structure.stiffness.coordinates)),
            block_size,
            ..Hints::default()
        };
        let mut solver = Solver::new(&team, Options { method: Method::Point, ..tight() });
        solver.set_up(&matrix.matrix(&team), &hints).unwrap();
        assert!(solver.to_string().contains("nodes: 24, with 2"), "{solver}");
    }
}
