//! Visiting the fronts from the leaves up and from the root down, over threads and ranks.
//!
//! A visit gets its front's own state and the messages of its children or parent. A message is a
//! list of numbers, so it passes between ranks as easily as between threads.

use super::Tree;
use crate::comm::{Team, Threads};
use crate::memory::pieces;

/// A subtree with fewer factor entries than this, times the weight of a visit, stays on one thread.
const LEAST_SHARED: usize = 100_000;

impl Tree {
    /// Visits each owned front after its children. `states` has an item for each owned front, and
    /// `weight` is the work of a visit for each entry of the factor. Collective.
    pub(crate) fn upward<S: Send>(
        &self,
        team: &Team,
        states: &mut [S],
        weight: usize,
        visit: impl Fn(usize, &mut S, Vec<Vec<f64>>) -> Vec<f64> + Sync,
    ) {
        let Some(root) = self.private_root() else { return };
        let (private, shared) = states.split_at_mut(root + 1 - self.owned.start);
        let mut message = self.climb(&team.threads, root, private, weight, &visit);
        for (front, state) in (root + 1..).zip(shared) {
            let remote = team.receive(self.fronts[self.fronts[front].children[0]].owner);
            message = visit(front, state, vec![remote, message]);
        }
        if let Some(parent) = self.fronts[self.owned.end - 1].parent {
            team.send(self.fronts[parent].owner, &message);
        }
    }

    /// Visits each owned front before its children, and passes them the messages that it returns.
    pub(crate) fn downward<S: Send>(
        &self,
        team: &Team,
        states: &mut [S],
        weight: usize,
        visit: impl Fn(usize, &mut S, Vec<f64>) -> Vec<Vec<f64>> + Sync,
    ) {
        let Some(root) = self.private_root() else { return };
        let (private, shared) = states.split_at_mut(root + 1 - self.owned.start);
        let parent = self.fronts[self.owned.end - 1].parent;
        let mut message = parent.map_or(Vec::new(), |parent| team.receive(self.fronts[parent].owner));
        for (front, state) in (root + 1..self.owned.end).zip(shared).rev() {
            let mut messages = visit(front, state, message);
            team.send(self.fronts[self.fronts[front].children[0]].owner, &messages[0]);
            message = messages.swap_remove(1);
        }
        self.descend(&team.threads, root, private, message, weight, &visit);
    }

    /// The root of the subtree that this rank has to itself. Each owned front above it has the
    /// front before it as one child, and another rank's as the other.
    fn private_root(&self) -> Option<usize> {
        self.owned.clone().rev().find(|&front| self.fronts[front].first >= self.owned.start)
    }

    /// [`Self::upward`] within the subtree of `front`, which has a state for each of its fronts.
    pub(super) fn climb<S: Send>(
        &self,
        threads: &Threads,
        front: usize,
        states: &mut [S],
        weight: usize,
        visit: &(impl Fn(usize, &mut S, Vec<Vec<f64>>) -> Vec<f64> + Sync),
    ) -> Vec<f64> {
        let (below, own) = states.split_at_mut(states.len() - 1);
        let messages = match self.fronts[front].children[..] {
            [left, right] => {
                let (left_states, right_states) = below.split_at_mut(left + 1 - self.fronts[left].first);
                let pair = self.threads_for(threads, front, weight).join(
                    || self.climb(threads, left, left_states, weight, visit),
                    || self.climb(threads, right, right_states, weight, visit),
                );
                vec![pair.0, pair.1]
            }
            _ => Vec::new(),
        };
        visit(front, &mut own[0], messages)
    }

    /// [`Self::downward`] within the subtree of `front`.
    pub(super) fn descend<S: Send>(
        &self,
        threads: &Threads,
        front: usize,
        states: &mut [S],
        message: Vec<f64>,
        weight: usize,
        visit: &(impl Fn(usize, &mut S, Vec<f64>) -> Vec<Vec<f64>> + Sync),
    ) {
        let (below, own) = states.split_at_mut(states.len() - 1);
        let messages = <[_; 2]>::try_from(visit(front, &mut own[0], message));
        if let ([left, right], Ok([for_left, for_right])) = (&self.fronts[front].children[..], messages) {
            let (left_states, right_states) = below.split_at_mut(left + 1 - self.fronts[*left].first);
            // The right subtree goes first: an upward pass has just left it in the cache.
            self.threads_for(threads, front, weight).join(
                || self.descend(threads, *right, right_states, for_right, weight, visit),
                || self.descend(threads, *left, left_states, for_left, weight, visit),
            );
        }
    }

    fn threads_for<'a>(&self, threads: &'a Threads, front: usize, weight: usize) -> &'a Threads {
        threads.when(self.fronts[front].subtree_entries * weight >= LEAST_SHARED)
    }
}

/// Blocks of vectors, stored by rows of `width` values, as states and messages.
impl Tree {
    /// Each owned front's rows of `x`.
    pub(crate) fn split_rows<'a>(&self, x: &'a mut [f64], width: usize) -> Vec<&'a mut [f64]> {
        pieces(x, self.owned_fronts().iter().map(|front| front.pivots.len() * width))
    }

    /// Adds the children's boundary rows to the front's `own` rows, and returns the sum of those
    /// that lie on its own boundary.
    pub(crate) fn assemble_rows(
        &self,
        front: usize,
        width: usize,
        own: &mut [f64],
        updates: Vec<Vec<f64>>,
    ) -> Vec<f64> {
        let front = &self.fronts[front];
        let mut boundary = vec![0.0; front.border * width];
        for (&child, update) in front.children.iter().zip(updates) {
            for run in &self.fronts[child].runs {
                let sums = match run.in_parent.checked_sub(front.pivots.len()) {
                    None => &mut own[run.in_parent * width..],
                    Some(row) => &mut boundary[row * width..],
                };
                let terms = &update[run.in_child * width..][..run.len * width];
                sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
            }
        }
        boundary
    }

    /// The boundary rows of each child, out of the front's `own` and `boundary` rows.
    pub(crate) fn hand_down_rows(
        &self,
        front: usize,
        width: usize,
        own: &[f64],
        boundary: &[f64],
    ) -> Vec<Vec<f64>> {
        let front = &self.fronts[front];
        let rows_of = |&child: &usize| {
            let mut rows = Vec::with_capacity(self.fronts[child].border * width);
            for run in &self.fronts[child].runs {
                let source = match run.in_parent.checked_sub(front.pivots.len()) {
                    None => &own[run.in_parent * width..],
                    Some(row) => &boundary[row * width..],
                };
                rows.extend_from_slice(&source[..run.len * width]);
            }
            rows
        };
        front.children.iter().map(rows_of).collect()
    }
}
