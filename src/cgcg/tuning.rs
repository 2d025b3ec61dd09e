//! The tuning constants of cgcg.
//!
//! The solver has been timed as a whole with these values (see `docs/performance.md`), and the size of the
//! subdomains by itself. Each section says what is known about its values.

// # The choice of the method
//
// Costs are counted in iterations with the Gauss-Seidel smoother. The values are estimates and judgements. The
// measurement that bears on their order is of the thin shell `body` with 287,448 DOFs: the direct solve takes less than
// a fifth of the time of patches, which need about 300 iterations.

/// A factorisation does this many floating-point operations in the time that an iteration spends on one entry of K.
pub(super) const FLOPS_PER_ENTRY: f64 = 25.0;

/// The cost of the nested dissection of K and of permuting K.
pub(super) const ANALYSIS_COST: f64 = 150.0;

/// The least cost of a direct solve. The factorisation is taken to cost at least as much as its analysis.
pub(super) const LEAST_DIRECT_COST: f64 = 2.0 * ANALYSIS_COST;

/// The cost of a whole solve with patches, including their set-up.
pub(super) const PATCH_SOLVE_COST: f64 = 1000.0;

/// The cost of one iteration with patches.
pub(super) const PATCH_ITERATION_COST: f64 = 6.0;

/// Nodes with at least this many DOFs are taken to have rotations, since shells and beams have five or six.
pub(super) const DOFS_WITH_ROTATIONS: usize = 5;

/// Gauss-Seidel smoothing stalls on thin shells and beams, so a model with rotations is factored from the start if
/// that costs no more than this.
pub(super) const CHEAP_FACTOR_COST: f64 = 400.0;

// # Memory
//
// These are estimates of the peak, which decide whether a method fits.

/// The bytes of the patches' factors, for each entry of K.
pub(super) const PATCH_BYTES_PER_ENTRY: usize = 64;

/// The bytes that a factorisation needs for each entry of the factor: 8 for the value, and the rest for work space.
pub(super) const BYTES_PER_FACTOR_ENTRY: usize = 14;

/// The bytes that a factorisation needs for each entry of K: a value and a column index in the permuted copy.
pub(super) const BYTES_PER_MATRIX_ENTRY: usize = 12;

// # The size of the subdomains
//
// Costs are counted in the time that an iteration spends on one entry of K. The values are estimates. Together they
// give subdomains of about 40 nodes for linear tetrahedra, and of about 25 for denser matrices.
//
// That result was measured with the option `subdomain_size`, on two ranks and to a residual of 10⁻⁶. The table gives
// the iterations, and the best of four or five times in seconds, which vary by a fifth. The estimate chooses 24 nodes
// for `conrod` and 43 for `frame`.
//
//     nodes per subdomain          10          20          40          80          160
//     conrod, 282,141 DOFs     44  1.67    47  1.18    56  1.45    81  1.54    120  2.12
//     frame, 104,694 DOFs      41  0.28    40  0.22    49  0.22    69  0.24    109  0.34

/// The set-up of a subdomain with m modes costs m (m + 1) times this.
pub(super) const COARSE_SET_UP_COST: f64 = 950.0;

/// In each iteration, a subdomain with m modes costs m (m + 1) times this.
pub(super) const COARSE_ITERATION_COST: f64 = 21.0;

/// What the vector operations of an iteration cost for each row.
pub(super) const VECTOR_COST: f64 = 5.0;

/// With subdomains of `size` nodes, a solve is expected to take `TYPICAL_ITERATIONS` · (`size` / [`TYPICAL_SIZE`])
/// ^ [`ITERATION_EXPONENT`] iterations. The benchmark models `conrod`, `frame` and `frame10` take 42 to 53 at about
/// 300,000 DOFs.
pub(super) const TYPICAL_ITERATIONS: f64 = 45.0;

/// The nodes per subdomain at which [`TYPICAL_ITERATIONS`] are expected.
pub(super) const TYPICAL_SIZE: f64 = 40.0;

/// The iterations grow as this power of the subdomain size. The table above gives 0.25 to 0.29 between 20 and 40
/// nodes, and more for larger subdomains.
pub(super) const ITERATION_EXPONENT: f64 = 0.3;

/// Replaces [`ITERATION_EXPONENT`] after a stall. With rigid-body modes in the coarse space, a stall comes from thin
/// parts that bend, which gain more from smaller subdomains as long as the coarse problem is solved exactly.
pub(super) const STALLED_ITERATION_EXPONENT: f64 = 0.75;

/// The entries of the coarse factor grow as this power of the number of subdomains. Nested dissection gives a power
/// of about 1 for a surface and of 4/3 for a solid.
pub(super) const FACTOR_ENTRIES_EXPONENT: f64 = 1.25;

/// The operations of the coarse factorisation grow as this power of the number of subdomains. Nested dissection gives
/// a power of 3/2 for a surface and of 2 for a solid.
pub(super) const FACTOR_FLOPS_EXPONENT: f64 = 1.9;

/// The iterations that are lost when conjugate gradients restart with another coarse space.
pub(super) const RESTART_ITERATIONS: f64 = 40.0;

/// After a stall, the subdomains shrink by at least this factor, or not at all.
pub(super) const LEAST_SHRINK_FACTOR: usize = 2;

/// A subdomain has at least this many rows for each of its modes.
pub(super) const MIN_ROWS_PER_MODE: usize = 3;

/// A subdomain whose size the solver chooses has at most this many nodes.
pub(super) const MAX_SUBDOMAIN_NODES: usize = 400;

// # The coarse solver
//
// The coarse matrix is factored or, where that costs too much, gets a further multigrid level, which takes about a
// third more iterations. The limits are judgements, and the Chebyshev weights follow from analysis.

/// The most operations of a coarse factorisation, for each unit of the level's budget. On the finest level, that is
/// the cost of ten iterations at [`FLOPS_PER_ENTRY`].
pub(super) const MAX_COARSE_FLOPS: f64 = 250.0;

/// The most entries of a coarse factor, for each unit of the level's budget.
pub(super) const MAX_COARSE_ENTRIES: f64 = 0.35;

/// A further level is visited twice in a cycle. It gets the budget of the level above, divided by this.
pub(super) const BUDGET_DIVISOR: usize = 4;

/// A coarse matrix of at most this order is always factored.
pub(super) const SMALL_COARSE_ORDER: usize = 1500;

/// A coarse matrix that keeps more than this fraction of the rows is always factored, so that the levels end.
pub(super) const STALLED_COARSENING: f64 = 2.0 / 3.0;

/// With more subdomains than this, a factor is assumed to cost too much, without a nested dissection to tell.
pub(super) const MAX_DISSECTED_SUBDOMAINS: usize = 12_000;

/// How many subdomains make up an aggregate of the next level.
pub(super) const COARSE_AGGREGATE_SIZE: usize = 7;

/// A further level approximates E⁻¹ by (c₀ − c₁ M E) M, where M is its cycle. The weights c₀ and c₁ are in the ratio
/// of the Chebyshev polynomial for [⅓, 1]. They map a spectrum of M E in (0, 1.07] into the same interval, so the
/// preconditioner is positive definite with any number of levels.
pub(super) const CHEBYSHEV_WEIGHTS: [f64; 2] = [3.2, 2.4];

// # Patches
//
// Both values are judgements.

/// The rows of a patch, without its overlap.
pub(super) const PATCH_CORE_ROWS: usize = 3000;

/// The layers of nodes that are added around the core of a patch.
pub(super) const PATCH_OVERLAP_LAYERS: usize = 2;

// # Thresholds for rounding
//
// These are judgements of what double precision can tell from zero.

/// A pivot of K or of a patch below this fraction of its diagonal entry belongs to a rigid-body mode.
pub(super) const NULL_PIVOT: f64 = 1e-13;

/// A coarse pivot below this fraction of its diagonal entry is dropped: it belongs to a floating body or to dependent
/// modes. Dropping a true pivot that small costs an iteration or two.
pub(super) const NULL_COARSE_PIVOT: f64 = 1e-11;

/// When the modes are counted, one is dependent on the others if its pivot in their Gram matrix is below this
/// fraction of its diagonal entry.
pub(super) const DEPENDENT_MODE: f64 = 1e-11;

/// When coordinates are recovered from the modes, a field whose squared norm has fallen below this fraction of the
/// largest one holds no further coordinate.
pub(super) const NEGLIGIBLE_FIELD: f64 = 1e-20;

/// The patent's form relies on Zᵀ r = 0, from which rounding lets it drift. It is therefore restarted when r · M r
/// has fallen by this factor.
pub(super) const PROJECTED_RESTART_REDUCTION: f64 = 1e-14;

// # Samples, threads and caches
//
// These are judgements. A grain is the least work that is given to a thread.

/// The independent modes are counted on about this many runs of consecutive rows on each rank.
pub(super) const SAMPLED_RUNS: usize = 256;

/// The rows of such a run. It covers whole nodes of 1, 2, 3, 4 or 6 DOFs, so that every component is seen.
pub(super) const SAMPLED_RUN_ROWS: usize = 12;

/// The grain of the aggregation, in subdomains. No subdomain crosses the border between two threads' nodes.
pub(super) const AGGREGATION_GRAIN: usize = 64;

/// The grain of the set-up's loops over subdomains.
pub(super) const SUBDOMAIN_GRAIN: usize = 16;

/// The grain of the set-up's loops over nodes.
pub(super) const NODE_GRAIN: usize = 1024;

/// The grain of the restriction to the coarse space, in nodes. Each thread sums into a coarse vector of its own.
pub(super) const RESTRICTION_GRAIN: usize = 4096;

/// How many bytes ahead the restriction and the prolongation prefetch the coarse basis.
pub(super) const PREFETCH_BYTES: usize = 2048;

/// When rounding in the elimination of Lagrange multipliers leaves the true residual above the tolerance, each
/// correction is solved to this relative residual. It is a judgement.
pub(super) const CORRECTION_TOLERANCE: f64 = 1e-2;

/// A residual of this fraction of the load, in the row of a null pivot of an indefinite factor, is no rounding. It is
/// a judgement.
pub(super) const UNBALANCED_NULL_ROW: f64 = 1e-6;

/// The scale of Lagrange multipliers is allowed for if it makes the norms of the caller's load and of the reduced one
/// differ by more than this factor. It is a judgement.
pub(super) const DWARFING_RATIO: f64 = 2.0;

/// A gap between redundant constraints is left to the convergence test if this fraction of the applied forces would
/// close it. In a Newton step the gap is the rounding error of the whole displacement, while the forces are a small
/// residual. It is a judgement.
pub(super) const HARMLESS_MISMATCH: f64 = 1e-4;
