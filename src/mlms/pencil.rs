//! The pencil (K, M): checked, dissected, and in elimination order.

use std::sync::Arc;

use super::{Options, Report};
use crate::Result;
use crate::comm::{Halo, Team};
use crate::error::fail;
use crate::factor::{Tree, negative_eigenvalues};
use crate::sparse::{Asymmetry, Matrix, MatrixBuilder, Nodes, Panel, Survey};

/// An eigenvalue beyond this multiple of the pencil's scale cannot be told from infinity.
pub(super) const INFINITE: f64 = 1e13;

/// One of the two matrices, in elimination order.
pub(super) struct Operand {
    pub(super) matrix: Matrix<'static>,
    pub(super) diagonal: Vec<f64>,
    halo: Halo,
}

impl Operand {
    fn new(team: &Team, matrix: Matrix<'static>) -> Self {
        Self { diagonal: Survey::unchecked(team, &matrix).diagonal, halo: matrix.halo(team), matrix }
    }

    pub(super) fn times(&self, team: &Team, x: &Panel) -> Panel {
        self.matrix.multiply_panel(team, &self.halo, x)
    }
}

pub(super) struct Pencil {
    pub(super) tree: Arc<Tree>,
    pub(super) stiffness: Operand,
    pub(super) mass: Operand,
    /// A low K_ii / M_ii: the eigenvalue of the softer elements, from which all defaults take their units.
    pub(super) scale: f64,
    /// The rows with mass, which bound the number of finite eigenvalues.
    pub(super) massive_rows: usize,
    /// The caller's first row on this rank.
    pub(super) first: usize,
}

impl Pencil {
    /// `mass` is the identity if absent. Collective.
    pub(super) fn new(
        team: &Team,
        stiffness: &Matrix,
        mass: Option<&Matrix>,
        options: &Options,
        report: &mut Report,
    ) -> Result<Self> {
        let identity = mass.is_none().then(|| {
            let mut builder = MatrixBuilder::new(team, stiffness.ranges.clone(), stiffness.local_rows());
            (0..stiffness.local_rows()).for_each(|row| builder.push_row([(stiffness.first + row, 1.0)]));
            builder.finish()
        });
        let Some(mass) = mass.or(identity.as_ref()).filter(|mass| mass.ranges == stiffness.ranges) else {
            fail!(Usage, "K and M must have the same order, and the same rows on each rank");
        };
        let (k, m) = (Survey::unchecked(team, stiffness), Survey::unchecked(team, mass));
        team.agree(
            (0..stiffness.local_rows()).try_for_each(|row| check_row(&k, &m, row, stiffness.first + row)),
        )?;

        let scale = scale(team, &k, &m);
        let decoupled = |row: usize| k.is_decoupled(row) && m.is_decoupled(row);
        let value = |row: usize| k.diagonal[row] / m.diagonal[row];
        let has_mode = |row: usize| decoupled(row) && value(row).abs() < INFINITE * scale;
        let modes: Vec<f64> = (0..stiffness.local_rows()).filter(|&row| has_mode(row)).map(value).collect();
        let extreme =
            |sign: f64| sign * team.max(modes.iter().map(|value| sign * value).fold(f64::MIN, f64::max));
        report.decoupled =
            Some((team.total(modes.len()), [-1.0, 1.0].map(extreme))).filter(|(rows, _)| *rows > 0);
        report.dropped_decoupled = options.drop_decoupled;
        // No wanted mode moves these unknowns, so their columns, which MatZeroRows leaves, do not matter.
        let still = |row: usize| decoupled(row) && (options.drop_decoupled || !has_mode(row));
        for (name, matrix, survey) in [("K", stiffness, &k), ("M", mass, &m)] {
            if let Some(asymmetry) = Asymmetry::of(team, matrix, survey, still) {
                let cure = "Zero a constraint's column with its row, or drop the decoupled rows' modes; a pencil \
                            that is meant to be unsymmetric needs another solver, such as Krylov-Schur";
                return Err(asymmetry.error(name, cure));
            }
        }

        let nodes = match options.block_size.filter(|&size| size > 1) {
            Some(size) => Nodes::uniform(stiffness, size),
            None => Nodes::infer(team, stiffness),
        };
        let tree = Arc::new(Tree::new(team, &[stiffness, mass], &nodes));
        let ordered = |matrix, diagonal| {
            Operand::new(team, tree.shuffle.matrix(team, matrix, false, |row| still(row).then_some(diagonal)))
        };
        Ok(Self {
            stiffness: ordered(stiffness, 1.0),
            mass: ordered(mass, 0.0),
            massive_rows: team
                .total((0..mass.local_rows()).filter(|&row| m.diagonal[row] > 0.0 && !still(row)).count()),
            tree,
            scale,
            first: stiffness.first,
        })
    }

    /// This rank's rows in elimination order.
    pub(super) fn rows(&self) -> usize {
        self.stiffness.diagonal.len()
    }

    pub(super) fn order(&self) -> usize {
        self.stiffness.matrix.order()
    }

    /// Eigenvalues below this in size are zero to within rounding.
    pub(super) fn zero(&self) -> f64 {
        1e-13 * self.scale
    }

    /// The Sturm count: how many eigenvalues lie below `value`. Collective.
    pub(super) fn count_below(&self, team: &Team, value: f64) -> usize {
        let value = value.clamp(-INFINITE * self.scale, INFINITE * self.scale);
        let (k, m) = (&self.stiffness, &self.mass);
        let weight = |(k, m): (&f64, &f64)| {
            Some(k.abs() + value.abs() * m).filter(|&sum| sum > 0.0).map_or(1.0, |sum| sum.sqrt().recip())
        };
        let own: Vec<f64> = k.diagonal.iter().zip(&m.diagonal).map(weight).collect();
        let terms = [(k, 1.0), (m, -value)]
            .map(|(part, factor)| (&part.matrix, factor, part.halo.ghosts_of(team, &own)));
        let room = (k.matrix.local_entries() + m.matrix.local_entries()) / 2 + 2 * own.len();
        let mut builder = MatrixBuilder::new(team, k.matrix.ranges.clone(), room);
        for (row, weight) in own.iter().enumerate() {
            builder.push_row(terms.iter().flat_map(|(matrix, factor, ghosts)| {
                let near = matrix
                    .own
                    .entries(row)
                    .map(|(column, entry)| (matrix.first + column, entry * own[column]));
                let far = matrix
                    .remote
                    .entries(row)
                    .map(|(ghost, entry)| (matrix.ghosts[ghost], entry * ghosts[ghost]));
                let upper = near.chain(far).filter(move |&(column, _)| column >= matrix.first + row);
                upper.map(move |(column, entry)| (column, entry * factor * weight))
            }));
        }
        negative_eigenvalues(team, &self.tree, &builder.finish())
    }
}

fn check_row(k: &Survey, m: &Survey, row: usize, name: usize) -> Result<()> {
    for (matrix, survey) in [("K", k), ("M", m)] {
        if !(survey.diagonal[row] + survey.coupling[row]).is_finite() {
            fail!(
                Input,
                "row {name} of {matrix} has an entry that is NaN or infinite: check the elements there"
            );
        }
    }
    if m.diagonal[row] < 0.0 || (m.diagonal[row] == 0.0 && !m.is_decoupled(row)) {
        fail!(
            Input,
            "row {name} shows that M is not positive semidefinite: check the masses, or use Krylov-Schur"
        );
    }
    if m.diagonal[row] == 0.0 && k.diagonal[row] <= 0.0 && !k.is_decoupled(row) {
        fail!(
            Input,
            "row {name} has no mass and no positive stiffness, as a Lagrange multiplier has: eliminate or \
             penalise the constraint, or use Krylov-Schur"
        );
    }
    Ok(())
}

/// The lowest decile of |K_ii| / M_ii, taken over coupled rows if there are any.
fn scale(team: &Team, k: &Survey, m: &Survey) -> f64 {
    for coupled_only in [true, false] {
        let rows = (0..k.diagonal.len()).filter(|&row| !(coupled_only && k.is_decoupled(row)));
        let size = |row: usize| if k.diagonal[row] == 0.0 { k.coupling[row] } else { k.diagonal[row].abs() };
        let ratios: Vec<f64> =
            rows.map(|row| size(row) / m.diagonal[row]).filter(|r| (1e-200..1e200).contains(r)).collect();
        if let Some(decile) = team.quantile(&ratios, 0.1) {
            return decile;
        }
    }
    1.0
}
