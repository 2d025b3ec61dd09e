use faer::linalg::solvers::Solve;
use faer::{Mat, Side};
use proptest::prelude::*;

use super::*;
use crate::error::UNWATCHED;
use crate::sparse::random;
use crate::testing::{Model, assert_close, norm, on_ranks, random_vector, seeded};
use crate::{ErrorKind, Matrix, Result, Team};

fn set_up(team: &Team, model: &Model) -> (Matrix<'static>, Solver) {
    let (matrix, mut solver) = (model.matrix(team), Solver::new(team, Options::default()));
    solver.set_up(&matrix).unwrap();
    (matrix, solver)
}

/// The whole solution, on every rank.
fn solve(team: &Team, model: &Model, load: &[f64]) -> Result<(Vec<f64>, Report)> {
    let ((matrix, mut solver), share) = (set_up(team, model), model.share(team));
    let mut x = vec![f64::NAN; share.len()];
    let report = solver.solve(&matrix, &load[share], &mut x)?;
    Ok((team.gather(&x), report))
}

/// `model` less `shift` times the identity, with a Lagrange multiplier for each of `ties` random pairs of DOFs.
fn saddle(model: &Model, shift: f64, ties: usize, seed: u64) -> Model {
    let (order, mut tied) = (model.order(), Model { block: 1, ..model.clone() });
    (0..order).for_each(|row| tied.add(row, row, -shift));
    tied.rows.resize(order + ties, Default::default());
    for tie in 0..ties {
        let other = ties + (random(seed + tie as u64).abs() * (order - ties) as f64) as usize;
        for (row, weight) in [(tie, 1.0), (other, -0.7)] {
            tied.add(order + tie, row, weight);
            tied.add(row, order + tie, weight);
        }
    }
    tied
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn indefinite_systems_have_the_dense_solution_and_inertia_in_any_units(
        ranks in 1..=3_usize, block in 1..=3_usize, shift in 0.0..1.5, ties in 0..12_usize, decades in 0.0..6.0,
        seed in 0..1000_u64,
    ) {
        let model = saddle(&Model::random(70, block, seed), shift, ties, seed);
        let load = random_vector(model.order(), seed);
        let values = model.dense().self_adjoint_eigenvalues(Side::Lower).unwrap();
        let negative = values.iter().filter(|&&value| value < 0.0).count();
        // Each unknown gets a unit of its own.
        let units: Vec<f64> = random_vector(model.order(), seed + 1).iter().map(|u| 10_f64.powf(decades * u)).collect();
        let in_units = |vector: &[f64]| vector.iter().zip(&units).map(|(v, unit)| v * unit).collect::<Vec<_>>();
        let mut scaled = model.clone();
        for (row, entries) in scaled.rows.iter_mut().enumerate() {
            entries.iter_mut().for_each(|(&column, value)| *value *= units[row] * units[column]);
        }
        on_ranks(ranks, 1, |team| {
            assert_close(&in_units(&solve(team, &scaled, &in_units(&load)).unwrap().0), &model.solve_by_lu(&load), 1e-8);
            let inertia = set_up(team, &scaled).1.inertia().unwrap();
            assert_eq!(inertia, Inertia { negative, zero: 0, positive: model.order() - negative });
        });
    }
}

#[test]
fn a_definite_matrix_takes_one_substitution_and_keeps_its_analysis() {
    let model = Model::truss(&[9, 5, 4], true);
    let (mut stiffer, load) = (model.clone(), random_vector(model.order(), 1));
    stiffer.add(7, 7, 5.0);
    on_ranks(2, 2, |team| {
        let ((_, mut solver), share) = (set_up(team, &model), model.share(team));
        let (matrix, mut x) = (stiffer.matrix(team), vec![0.0; share.len()]);
        solver.set_up(&matrix).unwrap();
        let report = solver.solve(&matrix, &load[share], &mut x).unwrap();
        assert_close(&team.gather(&x), &stiffer.solve(&load), 1e-11);
        assert!(report.iterations == 1 && report.backward_error.unwrap() < 1e-15, "{report:?}");
        assert!(solver.to_string().contains("set-ups: 1 symbolic, 2 numeric"), "{solver}");
        solver.set_up(&Model::chain(30, true).matrix(team)).unwrap();
        assert!(solver.to_string().contains("set-ups: 2 symbolic, 3 numeric"), "{solver}");
    });
}

#[test]
fn many_loads_are_solved_with_the_matrix_and_with_its_transpose() {
    let mut zeroed = Model::truss(&[8, 4], true);
    for row in [0, 5, 37, 63] {
        zeroed.rows[row].retain(|&column, _| column == row);
    }
    let count = BLOCK_WIDTH + 3;
    for (model, is_exact) in [(zeroed.with_friction(0.2), false), (zeroed, true)] {
        let loads = Mat::from_fn(model.order(), count, |row, load| random((1000 * load + row) as u64));
        on_ranks(3, 1, |team| {
            let ((matrix, mut solver), share) = (set_up(team, &model), model.share(team));
            let local = |all: &Mat<f64>| -> Vec<f64> {
                (0..count).flat_map(|load| all.col_as_slice(load)[share.clone()].to_vec()).collect()
            };
            for (orientation, dense) in [
                (Orientation::Plain, model.dense()),
                (Orientation::Transposed, model.dense().transpose().to_owned()),
            ] {
                let (values, expected) = (&local(&loads), local(&dense.partial_piv_lu().solve(&loads)));
                // The factor of a matrix with zeroed rows is its inverse, also without refinement.
                for matrix in [Some(&matrix), None].into_iter().filter(|matrix| is_exact || matrix.is_some())
                {
                    let (loads, mut x) = (Loads { count, values, orientation }, vec![0.0; values.len()]);
                    let report = solver.solve_watched(matrix, loads, &mut x, UNWATCHED).unwrap();
                    assert_close(&x, &expected, 1e-11);
                    assert_eq!((report.iterations == 1, !report.is_unsymmetric), (is_exact, is_exact));
                }
            }
        });
    }
}

#[test]
fn prescribed_displacements_are_met_by_penalties_and_by_zeroed_rows() {
    let expected: Vec<f64> = (0..=10).map(|i| f64::from(i) / 10.0).collect();
    for (diagonal, is_zeroed) in [(1e30, false), (1e12, false), (1.0, true), (1e-20, true)] {
        let (mut model, mut load) = (Model::chain(11, false), vec![0.0; 11]);
        for row in [0, 10] {
            model.rows[row].retain(|_, _| !is_zeroed);
            model.add(row, row, diagonal);
        }
        load[10] = diagonal;
        on_ranks(2, 1, |team| assert_close(&solve(team, &model, &load).unwrap().0, &expected, 1e-11));
    }
}

#[test]
fn a_constraint_on_a_zeroed_row_must_agree_with_it() {
    for stiffness in [1e-9, 1.0, 2e11] {
        let mut model = Model::empty(3, 1);
        for (row, column, value) in [(0, 0, 1.0), (1, 0, -stiffness), (1, 1, stiffness), (2, 0, 1.0)] {
            model.add(row, column, value);
        }
        on_ranks(2, 1, |team| {
            assert_close(&solve(team, &model, &[5.0, stiffness, 5.0]).unwrap().0, &[5.0, 6.0, 0.0], 1e-15);
            let error = solve(team, &model, &[0.0, stiffness, 5.0]).unwrap_err().to_string();
            assert!(error.contains("row 2") && error.contains("contradictory"), "{error}");
        });
    }
}

#[test]
fn an_unsymmetric_multiplier_is_found_in_any_units() {
    for (stiffness, friction) in [(1.0, 0.05), (2e11, 0.05), (2e11, 0.0)] {
        let mut model = Model::chain(10, true);
        model.rows.iter_mut().flat_map(|row| row.values_mut()).for_each(|value| *value *= stiffness);
        model.rows.push(Default::default());
        for (row, weight) in [(4, 1.0), (5, -1.0)] {
            model.add(10, row, weight);
            model.add(row, 10, weight);
        }
        model.add(8, 10, friction);
        let load = Mat::from_fn(11, 1, |row, _| f64::from(row == 9));
        let expected = model.dense().transpose().partial_piv_lu().solve(&load);
        on_ranks(2, 1, |team| {
            let ((matrix, mut solver), share) = (set_up(team, &model), model.share(team));
            let (values, mut x) = (&load.col_as_slice(0)[share.clone()], vec![0.0; share.len()]);
            let loads = Loads { count: 1, values, orientation: Orientation::Transposed };
            let report = solver.solve_watched(Some(&matrix), loads, &mut x, UNWATCHED).unwrap();
            assert_eq!(report.is_unsymmetric, friction != 0.0);
            assert_close(&team.gather(&x)[..10], &expected.col_as_slice(0)[..10], 1e-10);
        });
    }
}

#[test]
fn an_eigensolver_gets_the_mode_at_a_shift_that_is_nearly_its_eigenvalue() {
    // The lowest mode of this chain is a quarter of a sine wave.
    let (order, team) = (3000, &Team::default());
    let angle = std::f64::consts::PI / (2 * order + 1) as f64;
    let mode: Vec<f64> = (1..=order).map(|node| (angle * node as f64).sin()).collect();
    let shifted = saddle(&Model::chain(order, true), 4.0 * (angle / 2.0).sin().powi(2) - 1e-15, 0, 0);
    let (load, mut x) = (vec![1.0; order], vec![0.0; order]);
    assert!(solve(team, &shifted, &load).is_err());

    let mut solver = Solver::new(team, Options::default());
    solver.is_for_eigensolver = true;
    let mut solve = |model: &Model, x: &mut [f64]| {
        let matrix = model.matrix(team);
        solver.set_up(&matrix).and_then(|()| solver.solve(&matrix, &load, x))
    };
    solve(&shifted, &mut x).unwrap();
    assert_close(&x.iter().map(|value| value / x[order - 1]).collect::<Vec<_>>(), &mode, 1e-6);
    let error = solve(&Model::chain(order, false), &mut x).unwrap_err().to_string();
    assert!(error.contains("move the target"), "{error}");
}

#[test]
fn a_free_body_has_six_null_pivots_and_bears_only_a_balanced_load() {
    let model = Model::truss(&[7, 4, 3], false);
    let balanced = model.times(&random_vector(model.order(), 3));
    for ranks in 1..=3 {
        on_ranks(ranks, 1, |team| {
            let solver = set_up(team, &model).1;
            let null_rows = solver.null_pivots().unwrap();
            assert_eq!(
                solver.inertia().unwrap(),
                Inertia { negative: 0, zero: 6, positive: model.order() - 6 }
            );
            let x = solve(team, &model, &balanced).unwrap().0;
            assert_close(&model.times(&x), &balanced, 1e-11);
            assert!(null_rows.len() == 6 && null_rows.iter().all(|&row| x[row] == 0.0));

            let mut load = balanced.clone();
            load[17] += 1e-4 * norm(&balanced);
            let error = solve(team, &model, &load).unwrap_err();
            let message = error.to_string();
            assert_eq!(error.kind(), ErrorKind::Input);
            assert!(
                message.contains(&list_rows(null_rows)) && message.contains("missing support"),
                "{message}"
            );
        });
    }
}

#[test]
fn a_soft_support_is_not_taken_for_a_null_pivot() {
    let mut model = Model::chain(50, false);
    model.add(0, 0, 2_f64.powi(-33));
    on_ranks(2, 1, |team| {
        assert_eq!(set_up(team, &model).1.inertia().unwrap().positive, 50);
        assert_close(&solve(team, &model, &[1.0; 50]).unwrap().0, &[50.0 * 2_f64.powi(33); 50], 1e-4);
    });
}

#[test]
fn redundant_constraints_are_solved_unless_they_contradict_each_other() {
    let mut model = Model::chain(20, true);
    model.rows.resize(22, Default::default());
    for multiplier in [20, 21] {
        model.add(multiplier, 19, 1.0);
        model.add(19, multiplier, 1.0);
    }
    let load = |second: f64| [vec![0.0; 20], vec![20.0, second]].concat();
    on_ranks(2, 1, |team| {
        assert_eq!(set_up(team, &model).1.inertia().unwrap(), Inertia { negative: 1, zero: 1, positive: 20 });
        let x = solve(team, &model, &load(20.0)).unwrap().0;
        assert_close(&x[..20], &(1..=20).map(f64::from).collect::<Vec<_>>(), 1e-12);
        assert_close(&[x[20] + x[21]], &[-1.0], 1e-12);
        assert!(solve(team, &model, &load(21.0)).unwrap_err().to_string().contains("null pivots in row 2"));
    });
}

#[test]
fn empty_rows_ranks_and_matrices_are_solved() {
    let mut gap = Model::chain(2, true);
    gap.rows.push(Default::default());
    on_ranks(3, 1, |team| {
        assert_close(&solve(team, &gap, &[0.0, 1.0, 0.0]).unwrap().0, &[1.0, 2.0, 0.0], 1e-15);
        assert_eq!(solve(team, &gap, &[0.0; 3]).unwrap().0, [0.0; 3]);
        assert_eq!(set_up(team, &gap).1.null_pivots().unwrap(), [2]);
        assert!(solve(team, &gap, &[0.0, 1.0, 1.0]).unwrap_err().to_string().contains("row 2 is empty"));
        assert!(solve(team, &Model::empty(0, 1), &[]).unwrap().0.is_empty());
    });
}

#[test]
fn bad_input_is_refused_on_every_rank() {
    let model = Model::chain(30, true);
    let (mut broken, mut lower) = (model.clone(), model.clone());
    broken.add(29, 28, f64::NAN);
    lower.rows.iter_mut().enumerate().for_each(|(row, entries)| entries.retain(|&column, _| column <= row));
    on_ranks(3, 1, |team| {
        let (matrix, mut solver) = set_up(team, &model);
        let (load, mut x) = (vec![1.0; matrix.local_rows()], vec![0.0; matrix.local_rows()]);
        let short = &load[usize::from(team.rank() == 1)..];
        assert_eq!(solver.solve(&matrix, short, &mut x).unwrap_err().kind(), ErrorKind::Usage);
        for (bad, cause) in [(&broken, "row 29 has an entry that is NaN"), (&lower, "one triangle")] {
            assert!(solver.set_up(&bad.matrix(team)).unwrap_err().to_string().contains(cause));
            assert!(solver.solve(&matrix, &load, &mut x).is_err() && solver.inertia().is_err());
        }
    });
}

/// Solves with the given `precision`. Returns the solution, and whether the factor is in single precision afterwards.
fn solve_in(team: &Team, precision: Precision, model: &Model, load: &[f64]) -> (Vec<f64>, Solver, bool) {
    let (matrix, share) = (model.matrix(team), model.share(team));
    let (mut solver, mut x) =
        (Solver::new(team, Options { precision, ..Options::default() }), vec![0.0; share.len()]);
    solver.set_up(&matrix).unwrap();
    solver.solve(&matrix, &load[share], &mut x).unwrap();
    let is_single = solver.to_string().contains("precision of the factor: single");
    (team.gather(&x), solver, is_single)
}

#[test]
fn a_factor_in_single_precision_gives_the_accuracy_of_double_in_any_units() {
    let model = Model::truss(&[9, 7, 6], true);
    let expected = random_vector(model.order(), 1);
    for (ranks, stiffness, length) in [(1, 1.0, 1.0), (2, 1e60, 1e-70), (3, 1e-60, 1e90)] {
        let mut scaled = model.clone();
        scaled.rows.iter_mut().flat_map(|row| row.values_mut()).for_each(|value| *value *= stiffness);
        let expected: Vec<f64> = expected.iter().map(|value| length * value).collect();
        on_ranks(ranks, 1, |team| {
            let (x, _, is_single) = solve_in(team, Precision::Mixed, &scaled, &scaled.times(&expected));
            assert!(is_single);
            assert_close(&x, &expected, 1e-12);
        });
    }
}

#[test]
fn single_precision_gives_way_if_it_cannot_tell_the_inertia() {
    let model = Model::truss(&[6, 5, 4], true);
    let lowest = model.dense().self_adjoint_eigenvalues(Side::Lower).unwrap()[0];
    // Each lowest eigenvalue is lost in the rounding of single precision, which leaves a pivot of either sign.
    for (step, ranks) in (-6..=6).zip((1..=3).cycle()) {
        let shifted = saddle(&model, lowest + 1e-9 * (f64::from(step) + 0.5), 0, 0);
        let load = shifted.times(&random_vector(model.order(), 2));
        on_ranks(ranks, 1, |team| {
            let (x, solver, is_single) = solve_in(team, Precision::Mixed, &shifted, &load);
            assert_eq!((is_single, solver.inertia().unwrap().negative), (false, usize::from(step >= 0)));
            assert_close(&shifted.times(&x), &load, 1e-13);
        });
    }
}

#[test]
fn many_solves_change_a_factor_from_single_precision_to_double() {
    // Distant springs fill the factor, which makes it costly beside a solve.
    let mut model = Model::chain(7000, true);
    let far = |k: u64| (random(k).abs() * 7000.0) as usize;
    (0..21_000).for_each(|k| model.add_spring(&[(far(2 * k), 1.0), (far(2 * k + 1), -1.0)], 1.0));
    (0..7000).for_each(|row| model.add(row, row, 0.01));
    let (team, expected) = (&Team::default(), random_vector(model.order(), 3));
    let (matrix, load) = (model.matrix(team), model.times(&expected));
    let (mut x, mut solver, is_single) = solve_in(team, Precision::Auto, &model, &load);
    assert!(is_single, "{solver}");
    let iterations: Vec<usize> =
        (0..20).map(|_| solver.solve(&matrix, &load, &mut x).unwrap().iterations).collect();
    assert!(iterations[0] > 1 && iterations[19] == 1, "{iterations:?}");
    assert_close(&x, &expected, 1e-12);
    solver.set_up(&matrix).unwrap();
    assert!(solver.to_string().contains("precision of the factor: double"));
}

#[test]
fn prescribed_displacements_do_not_hide_an_unbalanced_force() {
    // Two stiff chains. The end of the first is displaced, and the second is loose.
    let mut chains = Model::empty(20, 1);
    (1..20).filter(|&i| i != 10).for_each(|i| chains.add_spring(&[(i - 1, -1.0), (i, 1.0)], 1e9));
    let (mut penalised, mut constrained) = (chains.clone(), chains);
    penalised.add(0, 0, 1e20);
    constrained.rows.push([(0, 1.0)].into());
    constrained.add(0, 20, 1.0);
    for (model, row, value) in [(penalised, 0, 1e20), (constrained, 20, 1.0)] {
        let mut load = vec![0.0; model.order()];
        (load[row], load[19]) = (value, 1.0);
        let mut balanced = load.clone();
        balanced[10] = -1.0;
        for ranks in 1..=3 {
            on_ranks(ranks, 1, |team| {
                assert!(solve(team, &model, &load).unwrap_err().to_string().contains("not balanced"));
                let x = solve(team, &model, &balanced).unwrap().0;
                assert_close(&[x[9], 1e9 * (x[19] - x[10])], &[1.0, 9.0], 1e-9);
            });
        }
    }
}
