use std::convert::Infallible;
use std::sync::Arc;

use super::*;
use crate::comm::Team;
use crate::error::Cause;
use crate::factor::{Cholesky, Direct, Pivots, Tree};
use crate::sparse::{Matrix, Nodes, Panel, RowSums};
use crate::testing::{Model, assert_close, on_ranks, random_vector};
use crate::{ErrorKind, Result, cgcg, pfem, symsor};

const WIDTH: usize = 5;

fn random_block(team: &Team, rows: usize) -> Panel {
    Panel { width: WIDTH, values: random_vector(rows * WIDTH, team.rank() as u64) }
}

/// Checks that `map` takes each column of `block` to that column of `image`.
fn assert_columns_match(team: &Team, block: &Panel, image: &Panel, mut map: impl FnMut(&[f64], &mut [f64])) {
    for column in 0..WIDTH {
        let mut single = vec![0.0; block.rows()];
        map(&block.select(&team.threads, &[column]).values, &mut single);
        assert_close(
            &team.gather(&image.select(&team.threads, &[column]).values),
            &team.gather(&single),
            1e-10,
        );
    }
}

fn assert_block_form_matches<E: std::fmt::Debug>(
    team: &Team,
    rows: usize,
    preconditioner: &mut dyn Preconditioner<E>,
) {
    let block = random_block(team, rows);
    let mut image = block.clone();
    preconditioner.apply_block(&mut image).unwrap();
    assert_columns_match(team, &block, &image, |r, z| preconditioner.apply(r, z).unwrap());
}

fn dissect(team: &Team, matrix: &Matrix) -> Arc<Tree> {
    Arc::new(Tree::new(team, &[matrix], &Nodes::infer(team, matrix)))
}

/// An operator that provides the product with one vector only.
struct ByVectors<'a>(&'a Assembled<'a>);

impl Operator for ByVectors<'_> {
    fn apply(&self, team: &Team, x: &[f64], y: &mut [f64]) -> Result<()> {
        self.0.apply(team, x, y)
    }
}

/// An operator whose only kernel is the product with a block.
struct ByBlocks<'a>(&'a Assembled<'a>);

impl Operator for ByBlocks<'_> {
    fn apply(&self, team: &Team, x: &[f64], y: &mut [f64]) -> Result<()> {
        apply_as_block(self, team, x, y)
    }

    fn apply_block(&self, team: &Team, x: &Panel) -> Result<Panel> {
        self.0.apply_block(team, x)
    }
}

#[test]
fn an_operator_gives_the_matrixs_product_in_both_forms_whichever_it_provides() {
    let model = Model::truss(&[9, 4], true);
    on_ranks(3, 1, |team| {
        let (matrix, share) = (model.matrix(team), model.share(team));
        let (assembled, block) = (Assembled::new(team, &matrix), random_block(team, share.len()));
        for operator in [&assembled as &dyn Operator, &ByVectors(&assembled), &ByBlocks(&assembled)] {
            let image = operator.apply_block(team, &block).unwrap();
            assert_columns_match(team, &block, &image, |x, y| operator.apply(team, x, y).unwrap());
            assert_columns_match(team, &block, &image, |x, y| {
                y.copy_from_slice(&model.times(&team.gather(x))[share.clone()])
            });
        }
    });
}

#[test]
fn a_factor_solves_a_block_as_it_solves_each_column() {
    let model = Model::truss(&[12, 6], true);
    for ranks in 1..=3 {
        on_ranks(ranks, 1, |team| {
            let matrix = model.matrix(team);
            let (tree, row_sums, pivots) =
                (dissect(team, &matrix), RowSums::unchecked(team, &matrix), Pivots::Positive(1e-13));
            let factor = &mut Direct::new(team, tree.clone(), &matrix, &row_sums, pivots);
            assert_block_form_matches(team, matrix.local_rows(), &mut Substitution { team, factor });

            let (rows, permuted) =
                (tree.permutation.rows.len(), tree.permutation.matrix(team, &matrix, true, |_| None));
            let factor = &Cholesky::new(team, tree, &[(1.0, &permuted)], pivots);
            assert_block_form_matches::<Infallible>(team, rows, &mut Substitution { team, factor });
        });
    }
}

#[test]
fn every_solver_preconditions_a_block_as_it_does_each_column() {
    let model = Model::truss(&[12, 6], true);
    on_ranks(2, 1, |team| {
        let matrix = model.matrix(team);
        let mut solvers: Vec<(usize, Box<dyn Preconditioner>)> = Vec::new();
        for method in [cgcg::Method::Point, cgcg::Method::Direct] {
            let mut solver = cgcg::Solver::new(team, cgcg::Options { method, ..cgcg::Options::default() });
            solver.set_up(&matrix, &cgcg::Hints::default()).unwrap();
            solvers.push((matrix.local_rows(), Box::new(solver)));
        }
        let mut solver = symsor::Solver::new(team, symsor::Options::default());
        solver.set_up(&matrix, None).unwrap();
        solvers.push((matrix.local_rows(), Box::new(solver)));
        let space =
            pfem::Space::new(team, pfem::Grid::unit(&[3, 3], 3).unwrap(), pfem::Options::default()).unwrap();
        let laplace = pfem::Operator::new(&space, &pfem::Terms::default().laplace(1.0)).unwrap();
        solvers.push((space.local_rows(), Box::new(pfem::Solver::new(&laplace).unwrap())));
        for (rows, mut solver) in solvers {
            assert_block_form_matches(team, rows, &mut *solver);
        }
    });
}

struct Identity;

impl Preconditioner for Identity {
    fn apply(&mut self, r: &[f64], z: &mut [f64]) -> Result<()> {
        z.copy_from_slice(r);
        Ok(())
    }
}

#[test]
fn the_recurrence_solves_an_indefinite_system_only_if_it_is_told_to_expect_one() {
    let (team, diagonal) = (&Team::default(), [1.0, -7.0, 2.0]);
    let matrix =
        Matrix::from_rows(team, diagonal.iter().enumerate().map(|(row, &entry)| [(row, entry)])).unwrap();
    let solve = |definiteness| {
        let (operator, mut identity, mut x) = (Assembled::new(team, &matrix), Identity, [0.0; 3]);
        let mut recurrence = Recurrence::new(team, Layout::Rows(3), &operator, &mut identity);
        recurrence.restart().fill(1.0);
        // Conjugate gradients end after as many steps as there are distinct eigenvalues.
        (0..3).all(|_| recurrence.step(definiteness, &mut x).unwrap().is_some()).then_some(x)
    };
    assert_close(&solve(Definiteness::Indefinite).unwrap(), &diagonal.map(f64::recip), 1e-13);
    assert_eq!(solve(Definiteness::Positive), None);
}

#[test]
fn a_stall_on_a_floating_structure_is_a_failure_to_converge_that_names_the_support() {
    let model = Model::chain(40, false);
    on_ranks(2, 1, |team| {
        let matrix = model.matrix(team);
        let (load, mut x) = (vec![1.0; matrix.local_rows()], vec![0.0; matrix.local_rows()]);
        let options = cgcg::Options { method: cgcg::Method::Direct, ..cgcg::Options::default() };
        let (mut cgcg, mut symsor) =
            (cgcg::Solver::new(team, options), symsor::Solver::new(team, symsor::Options::default()));
        cgcg.set_up(&matrix, &cgcg::Hints::default()).unwrap();
        symsor.set_up(&matrix, None).unwrap();
        for error in [
            cgcg.solve(&matrix, &load, &mut x).unwrap_err(),
            symsor.solve(&matrix, &load, &mut x).unwrap_err(),
        ] {
            let message = error.to_string();
            assert_eq!(
                (error.kind(), error.cause()),
                (ErrorKind::NoConvergence, Cause::Floating),
                "{message}"
            );
            let quoted = message.split([' ', ',']).find_map(|word| word.parse::<f64>().ok());
            assert!(quoted.is_some_and(|residual| residual > 0.1), "{message}");
            assert!(message.ends_with("floats, and its load is not balanced: add the missing support"));
        }
    });
}
