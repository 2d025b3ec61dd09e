//! Traversals of the assembly tree, from the leaves up and from the root down, in parallel over threads and
//! ranks.
//!
//! The function that visits a front gets that front's own state and the messages of its children or its
//! parent. A message is a list of numbers, so it passes between ranks as easily as between threads.

use super::Tree;
use super::tuning::MIN_PARALLEL_WORK;
use crate::comm::{Team, Threads};
use crate::memory::pieces;

impl Tree {
    /// Visits each owned front after its children, and passes the message that `visit` returns to the parent.
    /// `states` has an item for each owned front. `work` is the cost of a visit for each entry of the factor,
    /// and decides which subtrees are shared between threads. Collective.
    pub(crate) fn upward<S: Send>(
        &self,
        team: &Team,
        states: &mut [S],
        work: usize,
        visit: impl Fn(usize, &mut S, Vec<Vec<f64>>) -> Vec<f64> + Sync,
    ) {
        let Some(root) = self.local_root() else { return };
        let (local, shared) = states.split_at_mut(root + 1 - self.owned.start);
        let mut message = self.upward_in_subtree(&team.threads, root, local, work, &visit);
        for (front, state) in (root + 1..).zip(shared) {
            let remote = team.receive(self.fronts[self.fronts[front].children[0]].owner);
            message = visit(front, state, vec![remote, message]);
        }
        if let Some(parent) = self.fronts[self.owned.end - 1].parent {
            team.send(self.fronts[parent].owner, &message);
        }
    }

    /// Visits each owned front before its children, and passes them the messages that `visit` returns. The
    /// arguments are those of [`Self::upward`]. Collective.
    pub(crate) fn downward<S: Send>(
        &self,
        team: &Team,
        states: &mut [S],
        work: usize,
        visit: impl Fn(usize, &mut S, Vec<f64>) -> Vec<Vec<f64>> + Sync,
    ) {
        let Some(root) = self.local_root() else { return };
        let (local, shared) = states.split_at_mut(root + 1 - self.owned.start);
        let parent = self.fronts[self.owned.end - 1].parent;
        let mut message = parent.map_or(Vec::new(), |parent| team.receive(self.fronts[parent].owner));
        for (front, state) in (root + 1..self.owned.end).zip(shared).rev() {
            let mut messages = visit(front, state, message);
            team.send(self.fronts[self.fronts[front].children[0]].owner, &messages[0]);
            message = messages.swap_remove(1);
        }
        self.downward_in_subtree(&team.threads, root, local, message, work, &visit);
    }

    /// The root of the largest subtree that belongs to this rank alone. Each owned front above it has the
    /// preceding front as one child, and a front of another rank as the other.
    fn local_root(&self) -> Option<usize> {
        self.owned.clone().rev().find(|&front| self.fronts[front].first >= self.owned.start)
    }

    /// [`Self::upward`] within the subtree of `front`. `states` has an item for each front of that subtree.
    pub(super) fn upward_in_subtree<S: Send>(
        &self,
        threads: &Threads,
        front: usize,
        states: &mut [S],
        work: usize,
        visit: &(impl Fn(usize, &mut S, Vec<Vec<f64>>) -> Vec<f64> + Sync),
    ) -> Vec<f64> {
        let (below, own) = states.split_at_mut(states.len() - 1);
        let messages = match self.fronts[front].children[..] {
            [left, right] => {
                let (left_states, right_states) = below.split_at_mut(left + 1 - self.fronts[left].first);
                let pair = self.threads_for(threads, front, work).join(
                    || self.upward_in_subtree(threads, left, left_states, work, visit),
                    || self.upward_in_subtree(threads, right, right_states, work, visit),
                );
                vec![pair.0, pair.1]
            }
            _ => Vec::new(),
        };
        visit(front, &mut own[0], messages)
    }

    /// [`Self::downward`] within the subtree of `front`.
    pub(super) fn downward_in_subtree<S: Send>(
        &self,
        threads: &Threads,
        front: usize,
        states: &mut [S],
        message: Vec<f64>,
        work: usize,
        visit: &(impl Fn(usize, &mut S, Vec<f64>) -> Vec<Vec<f64>> + Sync),
    ) {
        let (below, own) = states.split_at_mut(states.len() - 1);
        let messages = <[_; 2]>::try_from(visit(front, &mut own[0], message));
        if let ([left, right], Ok([for_left, for_right])) = (&self.fronts[front].children[..], messages) {
            let (left_states, right_states) = below.split_at_mut(left + 1 - self.fronts[*left].first);
            // The right subtree goes first: an upward pass has just left it in the cache.
            self.threads_for(threads, front, work).join(
                || self.downward_in_subtree(threads, *right, right_states, for_right, work, visit),
                || self.downward_in_subtree(threads, *left, left_states, for_left, work, visit),
            );
        }
    }

    fn threads_for<'a>(&self, threads: &'a Threads, front: usize, work: usize) -> &'a Threads {
        threads.when(self.fronts[front].subtree_entries * work >= MIN_PARALLEL_WORK)
    }
}

/// Helpers for traversals whose states and messages are blocks of vectors, stored by rows of `width` values.
impl Tree {
    /// Each owned front's rows of `x`.
    pub(crate) fn split_rows<'a>(&self, x: &'a mut [f64], width: usize) -> Vec<&'a mut [f64]> {
        pieces(x, self.owned_fronts().iter().map(|front| front.pivots.len() * width))
    }

    /// The extend-add for vectors. It adds the children's `updates` to the front's `own` rows, and returns
    /// the sum of the parts that lie on the front's boundary.
    pub(crate) fn assemble_rows(
        &self,
        front: usize,
        width: usize,
        own: &mut [f64],
        updates: Vec<Vec<f64>>,
    ) -> Vec<f64> {
        let front = &self.fronts[front];
        let mut boundary = vec![0.0; front.boundary_len * width];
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

    /// Gathers the boundary rows of each child from the front's `own` and `boundary` rows.
    pub(crate) fn children_boundary_rows(
        &self,
        front: usize,
        width: usize,
        own: &[f64],
        boundary: &[f64],
    ) -> Vec<Vec<f64>> {
        let front = &self.fronts[front];
        let rows_of = |&child: &usize| {
            let mut rows = Vec::with_capacity(self.fronts[child].boundary_len * width);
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
