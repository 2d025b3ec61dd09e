//! The stable factorisation of indefinite and singular matrices, against dense factorisations and eigenvalues.

use std::sync::Arc;

use faer::linalg::solvers::Solve;
use faer::{Mat, Side};
use proptest::prelude::*;

use super::tree;
use crate::Team;
use crate::factor::{Direct, Inertia, Pivots, Tree};
use crate::sparse::{Nodes, Panel, RowSums, random};
use crate::testing::{Model, assert_close, norm, on_ranks, random_vector, seeded};

struct Outcome {
    solution: Vec<f64>,
    inertia: Inertia,
    null_rows: Vec<usize>,
    delayed: usize,
}

/// Solves for one load, and checks that a block of loads and every rank give the same.
fn solve(model: &Model, load: &[f64], ranks: usize) -> Outcome {
    solve_on(tree, model, load, ranks)
}

fn solve_on(tree: fn(&Team, &Model) -> Arc<Tree>, model: &Model, load: &[f64], ranks: usize) -> Outcome {
    let mut outcomes = on_ranks(ranks, 1 + ranks % 2, |team| {
        let (matrix, load) = (model.matrix(team), &load[model.share(team)]);
        let row_sums = RowSums::unchecked(team, &matrix);
        let mut direct = Direct::new(team, tree(team, model), &matrix, &row_sums, Pivots::Stable(1e-12));
        let (mut solution, mut block) =
            (vec![0.0; load.len()], Panel::from_fn(load.len(), 3, |row, j| j as f64 * load[row]));
        direct.solve(team, load, &mut solution);
        direct.solve_block(team, &mut block);
        let second: Vec<f64> = block.values.iter().copied().skip(1).step_by(3).collect();
        let (solution, second) = (team.gather(&solution), team.gather(&second));
        let error = backward_error(model, &second, &team.gather(load));
        assert!(error < 1e-11, "{error:e}");
        Outcome {
            solution,
            inertia: direct.inertia(),
            delayed: direct.delayed_pivots(),
            null_rows: direct.null_rows,
        }
    });
    assert!(outcomes.iter().all(|other| other.inertia == outcomes[0].inertia));
    outcomes.swap_remove(0)
}

fn tree_for_pivoting(team: &Team, model: &Model) -> Arc<Tree> {
    let matrix = model.matrix(team);
    Arc::new(Tree::for_pivoting(team, &matrix, &Nodes::uniform(&matrix, model.block)))
}

/// ‖b − A x‖ / (‖|A| |x|‖ + ‖b‖)
fn backward_error(model: &Model, x: &[f64], load: &[f64]) -> f64 {
    let residual: Vec<f64> = model.times(x).iter().zip(load).map(|(a, b)| a - b).collect();
    let sizes: Vec<f64> = model
        .rows
        .iter()
        .map(|row| row.iter().map(|(&column, value)| (value * x[column]).abs()).sum())
        .collect();
    norm(&residual) / (norm(&sizes) + norm(load))
}

fn dense_solution(model: &Model, load: &[f64]) -> Vec<f64> {
    let solution = model.dense().lblt(Side::Lower).solve(Mat::from_fn(load.len(), 1, |i, _| load[i]));
    solution.col_as_slice(0).to_vec()
}

fn eigenvalues(model: &Model) -> Vec<f64> {
    model.dense().self_adjoint_eigenvalues(Side::Lower).unwrap()
}

/// Appends a Lagrange multiplier for a constraint, or code_aster's pair of them.
fn constrain(model: &mut Model, constraint: &[(usize, f64)], is_doubled: bool) {
    let first = model.order();
    model.rows.resize(first + 1 + usize::from(is_doubled), Default::default());
    for multiplier in first..model.order() {
        for &(row, value) in constraint {
            model.add(row, multiplier, value);
            model.add(multiplier, row, value);
        }
    }
    if is_doubled {
        model.add_spring(&[(first, 1.0), (first + 1, -1.0)], -1.0);
    }
}

/// D A D, with entries of D that span 24 decades.
fn in_wild_units(model: &Model, seed: u64) -> (Model, Vec<f64>) {
    let units: Vec<f64> =
        random_vector(model.order(), seed).iter().map(|draw| 1e12_f64.powf(*draw)).collect();
    let mut scaled = model.clone();
    for (row, entries) in scaled.rows.iter_mut().enumerate() {
        entries.iter_mut().for_each(|(&column, value)| *value *= units[row] * units[column]);
    }
    (scaled, units)
}

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn saddle_points_agree_with_a_dense_factorisation(
        nodes in 2..150_usize,
        share in 0.0..0.9_f64,
        is_doubled: bool,
        ranks in 1..=4_usize,
        seed in 0..1000_u64,
    ) {
        let mut model = Model::random(nodes, 2, seed);
        let (dofs, count) = (model.order(), 1 + (share * nodes as f64) as usize);
        for k in 0..count {
            // Each has a DOF of its own, which keeps them independent.
            let other = 1 + 2 * ((random(seed + k as u64).abs() * nodes as f64) as usize % nodes);
            constrain(&mut model, &[(2 * k, 1.0), (other % dofs, random(seed << 8 | k as u64))], is_doubled);
        }
        model.block = 1;
        let load = random_vector(model.order(), seed);
        let outcome = solve_on([tree, tree_for_pivoting][seed as usize % 2], &model, &load, ranks);
        prop_assert_eq!((outcome.inertia.negative, outcome.inertia.null), (model.order() - dofs, 0));
        assert_close(&outcome.solution, &dense_solution(&model, &load), 1e-9);
    }

    #[test]
    fn nearly_singular_shifts_have_the_right_inertia(
        nodes in 2..120_usize,
        place in 0.0..1.0_f64,
        gap in prop::sample::select(vec![-1e-9, 1e-9, 1e-4]),
        ranks in 1..=4_usize,
        seed in 0..1000_u64,
    ) {
        let mut model = Model::random(nodes, 3, seed);
        let values = eigenvalues(&model);
        let shift = values[(place * values.len() as f64) as usize] + gap;
        (0..model.order()).for_each(|row| model.add(row, row, -shift));
        let load = random_vector(model.order(), seed);
        let outcome = solve(&model, &load, ranks);
        prop_assert_eq!(outcome.inertia.negative, values.partition_point(|&value| value < shift));
        prop_assert!(backward_error(&model, &outcome.solution, &load) < 1e-12);
    }

    #[test]
    fn a_matrix_without_a_diagonal_takes_two_by_two_pivots(
        nodes in 1..150_usize,
        ranks in 1..=3_usize,
        seed in 0..1000_u64,
    ) {
        // [0 B; B 0] has the eigenvalues of B and their negatives.
        let (half, mut model) = (Model::random(nodes, 1, seed), Model::empty(2 * nodes, 1));
        for (row, entries) in half.rows.iter().enumerate() {
            for (&column, &value) in entries {
                model.add(row, nodes + column, value);
                model.add(nodes + column, row, value);
            }
        }
        let load = random_vector(model.order(), seed);
        let outcome = solve(&model, &load, ranks);
        prop_assert_eq!((outcome.inertia.negative, outcome.inertia.null), (nodes, 0));
        assert_close(&outcome.solution, &dense_solution(&model, &load), 1e-9);
    }
}

/// A free lattice on six multipliers: every leading part of K that holds it whole is singular.
fn lattice_on_multipliers(joints: usize) -> Model {
    let mut model = Model::truss(&[joints; 3], false);
    let (along_y, along_x) = (3 * (joints - 1) * joints, 3 * (joints - 1) * joints * joints);
    for row in [0, 1, 2, along_x + 1, along_x + 2, along_y + 2] {
        constrain(&mut model, &[(row, 1.0)], false);
    }
    model
}

#[test]
fn the_units_of_the_rows_do_not_matter() {
    let model = lattice_on_multipliers(5);
    let load = random_vector(model.order(), 1);
    let (scaled, units) = in_wild_units(&model, 2);
    let times_units = |x: &[f64]| x.iter().zip(&units).map(|(x, unit)| x * unit).collect::<Vec<_>>();
    for ranks in 1..=3 {
        let outcome = solve(&scaled, &times_units(&load), ranks);
        assert_eq!((outcome.inertia.negative, outcome.inertia.null), (6, 0));
        assert_close(&times_units(&outcome.solution), &dense_solution(&model, &load), 1e-9);
    }
}

#[test]
fn pivots_are_delayed_through_large_shared_fronts() {
    let mut model = Model::truss(&[10, 10, 10], true);
    let dofs = model.order();
    // Ties between distant DOFs, which the dissection cannot keep together with their multipliers.
    (0..450).for_each(|k| constrain(&mut model, &[(3 * k, 1.0), (dofs - 1 - 3 * k, -1.0)], false));
    let expected = random_vector(model.order(), 3);
    for ranks in 1..=3 {
        let outcome = solve(&model, &model.times(&expected), ranks);
        assert_eq!((outcome.inertia.negative, outcome.inertia.null), (450, 0));
        assert!(outcome.delayed > 0);
        assert_close(&outcome.solution, &expected, 1e-9);
        let placed = solve_on(tree_for_pivoting, &model, &model.times(&expected), ranks);
        assert_eq!((placed.inertia, placed.delayed), (outcome.inertia, 0));
        assert_close(&placed.solution, &expected, 1e-9);
    }
}

#[test]
fn redundant_constraints_and_empty_rows_are_null_pivots() {
    let mut model = lattice_on_multipliers(4);
    let first = model.order() - 6;
    constrain(&mut model, &[(0, 2.0), (1, -1.0)], false);
    model.rows.resize(first + 9, Default::default());
    let load = model.times(&random_vector(model.order(), 4));
    for ranks in 1..=3 {
        let outcome = solve(&model, &load, ranks);
        assert_eq!((outcome.inertia.negative, outcome.inertia.null), (6, 3));
        assert!([first, first + 1, first + 6].contains(&outcome.null_rows[0]), "{:?}", outcome.null_rows);
        assert_eq!(outcome.null_rows[1..], [first + 7, first + 8]);
        assert_close(&model.times(&outcome.solution), &load, 1e-10);
    }
}

#[test]
fn rows_without_stiffness_take_their_units_from_afar() {
    for stiffness in [1e-15, 1.0, 1e15] {
        // A reference node without stiffness, which one multiplier ties to a spring and another holds.
        let mut tied = Model::empty(2, 1);
        tied.add(0, 0, stiffness);
        constrain(&mut tied, &[(0, 1.0), (1, -1.0)], false);
        constrain(&mut tied, &[(1, 1.0)], false);
        // A chain whose end is held by a multiplier with a tiny diagonal entry.
        let mut held = Model::empty(2, 1);
        held.add(0, 0, stiffness);
        held.add_spring(&[(0, 1.0), (1, -1.0)], stiffness);
        constrain(&mut held, &[(1, 1.0)], false);
        held.add(2, 2, -1e-20 / stiffness);
        for (model, load, negative) in [(tied, &[0.0, 0.0, 0.0, 1.0][..], 2), (held, &[0.0, 0.0, 1.0], 1)] {
            let outcome = solve(&model, load, 2);
            assert_eq!(outcome.inertia, Inertia { negative, null: 0, small: 0 });
            assert_close(&outcome.solution[1..2], &[1.0], 1e-14);
        }
    }
}
