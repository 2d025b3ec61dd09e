//! The element restriction R, which gathers a vector into batches of tensors, and its transpose, which adds them
//! back. With a kernel A they give y = Σ Rᵀ A R x.
//!
//! A thread is treated like a rank. It owns some of the windows and some of the rows, and keeps what it adds to
//! other rows aside until all threads are done, so there are neither races nor locks.

use std::collections::BTreeMap;
use std::hint::select_unpredictable;
use std::ops::Range;

use super::kernels::{Pack, Scratch, packs, packs_mut};
use super::mesh::{Mesh, Position, Window};
use super::tensor::{Shape, volume};
use super::tuning::{LANES, NODE_GRAIN};
use crate::comm::{Halo, Team};
use crate::graph::NONE;
use crate::memory::{bytes, pieces, prefetch};
use crate::sparse::sorted_set;

/// Up to [`LANES`] windows of one shape, which pass through a kernel together.
pub(super) struct Batch {
    pub(super) shape: Shape,
    pub(super) centres: Vec<Position>,
    /// The slot of each entry and lane. The slots number the part's own nodes, then its other nodes, and then one
    /// dummy node for the entries that are not DOFs.
    slots: Vec<[u32; LANES]>,
    /// An upper bound of the slots.
    slot_count: usize,
    /// An upper bound of the slots that are the part's own nodes.
    own_end: usize,
}

impl Batch {
    /// The window of each lane. Spare lanes repeat the last.
    pub(super) fn lanes(&self) -> [Position; LANES] {
        std::array::from_fn(|lane| self.centres[lane.min(self.centres.len() - 1)])
    }

    /// The cell of each lane, if the windows are cells.
    pub(super) fn cells(&self) -> [[usize; 3]; LANES] {
        self.lanes().map(|centre| centre.map(|at| at / 2))
    }

    /// The doubles in one component's tensors.
    pub(super) fn len(&self) -> usize {
        self.slots.len() * LANES
    }

    fn gather(&self, width: usize, own: &[f64], others: &[f64], tensors: &mut [f64]) {
        for (component, tensor) in tensors.chunks_exact_mut(self.len()).enumerate() {
            let pointers = SlotPointers::new(self, width, component, own, others);
            for (pack, slots) in packs_mut(tensor).iter_mut().zip(&self.slots) {
                // SAFETY: see `SlotPointers`.
                *pack = slots.map(|slot| unsafe { *pointers.of(slot) });
            }
        }
    }

    fn scatter(&self, width: usize, tensors: &[f64], own: &mut [f64], others: &mut [f64]) {
        for (component, tensor) in tensors.chunks_exact(self.len()).enumerate() {
            let pointers = SlotPointers::new(self, width, component, &raw mut *own, &raw mut *others);
            for (pack, slots) in packs(tensor).iter().zip(&self.slots) {
                for (value, &slot) in pack.iter().zip(slots) {
                    // SAFETY: see `SlotPointers`; the pointers come from exclusive borrows.
                    unsafe { *pointers.of(slot).cast_mut() += value };
                }
            }
        }
    }
}

/// Finds a slot's value without a branch, which the cells on a boundary would make unpredictable. Every slot of the
/// batch lies within the two arrays, as `new` checks.
struct SlotPointers {
    bases: [*const f64; 2],
    own_nodes: usize,
    width: usize,
}

impl SlotPointers {
    fn new(batch: &Batch, width: usize, component: usize, own: *const [f64], others: *const [f64]) -> Self {
        assert!(component < width && own.len().is_multiple_of(width));
        assert!(batch.slot_count * width <= own.len() + others.len());
        let bases = [own.cast::<f64>(), others.cast::<f64>().wrapping_sub(own.len())];
        Self { bases: bases.map(|base| base.wrapping_add(component)), own_nodes: own.len() / width, width }
    }

    #[inline(always)]
    fn of(&self, slot: u32) -> *const f64 {
        let base = select_unpredictable((slot as usize) < self.own_nodes, self.bases[0], self.bases[1]);
        base.wrapping_add(slot as usize * self.width)
    }
}

/// A thread's share of the nodes and the windows.
struct Part {
    nodes: Range<usize>,
    /// The other nodes that its windows touch, ascending.
    others: Vec<usize>,
    batches: Vec<Batch>,
}

impl Part {
    fn new(mesh: &Mesh, nodes: Range<usize>, windows: impl Iterator<Item = Window>) -> Self {
        let (mut batches, mut open) = (Vec::<Batch>::new(), BTreeMap::new());
        for window in windows {
            let shape = window.shape;
            let index = *open.entry(shape).or_insert_with(|| {
                batches.push(Batch {
                    shape,
                    centres: Vec::new(),
                    slots: vec![[NONE; LANES]; volume(shape)],
                    slot_count: 0,
                    own_end: 0,
                });
                batches.len() - 1
            });
            let Batch { centres, slots, .. } = &mut batches[index];
            mesh.nodes(&window, |entry, node| slots[entry][centres.len()] = node as u32);
            centres.push(window.centre);
            if centres.len() == LANES {
                open.remove(&shape);
            }
        }
        let touched =
            batches.iter().flat_map(|batch| batch.slots.as_flattened()).filter(|&&node| node != NONE);
        let others = sorted_set(touched.map(|&node| node as usize).filter(|node| !nodes.contains(node)));
        for slot in batches.iter_mut().flat_map(|batch| batch.slots.as_flattened_mut()) {
            let node = *slot as usize;
            *slot = match *slot {
                _ if nodes.contains(&node) => node - nodes.start,
                NONE => nodes.len() + others.len(),
                _ => nodes.len() + others.partition_point(|&other| other < node),
            } as u32;
        }
        for batch in &mut batches {
            let ends = batch.slots.as_flattened().iter().map(|&slot| slot as usize + 1);
            batch.own_end = ends.filter(|&end| end <= nodes.len()).max().unwrap_or(0);
            batch.slot_count = nodes.len() + others.len() + 1;
        }
        Self { nodes, others, batches }
    }
}

/// Where a node's values start, among this rank's rows or among the ghost rows.
#[derive(Clone, Copy)]
enum Place {
    Own(usize),
    Ghost(usize),
}

pub(super) struct Restriction {
    /// The DOFs per node.
    width: usize,
    nodes: Range<usize>,
    ghosts: Vec<usize>,
    halo: Halo,
    parts: Vec<Part>,
    /// The places of each part's other nodes.
    places: Vec<Vec<Place>>,
}

/// The input and the output of a kernel, and its scratch space.
pub(super) struct Tensors<'a> {
    /// The input, which the kernel may overwrite.
    pub(super) x: &'a mut [f64],
    pub(super) y: &'a mut [f64],
    pub(super) scratch: &'a mut Scratch,
}

impl Restriction {
    /// `cells` holds where each rank's cells start, and `windows` gives the windows that belong to a cell.
    /// Collective.
    pub(super) fn new<W: IntoIterator<Item = Window>>(
        team: &Team,
        mesh: &Mesh,
        cells: &[usize],
        windows: impl Fn([usize; 3]) -> W + Sync,
    ) -> Self {
        let ranges: Vec<usize> = cells.iter().map(|&cell| mesh.firsts[cell]).collect();
        let (own, nodes) =
            (cells[team.rank()]..cells[team.rank() + 1], ranges[team.rank()]..ranges[team.rank() + 1]);
        let cuts = share_out(mesh, own, team.threads.split(nodes.len(), NODE_GRAIN).len());
        let parts = team.threads.map(cuts.windows(2), |cut| {
            let windows = (cut[0]..cut[1]).flat_map(|cell| windows(mesh.cell(cell)));
            Part::new(mesh, mesh.firsts[cut[0]]..mesh.firsts[cut[1]], windows)
        });
        let ghosts = sorted_set(
            parts.iter().flat_map(|part| &part.others).copied().filter(|node| !nodes.contains(node)),
        );
        let halo = Halo::new(team, &ranges, &ghosts);
        let mut whole =
            Self { width: mesh.options.components, nodes, ghosts, halo, parts, places: Vec::new() };
        whole.places = whole
            .parts
            .iter()
            .map(|part| part.others.iter().map(|&node| whole.place(node)).collect())
            .collect();
        whole
    }

    fn place(&self, node: usize) -> Place {
        if self.nodes.contains(&node) {
            Place::Own((node - self.nodes.start) * self.width)
        } else {
            Place::Ghost(self.ghosts.partition_point(|&ghost| ghost < node) * self.width)
        }
    }

    /// Where a node's values start in a vector that [`Self::extend`] made.
    pub(super) fn offset(&self, node: usize) -> usize {
        match self.place(node) {
            Place::Own(at) => at,
            Place::Ghost(at) => self.rows() + at,
        }
    }

    pub(super) fn rows(&self) -> usize {
        self.nodes.len() * self.width
    }

    pub(super) fn ghost_rows(&self) -> usize {
        self.ghosts.len() * self.width
    }

    /// x, followed by the other ranks' values that the windows touch. Collective.
    pub(super) fn extend(&self, team: &Team, x: &[f64]) -> Vec<f64> {
        let mut extended = [x, &vec![0.0; self.ghost_rows()]].concat();
        self.halo.fetch(team, self.width, x, &mut extended[x.len()..]);
        extended
    }

    /// Adds the ghost rows of an extended vector to their owners' rows, which is the transpose of [`Self::extend`].
    /// Collective.
    pub(super) fn fold(&self, team: &Team, mut extended: Vec<f64>) -> Vec<f64> {
        let ghosts = extended.split_off(self.rows());
        self.halo.accumulate(team, self.width, &mut extended, &ghosts);
        extended
    }

    /// All batches, in the order of the indices that kernels are given.
    pub(super) fn batches(&self) -> impl Iterator<Item = &Batch> {
        self.parts.iter().flat_map(|part| &part.batches)
    }

    /// Computes y = Σ Rᵀ `kernel`(R x), on all threads. Collective.
    pub(super) fn apply(
        &self,
        team: &Team,
        x: &[f64],
        y: &mut [f64],
        kernel: impl Fn(usize, &Batch, Tensors) + Sync,
    ) {
        let (width, mut ghosts) = (self.width, vec![0.0; self.ghost_rows()]);
        self.halo.fetch(team, width, x, &mut ghosts);
        let shares = pieces(y, self.parts.iter().map(|part| part.nodes.len() * width));
        let all_other_sums = team.threads.map(shares.into_iter().enumerate(), |(index, y)| {
            let (part, first) =
                (&self.parts[index], self.parts[..index].iter().map(|part| part.batches.len()).sum());
            let mut others = vec![0.0; (part.others.len() + 1) * width];
            for (other, place) in others.chunks_exact_mut(width).zip(&self.places[index]) {
                let from = match *place {
                    Place::Own(at) => &x[at..],
                    Place::Ghost(at) => &ghosts[at..],
                };
                other.iter_mut().zip(from).for_each(|(other, from)| *other = *from);
            }
            let own = &x[(part.nodes.start - self.nodes.start) * width..][..y.len()];
            let (mut other_sums, mut tensors, mut scratch) =
                (vec![0.0; others.len()], Scratch::new(), Scratch::new());
            let mut reached = 0;
            for (index, batch) in (first..).zip(&part.batches) {
                // Rows come into the cache in order, just before the batch that first needs them.
                let fresh = reached..reached.max(batch.own_end * width);
                own[fresh.clone()].iter().step_by(8).for_each(|x| prefetch(x));
                y[fresh.clone()].fill(0.0);
                reached = fresh.end;
                let (input, output) = tensors.take(2 * width * batch.len()).split_at_mut(width * batch.len());
                batch.gather(width, own, &others, input);
                kernel(index, batch, Tensors { x: input, y: output, scratch: &mut scratch });
                batch.scatter(width, output, y, &mut other_sums);
            }
            y[reached..].fill(0.0);
            other_sums
        });
        ghosts.fill(0.0);
        for (other_sums, places) in all_other_sums.iter().zip(&self.places) {
            for (terms, place) in other_sums.chunks_exact(width).zip(places) {
                let sums = match *place {
                    Place::Own(at) => &mut y[at..],
                    Place::Ghost(at) => &mut ghosts[at..],
                };
                sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
            }
        }
        self.halo.accumulate(team, width, y, &ghosts);
    }

    pub(super) fn bytes(&self) -> usize {
        self.batches().map(|batch| bytes(&batch.slots) + bytes(&batch.centres)).sum()
    }
}

/// Cuts `cells` into consecutive ranges of about equal work.
pub(super) fn share_out(mesh: &Mesh, cells: Range<usize>, count: usize) -> Vec<usize> {
    let work = crate::memory::offsets(cells.clone().map(|cell| volume(mesh.grid.shape(mesh.cell(cell)))));
    let cut = |share: usize| work.partition_point(|&done| done * count < work[cells.len()] * share);
    (0..=count).map(|share| cells.start + cut(share)).collect()
}

/// A value for each lane of a batch.
pub(super) fn by_lane(value: impl FnMut(usize) -> f64) -> Pack {
    std::array::from_fn(value)
}
