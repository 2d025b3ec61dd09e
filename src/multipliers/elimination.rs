//! Sparse Gaussian elimination on the constraints, which picks a slave DOF for each of them.
//!
//! A coefficient C_ij is judged by |C_ij| / √K_jj, relative to the others of its row. So the choice depends neither
//! on the units of the DOFs nor on the scale of the multipliers, and soft DOFs follow stiff ones.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::Terms;
use super::accumulator::Accumulator;
use super::detect::Constraint;
use super::tuning::{CANCELLED, MAX_GROWTH, PRIVATE_PIVOT, REDUNDANT, SHARED_PIVOT};

/// What the choice of slaves knows of a DOF.
#[derive(Clone, Copy)]
pub(super) struct Dof {
    /// 1 / √K_jj, or a like value if the DOF has no stiffness.
    pub(super) flexibility: f64,
    /// A slave without stiffness adds nothing to TᵀK T.
    pub(super) has_stiffness: bool,
    /// Whether the DOF's own row prescribes it, so that it cannot be a slave, and no force on it has an effect.
    pub(super) is_prescribed: bool,
}

/// What a step of the elimination may take. It is the same on every rank.
#[derive(Clone, Copy)]
pub(super) struct Budget {
    /// Multiplications.
    pub(super) work: usize,
    /// New entries, which every rank stores.
    pub(super) entries: usize,
}

impl Budget {
    fn covers(self, work: usize, entries: usize) -> bool {
        work <= self.work && entries <= self.entries
    }
}

/// A constraint, solved for its slave: `coefficient` · u[`slave`] + `others` · u = g.
pub(super) struct Pivot {
    /// The place of the constraint's multiplier.
    pub(super) multiplier: usize,
    pub(super) slave: usize,
    coefficient: f64,
    /// The terms of masters, and of the slaves of later pivots.
    others: Terms,
    /// The multiples of this constraint that were subtracted from later ones, by the places of their multipliers.
    subtracted: Terms,
}

/// The factors L U of the constraints.
///
/// Its solves work in place on a block of `width` vectors on the interface, in which the value of a constraint stands
/// at the place of its multiplier.
pub(super) struct Elimination {
    pub(super) pivots: Vec<Pivot>,
    /// The indices of the constraints that follow from the others, or act on prescribed DOFs only.
    pub(super) redundant: Vec<usize>,
}

impl Elimination {
    /// Takes the shortest constraint first, and among its large coefficients that of the DOF which is in the fewest
    /// others (threshold Markowitz pivoting). Returns `None` if that exceeds the `budget`.
    pub(super) fn new(constraints: &[Constraint], dofs: &[Dof], budget: Budget) -> Option<Self> {
        let mut active = Active::new(constraints, dofs);
        let sizes: Vec<f64> = (0..constraints.len()).map(|row| active.largest(row)).collect();
        let (mut pivots, mut redundant, mut shared) = (Vec::new(), Vec::new(), Vec::new());
        // These slaves are in no other constraint, so their elimination changes none.
        let private: Vec<_> = (0..constraints.len()).map(|row| active.private_slave(row)).collect();
        for (row, slave) in private.into_iter().enumerate() {
            match slave {
                Some(slave) => pivots.push(active.eliminate(row, slave)),
                None => shared.push(row),
            }
        }
        shared.into_iter().for_each(|row| active.enqueue(row));
        while let Some(row) = active.shortest() {
            match active.shared_slave(row).filter(|_| active.largest(row) > REDUNDANT * sizes[row]) {
                Some(slave) => pivots.push(active.eliminate(row, slave)),
                None => {
                    active.remove(row);
                    redundant.push(row);
                }
            }
            if !budget.covers(active.work, active.fill) {
                return None;
            }
        }
        Some(Self { pivots, redundant })
    }

    /// The row of T at each place that is a slave: the masters that it follows, with their weights. Returns `None` if
    /// that exceeds the `budget`, or if the weights show that the elimination is unstable.
    pub(super) fn weights(&self, dofs: &[Dof], budget: Budget) -> Option<Vec<Option<Terms>>> {
        let (mut weights, mut sum) = (vec![None::<Terms>; dofs.len()], Accumulator::new(dofs.len()));
        let (mut work, mut entries) = (0, 0);
        for Pivot { slave, coefficient, others, .. } in self.pivots.iter().rev() {
            for &(place, value) in others {
                let itself = [(place, 1.0)];
                let row = weights[place].as_deref().unwrap_or(&itself);
                let factor = -value / coefficient;
                sum.add(row.iter().map(|&(master, weight)| (master, factor * weight)));
                work += row.len();
            }
            let row: Terms = sum.take();
            entries += row.len();
            let is_stable = |&(master, weight): &(usize, f64)| {
                dofs[master].is_prescribed
                    || weight.abs() * dofs[master].flexibility <= MAX_GROWTH * dofs[*slave].flexibility
            };
            if !budget.covers(work, entries) || !row.iter().all(is_stable) {
                return None;
            }
            weights[*slave] = Some(row);
        }
        Some(weights)
    }

    /// Computes the slaves' displacements from the masters' and from the right-hand sides g, which are overwritten.
    pub(super) fn solve_for_slaves(&self, width: usize, values: &mut [f64]) {
        for Pivot { multiplier, subtracted, .. } in &self.pivots {
            subtracted
                .iter()
                .for_each(|&(later, factor)| subtract(values, width, later, factor, *multiplier));
        }
        for Pivot { multiplier, slave, coefficient, others, .. } in self.pivots.iter().rev() {
            others.iter().for_each(|&(place, value)| subtract(values, width, *multiplier, value, place));
            (0..width).for_each(|j| values[slave * width + j] = values[multiplier * width + j] / coefficient);
        }
    }

    /// The transposed solve. It computes the multipliers, which must be zero on entry, that balance the forces f on
    /// the slaves. The forces on the masters become Tᵀf, and those on the slaves zero.
    pub(super) fn solve_for_multipliers(&self, width: usize, values: &mut [f64]) {
        for Pivot { multiplier, slave, coefficient, others, .. } in &self.pivots {
            for j in 0..width {
                values[multiplier * width + j] = std::mem::take(&mut values[slave * width + j]) / coefficient;
            }
            others.iter().for_each(|&(place, value)| subtract(values, width, place, value, *multiplier));
        }
        for Pivot { multiplier, subtracted, .. } in self.pivots.iter().rev() {
            subtracted
                .iter()
                .for_each(|&(later, factor)| subtract(values, width, *multiplier, factor, later));
        }
    }
}

/// Subtracts `factor` times the `width` values at the place `source` from those at `target`.
fn subtract(values: &mut [f64], width: usize, target: usize, factor: f64, source: usize) {
    (0..width).for_each(|j| values[target * width + j] -= factor * values[source * width + j]);
}

/// The constraints that are still to be eliminated.
struct Active<'a> {
    constraints: &'a [Constraint],
    dofs: &'a [Dof],
    /// The terms of each constraint, in ascending order of their DOFs, until it is eliminated.
    rows: Vec<Option<Terms>>,
    /// For each DOF, the constraints that it is in or has been in.
    rows_of: Vec<Vec<usize>>,
    /// For each DOF, the number of constraints that it is in.
    counts: Vec<usize>,
    /// (length, constraint) pairs, some of which are out of date.
    queue: BinaryHeap<Reverse<(usize, usize)>>,
    work: usize,
    /// The number of entries that the elimination has added.
    fill: usize,
}

impl<'a> Active<'a> {
    fn new(constraints: &'a [Constraint], dofs: &'a [Dof]) -> Self {
        let mut rows_of = vec![Vec::new(); dofs.len()];
        for (row, constraint) in constraints.iter().enumerate() {
            constraint.terms.iter().for_each(|&(place, _)| rows_of[place].push(row));
        }
        let rows = constraints.iter().map(|constraint| Some(constraint.terms.clone())).collect();
        let counts = rows_of.iter().map(Vec::len).collect();
        Self { constraints, dofs, rows, rows_of, counts, queue: BinaryHeap::new(), work: 0, fill: 0 }
    }

    fn terms(&self, row: usize) -> &[(usize, f64)] {
        self.rows[row].as_deref().unwrap_or_default()
    }

    /// The DOFs of a constraint that may be its slave, with the sizes of their scaled coefficients.
    fn sizes(&self, row: usize) -> impl Iterator<Item = (usize, f64)> + Clone {
        let free = self.terms(row).iter().filter(|term| !self.dofs[term.0].is_prescribed);
        free.map(|&(place, value)| (place, value.abs() * self.dofs[place].flexibility))
    }

    fn largest(&self, row: usize) -> f64 {
        self.sizes(row).map(|(_, size)| size).fold(0.0, f64::max)
    }

    fn private_slave(&self, row: usize) -> Option<usize> {
        let least = PRIVATE_PIVOT * self.largest(row);
        self.best(self.sizes(row).filter(|&(place, size)| self.counts[place] == 1 && size >= least))
    }

    fn shared_slave(&self, row: usize) -> Option<usize> {
        self.best(self.sizes(row))
    }

    /// Of the DOFs whose size is near the largest, the one that causes the least fill. Among equals it is the last,
    /// so that all the slaves of a tie between matching meshes are on one side of it.
    fn best(&self, sizes: impl Iterator<Item = (usize, f64)> + Clone) -> Option<usize> {
        let least = SHARED_PIVOT * sizes.clone().map(|(_, size)| size).fold(0.0, f64::max);
        let large = sizes.filter(|&(_, size)| size >= least).map(|(place, _)| place);
        large.min_by_key(|&place| (self.counts[place], self.dofs[place].has_stiffness, Reverse(place)))
    }

    fn enqueue(&mut self, row: usize) {
        self.queue.push(Reverse((self.terms(row).len(), row)));
    }

    fn shortest(&mut self) -> Option<usize> {
        let mut entries = std::iter::from_fn(|| self.queue.pop().map(|entry| entry.0));
        entries
            .find(|&(len, row)| self.rows[row].as_ref().is_some_and(|terms| terms.len() == len))
            .map(|e| e.1)
    }

    fn remove(&mut self, row: usize) -> Terms {
        let terms = self.rows[row].take().unwrap_or_default();
        terms.iter().for_each(|&(place, _)| self.counts[place] -= 1);
        terms
    }

    /// Solves a constraint for `slave`, and removes that DOF from all the others.
    fn eliminate(&mut self, row: usize, slave: usize) -> Pivot {
        let mut others = self.remove(row);
        let (_, coefficient) = others.remove(others.partition_point(|term| term.0 < slave));
        let mut subtracted = Vec::new();
        for later in std::mem::take(&mut self.rows_of[slave]) {
            let Ok(at) = self.terms(later).binary_search_by_key(&slave, |term| term.0) else { continue };
            let mut terms = self.remove(later);
            let factor = terms.remove(at).1 / coefficient;
            self.work += terms.len() + others.len();
            self.insert_difference(later, terms, factor, &others);
            subtracted.push((self.constraints[later].multiplier, factor));
        }
        Pivot { multiplier: self.constraints[row].multiplier, slave, coefficient, others, subtracted }
    }

    /// Makes `terms` − `factor` · `pivot` the constraint `row`.
    fn insert_difference(&mut self, row: usize, terms: Terms, factor: f64, pivot: &[(usize, f64)]) {
        let mut difference = Vec::with_capacity(terms.len() + pivot.len());
        let mut terms = terms.into_iter().peekable();
        for &(place, value) in pivot {
            difference.extend(std::iter::from_fn(|| terms.next_if(|term| term.0 < place)));
            let old = terms.next_if(|term| term.0 == place).map_or(0.0, |term| term.1);
            if old == 0.0 {
                self.rows_of[place].push(row);
                self.fill += 1;
            }
            let new = old - factor * value;
            difference.extend((new.abs() > CANCELLED * old.abs()).then_some((place, new)));
        }
        difference.extend(terms);
        difference.iter().for_each(|&(place, _)| self.counts[place] += 1);
        self.rows[row] = Some(difference);
        self.enqueue(row);
    }
}
