mod buckling;
mod hard_inputs;
mod invariance;
mod method;
mod structures;

use faer::{Mat, Side};

use super::*;
use crate::sparse::vector::inner;
use crate::testing::{Model, norm, on_ranks};

/// The modes with whole vectors. Every rank must report the same values.
fn modes(ranks: usize, k: &Model, m: &Model, options: &Options) -> crate::Result<Modes> {
    let mut outcomes = on_ranks(ranks, 1 + ranks % 2, |team| {
        let mut modes = solve(team, &k.matrix(team), Some(&m.matrix(team)), options)?;
        modes.vectors = modes.vectors.iter().map(|vector| team.gather(vector)).collect();
        Ok(modes)
    });
    let values: Vec<_> =
        outcomes.iter().map(|outcome| outcome.as_ref().map(|modes: &Modes| &modes.values)).collect();
    assert!(values.iter().all(|other| *other == values[0]));
    outcomes.remove(0)
}

fn lumped(like: &Model, mass: impl Fn(usize) -> f64) -> Model {
    let mut model = Model::empty(like.order(), like.block);
    (0..like.order()).for_each(|row| model.add(row, row, mass(row)));
    model
}

/// The eigenvalues θ of the dense L⁻¹ M L⁻ᵀ, descending, if there is an L with K + shift · M = L Lᵀ.
fn thetas(k: &Model, m: &Model, shift: f64) -> Option<Vec<f64>> {
    let mut a: Mat<f64> = m.dense();
    let factor = (k.dense() + &a * shift).llt(Side::Lower).ok()?;
    factor.L().solve_lower_triangular_in_place(a.as_mut());
    factor.L().solve_lower_triangular_in_place(a.as_mut().transpose_mut());
    let size = a.norm_max();
    Some(
        (a / size)
            .self_adjoint_eigenvalues(Side::Lower)
            .unwrap()
            .iter()
            .rev()
            .map(|theta| theta * size)
            .collect(),
    )
}

/// All finite eigenvalues of a pencil whose spectrum one shift resolves.
fn exact(k: &Model, m: &Model, shift: f64) -> Vec<f64> {
    let thetas = thetas(k, m, shift).unwrap();
    thetas.iter().filter(|&&theta| theta > 1e-11 * thetas[0]).map(|theta| 1.0 / theta - shift).collect()
}

/// The lowest eigenvalues of a semidefinite K, however many decades they span. Each comes from the dense solve
/// whose shift makes its rounding error least, and is 0 unless it is above that.
fn exact_graded(k: &Model, m: &Model, count: usize) -> Vec<f64> {
    let ratios = (0..k.order()).map(|row| k.diagonal(row) / m.diagonal(row));
    let mut shift = 1e-5 * ratios.filter(|&ratio| ratio > 0.0).fold(f64::MAX, f64::min);
    let mut best = vec![(f64::INFINITY, f64::NAN); count];
    loop {
        if let Some(thetas) = thetas(k, m, shift) {
            for (best, theta) in best.iter_mut().zip(&thetas).filter(|(_, theta)| **theta > 1e-10 * thetas[0])
            {
                let error = thetas[0] / theta / theta;
                *best = if error < best.0 { (error, 1.0 / theta - shift) } else { *best };
            }
            if thetas[count - 1] > 1e-5 * thetas[0] {
                let snapped = |(error, value): (f64, f64)| if value < 1e-14 * error { 0.0 } else { value };
                return best.into_iter().map(snapped).collect();
            }
        }
        shift *= 1e4;
        assert!(shift.is_finite(), "the pencil has fewer finite eigenvalues");
    }
}

/// Compares the values with the `expected` ones, each to its own relative `tolerance` and rounding error.
/// M-orthonormal vectors whose Rayleigh quotients are the eigenvalues are the modes, so no reference vectors
/// are needed.
fn compare(modes: &Modes, k: &Model, m: &Model, expected: &[f64], tolerance: f64) -> Result<(), String> {
    if modes.values.len() != expected.len() || !modes.values.is_sorted() {
        return Err(format!("{:?} against {expected:?}", modes.values));
    }
    let rounding_of =
        |x: &Vec<f64>| (0..x.len()).map(|row| 2e-14 * k.diagonal(row).abs() * x[row] * x[row]).sum();
    let roundings: Vec<f64> = modes.vectors.iter().map(rounding_of).collect();
    for (j, ((x, value), expected)) in modes.vectors.iter().zip(&modes.values).zip(expected).enumerate() {
        // A mode may change places with any other whose rounding error reaches it.
        let near = modes
            .values
            .iter()
            .zip(&roundings)
            .filter(|(other, rounding)| (*other - value).abs() <= **rounding);
        let rounding = near.map(|(_, rounding)| *rounding).fold(0.0, f64::max);
        for found in [*value, inner(x, &k.times(x))] {
            if found.is_nan() || (found - expected).abs() > tolerance * expected.abs() + rounding {
                return Err(format!("mode {j} has {found:e}, not {expected:e} ± {rounding:.1e}"));
            }
        }
        let image = m.times(x);
        let products = modes.vectors.iter().map(|y| inner(y, &image)).enumerate();
        for (i, product) in products {
            if product.is_nan() || (product - f64::from(i == j)).abs() > tolerance.max(1e-8) {
                return Err(format!("modes {i} and {j} have the product {product:e}"));
            }
        }
    }
    Ok(())
}

#[track_caller]
fn assert_orthonormal(modes: &Modes, m: &Model) {
    for (i, image) in modes.vectors.iter().map(|x| m.times(x)).enumerate() {
        for (j, x) in modes.vectors.iter().enumerate() {
            assert!(
                (inner(x, &image) - f64::from(i == j)).abs() < 1e-8,
                "modes {i} and {j}: {:e}",
                inner(x, &image)
            );
        }
    }
}

#[track_caller]
fn assert_eigenpairs(modes: &Modes, k: &Model, m: &Model, expected: &[f64]) {
    assert_eq!(modes.values.len(), expected.len());
    let size = expected.iter().fold(1e-3, |size: f64, value| size.max(value.abs()));
    for ((x, value), expected) in modes.vectors.iter().zip(&modes.values).zip(expected) {
        assert!((value - expected).abs() < 1e-9 * size, "{value} against {expected}");
        let residual: Vec<f64> = k.times(x).iter().zip(m.times(x)).map(|(k, m)| k - value * m).collect();
        assert!(norm(&residual) < 1e-8 * size * norm(x));
    }
    assert_orthonormal(modes, m);
    assert!(modes.report.sturm_agrees);
}
