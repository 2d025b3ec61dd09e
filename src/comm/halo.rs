//! The halo exchange, which keeps ghost copies of items that other ranks own.

use std::ops::Range;

use bytemuck::Pod;

use super::Team;
use crate::memory::{offsets, pieces, range_of};

/// The communication pattern by which a rank fetches the values of its ghosts, and adds its contributions to
/// their owners' values.
///
/// An item is `width` consecutive values. The sending and receiving halves of each exchange are also offered
/// by themselves, for Gauss-Seidel sweeps, in which a rank computes between the two.
pub(crate) struct Halo {
    /// Each rank that has ghosts of this rank's items, with the local indices of those items.
    readers: Vec<(usize, Vec<u32>)>,
    /// Each rank that owns ghosts of this rank, with the range of those ghosts.
    owners: Vec<(usize, Range<usize>)>,
}

impl Halo {
    /// `ghosts` are ascending global indices, none of this rank; `ranges` delimits the ranks' items.
    pub(crate) fn new(team: &Team, ranges: &[usize], ghosts: &[usize]) -> Self {
        let mut wanted = vec![Vec::new(); team.size()];
        for &ghost in ghosts {
            let owner = range_of(ranges, ghost);
            wanted[owner].push((ghost - ranges[owner]) as u32);
        }
        let starts = offsets(wanted.iter().map(Vec::len));
        let owners = starts.windows(2).map(|pair| pair[0]..pair[1]).enumerate();
        Self {
            owners: owners.filter(|(_, ghosts)| !ghosts.is_empty()).collect(),
            readers: team.deliver(wanted).into_iter().enumerate().filter(|(_, at)| !at.is_empty()).collect(),
        }
    }

    pub(crate) fn ghost_count(&self) -> usize {
        self.owners.last().map_or(0, |(_, ghosts)| ghosts.end)
    }

    /// Fetches the ghosts' values. `append` adds the `width` values of an owned item to a message.
    pub(crate) fn fetch_with<T: Pod>(
        &self,
        team: &Team,
        width: usize,
        append: impl Fn(usize, &mut Vec<T>),
    ) -> Vec<T> {
        let mut ghosts = vec![T::zeroed(); self.ghost_count() * width];
        team.exchange(&borrow(&self.pack(width, append)), self.by_owner(&mut ghosts, width));
        ghosts
    }

    /// Fetches the ghosts' values of an array that has one value for each item.
    pub(crate) fn ghosts_of<T: Pod>(&self, team: &Team, own: &[T]) -> Vec<T> {
        self.fetch_with(team, 1, |item, message| message.push(own[item]))
    }

    /// Fills `ghosts` from their owners' `own`.
    pub(crate) fn fetch(&self, team: &Team, width: usize, own: &[f64], ghosts: &mut [f64]) {
        team.exchange(&borrow(&self.pack_values(width, own)), self.by_owner(ghosts, width));
    }

    /// The sending half of [`Self::fetch`].
    pub(crate) fn send_own(&self, team: &Team, width: usize, own: &[f64]) {
        team.exchange(&borrow(&self.pack_values(width, own)), Vec::new());
    }

    /// The receiving half of [`Self::fetch`].
    pub(crate) fn receive_ghosts(&self, team: &Team, width: usize, ghosts: &mut [f64]) {
        team.exchange(&[], self.by_owner(ghosts, width));
    }

    /// Adds `ghosts` to their owners' `own`.
    pub(crate) fn accumulate(&self, team: &Team, width: usize, own: &mut [f64], ghosts: &[f64]) {
        self.add_from_readers(team, width, own, &self.for_owners(ghosts, width));
    }

    /// The sending half of [`Self::accumulate`].
    pub(crate) fn send_ghosts(&self, team: &Team, width: usize, ghosts: &[f64]) {
        team.exchange(&self.for_owners(ghosts, width), Vec::new());
    }

    /// The receiving half of [`Self::accumulate`].
    pub(crate) fn receive_own(&self, team: &Team, width: usize, own: &mut [f64]) {
        self.add_from_readers(team, width, own, &[]);
    }

    fn add_from_readers(&self, team: &Team, width: usize, own: &mut [f64], sends: &[(usize, &[f64])]) {
        let mut parts: Vec<_> =
            self.readers.iter().map(|(rank, items)| (*rank, vec![0.0; items.len() * width])).collect();
        team.exchange(sends, parts.iter_mut().map(|(rank, part)| (*rank, &mut part[..])).collect());
        for ((_, items), (_, part)) in self.readers.iter().zip(&parts) {
            for (&item, terms) in items.iter().zip(part.chunks_exact(width)) {
                let sums = &mut own[item as usize * width..][..width];
                sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
            }
        }
    }

    fn pack<T>(&self, width: usize, append: impl Fn(usize, &mut Vec<T>)) -> Vec<(usize, Vec<T>)> {
        let message = |items: &[u32]| {
            let mut message = Vec::with_capacity(items.len() * width);
            items.iter().for_each(|&item| append(item as usize, &mut message));
            message
        };
        self.readers.iter().map(|(rank, items)| (*rank, message(items))).collect()
    }

    fn pack_values(&self, width: usize, own: &[f64]) -> Vec<(usize, Vec<f64>)> {
        self.pack(width, |item, message| message.extend_from_slice(&own[item * width..][..width]))
    }

    fn by_owner<'a, T>(&self, ghosts: &'a mut [T], width: usize) -> Vec<(usize, &'a mut [T])> {
        let parts = pieces(ghosts, self.owners.iter().map(|(_, ghosts)| ghosts.len() * width));
        self.owners.iter().map(|(rank, _)| *rank).zip(parts).collect()
    }

    fn for_owners<'a>(&self, ghosts: &'a [f64], width: usize) -> Vec<(usize, &'a [f64])> {
        self.owners.iter().map(|(rank, at)| (*rank, &ghosts[at.start * width..at.end * width])).collect()
    }
}

fn borrow<T>(messages: &[(usize, Vec<T>)]) -> Vec<(usize, &[T])> {
    messages.iter().map(|(rank, message)| (*rank, &message[..])).collect()
}
