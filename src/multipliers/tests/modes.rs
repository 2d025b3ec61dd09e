use faer::Side;
use proptest::prelude::*;

use super::*;
use crate::error::Cause;
use crate::mlms::{Modes, Options, Wanted, count_below, solve};
use crate::sparse::vector::inner;
use crate::testing::{assert_close, norm, on_ranks, seeded};

/// A consistent mass for the DOFs that have stiffness, in the rows that `row_of` gives them.
fn mass(structure: &Structure, order: usize, row_of: impl Fn(usize) -> usize) -> Model {
    let mut mass = Model::empty(order, 1);
    for (dof, entries) in structure.stiffness.rows.iter().enumerate() {
        for &other in entries.keys().filter(|&&other| other != dof && other % 2 == dof % 2) {
            mass.add_spring(&[(row_of(dof), 1.0), (row_of(other), 0.5)], 0.1);
        }
    }
    mass
}

/// The finite positive eigenvalues with this `mass`, in the null space of the constraints, which a dense SVD gives.
fn exact(structure: &Structure, mass: &Model) -> Vec<f64> {
    let (order, count) = (structure.stiffness.order(), structure.constraints.len());
    let mut constraints = Mat::<f64>::zeros(count, order);
    for (row, terms) in structure.constraints.iter().enumerate() {
        terms.iter().for_each(|&(dof, value)| constraints[(row, dof)] += value);
    }
    let svd = constraints.svd().unwrap();
    let basis = svd.V().subcols(count, order - count);
    let project = |model: &Model| basis.transpose() * model.dense() * basis;
    let mut standard = project(mass);
    let factor = project(&structure.stiffness).llt(Side::Lower).unwrap();
    factor.L().solve_lower_triangular_in_place(standard.as_mut());
    factor.L().solve_lower_triangular_in_place(standard.as_mut().transpose_mut());
    let thetas = standard.self_adjoint_eigenvalues(Side::Lower).unwrap();
    thetas.into_iter().rev().filter(|&theta| theta > 1e-9).map(f64::recip).collect()
}

fn modes(ranks: usize, k: &Model, m: &Model, options: &Options) -> crate::Result<Modes> {
    let mut outcomes = on_ranks(ranks, 1, |team| {
        let mut modes = solve(team, &k.matrix(team), Some(&m.matrix(team)), options)?;
        modes.vectors = modes.vectors.iter().map(|vector| team.gather(vector)).collect();
        Ok(modes)
    });
    outcomes.remove(0)
}

proptest! {
    #![proptest_config(seeded(28))]

    #[test]
    fn the_modes_and_counts_are_those_of_the_constrained_structure(
        (joint, length, height) in (0..JOINTS.len(), 4..9_usize, 3..6_usize),
        (placement, is_doubled, stores_zeros, decades) in (0..3_usize, any::<bool>(), any::<bool>(), -9..=9),
        (ranks, has_block_size, is_interval) in (1..=3_usize, any::<bool>(), any::<bool>()),
    ) {
        let structure = Structure::new(JOINTS[joint], length, height);
        let style = Style { placement: PLACEMENTS[placement], is_doubled, stores_zeros, scale: 10_f64.powi(decades) };
        let system = System::new(&structure, style);
        let (k, m) = (&system.matrix, &mass(&structure, system.matrix.order(), |dof| system.dofs[dof]));
        let exact = exact(&structure, &mass(&structure, structure.stiffness.order(), |dof| dof));
        let gap = |below: usize| 0.5 * (exact[below - 1] + exact[below]);
        let (wanted, first) = if is_interval { (Wanted::Between(gap(3), gap(8)), 3) } else { (Wanted::Lowest(8), 0) };
        let options = Options { leaf_size: Some(16), block_size: has_block_size.then_some(2), ..Options::new(wanted) };

        let Modes { values, vectors, report, .. } = modes(ranks, k, m, &options).unwrap();
        assert_close(&values, &exact[first..8], 1e-9);
        assert!(report.sturm_agrees && report.repairs().is_empty(), "{report}");
        assert!(report.to_string().contains(&format!("Lagrange multipliers: {},", system.multipliers.len())));
        for (x, value) in vectors.iter().zip(values) {
            let residual = (0..x.len()).zip(k.times(x)).zip(m.times(x));
            let residual: Vec<f64> = residual.map(|((row, k), m)| (k - value * m) / system.scales[row]).collect();
            assert!(norm(&residual) < 2e-8 * value * norm(&system.scaled(x)));
            assert_close(&[inner(x, &m.times(x))], &[1.0], 1e-9);
        }
        on_ranks(ranks, 1, |team| {
            let count = |value| count_below(team, &k.matrix(team), Some(&m.matrix(team)), value).unwrap();
            assert_eq!([-1.0, 0.0, gap(5), f64::INFINITY].map(count), [0, 0, 5, exact.len()]);
        });
    }
}

#[test]
fn a_tied_structure_buckles_at_its_own_load_factors() {
    let structure = Structure::new(Joint::NonMatching, 8, 4);
    let system =
        System::new(&structure, Style { placement: Placement::Scattered, is_doubled: true, ..PLAIN });
    // Compression along the first row of nodes, and less tension along the last.
    let geometric = |order: usize, row_of: &dyn Fn(usize) -> usize| {
        let mut model = Model::empty(order, 1);
        for (dof, force) in (0..15).flat_map(|bay| [(8 * bay + 1, 1.0), (8 * bay + 7, -0.4)]) {
            model.add_spring(&[(row_of(dof), 1.0), (row_of(dof + 8), -1.0)], force);
        }
        model
    };
    let exact = exact(&structure, &geometric(structure.stiffness.order(), &|dof| dof));
    let (k, g) = (&system.matrix, &geometric(system.matrix.order(), &|dof| system.dofs[dof]));
    for ranks in 1..=3 {
        let modes =
            modes(ranks, k, g, &Options { buckling: true, ..Options::new(Wanted::Lowest(4)) }).unwrap();
        assert_close(&modes.values, &exact[..4], 1e-9);
        for (x, factor) in modes.vectors.iter().zip(&modes.values) {
            assert_close(
                &k.times(x),
                &g.times(x).iter().map(|force| factor * force).collect::<Vec<_>>(),
                1e-6,
            );
        }
    }
}

#[test]
fn chosen_rows_may_be_slaves_and_multipliers() {
    let structure = Structure::new(Joint::NonMatching, 7, 4);
    let system = System::new(&structure, Style { placement: Placement::Scattered, ..PLAIN });
    let m = mass(&structure, system.matrix.order(), |dof| system.dofs[dof]);
    let rows =
        vec![system.multipliers[1], system.dofs[structure.constraints[0][0].0], system.matrix.order() - 1];
    let options = Options::new(Wanted::Lowest(4));
    let whole = modes(1, &system.matrix, &m, &options).unwrap();
    let chosen =
        modes(1, &system.matrix, &m, &Options { recover_at: Some(rows.clone()), ..options }).unwrap();
    for (whole, chosen) in whole.vectors.iter().zip(&chosen.vectors) {
        assert_close(chosen, &rows.iter().map(|&row| whole[row]).collect::<Vec<_>>(), 1e-7);
    }
}

#[test]
fn a_massless_row_that_is_no_multiplier_is_named() {
    let structure = Structure::new(Joint::Matching, 5, 3);
    let mut system = System::new(&structure, PLAIN);
    let (m, row) = (mass(&structure, system.matrix.order(), |dof| dof), system.multipliers[2]);
    system.matrix.add(row, row, -1.0);
    let refusal = modes(2, &system.matrix, &m, &Options::new(Wanted::Lowest(3))).unwrap_err();
    assert_eq!(refusal.cause(), Cause::Row(row));
}
