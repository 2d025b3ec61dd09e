//! Every static solver on matrices that are not symmetric.

use crate::advice::Advice;
use crate::api::{Hints, Solver, settings_for};
use crate::error::UNWATCHED;
use crate::testing::{Model, assert_close, norm, on_ranks, random_vector};
use crate::{ErrorKind, Result, Team, cgcg};

const SOLVERS: [(&str, &[(&str, &str)]); 6] = [
    ("cgcg", &[("method", "point"), ("tolerance", "1e-11")]),
    ("cgcg", &[("method", "patches"), ("tolerance", "1e-11")]),
    ("cgcg", &[("form", "paper"), ("tolerance", "1e-11")]),
    ("cgcg", &[("method", "direct"), ("tolerance", "1e-11")]),
    ("symsor", &[]),
    ("direct", &[]),
];

/// The whole solution, and the solver's description.
fn solve(
    team: &Team,
    (method, options): (&str, &[(&str, &str)]),
    model: &Model,
    load: &[f64],
) -> Result<(Vec<f64>, String)> {
    let mut settings = settings_for(method, &Solver::TABLES)?;
    options.iter().try_for_each(|(name, value)| settings.set_text(name, value))?;
    let (mut solver, matrix, share) = (Solver::new(team, settings), model.matrix(team), model.share(team));
    let coordinates = model.coordinates.get(share.clone()).map(|values| (model.block, values));
    solver.set_up(&matrix, Hints { coordinates, ..Hints::default() }, &mut |_| {})?;
    let mut x = vec![0.0; share.len()];
    solver.solve(&matrix, &load[share], &mut x, UNWATCHED)?;
    Ok((team.gather(&x), solver.describe(Advice::plainly)))
}

#[test]
fn friction_with_every_kind_of_support_gives_the_dense_solution() {
    let mut model = Model::truss(&[14, 6], true).with_friction(0.3);
    // A follower load couples far DOFs in one direction only.
    model.add(150, 31, 0.05);
    let mut load = random_vector(model.order(), 5);
    model.rows[90].retain(|&column, _| column == 90);
    model.add(61, 61, 1e30);
    load[61] = 1e30;
    let expected = model.solve_by_lu(&load);
    for ranks in 1..=3 {
        on_ranks(ranks, 1, |team| {
            for solver in SOLVERS {
                let (x, description) = solve(team, solver, &model, &load).unwrap();
                assert_close(&x, &expected, 1e-8);
                assert!(
                    description.contains("not symmetric") && description.contains("GMRES"),
                    "{description}"
                );
            }
        });
    }
}

#[test]
fn a_penalty_through_a_mass_matrix_does_not_hide_the_other_rows() {
    for penalty in [1e14, 1e30] {
        let (mut model, mut load) = (Model::chain(12, true), vec![0.0; 12]);
        model.add(6, 7, 0.1);
        for (row, column, mass) in [(0, 0, 2.0), (0, 1, 1.0), (1, 0, 1.0), (1, 1, 2.0)] {
            model.add(row, column, penalty * mass / 6.0);
        }
        (load[0], load[1], load[11]) = (penalty / 2.0, penalty / 2.0, 1.0);
        let expected = model.solve_by_lu(&load);
        on_ranks(2, 1, |team| {
            for solver in SOLVERS {
                assert_close(&solve(team, solver, &model, &load).unwrap().0, &expected, 1e-9);
            }
        });
    }
}

#[test]
fn a_penalty_does_not_hide_a_residual_that_rounding_keeps_large() {
    // The last DOF is prescribed. The others hang on a spring that is all but lost in rounding.
    let mut model = Model::chain(40, false).with_friction(0.1);
    model.add(0, 0, 1e-13);
    model.rows.resize(42, Default::default());
    model.add_spring(&[(40, 1.0), (41, -1.0)], 1.0);
    model.add(41, 41, 1e30);
    let load = [vec![1.1; 41], vec![1e30]].concat();
    for solver in SOLVERS {
        if let Ok((x, _)) = solve(&Team::default(), solver, &model, &load) {
            assert_close(&model.times(&x)[..41], &load[..41], 1e-3);
        }
    }
}

#[test]
fn a_floating_part_is_told_from_an_asymmetry() {
    let mut model = Model::chain(20, true);
    model.add(6, 7, 0.1);
    model.rows.resize(30, Default::default());
    (20..29).for_each(|row| model.add_spring(&[(row, 1.0), (row + 1, -1.0)], 1.0));
    on_ranks(2, 1, |team| {
        for method in ["symsor", "direct"] {
            let error = solve(team, (method, &[]), &model, &[1.0; 30]).unwrap_err();
            assert!(error.to_string().contains("add the missing support"), "{method}: {error}");
        }
    });
}

#[test]
fn the_report_has_a_residual_for_each_step_and_ends_with_the_true_one() {
    let model = Model::truss(&[30, 5], true).with_friction(0.1);
    let (team, load) = (&Team::default(), random_vector(model.order(), 2));
    let (matrix, mut x) = (model.matrix(team), vec![0.0; model.order()]);
    let mut solver =
        cgcg::Solver::new(team, cgcg::Options { form: cgcg::Form::Projection, ..Default::default() });
    solver.set_up(&matrix, &cgcg::Hints::default()).unwrap();
    let report = solver.solve(&matrix, &load, &mut x).unwrap();
    let gap: Vec<f64> = model.times(&x).iter().zip(&load).map(|(a, b)| a - b).collect();
    assert!(report.is_unsymmetric && report.iterations > 10 && norm(&gap) <= 1e-8 * norm(&load));
    assert_close(&report.residuals[report.iterations..], &[norm(&gap)], 1e-3);
    assert_eq!(solver.solve(&matrix, &load, &mut x).unwrap().iterations, 0);

    solver.options.max_iterations = 7;
    let error = solver.solve(&matrix, &load, &mut vec![0.0; model.order()]).unwrap_err();
    assert!(error.to_string().contains("after 7 iterations"), "{error}");
    (solver.options.max_iterations, solver.options.tolerance) = (10_000, 1e-17);
    assert!(solver.solve(&matrix, &load, &mut x).unwrap_err().to_string().contains("rounding"));
}

#[test]
fn a_system_without_a_solution_and_a_lone_triangle_are_refused() {
    // The rows sum to zero, as those of a free body do.
    let mut floating = Model::chain(40, false);
    floating.add(7, 8, 0.1);
    floating.add(7, 7, -0.1);
    let mut lower = Model::chain(40, true);
    lower.rows.iter_mut().enumerate().for_each(|(row, entries)| entries.retain(|&column, _| column <= row));
    on_ranks(2, 1, |team| {
        for solver in SOLVERS {
            let error = solve(team, solver, &floating, &[1.0; 40]).unwrap_err();
            assert_eq!(error.kind(), ErrorKind::NoConvergence, "{solver:?}: {error}");
            let error = solve(team, solver, &lower, &[1.0; 40]).unwrap_err();
            assert!(error.to_string().contains("one triangle"), "{solver:?}: {error}");
        }
    });
}
