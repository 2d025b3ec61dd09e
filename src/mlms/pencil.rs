//! The pencil (K, M), after it has been checked and permuted into the elimination order.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use super::buckling::{max_factor, stiffness_refusal};
use super::definiteness::with_cures_for_indefinite_mass;
use super::report::DecoupledRows;
use super::tuning::{
    CANCELLED_DIAGONAL, INFINITE_RATIO, NOTICEABLE_ASYMMETRY, RIGID_RATIO, SCALE_QUANTILE, SCALE_RATIOS,
};
use super::{Options, Report};
use crate::Result;
use crate::advice::Advice;
use crate::comm::{Halo, Team};
use crate::error::{error, fail};
use crate::factor::Tree;
use crate::sparse::{Asymmetry, Matrix, MatrixBuilder, Nodes, Panel, RowSums};

/// One of the two matrices, in elimination order.
pub(super) struct OrderedMatrix {
    pub(super) matrix: Matrix<'static>,
    pub(super) diagonal: Vec<f64>,
    pub(super) halo: Halo,
}

impl OrderedMatrix {
    pub(super) fn new(team: &Team, matrix: Matrix<'static>) -> Self {
        Self { diagonal: RowSums::unchecked(team, &matrix).diagonal, halo: matrix.halo(team), matrix }
    }

    pub(super) fn times(&self, team: &Team, x: &Panel) -> Panel {
        self.matrix.multiply_panel(team, &self.halo, x)
    }
}

pub(super) struct Pencil {
    pub(super) tree: Arc<Tree>,
    pub(super) stiffness: OrderedMatrix,
    pub(super) mass: OrderedMatrix,
    /// A typical K_ii / M_ii, which is about the highest eigenvalue of the softer elements. Thresholds are
    /// multiples of it, which makes them independent of the units.
    pub(super) scale: f64,
    /// The number of rows with mass on all ranks, which is an upper bound on the number of finite
    /// eigenvalues.
    pub(super) rows_with_mass: usize,
    /// The number of finite eigenvalues, once [`Self::finite_count`] has computed it.
    pub(super) finite: OnceLock<usize>,
    /// How many massless mechanisms have been supported, or `None` if the pencil may have some that have not
    /// been sought.
    pub(super) massless_mechanisms: Option<usize>,
    /// Whether this is a buckling problem, whose G takes the place of M and may be indefinite.
    pub(super) is_buckling: bool,
    /// The load factor beyond which the others count as infinite. Only buckling has a finite one.
    pub(super) max_factor: f64,
    /// This rank's global rows in the caller's order.
    pub(super) caller_rows: Range<usize>,
}

impl Pencil {
    /// Checks and orders the matrices, and notes their decoupled rows and asymmetry in `report`. `mass` is
    /// the identity if absent. Collective.
    pub(super) fn new(
        team: &Team,
        stiffness: &Matrix,
        mass: Option<&Matrix>,
        options: &Options,
        report: &mut Report,
    ) -> Result<Self> {
        stiffness.require_room_to_set_up(team)?;
        let second = if options.buckling { "G" } else { "M" };
        let identity = mass.is_none().then(|| diagonal_matrix(team, stiffness, |_| 1.0));
        let Some(mass) = mass.or(identity.as_ref()).filter(|mass| mass.ranges == stiffness.ranges) else {
            fail!(Usage, "K and {second} must have the same order, and the same rows on each rank");
        };
        let inputs = [InputMatrix::new(team, "K", stiffness), InputMatrix::new(team, second, mass)];
        let (k, m) = (&inputs[0].row_sums, &inputs[1].row_sums);
        let rows = 0..stiffness.local_rows();
        team.agree(rows.clone().try_for_each(|row| check_row(&inputs, row, options.buckling)))?;

        let scale = scale(team, k, m);
        let decoupled = |row: usize| k.is_decoupled(row) && m.is_decoupled(row);
        let value = |row: usize| k.diagonal[row] / m.diagonal[row];
        let is_below = |row: usize, limit: f64| value(row).abs() < limit * scale;
        let has_mode = |row: usize| decoupled(row) && is_below(row, INFINITE_RATIO);
        let modes: Vec<f64> = rows.clone().filter(|&row| has_mode(row)).map(value).collect();
        let extreme =
            |sign: f64| sign * team.max(modes.iter().map(|value| sign * value).fold(f64::MIN, f64::max));
        let [lowest, highest] = [-1.0, 1.0].map(extreme);
        let (count, are_dropped) = (team.total(modes.len()), options.drop_decoupled);
        report.decoupled = (count > 0).then_some(DecoupledRows { count, lowest, highest, are_dropped });

        // The structure's modes do not move these DOFs, so the columns that MatZeroRows leaves there can be
        // dropped.
        let isolated = |row: usize| decoupled(row) && (options.drop_decoupled || !is_below(row, RIGID_RATIO));
        let dropped = |row: usize| decoupled(row) && (options.drop_decoupled || !has_mode(row));
        report.asymmetry = [inputs[0].asymmetry(team, isolated)?, inputs[1].asymmetry(team, isolated)?];

        let nodes = match options.block_size.filter(|&size| size > 1) {
            Some(size) => Nodes::uniform(stiffness, size),
            None => Nodes::infer(team, stiffness),
        };
        // A leaf substructure must belong to one rank.
        let levels = options.levels.unwrap_or(usize::MAX);
        let tree = Arc::new(Tree::with_shared_levels(team, &[stiffness, mass], &nodes, levels));
        let ordered = |matrix, asymmetry: Option<f64>, diagonal: &dyn Fn(usize) -> f64| {
            let matrix =
                tree.permutation.matrix(team, matrix, false, |row| isolated(row).then(|| diagonal(row)));
            OrderedMatrix::new(team, if asymmetry.is_some() { matrix.symmetric_part(team) } else { matrix })
        };
        // A lumped mass that is positive in every row that is kept rules out massless mechanisms.
        let is_definite = |row: usize| m.is_decoupled(row) && (m.diagonal[row] > 0.0 || dropped(row));
        let mut pencil = Self {
            stiffness: ordered(stiffness, report.asymmetry[0], &|row| {
                if dropped(row) { support_stiffness(k.diagonal[row]) } else { k.diagonal[row] }
            }),
            mass: ordered(mass, report.asymmetry[1], &|row| if dropped(row) { 0.0 } else { m.diagonal[row] }),
            rows_with_mass: team
                .total(rows.clone().filter(|&row| m.diagonal[row] > 0.0 && !dropped(row)).count()),
            finite: OnceLock::new(),
            massless_mechanisms: (!team.any(!rows.clone().all(is_definite))).then_some(0),
            tree,
            scale,
            is_buckling: options.buckling,
            max_factor: f64::INFINITY,
            caller_rows: stiffness.first..stiffness.first + stiffness.local_rows(),
        };
        if options.buckling {
            pencil.max_factor = max_factor(team, &pencil.stiffness, &pencil.mass);
            pencil.rows_with_mass = pencil.order();
        }
        Ok(pencil)
    }

    /// The number of this rank's rows in the elimination order.
    pub(super) fn rows(&self) -> usize {
        self.stiffness.diagonal.len()
    }

    pub(super) fn order(&self) -> usize {
        self.stiffness.matrix.order()
    }

    /// Whether a local row has no mass and is coupled to no other, so that every mode is zero there.
    pub(super) fn is_at_rest(&self, row: usize) -> bool {
        // An indefinite G may have entries beside a zero diagonal.
        self.mass.matrix.row(row).all(|(_, entry)| entry == 0.0)
            && self.stiffness.matrix.row(row).nth(1).is_none()
    }

    /// Scales random vectors so that every DOF has the same share of the kinetic energy, whatever its unit.
    pub(super) fn scale_by_mass(&self, team: &Team, noise: &mut Panel) {
        let masses = &self.mass.diagonal;
        noise.update(&team.threads, |row, values| {
            let weight = if masses[row] > 0.0 { masses[row].sqrt().recip() } else { 0.0 };
            values.iter_mut().for_each(|value| *value *= weight);
        });
    }

    /// |K_ii|, which sets the size of the rounding error in a local row of K. An unconnected mass has no
    /// stiffness, and is given that of the softer elements.
    #[inline(always)]
    pub(super) fn row_stiffness(&self, row: usize) -> f64 {
        let diagonal = self.stiffness.diagonal[row];
        if diagonal == 0.0 { self.scale * self.mass.diagonal[row] } else { diagonal.abs() }
    }
}

/// The stiffness of a support at a DOF whose `diagonal` entry in K is given. It keeps the unit of that entry.
pub(super) fn support_stiffness(diagonal: f64) -> f64 {
    if diagonal.is_normal() { diagonal.abs() } else { 1.0 }
}

/// A matrix with the layout of `like`, and with entry(local row) on its diagonal.
pub(super) fn diagonal_matrix(team: &Team, like: &Matrix, entry: impl Fn(usize) -> f64) -> Matrix<'static> {
    let mut builder = MatrixBuilder::new(team, like.ranges.clone(), like.local_rows());
    (0..like.local_rows()).for_each(|row| builder.push_row([(like.first + row, entry(row))]));
    builder.finish()
}

/// K or M as the caller gave it.
struct InputMatrix<'a> {
    /// What messages call it.
    name: &'static str,
    matrix: &'a Matrix<'a>,
    row_sums: RowSums,
}

impl<'a> InputMatrix<'a> {
    fn new(team: &Team, name: &'static str, matrix: &'a Matrix<'a>) -> Self {
        Self { name, matrix, row_sums: RowSums::unchecked(team, matrix) }
    }

    /// The size of the asymmetry outside the rows to `ignore`, if it calls for the symmetric part. Collective.
    ///
    /// # Errors
    /// If it is too large to be the rounding of a file.
    fn asymmetry(&self, team: &Team, ignore: impl Fn(usize) -> bool) -> Result<Option<f64>> {
        // The terms of an indefinite matrix may cancel on its diagonal, which is then no measure of their rounding.
        let RowSums { diagonal, coupling } = &self.row_sums;
        let is_indefinite = |(&entry, &rest): (&f64, &f64)| entry < 0.0 || (entry == 0.0 && rest > 0.0);
        let least =
            if team.any(diagonal.iter().zip(coupling).any(is_indefinite)) { CANCELLED_DIAGONAL } else { 0.0 };
        let diagonal =
            diagonal.iter().zip(coupling).map(|(entry, rest)| entry.abs().max(least * rest)).collect();
        let sizes = RowSums { diagonal, coupling: coupling.clone() };
        let asymmetry = Asymmetry::largest(team, self.matrix, &sizes, ignore);
        if let Some(asymmetry) = asymmetry.if_excessive() {
            let refusal = asymmetry
                .error(self.name, "The modes need symmetry")
                .cure("zero a constraint's column with its row");
            return Err(refusal.cure(Advice::DropDecoupled).cure(Advice::OtherEigensolver));
        }
        Ok(Some(asymmetry.size).filter(|&size| size > NOTICEABLE_ASYMMETRY))
    }
}

/// Fails if a local row of K and M shows that they are not a pencil that the method can solve.
fn check_row(inputs: &[InputMatrix; 2], row: usize, is_buckling: bool) -> Result<()> {
    let [k, m] = inputs.each_ref().map(|input| &input.row_sums);
    let global_row = inputs[0].matrix.first + row;
    for InputMatrix { name: matrix, row_sums, .. } in inputs {
        if !(row_sums.diagonal[row] + row_sums.coupling[row]).is_finite() {
            fail!(
                Input,
                Row(global_row),
                "row {global_row} of {matrix} has an entry that is NaN or infinite: check the elements there"
            );
        }
    }
    if is_buckling {
        let is_empty = [k, m].iter().all(|sums| sums.diagonal[row] == 0.0 && sums.is_decoupled(row));
        return if k.diagonal[row] > 0.0 || is_empty {
            Ok(())
        } else {
            Err(stiffness_refusal(Some(global_row)))
        };
    }
    if m.diagonal[row] < 0.0 || (m.diagonal[row] == 0.0 && !m.is_decoupled(row)) {
        let refusal =
            error!(Input, Row(global_row), "row {global_row} shows that M is not positive semidefinite");
        return Err(with_cures_for_indefinite_mass(refusal));
    }
    if m.diagonal[row] == 0.0 && k.diagonal[row] <= 0.0 && !k.is_decoupled(row) {
        let refusal =
            error!(Input, Row(global_row), "row {global_row} has no mass and no positive stiffness");
        return Err(refusal.cure("check the elements there").cure(Advice::OtherEigensolver));
    }
    Ok(())
}

/// A low quantile of |K_ii| / M_ii, taken over the coupled rows if there are any. Collective.
fn scale(team: &Team, k: &RowSums, m: &RowSums) -> f64 {
    for coupled_only in [true, false] {
        let rows = (0..k.diagonal.len()).filter(|&row| !(coupled_only && k.is_decoupled(row)));
        let size = |row: usize| if k.diagonal[row] == 0.0 { k.coupling[row] } else { k.diagonal[row].abs() };
        let ratios: Vec<f64> =
            rows.map(|row| size(row) / m.diagonal[row].abs()).filter(|r| SCALE_RATIOS.contains(r)).collect();
        if let Some(quantile) = team.quantile(&ratios, SCALE_QUANTILE) {
            return quantile;
        }
    }
    1.0
}
