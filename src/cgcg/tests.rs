use faer::{Mat, Side};
use proptest::prelude::*;

use super::set_up::Inverse;
use super::*;
use crate::krylov::SetUpCounts;
use crate::sparse::vector::inner;
use crate::testing::{Model, assert_close, norm, on_ranks, random_vector, seeded};
use crate::{ErrorKind, Result, Team};

const FORMS: [Form; 3] = [Form::Cycle, Form::Projection, Form::Paper];

fn options(form: Form, subdomain_size: usize) -> Options {
    Options { form, subdomain_size: Some(subdomain_size), tolerance: 1e-10, ..Options::default() }
}

fn set_up(team: &Team, model: &Model, options: &Options) -> Result<Solver> {
    let coordinates = model.coordinates.get(model.share(team)).filter(|_| !model.coordinates.is_empty());
    let coordinates = coordinates.map(|values| (model.block, values));
    let mut solver = Solver::new(team, options.clone());
    solver.set_up(
        &model.matrix(team),
        &Hints { coordinates, block_size: Some(model.block), ..Hints::default() },
    )?;
    Ok(solver)
}

/// The whole solution and the iterations, which every rank must report alike.
fn solve(
    ranks: usize,
    threads: usize,
    model: &Model,
    options: &Options,
    load: &[f64],
) -> Result<(Vec<f64>, usize)> {
    let mut outcomes = on_ranks(ranks, threads, |team| {
        let mut x = vec![0.0; model.share(team).len()];
        let report =
            set_up(team, model, options)?.solve(&model.matrix(team), &load[model.share(team)], &mut x)?;
        Ok((team.gather(&x), report.iterations))
    });
    assert!(outcomes.iter().all(|outcome| *outcome == outcomes[0]));
    outcomes.remove(0)
}

proptest! {
    #![proptest_config(seeded(32))]

    #[test]
    fn every_form_agrees_with_a_dense_solve(
        nodes in 1..120_usize,
        block in 1..=7_usize,
        ranks in 1..=3_usize,
        form in 0..3_usize,
        size in 1..20_usize,
        seed in 0..1000_u64,
    ) {
        let model = Model::random(nodes, block, seed);
        let load = random_vector(model.order(), seed);
        let (solution, _) = solve(ranks, 1, &model, &options(FORMS[form], size), &load).unwrap();
        assert_close(&solution, &model.solve(&load), 1e-7);
    }
}

/// With P = I − Z E⁻¹ ZᵀK: P² = P, K P = Pᵀ K, Zᵀ K P = 0, Zᵀ (f − K u₀) = 0, and P removes the
/// rigid-body modes of the whole body, since the weights are a partition of unity.
#[test]
fn the_papers_projection_identities_hold() {
    let model = Model::truss(&[10, 4, 4], true);
    for (ranks, space) in [(1, CoarseSpace::Rigid), (2, CoarseSpace::Affine), (3, CoarseSpace::Rigid)] {
        on_ranks(ranks, 1, |team| {
            let options = Options { coarse_space: space, ..options(Form::Paper, 16) };
            let mut solver = set_up(team, &model, &options).unwrap();
            let Inverse::Multigrid(multigrid) = &mut solver.ready.as_mut().unwrap().inverse else {
                panic!("no levels")
            };
            let level = &mut multigrid.level;
            let shared = &level.basis.subdomains.of_node;
            assert!(team.any(shared.targets.len() > shared.len()));
            assert_eq!(level.basis.shape.modes, if space == CoarseSpace::Rigid { 6 } else { 12 });

            let pattern = level.matrix.pattern.clone();
            let mut apply = |x: &[f64], coarse_solve: bool| {
                let (mut input, mut output) = (pattern.vector(), pattern.vector());
                pattern.import(team, &x[model.share(team)], &mut input);
                output.copy_from_slice(&input);
                if coarse_solve {
                    level.solve_coarse(team, &input, &mut output)
                } else {
                    level.project(team, None, &mut output)
                }
                let mut by_row = vec![0.0; model.share(team).len()];
                pattern.export(team, &output, &mut by_row);
                team.gather(&by_row)
            };
            let (x, y) = (random_vector(model.order(), 1), random_vector(model.order(), 2));
            let (px, py) = (apply(&x, false), apply(&y, false));
            assert!(norm(&px) > 0.1 * norm(&x));
            assert_close(&apply(&px, false), &px, 1e-9);
            assert_close(&[inner(&y, &model.times(&px))], &[inner(&py, &model.times(&x))], 1e-9);
            assert!(norm(&apply(&model.times(&px), true)) < 1e-9 * norm(&x));
            let guess = apply(&x, true);
            let residual: Vec<f64> = x.iter().zip(model.times(&guess)).map(|(f, k)| f - k).collect();
            assert!(norm(&apply(&residual, true)) < 1e-9 * norm(&guess));

            let field =
                |of: fn(&[f64]) -> [f64; 3]| model.coordinates.chunks(3).flat_map(of).collect::<Vec<_>>();
            let (rotation, stretch) = (field(|x| [1.0 - x[1], x[0], 2.0]), field(|x| [x[0], 0.0, x[1]]));
            assert!(norm(&apply(&rotation, false)) < 1e-6 * norm(&rotation));
            assert_eq!(norm(&apply(&stretch, false)) < 1e-6 * norm(&stretch), space == CoarseSpace::Affine);
        });
    }
}

#[test]
fn the_preconditioner_is_symmetric_and_positive_definite() {
    let model = Model::truss(&[12, 7], true);
    for (form, ranks) in FORMS.into_iter().zip([3, 2, 1]) {
        let columns = on_ranks(ranks, 1, |team| {
            let mut solver = set_up(team, &model, &options(form, 9)).unwrap();
            let column = |j: usize| {
                let unit: Vec<f64> = model.share(team).map(|i| f64::from(i == j)).collect();
                let mut column = vec![0.0; unit.len()];
                solver.precondition(&unit, &mut column).unwrap();
                team.gather(&column)
            };
            (0..model.order()).map(column).collect::<Vec<_>>()
        });
        let m = Mat::from_fn(model.order(), model.order(), |i, j| columns[0][j][i]);
        assert!((&m - m.transpose()).norm_max() < 1e-11 * m.norm_max());
        assert!(m.llt(Side::Lower).is_ok());
    }
}

#[test]
fn nested_levels_converge_alike_on_any_ranks_and_threads() {
    let (model, options) = (Model::truss(&[22, 20, 18], true), options(Form::Cycle, 6));
    let expected = random_vector(model.order(), 1);
    let load = model.times(&expected);
    assert!(set_up(&Team::default(), &model, &options).unwrap().to_string().contains("level 3"));
    let runs = [(1, 1), (1, 3), (2, 2), (3, 1)]
        .map(|(ranks, threads)| solve(ranks, threads, &model, &options, &load).unwrap());
    for (solution, iterations) in &runs {
        assert_close(solution, &expected, 1e-7);
        assert!(
            *iterations < 30 && iterations.abs_diff(runs[0].1) <= 3,
            "{iterations} against {}",
            runs[0].1
        );
    }
    assert_eq!(solve(2, 2, &model, &options, &load).unwrap(), runs[2]);
}

#[test]
fn units_change_neither_the_iterations_nor_the_answer() {
    let (model, options) = (Model::truss(&[20, 4, 4], true), options(Form::Cycle, 20));
    let load = random_vector(model.order(), 1);
    let (expected, iterations) = solve(1, 1, &model, &options, &load).unwrap();
    for factor in [1e-60, 1e60] {
        let mut scaled = model.clone();
        scaled.rows.iter_mut().flat_map(|row| row.values_mut()).for_each(|value| *value *= factor);
        scaled.coordinates.iter_mut().for_each(|x| *x = *x * 1e-3 + 1e3);
        let (solution, count) = solve(1, 1, &scaled, &options, &load).unwrap();
        assert_close(&solution.iter().map(|x| x * factor).collect::<Vec<_>>(), &expected, 1e-7);
        assert!(count.abs_diff(iterations) <= 1);
    }
}

/// A beam by finite differences on a weak foundation, whose bending the translations of subdomains miss,
/// and a load.
fn beam() -> (Model, Vec<f64>) {
    let mut model = Model::empty(4000, 1);
    (2..4000).for_each(|row| model.add_spring(&[(row - 2, 1.0), (row - 1, -2.0), (row, 1.0)], 1.0));
    (0..4000).for_each(|row| model.add(row, row, 1e-9));
    let load = model.times(&(0..4000).map(|row| (f64::from(row) / 300.0).sin()).collect::<Vec<_>>());
    (model, load)
}

/// The message of a solve that must fall short, having checked that its first number is the relative
/// residual of the vector that is left.
fn shortfall(model: &Model, options: &Options, load: &[f64]) -> String {
    let mut messages = on_ranks(2, 1, |team| {
        let (matrix, share) = (model.matrix(team), model.share(team));
        let (mut x, mut gap) = (vec![0.0; share.len()], vec![0.0; share.len()]);
        let error = set_up(team, model, options).unwrap().solve(&matrix, &load[share], &mut x).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::NoConvergence);
        // At the rounding floor, a product that sums in another order has another residual.
        matrix.multiply(team, &matrix.halo(team), &x, &mut gap);
        let gap: Vec<f64> = team.gather(&gap).iter().zip(load).map(|(product, f)| f - product).collect();
        let message = error.to_string();
        let quoted = message.split([' ', ',']).find_map(|word| word.parse::<f64>().ok()).unwrap();
        assert!((quoted * norm(load) / norm(&gap) - 1.0).abs() < 0.01, "{message}");
        message
    });
    messages.remove(0)
}

#[test]
fn a_tolerance_below_rounding_is_a_failure_that_quotes_the_relative_residual() {
    let truss = Model::truss(&[60, 3, 3], true);
    let forces = random_vector(truss.order(), 1).iter().map(|force| 1e5 * force).collect();
    for (model, load) in [(truss, forces), beam()] {
        let options = Options { tolerance: 1e-17, ..Options::default() };
        assert!(shortfall(&model, &options, &load).contains("rounding"));
    }
}

#[test]
fn the_iteration_limit_quotes_the_true_residual_and_advises_only_what_is_missing() {
    let mut model = Model::truss(&[20, 3, 3], true);
    let load = random_vector(model.order(), 1);
    // By this limit the recurrence has fallen far below the rounding floor.
    let options = Options { tolerance: 1e-30, max_iterations: 30, ..options(Form::Cycle, 6) };
    assert!(shortfall(&model, &options, &load).ends_with("allow more"));
    model.coordinates.clear();
    assert!(shortfall(&model, &options, &load).contains("give coordinates"));
}

#[test]
fn a_penalty_that_couples_its_rows_does_not_fake_convergence() {
    let mut model = Model::truss(&[40, 12], true);
    let (edge, mut load) = (model.order() - 24..model.order(), vec![0.0; model.order()]);
    for row in edge.clone().skip(2) {
        model.add_spring(&[(row - 2, 1.0), (row, 1.0)], 1e9);
        model.add_spring(&[(row - 2, 1.0), (row, -1.0)], 3e8);
    }
    edge.for_each(|row| load[row] = 1e9);
    let options = Options { tolerance: 1e-7, ..Options::default() };
    assert_close(&solve(2, 1, &model, &options, &load).unwrap().0, &model.solve(&load), 1e-5);
}

#[test]
fn patches_and_the_direct_solve_agree_with_a_dense_solve() {
    for (method, model) in [Method::Patches, Method::Direct].into_iter().flat_map(|method| {
        [Model::truss(&[9, 5, 4], true), Model::random(70, 6, 3), Model::chain(2, true)]
            .map(|model| (method, model))
    }) {
        let (load, options) =
            (random_vector(model.order(), 2), Options { method, tolerance: 1e-11, ..Options::default() });
        for (ranks, threads) in [(1, 2), (2, 1), (3, 1)] {
            let (x, iterations) = solve(ranks, threads, &model, &options, &load).unwrap();
            assert_close(&x, &model.solve(&load), 1e-8);
            assert!(iterations <= if method == Method::Direct { 2 } else { 30 }, "{method:?}: {iterations}");
        }
    }
}

#[test]
fn a_stalled_iteration_is_strengthened_and_stays_so() {
    let (model, load) = beam();
    for (method, taken) in [(Method::Auto, "direct solve"), (Method::Iterative, "overlapping patches")] {
        on_ranks(2, 1, |team| {
            let mut solver =
                set_up(team, &model, &Options { method, tolerance: 1e-6, ..Options::default() }).unwrap();
            let (matrix, mut x) = (model.matrix(team), vec![0.0; model.share(team).len()]);
            let report = solver.solve(&matrix, &load[model.share(team)], &mut x).unwrap();
            let view = solver.to_string();
            assert!(
                report.iterations < 600 && view.contains("strengthened") && view.contains(taken),
                "{view}"
            );
            let residual: Vec<f64> =
                model.times(&team.gather(&x)).iter().zip(&load).map(|(a, b)| a - b).collect();
            assert!(norm(&residual) <= 1.1e-6 * norm(&load));
            solver.set_up(&matrix, &Hints { block_size: Some(1), ..Hints::default() }).unwrap();
            assert!(solver.to_string().contains(taken));
        });
    }
}

#[test]
fn a_failed_change_of_method_leaves_the_solver_as_it_was() {
    let plate = Model::plate([50, 24, 3], 0.07);
    let forces = plate.times(&random_vector(plate.order(), 1));
    for (method, tolerance, (model, load)) in [
        (Method::Auto, 1e-6, beam()),
        (Method::Iterative, 1e-6, beam()),
        (Method::Iterative, 1e-11, (plate, forces)),
    ] {
        // The iteration runs on the solver's own copy, so this entry is first met by the stronger set-up.
        let mut spoilt = model.clone();
        spoilt.add(model.order() - 1, model.order() - 1, f64::NAN);
        on_ranks(2, 1, |team| {
            let (options, load) =
                (Options { method, tolerance, ..Options::default() }, &load[model.share(team)]);
            let run = |solver: &mut Solver, model: &Model| {
                let mut x = vec![0.0; load.len()];
                solver.solve(&model.matrix(team), load, &mut x).map(|report| (report.iterations, x))
            };
            let [mut fresh, mut solver] = [(); 2].map(|()| set_up(team, &model, &options).unwrap());
            assert!(run(&mut solver, &spoilt).unwrap_err().to_string().contains("NaN"));
            assert_eq!(solver.to_string(), fresh.to_string());
            assert_eq!(run(&mut solver, &model).unwrap(), run(&mut fresh, &model).unwrap());
            assert!(solver.to_string().contains("strengthened"));
        });
    }
}

#[test]
fn a_thin_plate_that_stalls_gets_smaller_subdomains() {
    let model = Model::plate([50, 24, 3], 0.07);
    let load = model.times(&random_vector(model.order(), 1));
    let options = |method| Options { method, tolerance: 1e-11, ..Options::default() };
    let (_, unadapted) = solve(1, 1, &model, &options(Method::Point), &load).unwrap();
    for ranks in 1..=3 {
        on_ranks(ranks, 1, |team| {
            let (matrix, share) = (model.matrix(team), model.share(team));
            let mut solver = set_up(team, &model, &options(Method::Iterative)).unwrap();
            let size = |solver: &Solver| {
                let ready = solver.ready.as_ref().unwrap();
                assert!(
                    matches!(&ready.inverse, Inverse::Multigrid(multigrid) if multigrid.patches.is_none()),
                    "no point sweeps"
                );
                ready.chosen_subdomain_size().unwrap()
            };
            let (first, mut x) = (size(&solver), vec![0.0; share.len()]);
            let iterations = solver.solve(&matrix, &load[share.clone()], &mut x).unwrap().iterations;
            assert_close(&model.times(&team.gather(&x)), &load, 1e-11);
            assert!(3 * iterations < 2 * unadapted, "{iterations} against {unadapted}");
            let finer = size(&solver);
            assert!(2 * finer <= first);

            let coordinates = Some((3, &model.coordinates[share]));
            solver.set_up(&matrix, &Hints { coordinates, ..Hints::default() }).unwrap();
            assert_eq!(size(&solver), finer, "the next set-up keeps them");
            assert_eq!(solver.set_ups, SetUpCounts { symbolic: 1, numeric: 2 });
        });
    }
}

#[test]
fn many_ranks_agree_and_runs_repeat_to_the_bit() {
    let model = Model::truss(&[60, 8, 8], true);
    let (load, options) =
        (random_vector(model.order(), 3), Options { method: Method::Point, ..Options::default() });
    let (alone, usual) = solve(1, 1, &model, &options, &load).unwrap();
    for (ranks, threads) in [(2, 2), (4, 1), (8, 1)] {
        let (solution, iterations) = solve(ranks, threads, &model, &options, &load).unwrap();
        assert_close(&solution, &alone, 1e-6);
        assert!(
            5 * iterations.abs_diff(usual) <= usual,
            "{iterations} iterations on {ranks} ranks, {usual} on one"
        );
        assert_eq!(solve(ranks, threads, &model, &options, &load).unwrap().0, solution);
    }
}
