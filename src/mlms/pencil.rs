//! The pencil (K, M): checked, dissected, and in elimination order.

use std::sync::{Arc, OnceLock};

use super::{Options, Report};
use crate::Result;
use crate::advice::Advice;
use crate::comm::{Halo, Team};
use crate::error::{error, fail};
use crate::factor::Tree;
use crate::sparse::{Asymmetry, Matrix, MatrixBuilder, Nodes, Panel, RowSums};

/// Eigenvalues beyond this multiple of the pencil's scale would overflow in the solver's sums of squares. They come
/// from masses such as the least positive number, which stand for none.
pub(super) const OVERFLOWING: f64 = 1e100;

/// A DOF whose K_ii / M_ii is this multiple of the pencil's scale does not move in the structure's modes, to within
/// rounding.
pub(super) const RIGID: f64 = 1e13;

/// Asymmetry beyond this share of the diagonal would keep the residuals from falling to rounding level.
const NOTICEABLE_ASYMMETRY: f64 = 2e-14;

/// One of the two matrices, in elimination order.
pub(super) struct Operand {
    pub(super) matrix: Matrix<'static>,
    pub(super) diagonal: Vec<f64>,
    pub(super) halo: Halo,
}

impl Operand {
    pub(super) fn new(team: &Team, matrix: Matrix<'static>) -> Self {
        Self { diagonal: RowSums::unchecked(team, &matrix).diagonal, halo: matrix.halo(team), matrix }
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
    /// The number of finite eigenvalues, once it has been needed.
    pub(super) finite: OnceLock<usize>,
    /// How many motions with neither stiffness nor mass are held at rest, once that is known.
    pub(super) idle_motions: Option<usize>,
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
        stiffness.require_room_to_set_up(team)?;
        let identity = mass.is_none().then(|| diagonal_matrix(team, stiffness, |_| 1.0));
        let Some(mass) = mass.or(identity.as_ref()).filter(|mass| mass.ranges == stiffness.ranges) else {
            fail!(Usage, "K and M must have the same order, and the same rows on each rank");
        };
        let (k, m) = (RowSums::unchecked(team, stiffness), RowSums::unchecked(team, mass));
        let rows = 0..stiffness.local_rows();
        team.agree(rows.clone().try_for_each(|row| check_row(&k, &m, row, stiffness.first + row)))?;

        let scale = scale(team, &k, &m);
        let decoupled = |row: usize| k.is_decoupled(row) && m.is_decoupled(row);
        let value = |row: usize| k.diagonal[row] / m.diagonal[row];
        let is_below = |row: usize, limit: f64| value(row).abs() < limit * scale;
        let has_mode = |row: usize| decoupled(row) && is_below(row, OVERFLOWING);
        let modes: Vec<f64> = rows.clone().filter(|&row| has_mode(row)).map(value).collect();
        let extreme =
            |sign: f64| sign * team.max(modes.iter().map(|value| sign * value).fold(f64::MIN, f64::max));
        report.decoupled =
            Some((team.total(modes.len()), [-1.0, 1.0].map(extreme))).filter(|(rows, _)| *rows > 0);
        report.dropped_decoupled = options.drop_decoupled;

        // The structure's modes do not move these DOFs, so their columns, which MatZeroRows leaves, do not matter.
        let isolated = |row: usize| decoupled(row) && (options.drop_decoupled || !is_below(row, RIGID));
        let dropped = |row: usize| decoupled(row) && (options.drop_decoupled || !has_mode(row));
        report.asymmetry =
            [asymmetry(team, ("K", stiffness, &k), isolated)?, asymmetry(team, ("M", mass, &m), isolated)?];

        let nodes = match options.block_size.filter(|&size| size > 1) {
            Some(size) => Nodes::uniform(stiffness, size),
            None => Nodes::infer(team, stiffness),
        };
        let tree = Arc::new(Tree::new(team, &[stiffness, mass], &nodes));
        let ordered = |matrix, asymmetry: Option<f64>, diagonal: &dyn Fn(usize) -> f64| {
            let matrix =
                tree.permutation.matrix(team, matrix, false, |row| isolated(row).then(|| diagonal(row)));
            Operand::new(team, if asymmetry.is_some() { matrix.symmetric_part(team) } else { matrix })
        };
        // A lumped mass that is positive wherever it matters leaves no motion without mass.
        let is_definite = |row: usize| m.is_decoupled(row) && (m.diagonal[row] > 0.0 || dropped(row));
        Ok(Self {
            stiffness: ordered(stiffness, report.asymmetry[0], &|row| {
                if dropped(row) { support(k.diagonal[row]) } else { k.diagonal[row] }
            }),
            mass: ordered(mass, report.asymmetry[1], &|row| if dropped(row) { 0.0 } else { m.diagonal[row] }),
            massive_rows: team
                .total(rows.clone().filter(|&row| m.diagonal[row] > 0.0 && !dropped(row)).count()),
            finite: OnceLock::new(),
            idle_motions: (!team.any(!rows.clone().all(is_definite))).then_some(0),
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

    /// Whether a local row has no mass and is coupled to no other, so that every mode is zero there.
    pub(super) fn is_at_rest(&self, row: usize) -> bool {
        self.mass.diagonal[row] == 0.0 && self.stiffness.matrix.row(row).nth(1).is_none()
    }

    /// Scales white noise so that every DOF gets the same share of the kinetic energy, whatever its unit.
    pub(super) fn balance(&self, team: &Team, noise: &mut Panel) {
        let masses = &self.mass.diagonal;
        noise.update(&team.threads, |row, values| {
            let weight = if masses[row] > 0.0 { masses[row].sqrt().recip() } else { 0.0 };
            values.iter_mut().for_each(|value| *value *= weight);
        });
    }

    /// Eigenvalues below this in size are zero to within rounding, unless the model has much stiffer parts.
    pub(super) fn zero(&self) -> f64 {
        1e-13 * self.scale
    }

    /// |K_ii|, by which the rounding in a local row of K is measured. A loose mass, which has none, is given that
    /// of the softer elements.
    #[inline(always)]
    pub(super) fn row_stiffness(&self, row: usize) -> f64 {
        let diagonal = self.stiffness.diagonal[row];
        if diagonal == 0.0 { self.scale * self.mass.diagonal[row] } else { diagonal.abs() }
    }
}

/// The stiffness that holds a DOF at rest, given its `diagonal` entry in K, whose unit it keeps.
pub(super) fn support(diagonal: f64) -> f64 {
    if diagonal.is_normal() { diagonal.abs() } else { 1.0 }
}

/// A matrix with the layout of `like`, and with entry(local row) on its diagonal.
pub(super) fn diagonal_matrix(team: &Team, like: &Matrix, entry: impl Fn(usize) -> f64) -> Matrix<'static> {
    let mut builder = MatrixBuilder::new(team, like.ranges.clone(), like.local_rows());
    (0..like.local_rows()).for_each(|row| builder.push_row([(like.first + row, entry(row))]));
    builder.finish()
}

/// The size of a matrix's asymmetry, if that is small enough to pass but too large to overlook. Collective.
fn asymmetry(
    team: &Team,
    (name, matrix, row_sums): (&str, &Matrix, &RowSums),
    ignore: impl Fn(usize) -> bool,
) -> Result<Option<f64>> {
    let asymmetry = Asymmetry::largest(team, matrix, row_sums, ignore);
    if let Some(asymmetry) = asymmetry.if_excessive() {
        let refusal =
            asymmetry.error(name, "The modes need symmetry").cure("zero a constraint's column with its row");
        return Err(refusal.cure(Advice::DropDecoupled).cure(Advice::OtherEigensolver));
    }
    Ok(Some(asymmetry.size).filter(|&size| size > NOTICEABLE_ASYMMETRY))
}

fn check_row(k: &RowSums, m: &RowSums, row: usize, name: usize) -> Result<()> {
    for (matrix, row_sums) in [("K", k), ("M", m)] {
        if !(row_sums.diagonal[row] + row_sums.coupling[row]).is_finite() {
            fail!(
                Input,
                Row(name),
                "row {name} of {matrix} has an entry that is NaN or infinite: check the elements there"
            );
        }
    }
    if m.diagonal[row] < 0.0 || (m.diagonal[row] == 0.0 && !m.is_decoupled(row)) {
        let refusal = error!(Input, Row(name), "row {name} shows that M is not positive semidefinite");
        return Err(refusal.cure("check the masses").cure(Advice::OtherEigensolver));
    }
    if m.diagonal[row] == 0.0 && k.diagonal[row] <= 0.0 && !k.is_decoupled(row) {
        let refusal = error!(
            Input,
            Row(name),
            "row {name} has no mass and no positive stiffness, as a Lagrange multiplier has"
        );
        return Err(refusal.cure("eliminate or penalise the constraint").cure(Advice::OtherEigensolver));
    }
    Ok(())
}

/// The lowest decile of |K_ii| / M_ii, taken over coupled rows if there are any.
fn scale(team: &Team, k: &RowSums, m: &RowSums) -> f64 {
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
