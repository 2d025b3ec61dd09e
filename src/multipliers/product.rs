//! The reduced matrices TᵀK T and TᵀM T.
//!
//! Only the rows of slaves, of masters and of the slaves' neighbours change. All others are copied.

use super::Terms;
use super::accumulator::{Accumulator, merged};
use super::reduction::{Reduction, Role};
use crate::Result;
use crate::comm::Team;
use crate::memory::range_of;
use crate::sparse::{Matrix, MatrixBuilder, sorted_set};

/// Stands for the column of a slave or a multiplier among those of the reduced system.
const DEPENDENT: usize = usize::MAX;

impl Reduction {
    /// TᵀK T. The rows of slaves, and of any multipliers that are kept, have only a diagonal entry. Collective.
    pub(crate) fn stiffness(&self, team: &Team, matrix: &Matrix) -> Result<Matrix<'static>> {
        self.product(team, matrix, |place| Some(self.dofs[place].flexibility.powi(-2)))
    }

    /// TᵀM T, in which those rows are empty. Collective.
    pub(crate) fn mass(&self, team: &Team, matrix: &Matrix) -> Result<Matrix<'static>> {
        self.product(team, matrix, |_| None)
    }

    /// Estimates the multiplications of TᵀK T, and the entries that it adds, on all ranks. Collective.
    pub(super) fn product_cost(&self, team: &Team, matrix: &Matrix) -> (usize, usize) {
        let (mut work, mut entries) = (0, 0);
        for (place, row) in self.interface.own_rows().filter(|&(place, _)| self.dofs[place].has_stiffness) {
            let (masters, neighbours) = (self.masters(place).len(), matrix.row(row).count());
            work += masters * (neighbours + masters);
            entries += masters * neighbours.min(masters);
        }
        let [work, entries] = team.sum([work as f64, entries as f64]);
        (work as usize, entries.min((self.interface.len() as f64).powi(2)) as usize)
    }

    /// The row of T of a slave, and nothing for any other place.
    fn masters(&self, place: usize) -> &[(usize, f64)] {
        if let Role::Slave(masters) = &self.roles[place] { masters } else { &[] }
    }

    /// The masters that take over the forces on a slave.
    fn bearers(&self, place: usize) -> impl Iterator<Item = (usize, f64)> {
        self.masters(place).iter().copied().filter(|&(master, _)| !self.dofs[master].is_prescribed)
    }

    /// `diagonal` gives the entry of a place that is no master.
    fn product(
        &self,
        team: &Team,
        matrix: &Matrix,
        diagonal: impl Fn(usize) -> Option<f64>,
    ) -> Result<Matrix<'static>> {
        team.require_address_space(12 * matrix.local_entries(), "the elimination of the constraints")?;
        let mut right = RightProduct::new(self, matrix);
        let mut slave_rows = SlaveRows::exchange(team, self, &mut right);
        let mut builder = MatrixBuilder::new(team, self.numbering.ranges.clone(), matrix.local_entries());
        for (row, reduced) in self.kept_rows().zip(self.numbering.ranges[team.rank()]..) {
            match self.interface.place(matrix.first + row) {
                None if right.is_unchanged(row) => builder.push_row(right.renumbered(row)),
                None => builder.push_row(merged(right.row(row))),
                Some(place) if self.is_master(place) => {
                    builder.push_row(merged([right.row(row), slave_rows.borne_by(place)].concat()));
                }
                Some(place) => builder.push_row(diagonal(place).map(|entry| (reduced, entry))),
            }
        }
        Ok(builder.finish())
    }
}

/// This rank's rows of A T, with the global columns of the reduced system.
struct RightProduct<'a> {
    reduction: &'a Reduction,
    matrix: &'a Matrix<'a>,
    /// The reduced column of each of the matrix's own columns, or [`DEPENDENT`].
    own: Vec<usize>,
    /// The same for its ghost columns.
    remote: Vec<usize>,
    /// The reduced column of each place that is a master.
    of_place: Vec<usize>,
    sum: Accumulator,
}

impl<'a> RightProduct<'a> {
    fn new(reduction: &'a Reduction, matrix: &'a Matrix<'a>) -> Self {
        let Reduction { interface, numbering, .. } = reduction;
        let column = |column: usize| match interface.place(column) {
            Some(place) if !reduction.is_master(place) => DEPENDENT,
            _ => numbering.reduced_row(column),
        };
        Self {
            reduction,
            matrix,
            own: (matrix.first..).take(matrix.local_rows()).map(column).collect(),
            remote: matrix.ghosts.iter().copied().map(column).collect(),
            of_place: interface.rows.iter().copied().map(column).collect(),
            sum: Accumulator::new(interface.len()),
        }
    }

    /// Whether a local row has entries in the columns of masters and unconstrained DOFs only.
    fn is_unchanged(&self, row: usize) -> bool {
        self.renumbered(row).all(|(column, _)| column != DEPENDENT)
    }

    fn renumbered(&self, row: usize) -> impl Iterator<Item = (usize, f64)> {
        let own = self.matrix.own.entries(row).map(|(column, value)| (self.own[column], value));
        own.chain(self.matrix.remote.entries(row).map(|(ghost, value)| (self.remote[ghost], value)))
    }

    /// A local row, in which columns may repeat.
    fn row(&mut self, row: usize) -> Terms {
        let mut terms: Terms = self.renumbered(row).filter(|&(column, _)| column != DEPENDENT).collect();
        for (column, value) in self.matrix.row(row) {
            if let Some(place) = self.reduction.interface.place(column) {
                self.sum.add(value, self.reduction.masters(place));
            }
        }
        terms.extend(self.sum.take().into_iter().map(|(master, value)| (self.of_place[master], value)));
        terms
    }
}

/// The slaves' rows of A T, on the ranks of their masters.
struct SlaveRows {
    /// The reduced global columns that appear in the rows, ascending.
    columns: Vec<usize>,
    /// The row of each place that is a slave of a master on this rank. Its indices refer to `columns`.
    rows: Vec<Terms>,
    /// For each place that is a master on this rank, its slaves with their weights, which are its column of T.
    slaves: Vec<Terms>,
    sum: Accumulator,
}

impl SlaveRows {
    /// Collective.
    fn exchange(team: &Team, reduction: &Reduction, right: &mut RightProduct) -> Self {
        let interface = &reduction.interface;
        // Each entry is sent as the slave's place, the column and the bits of the value.
        let mut messages = vec![Vec::new(); team.size()];
        for (place, row) in interface.own_rows().filter(|&(place, _)| reduction.is_slave(place)) {
            let terms = right.row(row);
            let owner = |(master, _): (usize, f64)| range_of(&right.matrix.ranges, interface.rows[master]);
            for rank in sorted_set(reduction.bearers(place).map(owner)) {
                let entries =
                    terms.iter().map(|&(column, value)| [place as u64, column as u64, value.to_bits()]);
                messages[rank].extend(entries);
            }
        }
        let entries = team.deliver(messages).concat();
        let columns = sorted_set(entries.iter().map(|entry| entry[1] as usize));
        let (mut rows, mut slaves) = (vec![Vec::new(); interface.len()], vec![Vec::new(); interface.len()]);
        for [place, column, bits] in entries {
            let index = columns.partition_point(|&other| other < column as usize);
            rows[place as usize].push((index, f64::from_bits(bits)));
        }
        for place in 0..interface.len() {
            let own = reduction.bearers(place).filter(|(master, _)| interface.own.contains(master));
            own.for_each(|(master, weight)| slaves[master].push((place, weight)));
        }
        Self { sum: Accumulator::new(columns.len()), columns, rows, slaves }
    }

    /// What the slaves add to the row of a `master` on this rank.
    fn borne_by(&mut self, master: usize) -> Terms {
        self.slaves[master].iter().for_each(|&(slave, weight)| self.sum.add(weight, &self.rows[slave]));
        self.sum.take().into_iter().map(|(index, value)| (self.columns[index], value)).collect()
    }
}
