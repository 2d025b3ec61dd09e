//! The tuning constants of conjugate gradients, GMRES and iterative refinement.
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

// GMRES

/// The steps after which GMRES restarts. Its basis then takes about twice as much memory as the matrix of a solid.
/// Restarts are rare on purpose, as they stall GMRES if the symmetric part is indefinite.
pub(super) const GMRES_RESTART: usize = 200;

/// A new vector of the basis is rounding noise if orthogonalisation has left less than this fraction of it.
pub(super) const GMRES_BREAKDOWN: f64 = 1e-14;

/// GMRES has stalled if a whole cycle leaves more than this fraction of the residual.
pub(super) const GMRES_PROGRESS: f64 = 0.95;

/// Where rounding keeps the residual of the free rows above the tolerance, but penalties let the caller's test pass, it
/// is accepted up to this fraction of their load.
pub(super) const MAX_HIDDEN_RESIDUAL: f64 = 1e-4;

// Iterative refinement

/// A backward error up to this is that of rounding, so no further step is taken. It is 4.5 machine epsilons.
pub(super) const TARGET_BACKWARD_ERROR: f64 = 1e-15;

/// The largest backward error that is accepted when the steps no longer reduce it.
pub(super) const ACCEPTED_BACKWARD_ERROR: f64 = 1e-13;

/// An accepted solution also has a relative residual of at most this. A singular matrix whose pivots rounding has
/// kept from zero gives a huge solution, and so a small backward error.
pub(super) const MAX_RELATIVE_RESIDUAL: f64 = 1e-3;

/// The load of a singular matrix counts as balanced if it leaves at most this relative residual, which allows for
/// loads that were written with eight digits.
pub(super) const BALANCED_RESIDUAL: f64 = 1e-6;

/// GMRES takes over from plain steps when one leaves more than this fraction of the residual.
pub(super) const REFINEMENT_PROGRESS: f64 = 0.01;

/// Very stiff rows are taken for penalties if they make the norm of the load this many times as large.
pub(super) const PENALTY_INFLATION: f64 = 2.0;

/// An approximate inverse is trusted if refinement with it reduces the softest motions by this factor. A zero or
/// negative eigenvalue passes only if all the random motions nearly miss it.
pub(super) const PROBE_REDUCTION: f64 = 1e-2;

/// The most steps for that reduction. A solve with a slower inverse would take more than about 15.
pub(super) const PROBE_STEPS: usize = 3;

/// The number of random motions in that test.
pub(super) const PROBE_MOTIONS: usize = 2;
