//! The tuning constants of the direct solver. Those of the factorisation are in `factor/tuning.rs`, and those of the
//! refinement in `krylov/tuning.rs`.

/// The most loads that pass through the factor together. It is a judgement: so many keep the dense kernels busy,
/// and the four blocks of a refinement then take 2 kB for each row.
pub(crate) const BLOCK_WIDTH: usize = 64;

/// The tolerances for a null pivot that are tried in turn, as long as the factor is singular to working precision.
/// Rounding leaves the pivot of a rigid-body mode the larger, the more DOFs the body has, so no single tolerance tells
/// it from that of a slender or stiffly tied structure.
pub(super) const NULL_PIVOTS: [f64; 3] = [1e-13, 1e-10, 1e-8];

/// An eigenvalue of the equilibrated matrix up to this is zero to working precision.
pub(super) const NULL_EIGENVALUE: f64 = f64::EPSILON;

/// A message lists the rows of at most this many null pivots: those of two free bodies.
pub(super) const LISTED_ROWS: usize = 12;
