//! The reduced matrices TᵀK T and TᵀM T.
//!
//! Only the rows of slaves, of masters and of the slaves' neighbours change. All others are copied.

use std::ops::Add;

use super::Terms;
use super::accumulator::{Accumulator, merged};
use super::reduction::{Reduction, Role};
use super::tuning::ROUNDING_OF_PRODUCT;
use crate::Result;
use crate::comm::Team;
use crate::memory::range_of;
use crate::sparse::{Matrix, MatrixBuilder, sorted_set};

/// Stands for the column of a slave or a multiplier among those of the reduced system.
const DEPENDENT: usize = usize::MAX;

/// An entry of a product, with the absolute sum of its terms, which bounds its rounding error.
#[derive(Clone, Copy, Default)]
struct Entry {
    value: f64,
    size: f64,
}

type Row = Vec<(usize, Entry)>;

impl Entry {
    fn of(value: f64) -> Self {
        Self { value, size: value.abs() }
    }

    fn times(self, factor: f64) -> Self {
        Self { value: factor * self.value, size: factor.abs() * self.size }
    }
}

impl Add for Entry {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { value: self.value + other.value, size: self.size + other.size }
    }
}

/// Merges a row, and zeroes the entries whose terms cancel. Where a meshed part follows one node rigidly, these would
/// be rounding errors of either sign. Entries that are not finite stay, for the solver to report.
fn finished(row: Row) -> impl Iterator<Item = (usize, f64)> {
    merged(row).into_iter().map(|(column, Entry { value, size })| {
        (column, if value.abs() < ROUNDING_OF_PRODUCT * size { 0.0 } else { value })
    })
}

impl Reduction {
    /// TᵀK T. The rows of slaves, and of any multipliers that are kept, have only a diagonal entry. Collective.
    pub(crate) fn stiffness(&self, team: &Team, matrix: &Matrix) -> Result<Matrix<'static>> {
        self.product(team, matrix, |place| Some(self.dofs[place].flexibility.powi(-2)))
    }

    /// TᵀM T, in which those rows are empty. Collective.
    pub(crate) fn mass(&self, team: &Team, matrix: &Matrix) -> Result<Matrix<'static>> {
        self.product(team, matrix, |_| None)
    }

    /// Estimates the multiplications of TᵀA T, and the entries that it adds, on all ranks. Collective.
    pub(super) fn product_cost(&self, team: &Team, matrix: &Matrix) -> (usize, usize) {
        let contributes = self.contributing_slaves(team, matrix);
        let (mut work, mut entries) = (0, 0);
        for (place, row) in self.interface.own_rows().filter(|&(place, _)| contributes[place]) {
            let (masters, neighbours) = (self.masters(place).len(), matrix.row(row).count());
            work += masters * (neighbours + masters);
            entries += masters * neighbours.min(masters);
        }
        let [work, entries] = team.sum([work as f64, entries as f64]);

        // A slave couples all its masters, so a master's row is at least as long as any row of T that it is in.
        let mut lengths = vec![0; self.interface.len()];
        for slave in (0..contributes.len()).filter(|&place| contributes[place]) {
            let length = self.masters(slave).len();
            self.bearers(slave).for_each(|(master, _)| lengths[master] = length.max(lengths[master]));
        }
        let entries = entries.min((self.interface.len() as f64).powi(2)) as usize;
        (work as usize, entries.max(lengths.iter().sum()))
    }

    /// Whether each place is a slave whose row has a non-zero entry outside the multipliers' columns. Collective.
    fn contributing_slaves(&self, team: &Team, matrix: &Matrix) -> Vec<bool> {
        let counts = |(column, value): (usize, f64)| {
            value != 0.0 && !self.interface.place(column).is_some_and(|place| self.is_multiplier(place))
        };
        let own =
            self.interface.own_rows().map(|(place, row)| self.is_slave(place) && matrix.row(row).any(counts));
        team.gather(&own.map(u8::from).collect::<Vec<_>>()).into_iter().map(|flag| flag != 0).collect()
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
        let mut right = RightProduct::new(team, self, matrix);
        let mut slave_rows = SlaveRows::exchange(team, self, &mut right);
        let mut builder = MatrixBuilder::new(team, self.numbering.ranges.clone(), matrix.local_entries());
        for (row, reduced) in self.kept_rows().zip(self.numbering.ranges[team.rank()]..) {
            match self.interface.place(matrix.first + row) {
                None if right.is_unchanged(row) => builder.push_row(right.renumbered(row)),
                None => builder.push_row(finished(right.row(row))),
                Some(place) if self.is_master(place) => {
                    builder.push_row(finished([right.row(row), slave_rows.borne_by(place)].concat()));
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
    /// Whether each place is a slave that adds to the product. The stored zeros of the others must cause no fill.
    contributes: Vec<bool>,
    sum: Accumulator<Entry>,
}

impl<'a> RightProduct<'a> {
    /// Collective.
    fn new(team: &Team, reduction: &'a Reduction, matrix: &'a Matrix<'a>) -> Self {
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
            contributes: reduction.contributing_slaves(team, matrix),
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
    fn row(&mut self, row: usize) -> Row {
        let direct = self.renumbered(row).filter(|&(column, _)| column != DEPENDENT);
        let mut terms: Row = direct.map(|(column, value)| (column, Entry::of(value))).collect();
        for (column, value) in self.matrix.row(row) {
            let place = self.reduction.interface.place(column);
            if let Some(place) = place.filter(|&place| value != 0.0 || self.contributes[place]) {
                let masters = self.reduction.masters(place).iter();
                self.sum.add(masters.map(|&(master, weight)| (master, Entry::of(value * weight))));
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
    rows: Vec<Row>,
    /// For each place that is a master on this rank, its slaves with their weights, which are its column of T.
    slaves: Vec<Terms>,
    sum: Accumulator<Entry>,
}

impl SlaveRows {
    /// Collective.
    fn exchange(team: &Team, reduction: &Reduction, right: &mut RightProduct) -> Self {
        let interface = &reduction.interface;
        // Each entry is sent as the slave's place, the column and the bits of its value and its size.
        let mut messages = vec![Vec::new(); team.size()];
        let slaves: Vec<_> = interface.own_rows().filter(|&(place, _)| right.contributes[place]).collect();
        for (place, row) in slaves {
            let terms = right.row(row);
            let owner = |(master, _): (usize, f64)| range_of(&right.matrix.ranges, interface.rows[master]);
            for rank in sorted_set(reduction.bearers(place).map(owner)) {
                let entries = terms.iter().map(|&(column, Entry { value, size })| {
                    [place as u64, column as u64, value.to_bits(), size.to_bits()]
                });
                messages[rank].extend(entries);
            }
        }
        let entries = team.deliver(messages).concat();
        let columns = sorted_set(entries.iter().map(|entry| entry[1] as usize));
        let (mut rows, mut slaves) = (vec![Vec::new(); interface.len()], vec![Vec::new(); interface.len()]);
        for [place, column, value, size] in entries {
            let index = columns.partition_point(|&other| other < column as usize);
            rows[place as usize]
                .push((index, Entry { value: f64::from_bits(value), size: f64::from_bits(size) }));
        }
        for place in 0..interface.len() {
            let own = reduction.bearers(place).filter(|(master, _)| interface.own.contains(master));
            own.for_each(|(master, weight)| slaves[master].push((place, weight)));
        }
        Self { sum: Accumulator::new(columns.len()), columns, rows, slaves }
    }

    /// What the slaves add to the row of a `master` on this rank.
    fn borne_by(&mut self, master: usize) -> Row {
        for &(slave, weight) in &self.slaves[master] {
            self.sum.add(self.rows[slave].iter().map(|&(index, entry)| (index, entry.times(weight))));
        }
        self.sum.take().into_iter().map(|(index, value)| (self.columns[index], value)).collect()
    }
}
