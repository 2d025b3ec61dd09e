//! The tuning constants of pfem.
//!
//! Unless its comment gives a reason, a value is a judgement. The operator and the solver have been timed as a whole
//! with these values (see `docs/performance.md`), but no measurement of a single value is on record.

// # The solver

/// The most iterations of a solve. The benchmarks take 13 to 25 at degrees from 2 to 16.
pub(super) const MAX_ITERATIONS: usize = 2000;

/// In d dimensions, the coarse correction is weighted by 2 to the power of d times this. The patches cover a point
/// up to 2ᵈ times, so the weight is the geometric mean of that range.
pub(super) const COARSE_WEIGHT_EXPONENT: f64 = 0.5;

/// The coarse matrix is factored if that takes no more operations than this for each fine DOF, which is about the
/// cost of ten iterations. Otherwise it gets a multigrid cycle.
pub(super) const COARSE_FLOPS_PER_DOF: f64 = 2e4;

/// This many operations are allowed in addition, so that a small coarse matrix is always factored.
pub(super) const COARSE_FLOPS_ALLOWANCE: f64 = 1e8;

/// A coarse pivot below this fraction of its diagonal entry belongs to a rigid-body mode.
pub(super) const NULL_COARSE_PIVOT: f64 = 1e-11;

/// This many of the 52 bits of a cell width's mantissa are rounded away, so that patches whose widths differ by less
/// than about a millionth mostly share their eigenvectors.
pub(super) const IGNORED_WIDTH_BITS: u32 = 32;

// # Quadrature and rounding

/// The steps of Newton's method for a quadrature point. It converges quadratically from its first guess.
pub(super) const NEWTON_STEPS: usize = 8;

/// A one-dimensional integral on [−1, 1] below this is rounding, and is set to zero to keep the matrices sparse.
pub(super) const NEGLIGIBLE_INTEGRAL: f64 = 1e-12;

/// Loads are integrated with this many Gauss points more than the degree, which is one more than the operator uses.
pub(super) const LOAD_EXTRA_POINTS: usize = 2;

/// Error norms are integrated with this many Gauss points more than the degree.
pub(super) const ERROR_EXTRA_POINTS: usize = 3;

/// A point counts as inside a cell if its reference coordinates leave [−1, 1] by at most this.
pub(super) const LOCATION_TOLERANCE: f64 = 1e-10;

/// The widths that a cell may have. The cube of any of them is still a normal floating-point number.
pub(super) const CELL_WIDTHS: std::ops::Range<f64> = 1e-90..1e90;

// # Memory
//
// These are estimates, by which work that cannot fit is refused before it starts.

/// The bytes of a cell on every rank, with its share of the vertices, edges and faces.
pub(super) const BYTES_PER_CELL: f64 = 96.0;

/// The entries in a row of a sparse element matrix, for each pair of components.
pub(super) const SPARSE_ROW_ENTRIES: usize = 64;

/// The bytes of an assembled entry: while it is collected, in the matrix, and in the caller's copy.
pub(super) const BYTES_PER_ASSEMBLED_ENTRY: usize = 40;

// # Threads and SIMD

/// The cells that pass through the kernels together. Eight doubles fill a cache line, and an AVX-512 register.
pub(super) const LANES: usize = 8;

/// The fewest nodes that are given to a thread.
pub(super) const NODE_GRAIN: usize = 4096;
