//! Buckling in both of its forms, and other pencils with an indefinite matrix.

use std::f64::consts::PI;

use proptest::prelude::*;

use super::structures::{Rng, Structure};
use super::*;
use crate::ErrorKind;
use crate::testing::{assert_close, seeded};

fn buckling(wanted: Wanted) -> Options {
    Options { buckling: true, ..Options::new(wanted) }
}

fn times(model: &Model, factor: f64) -> Model {
    let mut scaled = model.clone();
    scaled.rows.iter_mut().flat_map(|row| row.values_mut()).for_each(|entry| *entry *= factor);
    scaled
}

/// All positive load factors that a dense solve resolves.
fn factors(Structure { k, m: g }: &Structure) -> Vec<f64> {
    // The dense solver may not converge on many zero eigenvalues, so a multiple of K moves them.
    let offset = 1e-3 * (0..k.order()).map(|row| g.diagonal(row).abs() / k.diagonal(row)).fold(0.0, f64::max);
    let mut moved = g.clone();
    (0..k.order()).for_each(|row| {
        k.rows[row].iter().for_each(|(&column, entry)| moved.add(row, column, offset * entry))
    });
    let thetas: Vec<f64> = thetas(k, &moved, 0.0).unwrap().iter().map(|theta| theta - offset).collect();
    let radius = thetas[0].max(-thetas[thetas.len() - 1]);
    thetas.iter().filter(|&&theta| theta > 1e-11 * radius).map(|theta| theta.recip()).collect()
}

/// Solves for the `count` lowest factors, and checks them, their vectors and the Sturm count.
#[track_caller]
fn assert_buckles(
    ranks: usize,
    structure: &Structure,
    count: usize,
    expected: &[f64],
    tolerance: f64,
) -> Modes {
    let Structure { k, m: g } = structure;
    let found = modes(ranks, k, g, &buckling(Wanted::Lowest(count))).unwrap();
    compare(&found, k, g, &expected[..count.min(expected.len())], tolerance).unwrap();
    assert!(found.report.sturm_agrees, "{}", found.report);
    found
}

/// Separate pinned Euler-Bernoulli columns of unit length and bending stiffness, each under its compression.
fn columns(elements: usize, compressions: &[f64]) -> Structure {
    let (nodes, h) = (elements + 1, 1.0 / elements as f64);
    let mut all = Structure::empty(nodes * compressions.len(), 2);
    for (start, load) in (0..).step_by(2 * nodes).zip(compressions) {
        for first in (start..start + 2 * elements).step_by(2) {
            let strain = |weights: [f64; 4]| (first..).zip(weights).collect::<Vec<_>>();
            let (bending, shear) = (strain([0.0, -1.0, 0.0, 1.0]), strain([2.0 / h, 1.0, -2.0 / h, 1.0]));
            all.k.add_spring(&bending, 1.0 / h);
            all.k.add_spring(&shear, 3.0 / h);
            // The integral of the squared slope of a cubic.
            all.m.add_spring(&strain([-1.0, 0.0, 1.0, 0.0]), load / h);
            all.m.add_spring(&bending, load * h / 12.0);
            all.m.add_spring(&shear, load * h / 20.0);
        }
        [start, start + 2 * elements].into_iter().for_each(|row| all.fix(row));
    }
    all
}

/// The Euler loads of a pinned column, as factors of its `compression`.
fn euler(count: usize, compression: f64) -> Vec<f64> {
    (1..=count).map(|j| (j as f64 * PI).powi(2) / compression).collect()
}

/// A simply supported plate in finite differences, on an elastic `foundation`, under compressions along x and y. Also
/// returns its positive factors. The foundation clusters them, as curvature does those of a cylindrical shell.
fn plate([nx, ny]: [usize; 2], foundation: f64, loads: [f64; 2]) -> (Structure, Vec<f64>) {
    let mut plate = Structure::empty(nx * ny, 1);
    for row in 0..nx * ny {
        let second_differences = [(row / ny, nx, ny), (row % ny, ny, 1)].map(|(place, count, stride)| {
            let neighbours = [(place > 0).then(|| row - stride), (place + 1 < count).then(|| row + stride)];
            neighbours
                .into_iter()
                .flatten()
                .map(|other| (other, -1.0))
                .chain([(row, 2.0)])
                .collect::<Vec<_>>()
        });
        plate.k.add_spring(&second_differences.concat(), 1.0);
        plate.k.add(row, row, foundation);
        for (difference, load) in second_differences.iter().zip(loads) {
            difference.iter().for_each(|&(column, weight)| plate.m.add(row, column, load * weight));
        }
    }
    let wave = |j: usize, count: usize| 4.0 * ((j + 1) as f64 * PI / (2 * count + 2) as f64).sin().powi(2);
    let factor = |[a, b]: [f64; 2]| ((a + b).powi(2) + foundation) / (loads[0] * a + loads[1] * b);
    let all = (0..nx * ny).map(|at| factor([wave(at / ny, nx), wave(at % ny, ny)]));
    let mut positive: Vec<f64> = all.filter(|factor| (0.0..1e14).contains(factor)).collect();
    positive.sort_by(f64::total_cmp);
    (plate, positive)
}

/// A random K, and a G whose elements are stressed with the probability `stressed`, and then compressed with the
/// probability `compressed`. Tension is `ratio` times as strong.
fn random_structure(
    nodes: usize,
    block: usize,
    [stressed, compressed, ratio]: [f64; 3],
    seed: u64,
) -> Structure {
    let (k, rng) = (Model::random(nodes, block, seed), &mut Rng::new(seed));
    let mut m = Model::empty(k.order(), block);
    for row in 0..k.order() {
        let other = (row + 1 + rng.below(3 * block)) % k.order();
        let force = rng.between(0.5, 1.0) * if rng.chance(compressed) { 1.0 } else { -ratio };
        if rng.chance(stressed) {
            m.add_spring(&[(row, 1.0), (other, -0.9)], force);
        }
    }
    Structure { k, m }
}

proptest! {
    #![proptest_config(seeded(std::env::var("MODALITH_PENCILS").map_or(40, |cases| cases.parse().unwrap())))]

    /// G may be definite, indefinite or of low rank, and have few positive eigenvalues or none.
    #[test]
    fn random_structures_agree_with_a_dense_solve(
        nodes in 1..120_usize,
        block in 1..=3_usize,
        ranks in 1..=3_usize,
        count in 1..30_usize,
        stressed in prop::sample::select(vec![0.05, 1.0]),
        compressed in prop::sample::select(vec![0.0, 0.05, 0.5, 1.0]),
        ratio in prop::sample::select(vec![1.0, 30.0, 1e4]),
        seed in 0..1000_u64,
    ) {
        let structure = random_structure(nodes, block, [stressed, compressed, ratio], seed);
        let (rng, order) = (&mut Rng::new(seed + 1), nodes * block);
        let (stiffness, load) = (rng.decades(-9.0, 12.0), rng.decades(-6.0, 6.0));
        let units: Vec<f64> = (0..order).map(|_| rng.decades(-2.0, 2.0)).collect();
        let scaled = structure.transformed([stiffness, stiffness * load], &units, &(0..order).collect::<Vec<_>>());
        let expected: Vec<f64> = factors(&structure).iter().map(|factor| factor / load).collect();
        assert_buckles(ranks, &scaled, count, &expected, 1e-7);
    }

    /// The same structures as K_G x = μ K x, where the request may reach beyond the negative eigenvalues.
    #[test]
    fn random_indefinite_stiffnesses_agree_with_a_dense_solve(
        nodes in 1..120_usize,
        ranks in 1..=3_usize,
        count in 1..30_usize,
        compressed in prop::sample::select(vec![0.05, 0.5, 1.0]),
        softness in prop::sample::select(vec![0.0, 0.0999]),
        seed in 0..1000_u64,
    ) {
        let Structure { mut k, m: g } = random_structure(nodes, 2, [1.0, compressed, 1.0], seed);
        (0..k.order()).for_each(|row| k.add(row, row, -softness));
        let expected: Vec<f64> = thetas(&k, &g, 0.0).unwrap().iter().take(count).map(|theta| -theta).collect();
        let geometric = times(&g, -1.0);
        let found = modes(ranks, &geometric, &k, &Options::new(Wanted::Lowest(count))).unwrap();
        compare(&found, &geometric, &k, &expected, 1e-7).unwrap();
    }
}

#[test]
fn a_column_has_its_euler_loads_at_any_size_of_the_load() {
    for (ranks, first) in [(1, 1e-3), (2, 1.0), (3, 1e6)] {
        let compression = PI * PI / first;
        let found = assert_buckles(ranks, &columns(200, &[compression]), 4, &euler(4, compression), 1e-6);
        assert_eq!(found.report.lanczos.unwrap().factorisations, 1);
        assert_eq!(found.report.sturm_count.unwrap().1, 4);
    }
}

#[test]
fn negative_factors_may_be_much_nearer_to_zero() {
    for (ranks, tension) in [(1, 30.0), (2, 1e4), (3, 1e8)] {
        let found =
            assert_buckles(ranks, &columns(60, &[-tension, 1.0, -tension / 3.0]), 3, &euler(3, 1.0), 1e-5);
        assert!(found.report.to_string().contains("the reversed load"), "{}", found.report);
    }
    let (plate, expected) = plate([40, 12], 0.0, [1.0, -20.0]);
    assert_buckles(2, &plate, 6, &expected, 1e-9);
}

#[test]
fn factors_may_span_many_decades() {
    let mut structure = columns(60, &[1.0, -1e5]);
    // A strut on a soft spring buckles long before the column.
    [(0, 1e8), (120, 1e4)]
        .into_iter()
        .for_each(|(row, load)| structure.m.add(row, row, load * structure.k.diagonal(row)));
    let expected = [vec![1e-8, 1e-4], euler(3, 1.0)].concat();
    assert_buckles(2, &structure, 5, &expected, 1e-5);
}

#[test]
fn repeated_factors_are_all_found() {
    let structure = columns(12, &[1.0; 21]);
    let single = factors(&columns(12, &[1.0]));
    let expected: Vec<f64> = single.iter().flat_map(|&factor| [factor; 21]).collect();
    for (ranks, count) in [(1, 3), (2, 12), (3, 21), (1, 45)] {
        assert_buckles(ranks, &structure, count, &expected, 1e-9);
    }
}

#[test]
fn copies_are_not_missed_without_a_sturm_check() {
    let (Structure { k, m: g }, single) = (columns(12, &[1.0; 24]), columns(12, &[1.0]));
    let unchecked = |buckling: bool| Options {
        buckling,
        accuracy: Accuracy::Frequency(1e-3),
        sturm_check: Some(false),
        ..Options::new(Wanted::Lowest(20))
    };
    let first = factors(&single)[0];
    assert_close(&modes(1, &k, &g, &unchecked(true)).unwrap().values, &[first; 20], 2e-3);
    assert_close(
        &modes(2, &times(&g, -1.0), &k, &unchecked(false)).unwrap().values,
        &[-1.0 / first; 20],
        2e-3,
    );

    let preloaded = |Structure { mut k, m: g }: Structure| {
        for (row, entries) in g.rows.iter().enumerate() {
            entries.iter().for_each(|(&column, entry)| k.add(row, column, -30.0 * first * entry));
        }
        (lumped(&k, |_| 1.0), k)
    };
    let ((m, k), (single_m, single_k)) = (preloaded(Structure { k, m: g }), preloaded(single));
    let lowest = exact(&single_k, &single_m, 1e5)[0];
    assert_close(&modes(3, &k, &m, &unchecked(false)).unwrap().values, &[lowest; 20], 2e-3);
}

#[test]
fn a_wider_block_respects_the_memory_limit() {
    let (Structure { k, m: g }, options) = (columns(12, &[1.0; 40]), buckling(Wanted::Lowest(30)));
    let estimate = modes(2, &k, &g, &options).unwrap().report.memory_estimate;
    let error = modes(2, &k, &g, &Options { memory_limit: Some(estimate), ..options }).unwrap_err();
    assert!(error.kind() == ErrorKind::Memory && error.to_string().contains("more vectors"), "{error}");
}

#[test]
fn the_shift_may_pass_factors_beside_a_strong_tension() {
    let forces = [-3.8e7, 224.0, -1.1e5, -5.9e7, 0.0, 33.0, 35.0, 15.0, -1.4e5, -1.1e6];
    let mut strips = Structure::empty(18, 1);
    for first in [0, 9] {
        let within = |terms: &[(usize, f64)]| -> Vec<_> {
            let inner = terms.iter().filter(|(node, _)| (1..=9).contains(node));
            inner.map(|&(node, weight)| (first + node - 1, weight)).collect()
        };
        for node in 1..=9 {
            strips.k.add_spring(&within(&[(node - 1, -1.0), (node, 2.0), (node + 1, -1.0)]), 1.0);
            strips.k.add_spring(&within(&[(node, 1.0)]), 4.0);
        }
        for (node, force) in forces.into_iter().enumerate() {
            strips.m.add_spring(&within(&[(node, -1.0), (node + 1, 1.0)]), force);
        }
    }
    for ranks in 1..=3 {
        assert_buckles(ranks, &strips, 4, &factors(&strips), 1e-6);
    }
}

#[test]
fn a_zero_diagonal_is_no_empty_row() {
    let mut structure = Structure::empty(10, 1);
    (0..10).for_each(|row| structure.k.add(row, row, 1.0 + row as f64));
    for row in 1..10 {
        structure.m.add(row - 1, row, 1.0);
        structure.m.add(row, row - 1, 1.0 + 1e-12);
    }
    for ranks in 1..=3 {
        assert_buckles(ranks, &structure, 2, &factors(&structure), 1e-9);
    }
}

#[test]
fn factors_that_may_be_the_rounding_of_g_are_pointed_out() {
    let remarks = |structure: &Structure| {
        modes(1, &structure.k, &structure.m, &buckling(Wanted::Lowest(3))).unwrap().report.to_string()
    };
    let mut tensioned = random_structure(60, 1, [0.5, 0.0, 1.0], 1);
    for entry in tensioned.m.rows.iter_mut().flat_map(|row| row.values_mut()) {
        *entry = format!("{entry:.7e}").parse().unwrap();
    }
    assert!(remarks(&tensioned).contains("rounding of G"), "{}", remarks(&tensioned));
    assert!(!remarks(&columns(200, &[1.0])).contains("rounding of G"));
}

#[test]
fn the_shift_moves_up_to_a_cluster() {
    let (strip, expected) = plate([1500, 1], 4.0, [1.0, 0.0]);
    assert!(expected[9] < 1.001 * expected[0]);
    let found = assert_buckles(2, &strip, 10, &expected, 1e-10);
    let work = found.report.lanczos.unwrap();
    assert!(!found.report.later_shifts.is_empty() && work.steps < 60, "{}", found.report);
}

#[test]
fn shear_has_a_zero_diagonal_and_factors_of_both_signs() {
    let (Structure { k, .. }, _) = plate([14, 14], 0.0, [1.0, 0.0]);
    let mut m = Model::empty(196, 1);
    for corner in (0..182).filter(|corner| corner % 14 < 13) {
        m.add_spring(&[(corner, 1.0), (corner + 15, -1.0)], 1.0);
        m.add_spring(&[(corner + 1, 1.0), (corner + 14, -1.0)], -1.0);
    }
    m.rows.iter_mut().enumerate().for_each(|(row, entries)| entries.retain(|&column, _| column != row));
    let structure = Structure { k, m };
    let found = assert_buckles(3, &structure, 5, &factors(&structure), 1e-9);
    assert!(!found.report.to_string().contains("reversed"), "{}", found.report);
}

#[test]
fn too_few_factors_are_an_answer_that_says_so() {
    for ranks in 1..=3 {
        for compression in [-1.0, 0.0] {
            let Structure { k, m } = columns(80, &[compression]);
            for wanted in [Wanted::Lowest(3), Wanted::Between(0.0, 100.0)] {
                let none = modes(ranks, &k, &m, &buckling(wanted)).unwrap();
                assert!(
                    none.values.is_empty() && none.report.to_string().contains("wrong sign"),
                    "{}",
                    none.report
                );
            }
        }
        let (plate, expected) = plate([12, 10], 0.0, [1.0, -40.0]);
        let few = assert_buckles(ranks, &plate, 30, &expected, 1e-9);
        assert!(few.report.to_string().contains(&format!("is only {},", expected.len())), "{}", few.report);
    }
}

#[test]
fn intervals_targets_and_counts_are_of_the_positive_factors() {
    let (Structure { k, m: g }, all) = plate([30, 12], 0.0, [1.0, -2.0]);
    let between = |j: usize| (all[j - 1] + all[j]) / 2.0;
    for (ranks, wanted, expected) in [
        (1, Wanted::Between(-1e3, between(5)), &all[..5]),
        (2, Wanted::Between(between(3), between(12)), &all[3..12]),
        (3, Wanted::Between(0.0, 0.5 * all[0]), &[][..]),
        (2, Wanted::Nearest(1, 1.0001 * all[7]), &all[7..8]),
        (1, Wanted::Nearest(4, 0.0), &all[..4]),
    ] {
        let found = modes(ranks, &k, &g, &buckling(wanted)).unwrap();
        compare(&found, &k, &g, expected, 1e-9).unwrap();
        assert!(found.report.sturm_agrees && !found.report.to_string().contains("wrong sign"));
    }
    let team = &crate::Team::default();
    let count =
        count_with(team, &k.matrix(team), Some(&g.matrix(team)), between(9), &buckling(Wanted::Lowest(1)));
    assert_eq!(count.unwrap().0, 9);
    let negative = modes(1, &k, &g, &buckling(Wanted::Between(-2.0, -1.0))).unwrap_err();
    assert!(negative.to_string().contains("change the sign of G"), "{negative}");
    let rough = Options { accuracy: Accuracy::Frequency(1e-3), ..buckling(Wanted::Lowest(6)) };
    assert_close(&modes(2, &k, &g, &rough).unwrap().values, &all[..6], 2e-3);
}

#[test]
fn a_stiffness_that_is_not_definite_is_refused() {
    let (Structure { k: mut preloaded, m: g }, all) = plate([20, 20], 0.0, [1.0, 1.0]);
    (0..400).for_each(|row| {
        g.rows[row].iter().for_each(|(&column, entry)| preloaded.add(row, column, -1.5 * all[0] * entry))
    });
    let free = Model::truss(&[12, 4, 3], false);
    let (chain, mut hinged) = (Model::chain(300, false), columns(50, &[1.0]));
    hinged.k.rows[100].clear();
    for (k, g) in [
        (&preloaded, &g),
        (&free, &lumped(&free, |_| 1.0)),
        (&chain, &chain),
        (&hinged.k, &lumped(&hinged.k, |_| 1.0)),
    ] {
        for ranks in 1..=3 {
            let error = modes(ranks, k, g, &buckling(Wanted::Lowest(2))).unwrap_err();
            assert!(
                error.kind() == ErrorKind::Input && error.to_string().contains("missing support"),
                "{error}"
            );
        }
    }
}

#[test]
fn without_the_option_an_indefinite_second_matrix_is_refused_alike_on_any_ranks() {
    // Only the first has negative diagonal entries. Nothing short of its inertia shows that the last is indefinite.
    for lateral in [-5.0, -0.5, -1e-3] {
        let (Structure { k, m: g }, _) = plate([150, 4], 0.0, [1.0, lateral]);
        let refusal = |ranks: usize| modes(ranks, &k, &g, &Options::new(Wanted::Lowest(3))).unwrap_err();
        assert!(refusal(1).to_string().contains("the option buckling"), "{}", refusal(1));
        assert!((2..=3).all(|ranks| refusal(ranks) == refusal(1)));
    }
}

#[test]
fn the_geometric_stiffness_may_come_first_without_the_option() {
    let (Structure { k, m: g }, all) = plate([40, 20], 0.0, [1.0, -0.5]);
    let (geometric, all) = (times(&g, -1.0), all.iter().map(|factor| -1.0 / factor).collect::<Vec<_>>());
    for (ranks, wanted, expected) in [
        (1, Wanted::Lowest(6), &all[..6]),
        (2, Wanted::Between((all[1] + all[2]) / 2.0, (all[8] + all[9]) / 2.0), &all[2..9]),
        (3, Wanted::Nearest(1, 0.9999 * all[4]), &all[4..5]),
    ] {
        let found = modes(ranks, &geometric, &k, &Options::new(wanted)).unwrap();
        assert_eigenpairs(&found, &geometric, &k, expected);
        assert!(
            found.report.is_reciprocal && found.report.zeros.negative == expected.len(),
            "{}",
            found.report
        );
    }
}

#[test]
fn a_mildly_indefinite_stiffness_needs_no_search_for_its_shift() {
    let (Structure { k: unloaded, m: g }, factors) = plate([30, 20], 0.0, [1.0, 0.0]);
    for (ranks, overload) in [(1, 1.1), (2, 3.0), (3, 30.0)] {
        let mut k = unloaded.clone();
        (0..600).for_each(|row| {
            g.rows[row].iter().for_each(|(&column, entry)| k.add(row, column, -overload * factors[0] * entry))
        });
        let m = lumped(&k, |_| 1.0);
        let found = modes(ranks, &k, &m, &Options::new(Wanted::Lowest(8))).unwrap();
        let expected = exact(&k, &m, 10.0);
        assert_eigenpairs(&found, &k, &m, &expected[..8]);
        let report = found.report;
        assert!(
            report.lanczos.is_some() && report.shift < -3.0 * expected[0] && report.iterations <= 3,
            "{report}"
        );
    }
}
