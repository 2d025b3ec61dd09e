use std::f64::consts::PI;

use faer::{Mat, Side};
use proptest::prelude::*;

use super::basis::Rule;
use super::tensor::{each, indices};
use super::*;
use crate::sparse::random;
use crate::testing::{assert_close, on_ranks, random_vector, seeded};
use crate::{ErrorKind, Team};

#[test]
fn the_one_dimensional_matrices_are_the_papers() {
    let integrals = Basis::Legendre.integrals(MAX_DEGREE, &Rule::gauss(MAX_DEGREE + 1));
    for (p, q) in (1..=MAX_DEGREE + 1).flat_map(|p| (1..=p).map(move |q| (p, q))) {
        let twice = 2.0 * p as f64;
        let (stiffness, mass) = match (p, q) {
            (1, 1) | (2, 2) => (0.5, 2.0 / 3.0),
            (2, 1) => (-0.5, 1.0 / 3.0),
            (3, 1 | 2) => (0.0, -1.0 / 6_f64.sqrt()),
            (4, 1 | 2) => (0.0, [1.0, -1.0][q - 1] / (3.0 * 10_f64.sqrt())),
            _ if p == q => (1.0, 2.0 / ((twice - 1.0) * (twice - 5.0))),
            _ if p == q + 2 => (0.0, -1.0 / ((twice - 5.0) * ((twice - 3.0) * (twice - 7.0)).sqrt())),
            _ => (0.0, 0.0),
        };
        assert!((integrals.stiffness[(p - 1, q - 1)] - stiffness).abs() < 1e-13, "L at {p}, {q}");
        assert!((integrals.mass[(p - 1, q - 1)] - mass).abs() < 1e-14, "M at {p}, {q}");
    }
}

/// Graded, with a corner left out, and degrees by cell (Legendre) or by layer (Lobatto).
fn irregular(dimension: usize, basis: Basis, seed: u64) -> Grid {
    let breaks: [&[f64]; 3] = [&[-1.0, -0.3, 0.1, 1.5], &[0.0, 0.2, 1.0], &[2.0, 2.5, 2.7]];
    let most = [0, 14, 5, 3][dimension] as f64;
    let degree = |key: usize| 1 + (most * random(seed * 977 + key as u64).abs()) as usize;
    let degrees = |[i, j, k]: [usize; 3]| match basis {
        Basis::Legendre => each(|d| degree(d + 3 * (i + 3 * (j + 3 * k)))),
        Basis::Lobatto => [degree(i), degree(3 + j), degree(6 + k)],
    };
    Grid::new(&breaks[..dimension], 1)
        .unwrap()
        .with_degrees(degrees)
        .unwrap()
        .without(|[i, j, _]| i == 2 && j == 0)
}

/// The matrix, by a sum over all the quadrature points for each pair of basis functions.
fn plain_matrix(space: &Space, terms: &Terms) -> Mat<f64> {
    let (mesh, width) = (&space.0.mesh, space.0.width());
    let mut matrix = Mat::zeros(space.order(), space.order());
    for cell in (0..mesh.cell_count()).map(|cell| mesh.cell(cell)) {
        let (shape, half, mut nodes) = (mesh.grid.shape(cell), mesh.grid.half_widths(cell), Vec::new());
        let (rules, functions) = (shape.map(Rule::gauss), indices(shape).collect::<Vec<_>>());
        let tables = each(|d| mesh.options.basis.table(shape[d] - 1, &rules[d].points));
        mesh.nodes(&mesh.window(cell), |entry, node| nodes.push((functions[entry], node)));
        for q in indices(shape) {
            let weight: f64 = (0..3).map(|d| rules[d].weights[q[d]] * half[d]).product();
            let [k, c, lambda, mu] =
                terms.at(mesh.grid.point(cell, each(|d| rules[d].points[q[d]]))).unwrap();
            let part = |i: [usize; 3], derived: usize| -> f64 {
                let factor = |d: usize| {
                    if d == derived {
                        tables[d].slopes[(q[d], i[d])] / half[d]
                    } else {
                        tables[d].values[(q[d], i[d])]
                    }
                };
                (0..3).map(factor).product()
            };
            let shapes: Vec<_> =
                nodes.iter().map(|&(i, node)| (node, part(i, 3), each(|d| part(i, d)))).collect();
            for (&(row, v, dv), &(column, u, du)) in
                shapes.iter().flat_map(|a| shapes.iter().map(move |b| (a, b)))
            {
                let alike = c * u * v + (k + mu) * (0..3).map(|d| du[d] * dv[d]).sum::<f64>();
                for [a, b, _] in indices([width, width, 1]) {
                    let value = f64::from(a == b) * alike + lambda * dv[a] * du[b] + mu * dv[b] * du[a];
                    matrix[(row * width + a, column * width + b)] += weight * value;
                }
            }
        }
    }
    matrix
}

fn own(space: &Space, whole: &[f64]) -> Vec<f64> {
    whole[space.0.row_ranges()[space.0.team.rank()]..][..space.local_rows()].to_vec()
}

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn the_operator_is_the_matrix_of_plain_quadrature_and_is_solved(
        dimension in 1..=3_usize, lobatto: bool, kind in 0..6_usize, ranks in 1..=3_usize,
        dirichlet: [bool; 6], dirichlet_holes: bool, seed in 0..1000_u64,
    ) {
        let basis = if lobatto { Basis::Lobatto } else { Basis::Legendre };
        let options = Options { basis, components: if kind < 4 { 1 } else { dimension }, dirichlet, dirichlet_holes, ..Options::default() };
        on_ranks(ranks, 1, |team| {
            let (wavy, ratio) = (|[x, y, z]: Point| 2.0 + (3.0 * x + y * z).sin(), |[x, ..]: Point| 0.2 + 0.1 * x);
            let none = Terms::default();
            let terms = [
                none.laplace(1.5).mass(0.7),
                none.laplace(0.5).potential(&wavy),
                none.laplace(&wavy).mass(2.0),
                none.mass(&wavy),
                none.elasticity(3.0, 0.3).mass(1.0),
                none.elasticity(&wavy, &ratio).laplace(0.1).mass(1.0),
            ][kind];
            let space = Space::new(team, irregular(dimension, basis, seed), options.clone()).unwrap();
            let (operator, plain) = (Operator::new(&space, &terms).unwrap(), plain_matrix(&space, &terms));
            let x = random_vector(space.order(), seed);
            let expected: Vec<f64> = (&plain * faer::ColRef::from_slice(&x)).iter().copied().collect();
            let mut y = vec![f64::NAN; space.local_rows()];
            operator.multiply(&own(&space, &x), &mut y).unwrap();
            assert_close(&team.gather(&y), &expected, 1e-11);
            let matrix = operator.assemble().unwrap();
            matrix.multiply(team, &matrix.halo(team), &own(&space, &x), &mut y);
            assert_close(&team.gather(&y), &expected, 1e-11);
            let diagonal: Vec<f64> = (0..x.len()).map(|i| plain[(i, i)]).collect();
            assert_close(&team.gather(&operator.diagonal()), &diagonal, 1e-11);

            let mut solution = vec![0.0; y.len()];
            Solver::new(&operator).unwrap().solve(&operator, &y, &mut solution, 1e-13).unwrap();
            assert_close(&team.gather(&solution), &x, 1e-6);
        });
    }

    #[test]
    fn functions_are_continuous_across_faces(lobatto: bool, ranks in 1..=3_usize, seed in 0..1000_u64) {
        let basis = if lobatto { Basis::Lobatto } else { Basis::Legendre };
        on_ranks(ranks, 1, |team| {
            let space = Space::new(team, irregular(3, basis, seed), Options { basis, ..Options::default() }).unwrap();
            let boundary = |[x, y, z]: Point, _| (x + 2.0 * y * z).sin();
            let field = space.field(&own(&space, &random_vector(space.order(), seed)), Some(&boundary)).unwrap();
            let inside = [-0.5 + 0.45 * random(seed), 0.5 + 0.5 * random(seed + 1), 2.35 + 0.35 * random(seed + 2)];
            for (d, face) in [-0.3, 0.2, 2.5].into_iter().enumerate() {
                let sides = [-1e-8, 1e-8].map(|step| each(|e| if e == d { face + step } else { inside[e] }));
                let values = field.evaluate(&sides).unwrap();
                assert!(values[0] != 0.0 && (values[0] - values[1]).abs() < 1e-5, "{values:?}");
            }
        });
    }
}

/// The errors in value and gradient, and the iterations, for −div k grad u = f with u = sin(3x + 2y + z).
fn manufactured(team: &Team, grid: Grid, options: Options) -> (f64, f64, usize) {
    let wave = [3.0, 2.0, 1.0];
    let phase = |at: Point| (0..3).map(|d| wave[d] * at[d]).sum::<f64>();
    let (exact, slope) = (|at, _| phase(at).sin(), |at, _, d: usize| wave[d] * phase(at).cos());
    let k = |[x, ..]: Point| 2.0 + x;
    let source = |at, c| 14.0 * k(at) * exact(at, c) - slope(at, c, 0);
    let flux = |at, normal: Point, c| k(at) * (0..3).map(|d| normal[d] * slope(at, c, d)).sum::<f64>();
    let space = Space::new(team, grid, options).unwrap();
    let operator = Operator::new(&space, &Terms::default().laplace(&k)).unwrap();
    let load = operator.load(&Data::default().source(&source).boundary(&exact).flux(&flux)).unwrap();
    let mut u = vec![0.0; load.len()];
    let report = Solver::new(&operator).unwrap().solve(&operator, &load, &mut u, 1e-12).unwrap();
    let field = space.field(&u, Some(&exact)).unwrap();
    (field.error(&exact), field.gradient_error(&slope), report.iterations)
}

#[test]
fn errors_fall_exponentially_and_iterations_hardly_grow() {
    let variants =
        [(Basis::Legendre, false, 3, 1), (Basis::Lobatto, false, 1, 2), (Basis::Lobatto, true, 2, 1)];
    for (basis, unit_mass, ranks, threads) in variants {
        let options = Options {
            basis,
            unit_mass,
            dirichlet: [true, false, false, true, true, false],
            dirichlet_holes: false,
            ..Options::default()
        };
        on_ranks(ranks, threads, |team| {
            let grid = |degree| Grid::unit(&[4, 3, 3], degree).unwrap().without(|[i, j, _]| i > 1 && j == 2);
            let runs = [2, 4, 6, 8].map(|degree| manufactured(team, grid(degree), options.clone()));
            assert!(
                runs.windows(2).all(|run| run[1].0 < 0.02 * run[0].0 && run[1].1 < 0.02 * run[0].1),
                "{runs:?}"
            );
            assert!(runs[3].0 < 1e-9 && runs[3].2 < 2 * runs[0].2, "{runs:?}");
        });
    }
}

fn eigenvalues(grid: Grid, terms: &Terms) -> Vec<f64> {
    let options = Options { basis: Basis::Lobatto, unit_mass: true, ..Options::default() };
    let space = Space::new(&Team::default(), grid, options).unwrap();
    let (matrix, mut dense) =
        (Operator::new(&space, terms).unwrap().assemble().unwrap(), Mat::zeros(space.order(), space.order()));
    (0..space.order()).for_each(|i| matrix.row(i).for_each(|(j, value)| dense[(i, j)] = value));
    dense.self_adjoint_eigenvalues(Side::Lower).unwrap()
}

#[test]
fn the_cube_and_the_harmonic_oscillator_have_their_eigenvalues() {
    let cube = eigenvalues(Grid::unit(&[1, 1, 1], 10).unwrap(), &Terms::default().laplace(1.0));
    assert_close(&cube[..1], &[3.0 * PI * PI], 1e-9);
    let line = Grid::new(&[&[-9.0, -3.0, 0.0, 3.0, 9.0]], 24).unwrap();
    let levels = eigenvalues(line, &Terms::default().laplace(0.5).potential(&|[x, ..]: Point| x * x / 2.0));
    assert_close(&levels[..5], &[0.5, 1.5, 2.5, 3.5, 4.5], 1e-9);
}

#[test]
fn a_coarse_space_too_large_to_factor_is_cycled() {
    on_ranks(2, 1, |team| {
        let space = Space::new(team, Grid::unit(&[36; 3], 1).unwrap(), Options::default()).unwrap();
        let operator = Operator::new(&space, &Terms::default().laplace(1.0)).unwrap();
        let (mut solver, load) =
            (Solver::new(&operator).unwrap(), operator.load(&Data::default().source(&|_, _| 1.0)).unwrap());
        let mut u = vec![0.0; load.len()];
        assert!(solver.solve(&operator, &load, &mut u, 1e-8).unwrap().iterations < 50);
        assert!(solver.to_string().contains("a cycle"), "{solver}");
        assert_close(&space.field(&u, None).unwrap().evaluate(&[[0.5; 3]]).unwrap(), &[0.056_212_8], 2e-3);
    });
}

#[test]
fn bad_input_is_refused_on_every_rank() {
    for (cells, degree) in
        [(&[][..], 2), (&[2, 0], 2), (&[1; 4], 2), (&[2], 0), (&[2], 33), (&[1 << 20; 3], 2)]
    {
        assert!(Grid::unit(cells, degree).is_err());
    }
    assert!(Grid::new(&[&[0.0, 1.0, 1.0]], 2).is_err() && Grid::new(&[&[0.0, f64::NAN]], 2).is_err());
    on_ranks(2, 1, |team| {
        let (grid, lobatto) =
            (Grid::unit(&[2, 2], 3).unwrap(), Options { basis: Basis::Lobatto, ..Options::default() });
        assert!(Space::new(team, grid.clone().with_degrees(|[i, ..]| [2 + i; 3]).unwrap(), lobatto).is_err());
        assert!(Space::new(team, grid.clone().without(|_| true), Options::default()).is_err());
        assert!(Space::new(team, Grid::unit(&[2 + team.rank()], 3).unwrap(), Options::default()).is_err());
        let space = Space::new(team, grid, Options::default()).unwrap();
        let kind = |terms: Terms| {
            Operator::new(&space, &terms)
                .and_then(|operator| Solver::new(&operator))
                .err()
                .map(|error| error.kind())
        };
        assert_eq!(kind(Terms::default().elasticity(1.0, 0.3)), Some(ErrorKind::Usage));
        assert_eq!(
            kind(Terms::default().laplace(&|[_, y, _]: Point| (0.5 - y).sqrt())),
            Some(ErrorKind::Input)
        );
        assert_eq!(kind(Terms::default().laplace(-1.0)), Some(ErrorKind::Input));
        let field = space.field(&vec![0.0; space.local_rows()], None).unwrap();
        assert!(field.evaluate(&[[0.5, 2.0 * team.rank() as f64, 0.0]]).is_err());
    });
}
