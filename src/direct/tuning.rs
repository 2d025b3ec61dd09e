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

// Single precision
//
// The costs were measured on one core, on the benchmark models of about 300,000 DOFs. The factor in single precision
// took 0.55 to 0.7 of the time. A solve then took 4 steps for `conrod`, 5 for `frame10`, and 10 for the thin-walled
// `fan` and the shell `body`, so that only `conrod` gained. The estimate gives it 12 saved steps, and the others 6 or 7.

/// A step of refinement takes as long as this many operations of the factorisation for each entry of the factor.
pub(super) const STEP_FLOPS_PER_FACTOR_ENTRY: f64 = 32.0;

/// The same for each entry of the matrix.
pub(super) const STEP_FLOPS_PER_MATRIX_ENTRY: f64 = 95.0;

/// Single precision is tried if it saves the time of this many steps. The test of the factor and a copy of the matrix
/// take about half of them, and the first solve takes the others.
pub(super) const LEAST_SAVED_STEPS: f64 = 10.0;

/// The steps of refinement that the first solve with a factor in single precision is expected to take.
pub(super) const EXPECTED_STEPS: f64 = 5.0;

/// In a block, this many more loads cost as much as the first.
pub(super) const BLOCK_LOADS_PER_STEP: f64 = 6.0;

/// Nodes with at least this many DOFs are taken to have rotations, since shells and beams have five or six.
pub(super) const DOFS_WITH_ROTATIONS: usize = 5;

/// A pivot below this fraction of its diagonal entry is rounding error in single precision.
pub(super) const SINGLE_NULL_PIVOT: f64 = 1e-6;
