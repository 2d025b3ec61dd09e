//! Traversals of the assembly tree, from the leaves up and from the root down, in parallel over threads and ranks.
//!
//! The function that visits a front gets that front's own state, and the messages of its children or of its parent.
//! `work` is the cost of a visit for each entry of the factor, and decides which subtrees are shared between threads.

use std::collections::BTreeMap;

use super::Tree;
use super::tuning::MIN_PARALLEL_WORK;
use crate::comm::{Team, Threads};
use crate::memory::pieces;

/// A visit on the way up. It gets the ranks of a front, its index, its state, and the message of each child that this
/// rank has worked on. It returns the message for the parent.
pub(super) trait Up<S, M>: Fn(&Team, usize, &mut S, Vec<Option<M>>) -> M + Sync {}
impl<S, M, F: Fn(&Team, usize, &mut S, Vec<Option<M>>) -> M + Sync> Up<S, M> for F {}

/// A visit on the way down. It gets the parent's message, if there is one, and returns those for the children.
pub(super) trait Down<S, M>: Fn(&Team, usize, &mut S, Option<M>) -> Vec<Option<M>> + Sync {}
impl<S, M, F: Fn(&Team, usize, &mut S, Option<M>) -> Vec<Option<M>> + Sync> Down<S, M> for F {}

/// Traversals in which all the ranks of a front visit it together. `states` has an item for each front of
/// [`Tree::held`], and a message stays on its rank.
impl Tree {
    /// Visits each front after its children. Returns the root's message, on the ranks that work on it. Collective.
    pub(super) fn ascend<S: Send, M: Send>(
        &self,
        team: &Team,
        states: &mut [S],
        work: usize,
        visit: impl Fn(&Team, usize, &mut S, Vec<Option<M>>) -> M + Sync,
    ) -> Option<M> {
        let (threads, roots) = (&team.threads, &self.schedule.subtrees);
        let subtrees = self.states_of_subtrees(roots, self.owned.start, states);
        let messages =
            self.threads_for(threads, roots, work).map(roots.iter().zip(subtrees), |(&root, states)| {
                (root, self.ascend_subtree(threads, root, states, work, &visit))
            });
        let mut messages = BTreeMap::from_iter(messages);
        for (front, group) in self.shared_with_groups(team) {
            let children = self.fronts[front].children.iter().map(|child| messages.remove(child)).collect();
            messages.insert(front, visit(&group, front, &mut states[self.slot(front)], children));
        }
        messages.remove(&(self.fronts.len() - 1))
    }

    /// Visits each front before its children. Collective.
    pub(super) fn descend<S: Send, M: Send>(
        &self,
        team: &Team,
        states: &mut [S],
        work: usize,
        visit: impl Fn(&Team, usize, &mut S, Option<M>) -> Vec<Option<M>> + Sync,
    ) {
        let mut messages = BTreeMap::new();
        for (front, group) in self.shared_with_groups(team).rev() {
            let for_children =
                visit(&group, front, &mut states[self.slot(front)], messages.remove(&front).flatten());
            messages.extend(self.fronts[front].children.iter().copied().zip(for_children));
        }
        let (threads, roots) = (&team.threads, &self.schedule.subtrees);
        let messages = roots.iter().map(|root| messages.remove(root).flatten()).collect();
        self.descend_subtrees(threads, roots, (self.owned.start, states), messages, work, &visit);
    }

    /// [`Self::ascend`] within a subtree of this rank alone. `states` has an item for each front of that subtree.
    pub(super) fn ascend_subtree<S: Send, M: Send>(
        &self,
        threads: &Threads,
        root: usize,
        states: &mut [S],
        work: usize,
        visit: &impl Up<S, M>,
    ) -> M {
        let (front, (below, own)) = (&self.fronts[root], states.split_at_mut(states.len() - 1));
        let subtrees =
            front.children.iter().zip(self.states_of_subtrees(&front.children, front.first, below));
        let messages = self
            .threads_for(threads, &front.children, work)
            .map(subtrees, |(&child, states)| Some(self.ascend_subtree(threads, child, states, work, visit)));
        visit(&Team::alone(threads), root, &mut own[0], messages)
    }

    /// [`Self::descend`] within such a subtree.
    pub(super) fn descend_subtree<S: Send, M: Send>(
        &self,
        threads: &Threads,
        root: usize,
        states: &mut [S],
        message: Option<M>,
        work: usize,
        visit: &impl Down<S, M>,
    ) {
        let (front, (below, own)) = (&self.fronts[root], states.split_at_mut(states.len() - 1));
        let messages = visit(&Team::alone(threads), root, &mut own[0], message);
        self.descend_subtrees(threads, &front.children, (front.first, below), messages, work, visit);
    }

    /// The states begin with that of the front `first`.
    fn descend_subtrees<S: Send, M: Send>(
        &self,
        threads: &Threads,
        roots: &[usize],
        (first, states): (usize, &mut [S]),
        messages: Vec<Option<M>>,
        work: usize,
        visit: &impl Down<S, M>,
    ) {
        let subtrees = roots.iter().zip(self.states_of_subtrees(roots, first, states)).zip(messages);
        // The last subtree goes first: an upward pass has just left it in the cache.
        self.threads_for(threads, roots, work).map(subtrees.rev(), |((&root, states), message)| {
            self.descend_subtree(threads, root, states, message, work, visit);
        });
    }

    /// Cuts the states of the subtrees of some ascending `roots` from `states`, which begin with the front `first`.
    fn states_of_subtrees<'a, S>(
        &self,
        roots: &[usize],
        mut first: usize,
        mut states: &'a mut [S],
    ) -> Vec<&'a mut [S]> {
        let cut = |&root: &usize| {
            let (passed, rest) = std::mem::take(&mut states).split_at_mut(root + 1 - first);
            let subtree = &mut passed[self.fronts[root].first - first..];
            (first, states) = (root + 1, rest);
            subtree
        };
        roots.iter().map(cut).collect()
    }

    fn threads_for<'a>(&self, threads: &'a Threads, roots: &[usize], work: usize) -> &'a Threads {
        let entries: usize = roots.iter().map(|&root| self.fronts[root].subtree_entries).sum();
        threads.when(entries * work >= MIN_PARALLEL_WORK)
    }

    /// The fronts that this rank shares, lowest first, each with the team of its ranks.
    pub(super) fn shared_with_groups(&self, team: &Team) -> impl DoubleEndedIterator<Item = (usize, Team)> {
        self.schedule.shared.iter().map(|&front| (front, team.group(self.ranks(front))))
    }
}

/// Traversals in which only its owner visits a front. `states` has an item for each owned front. A message is a list of
/// numbers, so it passes between ranks as easily as between threads.
impl Tree {
    /// Visits each owned front after its children, and passes the message that `visit` returns to the parent.
    /// Collective.
    pub(crate) fn upward<S: Send>(
        &self,
        team: &Team,
        states: &mut [S],
        work: usize,
        visit: impl Fn(usize, &mut S, Vec<Vec<f64>>) -> Vec<f64> + Sync,
    ) {
        self.ascend(team, &mut self.padded(states), work, |group, front, state, messages| {
            let pass = |(&child, message)| self.pass(group, front, [child, front], message);
            let messages = self.fronts[front].children.iter().zip(messages).map(pass).collect();
            state.as_mut().map_or(Vec::new(), |state| visit(front, state, messages))
        });
    }

    /// Visits each owned front before its children, and passes them the messages that `visit` returns. Collective.
    pub(crate) fn downward<S: Send>(
        &self,
        team: &Team,
        states: &mut [S],
        work: usize,
        visit: impl Fn(usize, &mut S, Vec<f64>) -> Vec<Vec<f64>> + Sync,
    ) {
        self.descend(team, &mut self.padded(states), work, |group, front, state, message| {
            let messages = state.as_mut().map(|state| visit(front, state, message.unwrap_or_default()));
            let mut messages = messages.into_iter().flatten();
            let pass = |&child: &usize| Some(self.pass(group, front, [front, child], messages.next()));
            self.fronts[front].children.iter().map(pass).collect()
        });
    }

    /// The states of the owned fronts, and `None` for the others that this rank shares.
    fn padded<'a, S>(&self, states: &'a mut [S]) -> Vec<Option<&'a mut S>> {
        states.iter_mut().map(Some).chain(self.schedule.foreign.iter().map(|_| None)).collect()
    }

    /// Passes a message from the owner of one front to that of another, within the `group` of the front `parent`.
    fn pass(&self, group: &Team, parent: usize, fronts: [usize; 2], message: Option<Vec<f64>>) -> Vec<f64> {
        let [from, to] = fronts.map(|front| self.fronts[front].owner - self.ranks(parent).start);
        match message.unwrap_or_default() {
            message if from == to => message,
            _ if group.rank() == to => group.receive(from),
            message if group.rank() == from => {
                group.send(to, &message);
                Vec::new()
            }
            _ => Vec::new(),
        }
    }
}

/// Helpers for traversals whose states and messages are blocks of vectors, stored by rows of `width` values.
impl Tree {
    /// Each owned front's rows of `x`.
    pub(crate) fn split_rows<'a>(&self, x: &'a mut [f64], width: usize) -> Vec<&'a mut [f64]> {
        pieces(x, self.owned_fronts().iter().map(|front| front.pivots.len() * width))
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
