//! The numeric factorisation of a sparse symmetric matrix in elimination order.

use std::sync::Arc;

use super::assembly::{Assembled, assemble};
use super::elimination::{Room, eliminate};
use super::frontal::Frontal;
use super::ordered::UpperRows;
use super::pivots::{Inertia, PivotDefects, Pivots};
use super::real::Real;
use super::share::Share;
use super::step::{FrontFactor, planned_len};
use super::tree::Tree;
use super::tuning::{FACTORISATION_WORK, NEGLIGIBLE_ENTRY};
use super::workspace::Workspace;
use crate::comm::Team;
use crate::memory::{Aligned, bytes, offsets, pieces};
use crate::sparse::Matrix;

/// A = L Lᵀ, or L S Lᵀ with S = diag(±1), with entries of the type `T`. The DOFs of pivots that were not accepted are
/// fixed at zero.
pub(crate) struct Cholesky<T = f64> {
    pub(crate) tree: Arc<Tree>,
    /// An item for each front that this rank works on.
    pub(super) fronts: Vec<FrontFactor<T>>,
    /// The values of their steps.
    pub(super) storage: Aligned<T>,
    /// The zero and negative pivots of all ranks.
    pub(crate) defects: PivotDefects,
}

impl Cholesky {
    /// Factors the sum of coefficient · matrix over the `terms`, which are in elimination order. Collective.
    pub(crate) fn new(team: &Team, tree: Arc<Tree>, terms: &[(f64, &Matrix)], rule: Pivots) -> Self {
        Self::of_rows(team, tree, terms, rule)
    }
}

impl<T: Real> Cholesky<T> {
    /// Collective.
    pub(super) fn of_rows(
        team: &Team,
        tree: Arc<Tree>,
        matrix: &(impl UpperRows + ?Sized),
        rule: Pivots,
    ) -> Self {
        Self::with_root(team, tree, matrix, rule).0
    }

    /// Also returns what is left of the root's frontal matrix, on the ranks that share it. Collective.
    pub(super) fn with_root(
        team: &Team,
        tree: Arc<Tree>,
        matrix: &(impl UpperRows + ?Sized),
        rule: Pivots,
    ) -> (Self, Option<Frontal<T>>) {
        let lengths: Vec<usize> = tree.planned_lengths::<T>().collect();
        let starts = offsets(lengths.iter().copied());
        let mut storage = Aligned::zeroed(starts[lengths.len()]);
        let rooms = pieces(&mut storage, lengths).into_iter().zip(starts);
        let rooms = rooms.map(|(values, start)| Some(Room { values, start })).collect();
        let (fronts, defects, root) = factor_fronts(team, &tree, matrix, rule, rooms);
        (Self { tree, fronts, storage, defects }, root)
    }

    /// The memory of this rank's part.
    pub(crate) fn bytes(&self) -> usize {
        bytes(&self.storage) + self.fronts.iter().map(FrontFactor::extra_bytes).sum::<usize>()
    }
}

/// The inertia of `matrix`, which must be in the tree's elimination order, and scaled so that its entries are at most
/// about 1. The factor is not kept. Collective.
pub(crate) fn inertia(team: &Team, tree: &Tree, matrix: &Matrix) -> Inertia {
    let (terms, rooms) = (&[(1.0, matrix)][..], tree.held().map(|_| None));
    factor_fronts::<f64>(team, tree, terms, Pivots::Stable(NEGLIGIBLE_ENTRY), rooms.collect()).1.inertia()
}

/// Factors the fronts that this rank works on, each into its room. A front without a room is not kept. Collective.
fn factor_fronts<T: Real>(
    team: &Team,
    tree: &Tree,
    matrix: &(impl UpperRows + ?Sized),
    rule: Pivots,
    rooms: Vec<Option<Room<T>>>,
) -> (Vec<FrontFactor<T>>, PivotDefects, Option<Frontal<T>>) {
    let workspace = &Workspace::new(tree.permutation.ranges[team.size()]);
    let mut states: Vec<_> = rooms.into_iter().map(|room| (room, None, PivotDefects::default())).collect();
    let root = tree.ascend(
        team,
        &mut states,
        FACTORISATION_WORK,
        |group, index, (room, factor, defects), children| {
            let Assembled { mut frontal, delays, diagonal } =
                assemble(group, (tree, index), matrix, children, workspace);
            let (rule, share) = ((rule, &diagonal[..]), Share::of(group));
            if let Some(room) = room.take() {
                let steps = eliminate(group, &mut frontal, rule, room, defects);
                *factor = Some(FrontFactor { delays, order: frontal.order, share, steps });
            } else {
                let mut scratch = workspace.take(planned_len::<T>(&tree.fronts[index], share));
                eliminate(group, &mut frontal, rule, Room { values: &mut scratch, start: 0 }, defects);
                workspace.put_back(scratch);
            }
            frontal
        },
    );
    // All ranks of a shared front have noted its defects, and its owner reports them.
    let defects = PivotDefects::of_all_ranks(team, states[..tree.owned.len()].iter().map(|state| &state.2));
    (states.into_iter().filter_map(|(_, factor, _)| factor).collect(), defects, root)
}
