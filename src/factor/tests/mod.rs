mod indefinite;
mod kernels;

use std::sync::Arc;

use proptest::prelude::*;

use super::*;
use crate::Team;
use crate::sparse::{Nodes, RowSums};
use crate::testing::{Model, assert_close, on_ranks, random_vector, seeded};

fn tree(team: &Team, model: &Model) -> Arc<Tree> {
    let matrix = model.matrix(team);
    Arc::new(Tree::new(team, &[&matrix], &Nodes::uniform(&matrix, model.block)))
}

fn direct(team: &Team, model: &Model) -> Direct {
    let matrix = model.matrix(team);
    Direct::new(team, tree(team, model), &matrix, &RowSums::unchecked(team, &matrix), Pivots::Positive(1e-9))
}

proptest! {
    #![proptest_config(seeded(32))]

    #[test]
    fn solves_agree_with_a_dense_factorisation(
        nodes in 1..300_usize,
        block in 1..=4_usize,
        ranks in 1..=5_usize,
        threads in 1..=2_usize,
        width in prop::sample::select(vec![1, 2, 3, 8, 19, 33]),
        seed in 0..1000_u64,
    ) {
        let model = Model::random(nodes, block, seed);
        let loads = random_vector(model.order() * width, seed);
        let solutions = on_ranks(ranks, threads, |team| {
            let (tree, rows) = (tree(team, &model), model.share(team));
            let ordered = tree.permutation.matrix(team, &model.matrix(team), true, |_| None);
            let factor = Cholesky::new(team, tree.clone(), &[(1.0, &ordered)], Pivots::Positive(1e-13));
            let mut by_row = loads[rows.start * width..rows.end * width].to_vec();
            let mut x = vec![0.0; tree.permutation.rows.len() * width];
            tree.permutation.forward(team, width, &by_row, &mut x);
            factor.solve(team, width, &mut x);
            tree.permutation.backward(team, width, &x, &mut by_row);
            by_row
        });
        let column = |all: &[f64], at: usize| all[at..].iter().step_by(width).copied().collect::<Vec<_>>();
        for at in [0, width - 1] {
            assert_close(&column(&solutions.concat(), at), &model.solve(&column(&loads, at)), 1e-11);
        }
    }
}

#[test]
fn a_free_body_has_six_zero_energy_modes_and_carries_a_balanced_load() {
    let model = Model::truss(&[12, 5, 4], false);
    let load = model.times(&random_vector(model.order(), 1));
    for ranks in 1..=3 {
        let solution = on_ranks(ranks, 1, |team| {
            let (mut direct, mut x) = (direct(team, &model), vec![0.0; model.share(team).len()]);
            assert_eq!((direct.zero_energy_modes, direct.indefinite_row), (6, None));
            direct.solve(team, &load[model.share(team)], &mut x);
            x
        });
        assert_close(&model.times(&solution.concat()), &load, 1e-8);
    }
}

#[test]
fn an_indefinite_matrix_is_named_alike_on_every_rank() {
    let mut model = Model::chain(400, true);
    model.add(250, 250, -3.0);
    assert_eq!(on_ranks(3, 1, |team| direct(team, &model).indefinite_row), [Some(250); 3]);
}

#[test]
fn dissection_keeps_the_fill_of_a_grid_near_n_log_n() {
    let model = Model::truss(&[80, 80], true);
    let (nodes, entries) = (6400.0_f64, tree(&Team::default(), &model).entries() as f64);
    // George's bound for a nine-point grid of side k is 7.75 k² log₂ k blocks; a band has k³.
    // Dense leaves and the unused halves of diagonal blocks add a little.
    assert!(entries < 1.15 * 4.0 * 7.75 * nodes * 80.0_f64.log2(), "{entries}");
}

#[test]
fn signed_pivots_solve_an_indefinite_matrix() {
    let mut model = Model::truss(&[14, 9], true);
    (0..model.order()).for_each(|row| model.add(row, row, -0.37));
    let load = random_vector(model.order(), 1);
    let solution = on_ranks(2, 1, |team| {
        let (matrix, mut x) = (model.matrix(team), vec![0.0; model.share(team).len()]);
        let mut direct = Direct::new(
            team,
            tree(team, &model),
            &matrix,
            &RowSums::unchecked(team, &matrix),
            Pivots::Signed(1e-13),
        );
        assert!(direct.indefinite_row.is_some());
        direct.solve(team, &load[model.share(team)], &mut x);
        x
    });
    assert_close(&model.times(&solution.concat()), &load, 1e-9);
}

/// A lattice whose top fronts take several steps, and are worth several threads.
fn thick_lattice() -> Model {
    Model::truss(&[12, 12, 12], true)
}

#[test]
fn large_fronts_are_shared_evenly_and_give_the_solution() {
    let model = thick_lattice();
    let expected = random_vector(model.order(), 2);
    let load = model.times(&expected);
    for (ranks, threads) in [(1, 2), (2, 1), (3, 2)] {
        let results = on_ranks(ranks, threads, |team| {
            let (mut direct, mut x) = (direct(team, &model), vec![0.0; model.share(team).len()]);
            direct.solve(team, &load[model.share(team)], &mut x);
            let (tree, root) = (direct.tree(), direct.tree().fronts.len() - 1);
            assert_eq!(tree.ranks(root), 0..ranks);
            let work = |front: usize| tree.fronts[front].flops() as f64 / tree.ranks(front).len() as f64;
            let part = tree.held().map(work).sum::<f64>() / tree.flops();
            assert!((part * ranks as f64 - 1.0).abs() < 0.15, "a rank has {part} of the operations");
            x
        });
        assert_close(&results.concat(), &expected, 1e-10);
    }
}

#[test]
fn the_columns_of_shared_fronts_reach_their_owners() {
    let model = Model::truss(&[9, 9, 9], true);
    let parts = on_ranks(3, 1, |team| {
        let tree = tree(team, &model);
        let ordered = tree.permutation.matrix(team, &model.matrix(team), true, |_| None);
        let factor = Cholesky::new(team, tree.clone(), &[(1.0, &ordered)], Pivots::Positive(1e-13));
        // The trace of A = L Lᵀ is the sum of the squares of the entries of L.
        let fronts = OwnedFronts::new(team, &factor);
        tree.owned.clone().map(|front| fronts.columns(front).squared_norm_l2()).sum::<f64>()
    });
    let trace: f64 = (0..model.order()).map(|row| model.diagonal(row)).sum();
    assert_close(&[parts.iter().sum()], &[trace], 1e-13);
}
