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

/// The L D Lᵀ factorisation delays a pivot if eliminating it would add more than this to an entry. The matrix
/// is scaled to a diagonal of about 1, so each elimination loses at most three digits.
pub(super) const MAX_PIVOT_GROWTH: f64 = 1e3;

/// In that scaled matrix, an entry below this is zero to within rounding. It is 45 machine epsilons.
pub(super) const NEGLIGIBLE_ENTRY: f64 = 1e-14;

/// What takes the place of a diagonal entry of exactly zero, so that the dense factorisation never divides by
/// zero. Any value far below [`NEGLIGIBLE_ENTRY`] will do, as the pivot then still counts as zero.
pub(super) const ZERO_PIVOT_SUBSTITUTE: f64 = 1e-6 * NEGLIGIBLE_ENTRY;

// Dense kernels

/// The recursive Cholesky factorisation of a front ends at blocks of this order, which plain loops factor.
pub(super) const UNBLOCKED_ORDER: usize = 16;

/// The recursion splits a block at a multiple of this many columns: the doubles in a cache line of 64 bytes.
pub(super) const SPLIT_ALIGNMENT: usize = 8;

/// A block of at most this order is factored on one thread.
pub(super) const SERIAL_ORDER: usize = 256;

/// How many bytes ahead a solve with one right-hand side prefetches the factor. Such a solve reads each entry
/// once, so the memory limits its speed.
pub(super) const PREFETCH_DISTANCE: usize = 4096;

// Threads

/// A subtree stays on one thread if its factor entries, times the work for each entry, are fewer than this.
pub(super) const MIN_PARALLEL_WORK: usize = 100_000;

/// The work of a factorisation for each entry of the factor, where a solve with one right-hand side does 1.
/// It only decides which subtrees are worth a second thread, so its order of magnitude is enough.
pub(crate) const FACTORISATION_WORK: usize = 64;
