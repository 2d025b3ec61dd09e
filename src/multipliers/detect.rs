//! Finds the rows of Lagrange multipliers, and reads their constraints.

use std::collections::VecDeque;

use super::accumulator::merged;
use super::interface::Interface;
use super::tuning::{FEW_ENTRIES, MAX_CONSTRAINT_SHARE, TWIN_TOLERANCE};
use super::{Obstacle, Terms};
use crate::comm::Team;
use crate::sparse::{Matrix, RowSums, sorted_set};

/// The constraint c · u = g of one multiplier, or of a doubled one. Its indices are places of the interface.
pub(super) struct Constraint {
    pub(super) multiplier: usize,
    pub(super) twin: Option<Twin>,
    /// The coefficients c, in ascending order of their DOFs.
    pub(super) terms: Terms,
}

/// The second multiplier of a doubled pair, as code_aster writes them. With α > 0, the pair's rows are
///
/// ```text
///   c · u − α μ₁ + α ρ μ₂  = g₁
/// ρ c · u + α ρ μ₁ − α ρ² μ₂ = g₂
/// ```
///
/// Their sum is the constraint, whose force is μ₁ + ρ μ₂, and their difference gives μ₁ − ρ μ₂.
#[derive(Clone, Copy)]
pub(super) struct Twin {
    pub(super) multiplier: usize,
    pub(super) alpha: f64,
    /// ρ, which is 1 unless the two rows were scaled differently.
    pub(super) ratio: f64,
}

/// All the constraints of a matrix. They are the same on every rank.
pub(crate) struct Multipliers {
    pub(super) interface: Interface,
    pub(super) constraints: Vec<Constraint>,
}

/// A coupled row without a positive diagonal entry.
struct Candidate {
    row: usize,
    diagonal: f64,
    /// The non-zero entries off the diagonal, by ascending global columns.
    entries: Terms,
}

impl Multipliers {
    /// Returns `None` if every coupled row has a positive diagonal entry or `has_mass`. The entries of the matrix
    /// must be finite. Collective.
    pub(crate) fn find(
        team: &Team,
        matrix: &Matrix,
        row_sums: &RowSums,
        has_mass: impl Fn(usize) -> bool,
    ) -> Result<Option<Self>, Obstacle> {
        let own: Vec<usize> =
            (0..matrix.local_rows()).filter(|&row| row_sums.lacks_stiffness(row) && !has_mass(row)).collect();
        let first = team.gather(own.first().map(|row| matrix.first + row).as_slice());
        let Some(&first) = first.first() else { return Ok(None) };
        let non_zeros = |&row: &usize| matrix.row(row).filter(|&(_, value)| value != 0.0).count();
        let entries = team.total(own.iter().map(non_zeros).sum());
        let share = entries as f64 / team.total(matrix.local_entries()) as f64;
        if entries > FEW_ENTRIES && share > MAX_CONSTRAINT_SHARE {
            return Err(Obstacle::TooMany(first));
        }
        Self::read(matrix, &gather(team, matrix, row_sums, &own)).map(Some)
    }

    /// The global rows that are multipliers, ascending.
    pub(crate) fn rows(&self) -> Vec<usize> {
        sorted_set(self.places().map(|place| self.interface.rows[place]))
    }

    /// The blocks of rows that a reduced system must keep whole, so that its nodes still have `dofs_per_node` DOFs.
    /// They are single rows if the multipliers stand between the nodes, and the nodes if they are among their DOFs.
    pub(crate) fn block_to_keep(&self, dofs_per_node: Option<usize>) -> usize {
        let is_within =
            |&block: &usize| self.rows().iter().enumerate().any(|(before, row)| (row - before) % block > 0);
        dofs_per_node.filter(|&block| block > 1).filter(is_within).unwrap_or(1)
    }

    pub(super) fn places(&self) -> impl Iterator<Item = usize> {
        let twins = self.constraints.iter().filter_map(|constraint| constraint.twin);
        self.constraints
            .iter()
            .map(|constraint| constraint.multiplier)
            .chain(twins.map(|twin| twin.multiplier))
    }

    fn read(matrix: &Matrix, candidates: &[Candidate]) -> Result<Self, Obstacle> {
        let columns = candidates.iter().flat_map(|candidate| candidate.entries.iter().map(|entry| entry.0));
        let interface =
            Interface::new(matrix, columns.chain(candidates.iter().map(|candidate| candidate.row)));
        let place = |row: usize| interface.rows.partition_point(|&other| other < row);
        let is_multiplier = tell_from_displacements(candidates);
        let multiplier_at = |row: usize| index_of(candidates, row).filter(|&index| is_multiplier[index]);
        // The entries of a row in the columns of multipliers, and those in the columns of displacements.
        let split = |candidate: &Candidate| -> (Terms, Terms) {
            candidate.entries.iter().partition(|entry| multiplier_at(entry.0).is_some())
        };
        let mut constraints = Vec::new();
        for (candidate, &is_multiplier) in candidates.iter().zip(&is_multiplier) {
            let (irregular, (links, terms)) = (Obstacle::NoConstraint(candidate.row), split(candidate));
            let twin = match links[..] {
                _ if !is_multiplier && terms.is_empty() => continue,
                [] if is_multiplier && candidate.diagonal == 0.0 => None,
                [(row, link)] if is_multiplier && candidate.diagonal < 0.0 => {
                    let other = &candidates[multiplier_at(row).ok_or(irregular)?];
                    let (alpha, ratio) = (-candidate.diagonal, -link / candidate.diagonal);
                    let (other_links, other_terms) = split(other);
                    let is_twin = is_multiple(&[(candidate.row, other.diagonal)], -ratio, &other_links)
                        && is_multiple(&other_links, 1.0, &[(candidate.row, link)])
                        && is_multiple(&other_terms, ratio, &terms);
                    match is_twin {
                        true if row < candidate.row => continue,
                        true => Some(Twin { multiplier: place(row), alpha, ratio }),
                        false => return Err(irregular),
                    }
                }
                _ => return Err(irregular),
            };
            let terms = terms.into_iter().map(|(column, value)| (place(column), value)).collect();
            constraints.push(Constraint { multiplier: place(candidate.row), twin, terms });
        }
        Ok(Self { interface, constraints })
    }
}

/// Copies each rank's candidates, the local `rows`, to all ranks. Collective.
fn gather(team: &Team, matrix: &Matrix, row_sums: &RowSums, rows: &[usize]) -> Vec<Candidate> {
    // Each row is sent as its diagonal entry and then the others, each as its row, its column and its bits.
    let triples = rows.iter().flat_map(|&row| {
        let global = matrix.first + row;
        let others = merged(matrix.row(row).filter(|&(column, _)| column != global).collect());
        let entries =
            [(global, row_sums.diagonal[row])].into_iter().chain(others.into_iter().filter(|e| e.1 != 0.0));
        entries.map(move |(column, value)| [global as u64, column as u64, value.to_bits()])
    });
    let candidate = |triples: &[[u64; 3]]| Candidate {
        row: triples[0][0] as usize,
        diagonal: f64::from_bits(triples[0][2]),
        entries: triples[1..]
            .iter()
            .map(|&[_, column, bits]| (column as usize, f64::from_bits(bits)))
            .collect(),
    };
    team.gather(&triples.collect::<Vec<_>>()).chunk_by(|a, b| a[0] == b[0]).map(candidate).collect()
}

fn index_of(candidates: &[Candidate], row: usize) -> Option<usize> {
    candidates.binary_search_by_key(&row, |candidate| candidate.row).ok()
}

/// Says which candidates are multipliers. The others are displacements without a stiffness of their own, such as those
/// of a rigid spider's reference node, and are coupled to multipliers only. So the two kinds alternate along every
/// path that leads away from the structure. In a group that no path reaches, such as a drilling rotation and the
/// multiplier that holds it, the last row is taken for a multiplier.
fn tell_from_displacements(candidates: &[Candidate]) -> Vec<bool> {
    let is_certain = |candidate: &Candidate| {
        candidate.diagonal < 0.0
            || candidate.entries.iter().any(|entry| index_of(candidates, entry.0).is_none())
    };
    let mut kinds: Vec<Option<bool>> = candidates.iter().map(|row| is_certain(row).then_some(true)).collect();
    let mut reached: VecDeque<usize> = (0..kinds.len()).filter(|&index| kinds[index].is_some()).collect();
    let mut seeds = (0..kinds.len()).rev();
    while let Some(index) = reached.pop_front().or_else(|| seeds.find(|&index| kinds[index].is_none())) {
        let is_multiplier = *kinds[index].get_or_insert(true);
        for neighbour in candidates[index].entries.iter().filter_map(|entry| index_of(candidates, entry.0)) {
            if kinds[neighbour].is_none() {
                kinds[neighbour] = Some(!is_multiplier);
                reached.push_back(neighbour);
            }
        }
    }
    kinds.into_iter().map(|kind| kind == Some(true)).collect()
}

/// Whether `row` is `factor` times `other`, to within rounding.
fn is_multiple(row: &[(usize, f64)], factor: f64, other: &[(usize, f64)]) -> bool {
    let agree = |(a, b): (&(usize, f64), &(usize, f64))| {
        a.0 == b.0 && (a.1 - factor * b.1).abs() <= TWIN_TOLERANCE * a.1.abs()
    };
    row.len() == other.len() && row.iter().zip(other).all(agree)
}
