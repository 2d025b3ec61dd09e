use std::sync::Arc;

use proptest::prelude::*;

use super::kernels::{Operands, Pass, run, run_with};
use super::*;
use crate::testing::{Model, assert_close, on_ranks, random_vector, seeded};
use crate::{ErrorKind, Team};

fn triangle(team: &Team, model: &Model) -> (Triangle, Option<Asymmetry>) {
    let matrix = model.matrix(team);
    let pattern = Arc::new(Pattern::new(team, &matrix, &Nodes::uniform(&matrix, model.block)));
    Triangle::new(team, pattern, &matrix, &RowSums::of(team, &matrix).unwrap()).unwrap()
}

/// K x, a forward sweep for the right-hand side x with its residual, and a symmetric sweep.
fn passes(team: &Team, model: &Model, x: &[f64]) -> [Vec<f64>; 4] {
    let (matrix, asymmetry) = triangle(team, model);
    assert!(asymmetry.is_none());
    let [mut input, mut product, mut swept, mut work] = std::array::from_fn(|_| matrix.pattern.vector());
    let whole = |vector: &[f64]| {
        let mut by_row = vec![0.0; model.share(team).len()];
        matrix.pattern.export(team, vector, &mut by_row);
        team.gather(&by_row)
    };
    matrix.pattern.import(team, &x[model.share(team)], &mut input);
    let energy = team.sum([matrix.multiply(team, &mut input, &mut product)]);
    assert_close(&energy, &[vector::inner(x, &model.times(x))], 1e-12);
    matrix.sweep_forward(team, &input, &mut swept, &mut work);
    let (forward, residual) = (whole(&swept), whole(&work));
    work.copy_from_slice(&input);
    matrix.sweep_backward(team, &input, &mut swept, &mut work);
    [whole(&product), forward, residual, whole(&swept)]
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn passes_agree_with_the_rows(
        nodes in prop_oneof![1..60_usize, 4000..7000_usize],
        block in 1..=6_usize,
        ranks in 1..=3_usize,
        threads in 1..=3_usize,
        seed in 0..1000_u64,
    ) {
        let model = Model::random(nodes, block, seed);
        let (x, y) = (random_vector(model.order(), 1), random_vector(model.order(), 2));
        let of = |x: &[f64]| on_ranks(ranks, threads, |team| passes(team, &model, x)).remove(0);
        let ([product, forward, residual, swept_x], [.., swept_y]) = (of(&x), of(&y));
        assert_close(&product, &model.times(&x), 1e-14);
        let load: Vec<f64> = model.times(&forward).iter().zip(&residual).map(|(a, b)| a + b).collect();
        assert_close(&load, &x, 1e-5);
        let (xy, yx, xx) = (vector::inner(&x, &swept_y), vector::inner(&y, &swept_x), vector::inner(&x, &swept_x));
        prop_assert!(xx > 0.0 && (xy - yx).abs() < 1e-13 * xx);
    }

    #[test]
    fn the_fast_kernels_agree_with_the_plain_ones(block in 3..=6_usize, seed in 0..1000_u64) {
        let (team, model) = (Team::default().with_threads(1), Model::random(40, block, seed));
        let (matrix, _) = triangle(&team, &model);
        for pass in [Pass::Multiply, Pass::Forward, Pass::Backward] {
            let [fast, plain] = [run, run_with::<[f64; 4]>].map(|kernel| {
                let [b, mut x, mut y] = [1, 2, 3].map(|seed| {
                    let mut vector = matrix.pattern.vector();
                    matrix.pattern.import(&team, &random_vector(model.order(), seed), &mut vector);
                    vector
                });
                let operands = Operands { b: b.as_ptr(), x: x.as_mut_ptr(), y: y.as_mut_ptr() };
                // SAFETY: the vectors are the pattern's, and there is one thread.
                let sum = unsafe { kernel(matrix.arrays(), pass, 0..40, operands) };
                [&x[..], &y[..], &[sum]].concat()
            });
            assert_close(&fast, &plain, 1e-13);
        }
    }

    #[test]
    fn one_asymmetric_entry_is_found(ranks in 1..=3_usize, row in 0..90_usize, offset in 1..90_usize) {
        let (mut model, column) = (Model::random(30, 3, 5), (row + offset) % 90);
        model.add(row, column, 1e-3);
        for found in on_ranks(ranks, 1, |team| triangle(team, &model).1) {
            prop_assert!(found.is_some_and(|found| [row, column].contains(&found.row)));
        }
    }
}

#[test]
fn block_sizes_are_inferred_wherever_the_ranks_meet() {
    let cases =
        [(Model::chain(60, true), 1), (Model::truss(&[9, 8], true), 2), (Model::truss(&[7, 4, 4], true), 3)];
    for (mut model, width) in cases.into_iter().chain([(Model::random(50, 6, 1), 6)]) {
        model.block = 1;
        for ranks in 1..=3 {
            assert_eq!(
                on_ranks(ranks, 1, |team| Nodes::infer(team, &model.matrix(team)).width),
                vec![width; ranks]
            );
        }
    }
}

#[test]
fn a_column_outside_the_matrix_is_refused_on_every_rank() {
    let row = |team: &Team| [[(if team.rank() == 1 { 7 } else { 0 }, 1.0)]];
    for error in on_ranks(2, 1, |team| Matrix::from_rows(team, row(team).into_iter()).unwrap_err()) {
        assert_eq!(error.kind(), ErrorKind::Usage);
        assert_eq!(error.to_string(), "row 1 has an entry in column 7, but the matrix has 2 rows");
    }
}
