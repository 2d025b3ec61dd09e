//! The assembly of a frontal matrix from the update matrices of its children and the entries of the sparse matrix.

use super::frontal::{Frontal, row_len};
use super::ordered::UpperRows;
use super::real::{Real, add};
use super::share::Share;
use super::tree::{Front, IndexRun, Tree};
use super::tuning::{MIN_PARALLEL_ORDER, STRIPS_PER_TASK};
use super::workspace::Workspace;
use crate::comm::Team;
use crate::sparse::vector::vectorised;

/// Rows of a child's update matrix, each with its row in the parent, ascending.
type Rows<'a, T> = Vec<(usize, &'a [T])>;

/// Assembles the front `index` on the ranks of `group`. `children` has the frontal matrix of each child that this rank
/// has worked on. Collective.
pub(super) fn assemble<T: Real>(
    group: &Team,
    (tree, index): (&Tree, usize),
    matrix: &(impl UpperRows + ?Sized),
    children: Vec<Option<Frontal<T>>>,
    workspace: &Workspace<T>,
) -> Assembled<T> {
    let (front, share) = (&tree.fronts[index], Share::of(group));
    // The first of a child's ranks speaks for it.
    let delayed_by = |child: &Option<Frontal<T>>| {
        let first = child.as_ref().filter(|child| child.share.index(0).is_some());
        group.gather(first.map_or(&[][..], Frontal::delayed))
    };
    let delayed: Vec<Vec<usize>> = children.iter().map(delayed_by).collect();
    let delays: Vec<usize> = delayed.iter().map(Vec::len).collect();
    let runs: Vec<Vec<IndexRun>> =
        (0..children.len()).map(|child| tree.runs_with_delays(index, child, &delays).collect()).collect();
    let positions = delayed.into_iter().flatten().chain(front.pivots.clone()).collect();
    let mut frontal = Frontal::new(workspace, share, positions, front.boundary_len);

    if group.size() > 1 {
        // The shared fronts come last, when the factor is almost whole and the memory is at its peak.
        workspace.shrink();
    }

    let mut sums: Vec<(Rows<T>, &[IndexRun])> = Vec::new();
    let mut foreign = Vec::new();
    for (child, runs) in children.iter().zip(&runs) {
        let mut rows = child.as_ref().map_or(Vec::new(), |child| update_rows(child, runs));
        if group.size() > 1 {
            foreign.push(trade_rows(group, &mut rows));
        }
        sums.push((rows, runs));
    }
    for (messages, runs) in foreign.iter().zip(&runs) {
        sums.extend(messages.iter().map(|message| (message.rows(), &runs[..])));
    }
    sum_updates(group, &mut frontal, &sums);
    children.into_iter().flatten().for_each(|child| child.recycle(workspace));
    let diagonal = add_entries(group, &mut frontal, front, matrix, workspace);
    Assembled { frontal, delays, diagonal }
}

pub(super) struct Assembled<T> {
    pub(super) frontal: Frontal<T>,
    /// How many pivots each child has delayed.
    pub(super) delays: Vec<usize>,
    /// The magnitude of each own pivot's diagonal entry in the sparse matrix.
    pub(super) diagonal: Vec<f64>,
}

/// This rank's rows of a child's update matrix.
fn update_rows<'a, T: Real>(child: &'a Frontal<T>, runs: &[IndexRun]) -> Rows<'a, T> {
    let in_parent = runs.iter().flat_map(|run| run.in_parent..run.in_parent + run.len);
    let first = child.eliminated;
    in_parent.zip(first..).filter_map(|(to, from)| Some((to, &child.row(from)?[first..]))).collect()
}

/// Rows of an update matrix that another rank has sent.
struct Message<T> {
    /// The row in the parent, and the length, of each.
    headers: Vec<[usize; 2]>,
    values: Vec<T>,
}

impl<T> Message<T> {
    fn rows(&self) -> Rows<'_, T> {
        let mut rest = &self.values[..];
        self.headers.iter().map(|&[row, len]| (row, rest.split_off(..len).unwrap_or_default())).collect()
    }
}

/// Sends the `rows` that other ranks have in the parent to those, and returns what they send here. Collective.
fn trade_rows<T: Real>(group: &Team, rows: &mut Rows<T>) -> Vec<Message<T>> {
    let owner = |row: usize| Share::of(group).owner(row / T::LANES);
    let mut headers = vec![Vec::new(); group.size()];
    for &(row, values) in rows.iter().filter(|(row, _)| owner(*row) != group.rank()) {
        headers[owner(row)].push([row, values.len()]);
    }
    let room = |headers: &Vec<[usize; 2]>| crate::memory::reserved(headers.iter().map(|[_, len]| len).sum());
    let mut messages: Vec<Vec<T>> = headers.iter().map(room).collect();
    for (row, values) in rows.extract_if(.., |(row, _)| owner(*row) != group.rank()) {
        messages[owner(row)].extend_from_slice(values);
    }
    let received = group.deliver(headers).into_iter().zip(group.deliver(messages));
    received.map(|(headers, values)| Message { headers, values }).collect()
}

/// The extend-add: writes the sum of the children's rows. Each strip is cleared and summed while it is in the cache.
fn sum_updates<T: Real>(group: &Team, frontal: &mut Frontal<T>, sums: &[(Rows<T>, &[IndexRun])]) {
    let threads = group.threads.when(frontal.order >= MIN_PARALLEL_ORDER);
    threads.map(frontal.strips_mut(0).chunks_mut(STRIPS_PER_TASK), |strips| {
        vectorised(
            #[inline(always)]
            || {
                for (strip, values) in strips {
                    bytemuck::fill_zeroes(values);
                    let (first, len) = (*strip * T::LANES, row_len::<T>(*strip));
                    for (rows, runs) in sums {
                        let rows = &rows[rows.partition_point(|&(row, _)| row < first)..];
                        for &(row, terms) in rows.iter().take_while(|(row, _)| *row < first + T::LANES) {
                            add_runs(&mut values[(row - first) * len..][..len], terms, runs);
                        }
                    }
                }
            },
        );
    });
}

/// Adds a row of a child to its row in the parent.
#[inline(always)]
fn add_runs<T: Real>(row: &mut [T], terms: &[T], runs: &[IndexRun]) {
    for run in runs {
        let Some(terms @ [_, ..]) = terms.get(run.in_child..) else { return };
        add(&mut row[run.in_parent..], &terms[..run.len.min(terms.len())]);
    }
}

/// Adds the entries of the sparse matrix, which the front's owner has, and returns the magnitudes of the
/// diagonal ones. Collective.
fn add_entries<T: Real>(
    group: &Team,
    frontal: &mut Frontal<T>,
    front: &Front,
    matrix: &(impl UpperRows + ?Sized),
    workspace: &Workspace<T>,
) -> Vec<f64> {
    let delayed = frontal.positions.len() - front.pivots.len();
    let mut diagonal = vec![0.0; front.pivots.len()];
    let mut messages: Vec<Vec<[u64; 3]>> = vec![Vec::new(); group.size()];
    if front.ranks.start + group.rank() == front.owner {
        workspace.with_row_table(|rows| {
            let members = front.pivots.clone().chain(front.boundary.iter().map(|&at| at as usize));
            members.zip(delayed as u32..).for_each(|(position, row)| rows[position] = row);
            for (column, pivot) in (delayed..).zip(front.pivots.clone()) {
                matrix.visit_row(
                    pivot,
                    #[inline(always)]
                    |at, value| {
                        let row = rows[at] as usize;
                        if at == pivot {
                            diagonal[column - delayed] += value;
                        }
                        match frontal.row_mut(row) {
                            Some(row) => row[column] += T::narrow(value),
                            None => messages[frontal.share.owner(row / T::LANES)].push([
                                row as u64,
                                column as u64,
                                value.to_bits(),
                            ]),
                        }
                    },
                );
            }
        });
    }
    if group.size() > 1 {
        for [row, column, bits] in group.deliver(messages).into_iter().flatten() {
            if let Some(row) = frontal.row_mut(row as usize) {
                row[column as usize] += T::narrow(f64::from_bits(bits));
            }
        }
        group.sum_each(&mut diagonal);
    }
    diagonal.into_iter().map(f64::abs).collect()
}
