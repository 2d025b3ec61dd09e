//! The tuning constants of conjugate gradients.
//!
//! All of them are judgements, and no measurement of any of them is on record.

/// A restart counts as progress if it brings the true residual below this fraction of the best one so far.
pub(super) const RESTART_PROGRESS: f64 = 0.5;

/// After this many restarts in a row without progress, rounding is taken to keep the tolerance out of reach.
pub(super) const MAX_FAILED_RESTARTS: usize = 5;

/// The recurrence is restarted when r · M r has fallen by this factor, unless the preconditioner needs it sooner.
pub(crate) const RESTART_REDUCTION: f64 = 1e-40;

/// A growth of r · M r by this factor is a breakdown. For a positive definite K the growth is bounded by the
/// condition number of M K.
pub(super) const DIVERGENCE: f64 = 1e10;

/// If the relative residual of a floating structure stagnates above this, its load is taken to be unbalanced.
pub(super) const UNBALANCED_RESIDUAL: f64 = 1e-4;

/// The remaining iterations are first estimated after this many steps. It must be a power of two.
pub(super) const FIRST_FORECAST: usize = 64;

/// The estimate assumes that the logarithm of the norm falls by at least this much in a step, which keeps it finite.
pub(super) const SLOWEST_RATE: f64 = 1e-9;

/// The residual is updated in chunks of this many values, whose squares are summed while they are in the cache.
pub(super) const UPDATE_CHUNK: usize = 512;
