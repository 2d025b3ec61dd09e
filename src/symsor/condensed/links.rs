//! The graph of one sector, whose edges know how many sectors they cross.

use crate::graph::Graph;
use crate::memory::offsets;
use crate::symsor::orbits::Orbits;
use crate::symsor::sector::Sector;

/// A coupling of an orbit's node in any sector s with the node of the `other` orbit in the sector s + `turns`.
#[derive(Clone, Copy, Default)]
pub(super) struct Link {
    pub(super) other: u32,
    /// Between 0 and the number of sectors.
    pub(super) turns: u32,
    /// The index of its block in the [`Sector`].
    block: u32,
    /// Whether that block belongs to the link in the opposite direction.
    is_transposed: bool,
}

impl Link {
    /// The entry (i, j) of the link's block, for nodes of `width` DOFs.
    pub(super) fn entries(self, sector: &Sector, width: usize) -> impl Fn(usize, usize) -> f64 {
        let block = sector.block(self.block as usize, width);
        let (down, across) = if self.is_transposed { (1, width) } else { (width, 1) };
        move |i, j| block[i * down + j * across]
    }
}

/// The links of all orbits of a cyclic group. Both directions of a link use the same block, so the matrix that they
/// describe is symmetric. An orbit may be linked with itself, and with another orbit more than once.
pub(super) struct Links {
    pub(super) sectors: usize,
    pub(super) is_on_axis: Vec<bool>,
    /// For each orbit, the turns from its first node to the node that belongs to sector 0.
    pub(super) shifts: Vec<u32>,
    starts: Vec<usize>,
    links: Vec<Link>,
}

impl Links {
    /// Sector 0 consists of the orbits' first nodes.
    pub(super) fn new(orbits: &Orbits, sector: &Sector) -> Self {
        let sectors = orbits.levels[0].group.order;
        let is_on_axis: Vec<bool> = orbits.stabilisers.iter().map(|&count| count > 1).collect();
        // A coupling with the axis is taken from the other node's rows, which hold it once and not for every sector.
        let rank = |orbit: usize| (is_on_axis[orbit], orbit);
        let for_each = |visit: &mut dyn FnMut(usize, Link)| {
            for orbit in 0..orbits.len() {
                let couplings = sector.couplings(orbits, orbit);
                for coupling in couplings.filter(|coupling| rank(orbit) <= rank(coupling.other)) {
                    let (turns, block) = (coupling.element.turns, coupling.index as u32);
                    let link = |other: usize, turns: usize, is_transposed| Link {
                        other: other as u32,
                        turns: (turns % sectors) as u32,
                        block,
                        is_transposed,
                    };
                    visit(orbit, link(coupling.other, sectors - turns, false));
                    if coupling.other != orbit {
                        visit(coupling.other, link(orbit, turns, true));
                    }
                }
            }
        };
        let mut counts = vec![0; orbits.len()];
        for_each(&mut |orbit, _| counts[orbit] += 1);
        let starts = offsets(counts);
        let (mut links, mut next) = (vec![Link::default(); starts[orbits.len()]], starts.clone());
        for_each(&mut |orbit, link| {
            links[next[orbit]] = link;
            next[orbit] += 1;
        });
        Self { sectors, is_on_axis, shifts: vec![0; orbits.len()], starts, links }
    }

    /// The number of orbits.
    pub(super) fn len(&self) -> usize {
        self.shifts.len()
    }

    pub(super) fn of(&self, orbit: u32) -> &[Link] {
        &self.links[self.starts[orbit as usize]..self.starts[orbit as usize + 1]]
    }

    /// Replaces the node of each `moved` orbit by its image in the next sector.
    pub(super) fn advance(&mut self, moved: &[bool]) {
        let sectors = self.sectors as u32;
        for (orbit, range) in self.starts.windows(2).enumerate() {
            self.shifts[orbit] = (self.shifts[orbit] + u32::from(moved[orbit])) % sectors;
            let links = self.links[range[0]..range[1]].iter_mut();
            for link in links.filter(|link| moved[link.other as usize] != moved[orbit]) {
                link.turns = (link.turns + if moved[orbit] { 1 } else { sectors - 1 }) % sectors;
            }
        }
    }

    /// The graph of the orbits, with an edge for each pair of different orbits that has a `wanted` link.
    pub(super) fn graph(&self, wanted: impl Fn(u32, &Link) -> bool) -> Graph {
        let (mut graph, mut last_met_by) = (Graph::default(), vec![usize::MAX; self.len()]);
        for orbit in 0..self.len() {
            last_met_by[orbit] = orbit;
            let links = self.of(orbit as u32).iter().filter(|link| wanted(orbit as u32, link));
            let is_new = |other: &u32| std::mem::replace(&mut last_met_by[*other as usize], orbit) != orbit;
            graph.push(links.map(|link| link.other).filter(is_new));
        }
        graph
    }
}
