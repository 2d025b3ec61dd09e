//! The tuning constants of nested dissection and of aggregation.
//!
//! Unless its comment says otherwise, a value is a judgement: no measurement of it against other values is
//! on record.

// Nested dissection

/// A subgraph with at most this many DOFs is not bisected, and becomes one dense front. Larger leaves give
/// more fill, and smaller ones give more fronts that are too small for the dense kernels. A test of `factor`
/// holds the resulting fill of a square grid within 15 % of George's bound.
pub(super) const MAX_LEAF_DOFS: usize = 48;

/// A subgraph with fewer vertices than this is bisected by a level set, which at that size is nearly as good
/// as METIS and much cheaper. It also stays on one thread.
pub(super) const MIN_METIS_VERTICES: usize = 160;

/// METIS's `ufactor`: the larger side may exceed half of the weight by this many thousandths. A looser
/// balance allows a smaller separator.
pub(super) const METIS_IMBALANCE: metis_sys::idx_t = 200;

/// One side of a level-set bisection may have at most this many times the vertices of the other.
pub(super) const MAX_LEVEL_SET_IMBALANCE: usize = 3;

/// What is added to the size of a level-set separator before it is weighed against the balance, so that the
/// best balanced one wins among empty separators. Any value far below one vertex will do.
pub(super) const EMPTY_SEPARATOR_COST: f64 = 0.01;

// Aggregation

/// A vertex joins an aggregate only if at least this fraction of its total edge strength leads there. Edges
/// across a jump in stiffness are weak, so aggregates end at material boundaries.
pub(super) const MIN_ATTACHMENT: f32 = 0.04;

/// The total edge strength of a vertex counts as at most this many times its strongest edge. The value must
/// be below 1 / [`MIN_ATTACHMENT`], so that one such edge is enough to attach a vertex with many neighbours.
pub(super) const MAX_COUNTED_EDGES: f32 = 20.0;

/// The attachment that a vertex of an undersized aggregate needs to move to a neighbouring one, pass by pass.
/// Strongly attached vertices go first, so that the aggregate is shared out from its rim inwards.
pub(super) const MERGE_ATTACHMENTS: [f32; 10] =
    [0.4, 0.3, 0.3, 0.2, 0.2, 0.1, 0.1, 0.1, MIN_ATTACHMENT, MIN_ATTACHMENT];

// Threads

/// The fewest vertices for which a thread builds the adjacency lists.
pub(super) const MIN_VERTICES_PER_THREAD: usize = 2048;
