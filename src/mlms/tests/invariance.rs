//! The outcome and the modes do not depend on the units, the numbering or the number of ranks.
//!
//! `MODALITH_PENCILS=1000 cargo test --release invariance` tries that many structures of each size, in three forms each, and
//! `MODALITH_FIRST_PENCIL` names the seed to start from.

use super::structures::{Rng, Structure};
use super::*;

/// Solves the structure in random units and with a random numbering, and compares the modes with all but the
/// last of the `expected`.
fn try_transformed(
    rng: &mut Rng,
    structure: &Structure,
    ranks: usize,
    expected: &[f64],
) -> Result<(), String> {
    let (order, spread) = (structure.k.order(), [0.0, 3.0, 10.0][rng.below(3)]);
    let factors = [rng.decades(-15.0, 15.0), rng.decades(-15.0, 15.0)];
    let units: Vec<f64> = (0..order).map(|_| rng.decades(-spread, spread)).collect();
    let mut places: Vec<usize> = (0..order).collect();
    if rng.chance(0.7) {
        (1..order).for_each(|i| places.swap(i, rng.below(i + 1)));
    }
    let Structure { k, m } = structure.transformed(factors, &units, &places);

    // Some requests end in a gap of the spectrum, and are given by its middle.
    let (next, expected) = (expected[expected.len() - 1], &expected[..expected.len() - 1]);
    let (last, ratio) = (expected[expected.len() - 1], factors[0] / factors[1]);
    let has_gap =
        next > 1.1 * last && last > 1e-6 * structure.k.diagonal(order - 1) / structure.m.diagonal(order - 1);
    let mut options = Options::new(match has_gap && rng.chance(0.5) {
        true => Wanted::Between(0.0, (last * next).sqrt() * ratio),
        false => Wanted::Lowest(expected.len()),
    });
    let (mut bound, mut tolerance) = (1e-8, 1e-9);
    if rng.chance(0.25) {
        (options.accuracy, options.sturm_check) = (Accuracy::Frequency(1e-3), Some(rng.chance(0.5)));
        (bound, tolerance) = (1e-3, 2.001e-3);
    }
    let mut found = modes(ranks, &k, &m, &options).map_err(|error| error.to_string())?;
    let report = found.report.to_string();
    let is_confirmed = found.report.sturm_agrees || options.sturm_check == Some(false);
    let is_multilevel = found.report.levels > 1 || expected.len() < 10 || order < 450;
    // An estimated frequency error includes the rounding of K, which may exceed the bound.
    let excused = if bound == 1e-3 { found.report.at_rounding } else { 0 };
    let excessive = found.errors.iter().filter(|&&error| error.is_nan() || error > bound).count();
    if !(is_confirmed && is_multilevel && excessive <= excused) {
        return Err(format!("errors {:?}, and\n{report}", found.errors));
    }
    found.values.iter_mut().for_each(|value| *value /= ratio);
    for x in &mut found.vectors {
        *x = (0..order).map(|i| x[places[i]] * units[i] * factors[1].sqrt()).collect();
    }
    compare(&found, &structure.k, &structure.m, expected, tolerance)
        .map_err(|fault| format!("{fault}\n{report}"))
}

/// Tries random structures of about `order(rng)` DOFs on one to three ranks, for `count(rng, all there are)` modes.
fn try_structures(order: fn(&mut Rng) -> usize, count: fn(&mut Rng, usize) -> usize) {
    let setting =
        |name: &str, default: u64| std::env::var(name).map_or(default, |text| text.parse().unwrap());
    let (first, structures) = (setting("MODALITH_FIRST_PENCIL", 0), setting("MODALITH_PENCILS", 30));
    let mut failures = 0;
    for seed in first..first + structures {
        let rng = &mut Rng::new(seed);
        let order = order(rng);
        let structure = Structure::random(rng, order);
        let expected = exact_graded(&structure.k, &structure.m, count(rng, reachable_modes(&structure)));
        for ranks in 1..=3 {
            if let Err(fault) = try_transformed(rng, &structure, ranks, &expected) {
                println!("seed {seed}, {ranks} ranks: {fault}");
                failures += 1;
            }
        }
    }
    assert_eq!(failures, 0, "of {} cases", 3 * structures);
}

/// The rank of M. If that is singular and not diagonal, the penalties' own modes are out of reach, and left out.
fn reachable_modes(Structure { k, m }: &Structure) -> usize {
    let rows = 0..m.order();
    if rank(m) == rows.clone().filter(|&row| m.diagonal(row) > 0.0).count() {
        return rank(m);
    }
    let mut supported = Structure { k: k.clone(), m: m.clone() };
    rows.filter(|&row| k.diagonal(row) >= 1e30).for_each(|row| supported.fix(row));
    rank(&supported.m)
}

fn rank(m: &Model) -> usize {
    let weight = |i: usize| if m.diagonal(i) > 0.0 { m.diagonal(i).sqrt().recip() } else { 0.0 };
    let dense = m.dense();
    let scaled = Mat::from_fn(m.order(), m.order(), |i, j| dense[(i, j)] * weight(i) * weight(j));
    scaled.self_adjoint_eigenvalues(Side::Lower).unwrap().iter().filter(|&&value| value > 1e-10).count()
}

#[test]
fn the_low_modes_of_random_structures_are_the_same_in_any_form() {
    try_structures(|rng| 450 + rng.below(400), |rng, rank| (2 + rng.below(90)).min(rank));
}

#[test]
fn the_whole_spectra_of_small_structures_are_the_same_in_any_form() {
    try_structures(|rng| 20 + rng.below(100), |_, rank| rank);
}
