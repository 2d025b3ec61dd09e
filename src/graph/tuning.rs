//! The tuning constants of nested dissection and of aggregation.
//!
//! Unless its comment says otherwise, a value is a judgement: no measurement of it against other values is
//! on record.
//!
//! The measurements of the ordering are sums over four models of about 300,000 DOFs: a box of shells, and a fan, a frame
//! and a connecting rod of ten-node tetrahedra. Each is the mean of two random seeds, with one value changed at a time.
//! "The factor" is the time that the model below gives for all fronts, about 12 s. The ordering itself took 0.6 to 0.8 s
//! of CPU time.

// The time of a front

/// These four model the CPU time of the factorisation, to weigh one ordering against another. This one is for
/// 35 GFLOP/s.
pub(super) const SECONDS_PER_FLOP: f64 = 1.0 / 35e9;

/// For each entry in the lower triangle of a front, which is cleared and added to the parent.
pub(super) const SECONDS_PER_FRONT_ENTRY: f64 = 0.7e-9;

/// For each entry of the factor, which is written to fresh memory.
pub(super) const SECONDS_PER_FACTOR_ENTRY: f64 = 3e-9;

/// For each front, however small.
pub(super) const SECONDS_PER_FRONT: f64 = 3e-6;

// The skeleton

/// A vertex dominates only vertices with the same neighbours if its DOFs times its neighbours exceed this. Quadratic
/// solids stay below it. The interiors of elements of high order are better eliminated one by one.
pub(super) const MAX_DOMINATOR_DOFS: usize = 600;

/// The fraction of the mid-side nodes around a corner that follow it into a separator. In a mesh of tetrahedra about 6
/// of a corner's 14 edges lie in a surface through it.
pub(super) const DOMINATED_SHARE_IN_SEPARATOR: f32 = 0.45;

// Parts

/// A part with at most this many DOFs becomes one dense front.
pub(super) const MAX_DENSE_DOFS: f32 = 48.0;

/// A part with at most this many vertices is ordered by minimum fill. With 75 the factor gains 0.1 s and the ordering
/// loses as much. With 400 the factor loses 0.17 s.
pub(super) const MAX_MINIMUM_FILL_VERTICES: usize = 150;

/// It must also have at most this share of all vertices. The upper levels of a small model thus consist of separators
/// too, which mlms needs for its substructures.
pub(super) const MAX_MINIMUM_FILL_SHARE: f64 = 1.0 / 64.0;

/// A front is merged into its parent only if that saves this fraction of the time that it takes without any pivots.
/// Merging whenever it saves anything would let fronts grow beyond their best size. With 0 the four models hardly
/// change, but the factor of a long chain of beams takes 30 % longer.
pub(super) const AMALGAMATION_MARGIN: f64 = 0.5;

/// A part below this many separators becomes one front, which bounds the depth of the dissection. Only a nearly dense
/// graph, which has no balanced separators, gets that far.
pub(super) const MAX_DEPTH: usize = 100;

/// A vertex is a hub if its degree exceeds this multiple of both the mean degree and the square root of the number of
/// vertices in its part.
pub(super) const HUB_DEGREE: f64 = 5.0;

// The comparison of separators

/// The limit on the difference between the loads of the two sides, over their sum. With 0.7, and a band to match, the
/// factor loses 0.4 s.
pub(super) const MAX_IMBALANCE: f64 = 0.5;

/// The cost of a separator is its weight times 1 + this × the square of that imbalance.
pub(super) const IMBALANCE_PENALTY: f64 = 1.0;

/// A vertex next to an earlier separator counts this many times in the balance, so that the two sides also share the
/// boundary of their part. With 1 the factor loses 0.24 s.
pub(super) const RIM_LOAD: f32 = 6.0;

/// No forecast is made for a separator that is heavier than this multiple of the lightest candidate.
pub(super) const MAX_SEPARATOR_EXCESS: f64 = 1.3;

/// A forecast takes separators to grow with this power of the DOFs of their parts. It is 1/2 for a shell and 2/3 for a
/// solid.
pub(super) const SEPARATOR_EXPONENT: f64 = 0.6;

/// The levels of separators that a forecast adds up.
pub(super) const FORECAST_LEVELS: u32 = 6;

// The number of trials at a separator

/// The rough time of a trial, for each vertex and each entry of the adjacency lists.
pub(super) const TRIAL_SECONDS_PER_EDGE: f64 = 25e-9;

/// Each trial needs a front that takes this many times as long as the trial. Cheaper fronts keep their level set. With
/// 12 the factor gains 0.03 s, and the ordering loses 0.12 s.
pub(super) const MIN_STAKE_PER_TRIAL: f64 = 30.0;

/// A front that takes this many times as long as a trial gets a second one. Further trials grow with the square root.
/// With 100 the factor gains 0.06 s, and the ordering loses 0.2 s.
pub(super) const STAKE_FOR_SECOND_TRIAL: f64 = 3000.0;

/// The extra trials for the whole graph, whose separator shapes all others. A part gets its share of them. With none
/// the factor of the shells takes 11 % longer, and the others hardly change.
pub(super) const TOP_TRIALS: f64 = 3.0;

/// The most trials at one separator.
pub(super) const MAX_TRIALS: usize = 8;

// One trial

/// The most vertices that are merged into one vertex of the next coarser graph.
pub(super) const CLUSTER_SIZE: usize = 4;

/// A graph with at most this many vertices is not coarsened.
pub(super) const COARSEST_VERTICES: usize = 60;

/// Nor is one whose coarse graph would keep more than this share of the vertices, as that of a star does.
pub(super) const MAX_COARSE_SHARE: f64 = 0.8;

/// The number of random vertices from which level sets cut the coarsest graph.
pub(super) const LEVEL_SET_STARTS: usize = 3;

/// The most passes of single moves on one graph.
pub(super) const MAX_PASSES: usize = 4;

/// A pass ends after this many moves without a gain. With 30 the ordering gains 0.1 s and the factor loses as much.
pub(super) const MAX_FRUITLESS_MOVES: usize = 100;

/// It ends sooner for a small separator: after this many moves for each of its vertices.
pub(super) const FRUITLESS_MOVES_PER_VERTEX: usize = 2;

/// The band for the minimum cuts leaves out this share of the total load on each side. It is a little more than
/// [`MAX_IMBALANCE`] requires of a side. With a narrow band, of 0.45, the factor loses 0.35 s.
pub(super) const MIN_SHARE_BEYOND_BAND: f64 = 0.27;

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

// Ranks and threads

/// A part with at most this many vertices is dissected by one thread of one rank.
pub(super) const MIN_SHARED_VERTICES: usize = 500;

/// The ranks bisect parts together until none has more than a rank's share of the vertices, divided by this. Smaller
/// parts can be dealt out more evenly, but each rank repeats the work of forming them.
pub(super) const PARTS_PER_RANK: usize = 2;

/// The fewest vertices for which a thread builds the adjacency lists.
pub(super) const MIN_VERTICES_PER_THREAD: usize = 2048;
