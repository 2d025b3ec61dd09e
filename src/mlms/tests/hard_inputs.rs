//! Kinds of pencil that eigensolvers are known to get wrong, on one to three ranks.

use std::f64::consts::PI;

use super::structures::{Rng, Structure};
use super::*;

const GAUSS: f64 = 0.577_350_269_189_625_8;

/// A free steel bar in N, m and kg, of cubes with this edge.
fn bar(shape: [usize; 3], edge: f64) -> Structure {
    Structure::solid(shape, [edge; 3], [GAUSS; 2], || [8e10, 7850.0])
}

fn clamped_bar() -> Structure {
    let mut bar = bar([13, 4, 3], 0.01);
    (0..36).for_each(|row| bar.fix(row));
    bar
}

/// Solves on one, two and three ranks, and returns the last report.
#[track_caller]
fn assert_finds(Structure { k, m }: &Structure, wanted: Wanted, expected: &[f64]) -> Report {
    let solve = |ranks| {
        let found = modes(ranks, k, m, &Options::new(wanted)).unwrap();
        assert_eq!(compare(&found, k, m, expected, 1e-9), Ok(()), "on {ranks} ranks:\n{}", found.report);
        assert!(found.report.sturm_agrees && found.errors.iter().all(|&error| error <= 1e-8));
        found.report
    };
    let [.., report] = [1, 2, 3].map(solve);
    report
}

#[track_caller]
fn assert_finds_lowest(structure: &Structure, count: usize) -> Report {
    assert_finds(structure, Wanted::Lowest(count), &exact_graded(&structure.k, &structure.m, count))
}

#[test]
fn a_free_block_has_the_same_modes_at_any_size() {
    let unit = bar([9, 5, 4], 1.0);
    let expected = exact_graded(&unit.k, &unit.m, 60);
    for edge in [0.1, 10.0, 1e4] {
        let scaled: Vec<f64> = expected.iter().map(|value| value / (edge * edge)).collect();
        assert_eq!(assert_finds(&bar([9, 5, 4], edge), Wanted::Lowest(60), &scaled).zeros.count, 6);
    }
}

#[test]
fn heavy_points_leave_every_mode_its_own_accuracy() {
    for ratio in [1e4, 1e8, 1e16, 1e30] {
        let mut bar = clamped_bar();
        [155, 78, 52]
            .into_iter()
            .flat_map(|node| 3 * node..3 * node + 3)
            .for_each(|row| bar.m.add(row, row, ratio));
        assert_finds_lowest(&bar, 20);
    }
}

#[test]
fn a_penalty_on_both_diagonals_adds_its_own_modes() {
    let mut penalised = bar([13, 4, 3], 0.01);
    for row in 0..36 {
        penalised.k.add(row, row, 1e30);
        penalised.m.add(row, row, 1e30);
    }
    let clamped = clamped_bar();
    assert_finds(
        &penalised,
        Wanted::Lowest(46),
        &[vec![1.0; 36], exact_graded(&clamped.k, &clamped.m, 10)].concat(),
    );
}

#[test]
fn every_eigenvalue_of_a_definite_mass_is_found_and_counted() {
    for stiffness in [1e13, 1e25, 1e60] {
        let mut springs = Structure::empty(2, 1);
        for (row, value) in [1.0, stiffness].into_iter().enumerate() {
            springs.k.add(row, row, value);
            springs.m.add(row, row, 1.0);
        }
        for wanted in [Wanted::Lowest(2), Wanted::Lowest(5), Wanted::Between(0.0, f64::INFINITY)] {
            assert_finds(&springs, wanted, &[1.0, stiffness]);
        }
        let counts = on_ranks(2, 1, |team| count_below(team, &springs.k.matrix(team), None, 2.0 * stiffness));
        assert_eq!(counts, [Ok(2), Ok(2)]);
    }
    // A chain whose supports are penalties with mass.
    let mut k = Model::chain(300, false);
    [0, 150, 299].into_iter().for_each(|row| k.add(row, row, 1e20));
    assert_finds_lowest(&Structure { m: lumped(&k, |_| 1.0), k }, 300);
}

#[test]
fn a_singular_mass_that_is_not_diagonal_has_as_many_modes_as_its_rank() {
    // One mass point in each element: three modes each.
    let mut bar = Structure::solid([11, 3, 3], [1.0; 3], [GAUSS, 0.0], || [1.0; 2]);
    (0..27).for_each(|row| bar.k.add(row, row, 1.0));
    let expected = exact_graded(&bar.k, &bar.m, 120);
    assert_eq!(assert_finds(&bar, Wanted::Lowest(200), &expected).all_finite, Some(120));
    assert_finds(&bar, Wanted::Between(0.0, 1e300), &expected);

    // A file gives the massless motions a little mass, of either sign.
    let rng = &mut Rng::new(3);
    let m = Structure::solid([11, 3, 3], [1.0; 3], [GAUSS, 0.0], || [1.0, rng.decades(0.0, 1.0)]).m;
    let expected = exact_graded(&bar.k, &m, 120);
    for (ranks, digits) in [(1, 13), (2, 12), (3, 10)] {
        for wanted in [Wanted::Lowest(200), Wanted::Between(0.0, f64::INFINITY)] {
            let found = modes(ranks, &bar.k, &printed(&m, digits), &Options::new(wanted)).unwrap();
            crate::testing::assert_close(&found.values, &expected, 1e-5);
        }
    }
}

#[test]
fn unrefined_modes_leave_out_the_motions_that_have_mass_only_by_rounding() {
    let rng = &mut Rng::new(3);
    let mut bar = Structure::solid([11, 3, 3], [1.0; 3], [GAUSS, 0.0], || [1.0, rng.decades(0.0, 1.0)]);
    (0..27).for_each(|row| bar.k.add(row, row, 1.0));
    let expected = exact_graded(&bar.k, &bar.m, 120);
    let options = Options { accuracy: Accuracy::Unrefined, ..Options::new(Wanted::Lowest(121)) };
    for (ranks, digits) in [(1, 10), (2, 12), (3, 17)] {
        let found = modes(ranks, &bar.k, &printed(&bar.m, digits), &options).unwrap();
        assert_eq!(found.vectors.len(), 120);
        crate::testing::assert_close(&found.values, &expected, 1e-5);
    }
}

#[test]
fn modes_that_the_rounding_of_a_singular_mass_hides_are_refused() {
    // The penalties hold two layers of nodes, and with them the mass points of the first four elements.
    let mut bar = Structure::solid([11, 3, 3], [1.0; 3], [GAUSS, 0.0], || [1.0; 2]);
    (0..54).for_each(|row| bar.k.add(row, row, 1e30));
    assert_finds_lowest(&bar, 108);
    for ranks in 1..=3 {
        let error = modes(ranks, &bar.k, &bar.m, &Options::new(Wanted::Lowest(120))).unwrap_err();
        assert!(error.to_string().contains("beyond the first 108 are lost in rounding"), "{error}");
    }
}

/// A square cavity in displacements, with (cells − 1)² zero modes, and its acoustic eigenvalues.
fn fluid(cells: usize) -> (Structure, Vec<f64>) {
    let mut k = Model::empty(2 * cells * (cells - 1), 1);
    for (i, j) in (0..cells * cells).map(|cell| (cell / cells, cell % cells)) {
        let faces = [(0, i, j), (1, j, i)].into_iter().flat_map(|(axis, along, across)| {
            let face = move |at: usize| (axis * cells + across) * (cells - 1) + at;
            [(along + 1 < cells).then(|| (face(along), 1.0)), (along > 0).then(|| (face(along - 1), -1.0))]
        });
        k.add_spring(&faces.flatten().collect::<Vec<_>>(), (cells * cells) as f64);
    }
    let of = |j: usize| (2.0 * cells as f64 * (j as f64 * PI / (2 * cells) as f64).sin()).powi(2);
    let mut values: Vec<f64> = (1..cells * cells).map(|at| of(at / cells) + of(at % cells)).collect();
    values.sort_by(f64::total_cmp);
    (Structure { m: lumped(&k, |_| 1.0), k }, values)
}

#[test]
fn a_large_null_space_is_sampled_or_left_out() {
    for cells in [12, 60] {
        let (cavity, acoustic) = fluid(cells);
        let below = |top: f64| acoustic.partition_point(|&value| value < top);
        assert!(assert_finds(&cavity, Wanted::Lowest(10), &[0.0; 10]).block_size < 100);
        for (wanted, expected) in [
            (Wanted::Between(1e-3, 150.0), &acoustic[..below(150.0)]),
            (Wanted::Between(30.0, 200.0), &acoustic[below(30.0)..below(200.0)]),
            (Wanted::Nearest(3, 12.0), &acoustic[..3]),
        ] {
            let report = assert_finds(&cavity, wanted, expected);
            assert!(report.skipped_zeros == (cells - 1).pow(2) && report.block_size < 100, "{report}");
            assert_eq!(report.modes_below, report.skipped_zeros + below(expected[0]));
        }
    }
    let (cavity, acoustic) = fluid(12);
    assert_finds(&cavity, Wanted::Between(1.0, f64::INFINITY), &acoustic);
}

#[test]
fn slight_asymmetry_gives_the_modes_of_the_symmetric_part() {
    let Structure { k, m } = clamped_bar();
    let expected = exact_graded(&k, &m, 20);
    for (ranks, noise) in [(1, 1e-8), (2, 1e-10), (3, 1e-12)] {
        let (mut noisy, mut rng) = (k.clone(), Rng::new(1));
        for (i, row) in k.rows.iter().enumerate() {
            for (&j, value) in row.range(..i) {
                let skew = value * rng.between(-noise, noise);
                noisy.add(i, j, skew);
                noisy.add(j, i, -skew);
            }
        }
        let found = modes(ranks, &noisy, &m, &Options::new(Wanted::Lowest(20))).unwrap();
        assert_eq!(compare(&found, &k, &m, &expected, 1e-10), Ok(()));
        assert!(found.report.to_string().contains("K differs from its transpose"));
    }
    assert!(
        !assert_finds(&Structure { k, m }, Wanted::Lowest(20), &expected).to_string().contains("transpose")
    );
}

/// The matrix after printing it with this many significant digits.
fn printed(model: &Model, digits: usize) -> Model {
    let mut printed = model.clone();
    for (i, row) in printed.rows.iter_mut().enumerate() {
        for (&j, value) in row {
            *value = format!("{:.1$e}", model.rows[i.max(j)][&i.min(j)], digits - 1).parse().unwrap();
        }
    }
    printed
}

#[test]
fn massless_mechanisms_are_supported() {
    // Without drilling stiffness or rotary inertia, each node of a sloping flat plate turns freely about the normal.
    let plate = |slope: f64| Structure::shell(12, &[slope; 6], 0.1, 0.0, 0.0);
    let (mut level, sloping) = (plate(0.0), plate(0.6));
    (0..84).for_each(|node| level.k.add(6 * node + 5, 6 * node + 5, 1.0));
    let expected = exact_graded(&level.k, &level.m, 30);
    for digits in [17, 14] {
        let (k, m) = (printed(&sloping.k, digits), &sloping.m);
        for (ranks, wanted) in [(1, Wanted::Lowest(30)), (3, Wanted::Between(0.0, expected[29] * 1.0001))] {
            let found = modes(ranks, &k, m, &Options::new(wanted)).unwrap();
            assert!(found.values[..6].iter().all(|value| value.abs() < 1e-12));
            crate::testing::assert_close(&found.values, &expected, 1e-9);
            assert_eq!(found.report.massless_mechanisms, 84);
        }
        let count =
            |team: &_| count_below(team, &k.matrix(team), Some(&m.matrix(team)), expected[20] * 1.0001);
        assert_eq!(on_ranks(2, 1, count)[0], Ok(21));
    }
}

#[test]
fn a_very_stiff_tie_is_not_taken_for_a_motion_without_mass() {
    let mut k = Model::chain(4, true);
    k.add_spring(&[(1, 1.0), (2, -1.0)], 2_f64.powi(46));
    let mut m = lumped(&k, |_| 1.0);
    m.add_spring(&[(0, 1.0), (3, 1.0)], 0.5);
    let found = modes(1, &k, &m, &Options::new(Wanted::Lowest(4))).unwrap();
    assert_eq!((found.values.len(), found.report.massless_mechanisms), (4, 0));
    // Without mass there, it leaves too few digits; holding it would add a support.
    let m = lumped(&k, |row| f64::from(row % 3 == 0));
    let error = modes(2, &k, &m, &Options::new(Wanted::Lowest(2))).unwrap_err();
    assert!(error.to_string().contains("a tie so stiff"), "{error}");
}

/// A free Euler-Bernoulli beam of unit length and bending stiffness, under an axial compression.
fn beam(elements: usize, compression: f64) -> Model {
    let (mut k, h) = (Model::empty(2 * elements + 2, 2), 1.0 / elements as f64);
    for first in (0..2 * elements).step_by(2) {
        let strain = |weights: [f64; 4]| (first..).zip(weights).collect::<Vec<_>>();
        k.add_spring(&strain([0.0, -1.0, 0.0, 1.0]), 1.0 / h);
        k.add_spring(&strain([2.0 / h, 1.0, -2.0 / h, 1.0]), 3.0 / h);
        k.add_spring(&strain([-1.0, 0.0, 1.0, 0.0]), -compression / h);
    }
    k
}

#[test]
fn a_slender_massless_cantilever_is_not_taken_for_a_motion_without_stiffness() {
    let k = beam(4096, 0.0);
    let mut cantilever = Structure { m: lumped(&k, |row| f64::from(row == 8192)), k };
    (0..2).for_each(|row| cantilever.fix(row));
    for ranks in 1..=3 {
        let found = modes(ranks, &cantilever.k, &cantilever.m, &Options::new(Wanted::Lowest(1))).unwrap();
        // So fine a mesh leaves λ = 3 EI / (m L³) only two digits.
        assert!(
            (found.values[0] / 3.0 - 1.0).abs() < 1e-2 && found.report.massless_mechanisms == 0,
            "{:?}",
            found.values
        );
    }
}

#[test]
fn the_negative_modes_of_a_slender_buckled_beam_are_no_rigid_body_modes() {
    let k = beam(1000, 30.0 * PI * PI);
    let mut column = Structure { m: lumped(&k, |row| if row % 2 == 0 { 1e-3 } else { 0.0 }), k };
    [0, 2000].into_iter().for_each(|row| column.fix(row));
    let exact = |j: f64| PI.powi(4) * j * j * (j * j - 30.0);
    for (wanted, expected, negative) in [
        (Wanted::Lowest(7), vec![4.0, 3.0, 5.0, 2.0, 1.0, 6.0, 7.0], 5),
        (Wanted::Nearest(1, 0.0), vec![1.0], 1),
        (Wanted::Between(0.0, exact(7.5)), vec![6.0, 7.0], 0),
    ] {
        let found = modes(2, &column.k, &column.m, &Options::new(wanted)).unwrap();
        crate::testing::assert_close(
            &found.values,
            &expected.into_iter().map(exact).collect::<Vec<_>>(),
            1e-3,
        );
        assert_eq!((found.report.zeros.negative, found.report.zeros.count), (negative, 0));
    }
}

#[test]
fn a_light_free_part_beside_heavy_masses_is_not_taken_for_a_motion_without_mass() {
    // Two free chains, of which the first is 10¹⁸ times as heavy. Every other node of the second has no mass.
    let mut k = Model::empty(40, 1);
    (1..40).filter(|&row| row != 20).for_each(|row| k.add_spring(&[(row - 1, 1.0), (row, -1.0)], 1.0));
    let m = lumped(&k, |row| if row < 20 { 1e18 } else { f64::from(row % 2 == 0) });
    let top = 2.0 * (9.0 * PI / 20.0).sin().powi(2);
    for ranks in 1..=3 {
        let count = |team: &_| count_below(team, &k.matrix(team), Some(&m.matrix(team)), 1.001 * top);
        assert_eq!(on_ranks(ranks, 1, count)[0], Ok(30));
        let found = modes(ranks, &k, &m, &Options::new(Wanted::Lowest(2))).unwrap();
        assert_eq!(found.report.massless_mechanisms, 0);
    }
}

#[test]
fn a_printed_free_body_has_six_rigid_body_modes_of_either_sign() {
    let rng = &mut Rng::new(7);
    let Structure { k, m } =
        Structure::solid([9, 5, 4], [1.0; 3], [GAUSS; 2], || [rng.decades(0.0, 1.0), 1.0]);
    let expected = exact_graded(&k, &m, 20);
    for (ranks, digits) in [(1, 10), (2, 12), (3, 14)] {
        for wanted in [Wanted::Lowest(20), Wanted::Between(0.0, 1.0001 * expected[19])] {
            let found = modes(ranks, &printed(&k, digits), &m, &Options::new(wanted)).unwrap();
            crate::testing::assert_close(&found.values, &expected, 1e-7);
            assert_eq!((found.report.zeros.count, found.report.zeros.negative), (6, 0), "{:?}", found.values);
        }
    }
}

#[test]
fn modes_far_above_strongly_negative_ones_converge() {
    let mut bar = clamped_bar();
    for (row, factor) in [(400, 1e3), (201, 3e3), (100, 1e7)] {
        bar.k.add(row, row, -factor * bar.k.diagonal(row));
    }
    // Sturm counts by dense solves, since no one dense eigenproblem resolves these modes.
    let count = |value: f64| {
        let pencil = bar.k.dense() - bar.m.dense() * value;
        let weight = |i: usize| pencil[(i, i)].abs().sqrt().recip();
        let scaled = Mat::from_fn(468, 468, |i, j| pencil[(i, j)] * weight(i) * weight(j));
        scaled.self_adjoint_eigenvalues(Side::Lower).unwrap().iter().filter(|&&value| value < 0.0).count()
    };
    for ranks in 1..=3 {
        let found = modes(ranks, &bar.k, &bar.m, &Options::new(Wanted::Lowest(12))).unwrap();
        assert_orthonormal(&found, &bar.m);
        assert_eq!(found.report.zeros.negative, 3);
        for j in [ranks - 1, 2 + ranks, 11] {
            let margin = 1e-8 * found.values[j].abs();
            assert_eq!([-margin, margin].map(|step| count(found.values[j] + step)), [j, j + 1]);
        }
    }
}

#[test]
fn a_cluster_that_is_wider_than_the_block_is_resolved() {
    // Equal oscillators of three masses on a weak common chain.
    let mut k = Model::empty(900, 3);
    for first in (0..900).step_by(3) {
        k.add(first, first, 1.0);
        (first..first + 2).for_each(|row| k.add_spring(&[(row, 1.0), (row + 1, -1.0)], 1.0));
        k.add_spring(&[(first, 1.0), ((first + 3) % 900, -1.0)], 1e-3);
    }
    // A few soft modes keep the shift away from the cluster.
    let m = lumped(&k, |row| if row % 300 == 2 { 1e3 } else { 1.0 });
    assert_finds_lowest(&Structure { k, m }, 10);
}

#[test]
fn a_tolerance_is_refused_only_below_rounding() {
    let Structure { k, m } = clamped_bar();
    let with =
        |tolerance| Options { accuracy: Accuracy::Residual(tolerance), ..Options::new(Wanted::Lowest(10)) };
    assert!(modes(2, &k, &m, &with(1e-14)).unwrap().errors.iter().all(|&error| error <= 1e-14));
    assert!(
        modes(2, &k, &m, &with(1e-19)).unwrap_err().to_string().contains("ask for a tolerance well above")
    );
}
