//! The tuning constants of the multifrontal factorisations.
//!
//! Unless its comment says otherwise, a value is a judgement: no measurement of it against other values is
//! on record. The constants of the ordering are in `graph/tuning.rs`. The thresholds for zero and negative
//! pivots are in `sparse/small.rs`, since the node blocks of the smoothers use them too.

// Pivots

/// A pivot below this fraction of its diagonal entry may be the rounding error of a singular matrix. It is
/// about the square root of the machine epsilon. Such a pivot is still used; it only prompts the caller to
/// look for a mechanism.
pub(super) const SMALL_PIVOT: f64 = 1e-8;

/// A stable factorisation takes a pivot if eliminating it adds at most this to any entry. The matrix is scaled to
/// entries of about 1, so each elimination loses at most three digits.
pub(super) const MAX_PIVOT_GROWTH: f64 = 1e3;

/// It also takes a pivot if no entry of its column is more than this many times as large. This is threshold pivoting
/// with u = 0.1, for entries that have grown already.
pub(super) const MAX_MULTIPLIER: f64 = 10.0;

/// In the scaled matrix of a Sturm count, an entry below this is zero to within rounding. It is 45 machine epsilons.
pub(super) const NEGLIGIBLE_ENTRY: f64 = 1e-14;

/// Pivoting takes a smaller entry for zero, so that the reciprocal of every pivot is finite.
pub(super) const LEAST_ENTRY: f64 = 1e-100;

/// An entry of a scaled factor in single precision is dropped if it is below this. The product of two that are kept is a
/// normal number.
pub(super) const NEGLIGIBLE_SINGLE: f64 = 1e-15;

// Scaling

/// A scaled entry above this is too large for its diagonal entries. A positive definite matrix has none.
pub(super) const LARGE_ENTRY: f64 = 2.0;

/// A scale passes through at most this many rows without one of their own, such as multipliers and reference nodes.
pub(super) const SCALING_WAVES: usize = 8;

// Fronts

/// The most pivots that one step eliminates, which is the inner dimension of the matrix products.
pub(super) const MAX_BLOCK_ORDER: usize = 192;

/// Diagonal blocks end at multiples of this, so that they fill whole strips in either precision.
pub(super) const BLOCK_ALIGNMENT: usize = 16;

/// The update of a front takes its panel in parts of this size, which stay in a core's second-level cache.
pub(super) const CACHED_PANEL_BYTES: usize = 300_000;

/// A spare buffer serves a frontal matrix that needs at least this part of it.
pub(super) const BUFFER_SLACK: usize = 4;

/// A spare buffer of this many values is freed when a longer one is needed.
pub(super) const LARGE_BUFFER: usize = 1 << 20;

/// The memory estimate allows for this many triangles of the order of the largest front.
pub(super) const LIVE_FRONTS: usize = 4;

// Ranks

/// The assembly of an entry of a frontal matrix takes as long as this many floating-point operations.
pub(super) const FLOPS_PER_FRONTAL_ENTRY: usize = 40;

/// The subtrees are divided until a cut between two ranks is off by at most this fraction of one rank's work.
pub(super) const WORK_IMBALANCE: f64 = 0.02;

// Dense kernels

/// The recursive Cholesky factorisation of a Gram matrix ends at blocks of this order, which plain loops factor.
pub(super) const UNBLOCKED_ORDER: usize = 16;

/// The recursion splits a block at a multiple of this many columns: the doubles in a cache line of 64 bytes.
pub(super) const SPLIT_ALIGNMENT: usize = 8;

/// A block of at most this order is factored on one thread.
pub(super) const SERIAL_ORDER: usize = 256;

/// How many strips a tile of a back substitution sums over.
pub(super) const STRIPS_AT_ONCE: usize = 8;

/// How many bytes ahead a solve with one right-hand side prefetches the factor. Such a solve reads each entry
/// once, so the memory limits its speed.
pub(super) const PREFETCH_DISTANCE: usize = 4096;

// Threads

/// A frontal matrix of a lower order stays on one thread.
pub(super) const MIN_PARALLEL_ORDER: usize = 512;

/// The strips of a frontal matrix that a thread takes at a time.
pub(super) const STRIPS_PER_TASK: usize = 12;

/// A step of a substitution stays on one thread if it has fewer products of two lines than this.
pub(super) const MIN_PARALLEL_PRODUCTS: usize = 20_000;

/// A subtree stays on one thread if its factor entries, times the work for each entry, are fewer than this.
pub(super) const MIN_PARALLEL_WORK: usize = 100_000;

/// The work of a factorisation for each entry of the factor, where a solve with one right-hand side does 1.
/// It only decides which subtrees are worth a second thread, so its order of magnitude is enough.
pub(crate) const FACTORISATION_WORK: usize = 64;
