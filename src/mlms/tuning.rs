//! The tuning constants of mlms.
//!
//! Each comment says where its value comes from, if that is a measurement or an analysis. Every other value
//! is a judgement: no measurement of it against other values is on record. The tolerances for rounding are
//! checked by `tests/hard_inputs.rs`, and by `tests/invariance.rs`, which should be run on many structures after
//! a change.
//!
//! The *scale* of a pencil is a typical K_ii / M_ii, ε is the machine epsilon, and θ = 1 / (λ + σ). A
//! *printed* matrix is one that has passed through a file with as few as ten significant digits.

use std::ops::{Range, RangeInclusive};

use super::Accuracy;
use crate::factor::Tree;

/// How long a subspace iteration runs.
#[derive(Clone, Copy)]
pub(super) struct IterationLimits {
    /// The most rounds, each of which ends with a Rayleigh-Ritz step.
    pub(super) rounds: usize,
    /// The products with the operator in each round, which is the degree of the filter.
    pub(super) degree: usize,
    /// The iteration ends once a round changes the wanted Ritz values by less than this, relatively.
    pub(super) tolerance: f64,
}

// The substructures and their modes

/// The default cut-off ratio without refinement: substructures keep their modes up to this multiple of the
/// highest wanted frequency. Matsubara and Kuwabara recommend 2. `scripts/bench --suites cutoff` measures it
/// on a sheet of 10,000 DOFs. With at least 10 modes in each substructure, the ratios 2, 3 and 5 give
/// frequency errors of 0.31 %, 0.27 % and 0.12 %. With at least 30, they give 0.095 %, 0.026 % and 0.019 %.
pub(super) const CUTOFF_RATIO_UNREFINED: f64 = 3.0;

/// The default cut-off ratio for a residual tolerance. For 100 modes of `frame` with 104,694 DOFs on two
/// ranks, the ratios 2, 4 and 8 keep 378, 644 and 1,932 modes, and need 3, 2 and 2 rounds of refinement. Their
/// best times of three are 9.4, 8.5 and 7.5 s, which vary by a fifth.
pub(super) const CUTOFF_RATIO_RESIDUAL: f64 = 4.0;

/// The default cut-off ratio for a frequency error. It is the highest, since the modes should then pass after
/// one inverse iteration. With it, the benchmarks that ask for 0.1 % measure true errors from 1.0e-6 to
/// 3.3e-5. On the same `frame`, the ratios 2, 4.5 and 8 need 2, 1 and 1 rounds, and 6.4, 4.9 and 5.0 s.
pub(super) const CUTOFF_RATIO_FREQUENCY: f64 = 4.5;

/// Unless the caller gives a cut-off ratio, the cut-off moves until the modal space has between these
/// multiples of the block size. A flat spectrum would otherwise bring in every mode.
pub(super) const MODAL_SIZE_IN_BLOCKS: RangeInclusive<usize> = 2..=16;

/// Unless the caller gives a cut-off ratio or a limit, one substructure keeps at most this multiple of the
/// block size.
pub(super) const SUBSTRUCTURE_MODES_IN_BLOCKS: usize = 2;

/// The number of modes below a frequency is assumed to grow with this power of it. The true power lies
/// between 1 and 3.
pub(super) const MODE_COUNT_EXPONENT: f64 = 1.5;

/// The leaf substructures are sized to have about this many modes below the cut-off.
pub(super) const LEAF_MODES: f64 = 60.0;

/// The limits of that size, in DOFs.
pub(super) const LEAF_DOFS: RangeInclusive<usize> = 200..=8000;

/// A substructure of up to this order is solved by the dense eigensolver.
pub(super) const DENSE_ORDER: usize = 120;

/// So is one whose order is at most this multiple of the modes that are wanted from it.
pub(super) const DENSE_ORDER_PER_MODE: usize = 5;

/// The subspace iteration on a larger substructure. One short round is enough, because any orthonormal basis
/// gives a valid modal space.
pub(super) const SUBSTRUCTURE_ITERATION: IterationLimits =
    IterationLimits { rounds: 1, degree: 3, tolerance: 0.0 };

/// The vectors in a panel of that iteration.
pub(super) const SUBSTRUCTURE_PANEL_WIDTH: usize = 128;

/// The block size of that iteration for `count` modes: a quarter more as guard vectors, in whole SIMD tiles.
pub(super) const fn substructure_block_size(count: usize) -> usize {
    (count + count / 4 + 2).next_multiple_of(8)
}

/// More modes of a substructure are computed while its last θ exceeds the cut-off by this factor. The margin
/// keeps rounding from deciding where the two are equal.
pub(super) const CUTOFF_MARGIN: f64 = 1.000_001;

/// A substructure's mass counts as indefinite if it has a θ below minus this fraction of the largest. The
/// rounding of a printed M stays above that.
pub(super) const INDEFINITE_THETA: f64 = 1e-6;

/// A θ from the dense eigensolver is rounding error if it is below this fraction of the largest, which is a
/// few ε.
pub(super) const DENSE_THETA_ROUNDING: f64 = 1e-15;

// The synthesis

/// Without refinement, the synthesis keeps all modes below the cut-off from one level to the next, up to this
/// number for a given `block` size.
pub(super) fn max_synthesis_modes(block: usize) -> usize {
    (2 * block).max(1000)
}

/// The largest arrowhead problem that the dense eigensolver takes whole, if `keep` modes are wanted to
/// convergence.
pub(super) const fn converged_arrowhead_order(keep: usize) -> usize {
    3 * keep + 300
}

/// The order to which an arrowhead problem is truncated, if a rough solution is enough.
pub(super) const fn rough_arrowhead_order(keep: usize) -> usize {
    keep + keep / 4 + 40
}

/// The guard vectors of the subspace iteration on a larger arrowhead problem.
pub(super) const fn arrowhead_guard_vectors(keep: usize) -> usize {
    keep / 3 + 8
}

/// That iteration. Its tolerance is far below the errors that the cut-off causes.
pub(super) const ARROWHEAD_ITERATION: IterationLimits =
    IterationLimits { rounds: 12, degree: 4, tolerance: 1e-6 };

/// The subspace iteration in the modal space, after a rough synthesis. A round reduces the error by a factor
/// of hundreds, so after one that changes the values by less than the tolerance, far less than that is left.
pub(super) const MODAL_ITERATION: IterationLimits = IterationLimits { rounds: 6, degree: 5, tolerance: 1e-2 };

// The block of vectors, and memory

/// The block size for `count` modes. The guard vectors beyond `count` speed up the convergence of the highest
/// modes: they are a quarter more, but as many again for up to 20 modes, and at least 8.
pub(super) fn block_size(count: usize) -> usize {
    count + (count / 4).max(count.min(20)).max(8)
}

/// One step of inverse iteration reaches frequency errors down to about this, so from here on the solver
/// first tries to do without a stored block. A miss costs time but no accuracy, since it then stores the
/// block.
pub(super) const ONE_STEP_ERROR: f64 = 2e-4;

/// The target for the values of a panel on each rank, which is 320 MB, since several panels are alive at once.
/// [`PANEL_WIDTH`] overrides it, so the panels of a small model are smaller, and those of a very large one larger.
pub(super) const PANEL_VALUES: usize = 40_000_000;

/// The limits of the number of vectors in a panel.
pub(super) const PANEL_WIDTH: RangeInclusive<usize> = 16..=96;

/// The rows that a dense product with a block takes at a time, so that its operands stay in the cache.
pub(super) const CHUNK_ROWS: usize = 384;

/// The memory estimate allows for this many copies of the largest frontal matrix.
pub(super) const FRONT_COPIES: usize = 3;

/// It allows for this many blocks of vectors in modal coordinates.
pub(super) const MODAL_BLOCK_COPIES: usize = 3;

/// It allows for this many square matrices of the order of the largest dense eigenproblem.
pub(super) const DENSE_COPIES: usize = 10;

/// It allows for this many panels of full length.
pub(super) const PANEL_COPIES: usize = 4;

// Chebyshev filters and the Rayleigh-Ritz step

/// The vectors that are filtered together have their θ within this ratio.
pub(super) const GROUP_RATIO: f64 = 30.0;

/// How much larger than a vector's own eigenvector another one may grow in it during a filter. The next
/// Rayleigh-Ritz step removes it again, and loses the digits of this factor.
pub(super) const MAX_CONTAMINATION: f64 = 30.0;

/// The overlap of two Ritz vectors' eigenvectors is assumed to be at least this, because of rounding.
pub(super) const MIN_OVERLAP: f64 = 10.0 * f64::EPSILON;

/// The relative residual that is assumed for a vector of which nothing better is known.
pub(super) const UNKNOWN_RESIDUAL: f64 = 0.3;

/// If the last wanted θ is within this ratio of the block's smallest, the filters gain little.
pub(super) const FLAT_RATIO: f64 = 1.1;

/// Values of θ within this ratio form a cluster, which no filter of modest degree can split.
pub(super) const CLUSTER_RATIO: f64 = 1.001;

/// If such a cluster fills the end of the block, the filters damp only the θ below this fraction of it.
pub(super) const CLUSTER_DAMPING: f64 = 0.5;

/// A basis vector is dropped as linearly dependent if the part of it that is orthogonal to the earlier ones
/// has at most this fraction of its squared norm.
pub(super) const DEPENDENT_PIVOT: f64 = 1e-11;

/// The Rayleigh-Ritz step is repeated if a vector was kept with less than this fraction, since the result is
/// orthonormal only to about ε divided by it.
pub(super) const REORTHOGONALISE_PIVOT: f64 = 1e-4;

/// A dense eigenproblem counts as graded if it has an eigenvalue below this fraction of the largest, which
/// therefore has lost six digits.
pub(super) const GRADED_RATIO: f64 = 1e-6;

/// Its eigenvalues below this fraction of the largest are then computed again in their own subspace.
pub(super) const GRADED_SPLIT: f64 = 1e-4;

// The rounds of refinement

/// The highest degree of a filter: the most solves for one vector between two Rayleigh-Ritz steps.
pub(super) const MAX_DEGREE: usize = 8;

/// A filter aims at this factor more than the reduction that a residual needs, so that it seldom falls just
/// short.
pub(super) const REDUCTION_MARGIN: f64 = 3.0;

/// If a filter gains less than this factor for each degree, the block is enlarged.
pub(super) const MIN_GAIN: f64 = 1.5;

/// A round counts as progress if the sum of the logarithms of all needed reductions falls below this fraction
/// of its lowest value so far.
pub(super) const PROGRESS_FRACTION: f64 = 0.95;

/// A mode's needed reduction enters that sum as at most this, so that the sum stays finite.
pub(super) const MAX_COUNTED_REDUCTION: f64 = 1e30;

/// One mode counts as improving while a round brings its error below this fraction of its lowest so far.
pub(super) const IMPROVEMENT_FRACTION: f64 = 0.5;

/// The residual of a converged mode may rise by this factor from rounding alone, without undoing its verdict.
pub(super) const RESIDUAL_SCATTER: f64 = 10.0;

/// The solver gives up after this many rounds in a row without progress. It enlarges the block after half as
/// many.
pub(super) const MAX_STALLED_ROUNDS: usize = 6;

/// It also gives up after this many searches for modes that a Sturm check shows to be missing.
pub(super) const MAX_STURM_RETRIES: usize = 6;

/// The block may grow to this multiple of its planned size.
pub(super) const MAX_BLOCK_GROWTH: usize = 4;

/// To take in a cluster of eigenvalues, it may also grow to this many vectors.
pub(super) const MAX_CLUSTER_BLOCK: usize = 2000;

/// The size to which a block grows if the convergence is slow.
pub(super) const fn enlarged_block_size(size: usize) -> usize {
    size + size / 4 + 4
}

/// The size to which a block grows if a Sturm check shows `missing` modes.
pub(super) const fn block_size_for_missing(size: usize, missing: usize) -> usize {
    size + missing + size / 8 + 4
}

// The convergence test

/// A backward error below this that has stopped improving is as small as rounding allows.
pub(super) const AT_ROUNDING: f64 = 1000.0 * f64::EPSILON;

/// A pair whose backward error is below this and has stopped improving will never pass a test of the host
/// that it still fails.
pub(super) const NEAR_ROUNDING: f64 = 100.0 * AT_ROUNDING;

/// The backward error that a pair must reach where rounding puts the host's test out of reach from the start.
pub(super) const BACKWARD_ERROR_TARGET: f64 = 0.3 * AT_ROUNDING;

/// A zero mode with a backward error below this counts as converged without waiting for a stall.
pub(super) const ZERO_MODE_BACKWARD_ERROR: f64 = 2.0 * ROUNDING;

/// The safety factor on a backward error that is inferred from the condition number of the factor.
pub(super) const CONDITION_MARGIN: f64 = 10.0;

/// The reduction that is asked of a residual is capped at what rounding allows, but the cap is at least this.
pub(super) const MIN_REDUCTION: f64 = 2.0;

/// The bound on the relative residual of the inverted problem that a pair must meet beside the host's test at
/// `tolerance`. That test alone would pass poor pairs where the masses are small. Outside clusters, the error
/// of λ is about the square of this residual, so by analysis it stays a hundredth of the tolerance.
pub(super) fn inverted_residual_bound(tolerance: f64) -> f64 {
    (100.0 * tolerance).min(0.1 * tolerance.sqrt()).max(tolerance)
}

/// An upper estimate of the θ outside a block, from its `smallest` Ritz value and the `last_wanted` one. The
/// last Ritz values are the least accurate, so only a quarter of the gap that they show is trusted. The tests
/// compare the resulting error estimates with true errors.
pub(super) fn theta_outside_block(smallest: f64, last_wanted: f64) -> f64 {
    (smallest + 3.0 * last_wanted) / 4.0
}

/// The modal mass of a streamed vector may differ from its θ by this, relatively, beyond the rounding of K.
pub(super) const MODAL_MASS_TOLERANCE: f64 = 1e-9;

// Shifts

/// The shift that is aimed at, as a fraction of the highest wanted eigenvalue.
pub(super) const SHIFT_FRACTION: f64 = 1e-3;

/// The smallest first shift, as a fraction of the scale. It stays some thousands of ε clear of the rounding
/// in K.
pub(super) const MIN_SHIFT: f64 = 1e-12;

/// The first shift is judged by the highest wanted mode, but by at least this many, which is more than the
/// six rigid-body modes of a free body.
pub(super) const MIN_MODES_FOR_SHIFT: usize = 8;

/// The first shift is too large if it exceeds this fraction of the highest wanted eigenvalue.
pub(super) const LARGE_SHIFT_FRACTION: f64 = 0.3;

/// It is then lowered, unless it is already within this factor of [`MIN_SHIFT`].
pub(super) const MIN_SHIFT_MARGIN: f64 = 10.0;

/// The first shift is too small if the wanted θ span more than this ratio, and a larger one would narrow
/// that.
pub(super) const WIDE_THETA_RATIO: f64 = 1e6;

/// A larger shift narrows the span if σ is more than this fraction of the lowest λ + σ.
pub(super) const SHIFT_DOMINANCE: f64 = 0.1;

/// If the span of the wanted θ is within these ratios, the modes lie close together far from zero, as on an
/// elastic foundation, and −σ is moved up to just below them.
pub(super) const FLAT_THETA_RATIOS: Range<f64> = 1.0 + 1e-6..1.3;

/// For that, the lowest eigenvalue must be this many times the pencil's threshold for zero.
pub(super) const FLAT_ZERO_MARGIN: f64 = 10.0;

/// The factor by which the shift rises while K + σM is not positive definite.
pub(super) const SHIFT_GROWTH: f64 = 100.0;

/// The same once modes are locked, when the shift is already near its place.
pub(super) const SHIFT_GROWTH_LOCKED: f64 = 4.0;

/// The bisection for the smallest definite shift ends at this fraction of the range of interest.
pub(super) const BISECTION_RESOLUTION: f64 = 0.1;

/// It takes at most this many factorisations.
pub(super) const MAX_BISECTIONS: usize = 20;

/// The shift is then set this fraction of the last interval above it, to stay clear of a singular matrix.
pub(super) const BISECTION_MARGIN: f64 = 0.2;

/// The matrix is factored again only for a shift that differs by more than this factor.
pub(super) const MIN_SHIFT_CHANGE: f64 = 3.0;

/// A mode whose θ is within this factor of the largest one would gain nothing from a larger shift.
pub(super) const NARROW_THETA_RATIO: f64 = 1e4;

/// A relative residual cannot be expected to fall below this times the ratio of the largest θ to the mode's
/// own.
pub(super) const ATTAINABLE_RESIDUAL: f64 = 100.0 * f64::EPSILON;

/// Vectors whose θ is below this fraction of the largest one are lost in rounding, and leave the block.
pub(super) const MIN_THETA_FRACTION: f64 = 1e-13;

/// A shift must be this many times the rounding error of a zero mode.
pub(super) const ZERO_MODE_CLEARANCE: f64 = 1e3;

/// A shift must be this many times the magnitude of a negative eigenvalue that is still sought.
pub(super) const NEGATIVE_MODE_CLEARANCE: f64 = 1.1;

/// Up to this multiple of a mode's xᵀD x, the rounding of σM does it no more harm than that of K.
pub(super) const RESOLVED_SHIFT: f64 = 10.0;

/// If M is singular in more than empty rows, the shift stays below this multiple of the scale. K alone
/// resists the massless motions, and a larger σ would bury it in the rounding of M.
pub(super) const MAX_SHIFT_SINGULAR_MASS: f64 = 0.01 / MASSLESS;

// Rounding, and zero eigenvalues

/// The rounding error of a product with K, relative to the product with its diagonal.
pub(super) const ROUNDING: f64 = 8.0 * f64::EPSILON;

/// The same for the assembly of K, whose errors add up with the same sign on a regular mesh. An eigenvalue
/// within this fraction of its mode's xᵀD x is zero.
pub(super) const ASSEMBLY_ROUNDING: f64 = 8.0 * ROUNDING;

/// The same for a printed K. It follows from the ten digits.
pub(super) const PRINTED_ROUNDING: f64 = 1e-9;

/// Where no vector is at hand, an eigenvalue within this fraction of the scale is taken for zero.
pub(super) const ZERO_EIGENVALUE: f64 = 1e-13;

/// The negative eigenvalues that rounding gives to rigid-body modes lie within this fraction of the scale,
/// even for a printed K.
pub(super) const PRINTED_ZERO_EIGENVALUE: f64 = 1e-8;

/// The lowest modes form a group of rigid-body modes only if the next eigenvalue is this many times as far
/// from zero. The negative eigenvalues of a slender buckled beam are as small as those of a printed free
/// body, but lack the gap.
pub(super) const RIGID_BODY_GAP: f64 = 1e3;

/// An eigenvalue belongs to that group if it is within this multiple of the group's Ritz values.
pub(super) const RIGID_BODY_MARGIN: f64 = 2.0;

/// In the estimate of the frequency error, a zero mode counts as a rigid-body mode if it is below this
/// fraction of the eigenvalues outside the block. A low mode of a very ill-conditioned model is not so far
/// below.
pub(super) const RIGID_BODY_FRACTION: f64 = 1e-7;

// The pencil and its mass

/// The scale is this quantile of |K_ii| / M_ii. It is low, so that penalties and very light DOFs do not move
/// it.
pub(super) const SCALE_QUANTILE: f64 = 0.1;

/// Ratios outside this range are left out of it, so that multiples of the scale cannot overflow.
pub(super) const SCALE_RATIOS: Range<f64> = 1e-200..1e200;

/// Eigenvalues beyond this multiple of the scale count as infinite, since they would overflow in sums of
/// squares. They come from masses such as the smallest positive number, which stand for none.
pub(super) const INFINITE_RATIO: f64 = 1e100;

/// Up to this multiple of the scale, which is the square root of [`INFINITE_RATIO`], the K_ii / M_ii of a
/// lumped mass gives a finite eigenvalue whatever its couplings are.
pub(super) const SURELY_FINITE_RATIO: f64 = 1e50;

/// A DOF whose K_ii / M_ii is this multiple of the scale does not move in the structure's modes, to within
/// rounding.
pub(super) const RIGID_RATIO: f64 = 1e13;

/// An asymmetry beyond this fraction of the diagonal would keep the residuals from falling to rounding level,
/// so the symmetric part is taken.
pub(super) const NOTICEABLE_ASYMMETRY: f64 = 2e-14;

/// In a matrix with negative diagonal entries, a row's asymmetry is related to at least this fraction of the sum of
/// its other entries.
pub(super) const CANCELLED_DIAGONAL: f64 = 1e-2;

/// A motion x has no mass if xᵀM x is below this fraction of xᵀ diag(M) x. That is the rounding of a singular
/// M in a file of 14 digits, with a margin of 100. It depends neither on K nor on the unit of any DOF.
pub(super) const MASSLESS: f64 = 1e-12;

/// The same for a printed M.
pub(super) const PRINTED_MASSLESS: f64 = 1e-8;

/// The thresholds that are tried for the rank of M before [`PRINTED_MASSLESS`], for files of 14 and of 12
/// digits.
pub(super) const MASSLESS_CANDIDATES: [f64; 2] = [MASSLESS, 100.0 * MASSLESS];

/// A threshold is taken if no negative eigenvalue of M reaches this fraction of it.
pub(super) const MASSLESS_MARGIN: f64 = 0.1;

/// A computed mode whose xᵀ diag(M) x is this many times its xᵀM x certainly has mass only by rounding.
pub(super) const SURELY_MASSLESS_RATIO: f64 = 10.0 / MASSLESS;

/// From this ratio on it may have, and the rank of M must decide.
pub(super) const POSSIBLY_MASSLESS_RATIO: f64 = 0.1 / PRINTED_MASSLESS;

/// A Sturm count above this multiple of the scale may include such modes, so it is limited to the rank of M.
pub(super) const HIGH_COUNT_RATIO: f64 = 0.01 / PRINTED_MASSLESS;

// Massless mechanisms

/// The reaction at the support of a massless mechanism is below this fraction of the elastic forces that meet
/// there, even for a printed K.
pub(super) const NO_REACTION: f64 = 1e-7;

/// A motion has almost no energy in K + sM, with s the scale, if that is below this fraction of its energy in
/// the diagonal.
pub(super) const NO_ENERGY: f64 = 1e-13;

/// In that diagonal, the mass counts up to this multiple of the stiffness, which a very heavy mass would
/// otherwise hide.
pub(super) const MAX_MASS_WEIGHT: f64 = 1e10;

/// Such a motion has almost no mass if that is below this fraction of its mass in the diagonal of M. The
/// hourglass modes of thin elements have more than rounding alone gives.
pub(super) const NO_MASS: f64 = 1e-5;

/// The number of random loads, which leaves no real chance that all their reactions are small by accident.
pub(super) const RANDOM_LOADS: usize = 4;

// Intervals and the Sturm check

/// An eigenvalue this near an end of an interval, relatively, counts as inside it.
pub(super) const INTERVAL_END_TOLERANCE: f64 = 1e-10;

/// A negative eigenvalue within this fraction of an interval's upper end may count as lying on its lower end
/// of 0.
pub(super) const NEGLIGIBLE_NEGATIVE: f64 = 1e-6;

/// The smallest relative distance from an eigenvalue at which a Sturm count is taken.
pub(super) const COUNT_DISTANCE: f64 = 1e-7;

/// The smallest relative gap between Ritz values that is chosen for the count.
pub(super) const COUNT_GAP: f64 = 100.0 * COUNT_DISTANCE;

/// With a frequency error, the gap should also be this multiple of it. A relative error of λ is twice that of
/// the frequency, so this is twice the error of λ.
pub(super) const COUNT_GAP_PER_ERROR: f64 = 4.0;

/// The gap is sought among the first one in this many of the guard vectors, which are the most accurate.
pub(super) const COUNT_GAP_SEARCH: usize = 3;

/// A Sturm count may see an eigenvalue this many of its rounding errors away from its Rayleigh quotient.
pub(super) const COUNT_ROUNDING_MARGIN: f64 = 10.0;

/// A mode must be counted if it lies this fraction of that uncertainty below the count's value. It is less
/// than 1, so that the last mode must be, when the count is taken exactly that far above it.
pub(super) const SURELY_COUNTED: f64 = 0.9;

// Null spaces that are filtered out

/// Fewer zero modes than this are cheaper to compute than to filter out.
pub(super) const MIN_NULL_SPACE: usize = 24;

/// The search for a gap above them takes the top of the wanted modes to be at most this multiple of the
/// scale.
pub(super) const NULL_SPACE_MAX_TOP: f64 = 10.0;

/// The first shift that it tries, as a fraction of that top.
pub(super) const NULL_SPACE_FIRST_SHIFT: f64 = 0.01;

/// The factor by which it lowers the shift while elastic modes lie below.
pub(super) const NULL_SPACE_SHIFT_STEP: f64 = 10.0;

/// The operator scales a mode by λ / (λ + σ)². An eigenvalue belongs to the null space if that is below this
/// fraction of its value for the top mode.
pub(super) const NULL_SPACE_DAMPING: f64 = 1e-3;

/// The search ends once such eigenvalues are below this fraction of the pencil's threshold for zero.
pub(super) const NULL_SPACE_MIN_BOUND: f64 = 0.1;

/// A Ritz vector whose θσ exceeds this is a zero mode that has entered the block. By analysis, zero modes
/// have θσ = 1, and modes above σ have less than a half.
pub(super) const NULL_SPACE_THETA: f64 = 0.6;

// The definiteness of a matrix

/// A matrix counts as indefinite if a motion's energy is below minus this fraction of its energy in the diagonal.
/// The rounding of a semidefinite matrix stays above that, even in single precision.
pub(super) const INDEFINITE_ENERGY: f64 = 1e-6;

/// A matrix counts as definite once conjugate gradients have reduced a random residual to this fraction of a typical
/// eigenvector's share in it. By analysis, that is about the chance that they miss a lone negative eigenvalue.
pub(super) const DEFINITE_RESIDUAL: f64 = 0.01;

/// They have the larger number of steps for that. From the smaller on, they give up once they fall behind that pace.
pub(super) const PROBE_STEPS: RangeInclusive<usize> = 16..=120;

// The Lanczos method

/// The vectors in a block, which fill a SIMD tile. For six load factors of a plate of 99,225 DOFs, blocks of 4 and of 8
/// take 28 and 22 steps, and for ten of a cylinder of 101,250 DOFs, 33 and 21. The wider block was no slower on either.
pub(super) const LANCZOS_WIDTH: usize = 8;

/// The width of the block for `count` modes.
pub(super) const fn lanczos_width(count: usize) -> usize {
    if count > 8 * LANCZOS_WIDTH { 2 * LANCZOS_WIDTH } else { LANCZOS_WIDTH }
}

/// The Ritz vectors that a restart keeps for `count` modes.
pub(super) const fn lanczos_kept(count: usize, width: usize) -> usize {
    count + count / 4 + 2 * width
}

/// The size of the basis at which the iteration restarts. It has room for at least eight steps after a restart, which
/// also keeps up to two blocks of negative θ.
pub(super) const fn lanczos_capacity(count: usize, width: usize) -> usize {
    lanczos_kept(count, width) + count + 12 * width
}

/// The relative residual that the iteration first aims at. The error of an eigenvalue is about its square.
pub(super) fn lanczos_residual(accuracy: Accuracy) -> f64 {
    match accuracy {
        Accuracy::Residual(tolerance) => tolerance / 10.0,
        Accuracy::Frequency(error) => error.sqrt() / 10.0,
        Accuracy::Unrefined => UNKNOWN_RESIDUAL,
    }
}

/// The Ritz vectors that pass through the factor together.
pub(super) const LANCZOS_PANEL_WIDTH: usize = 32;

/// A residual below this fraction of the largest |θ| cannot be improved on.
pub(super) const LANCZOS_ROUNDING: f64 = 4.0 * f64::EPSILON;

/// One more step lies between two Rayleigh-Ritz steps for every so many vectors in the basis.
pub(super) const RITZ_INTERVAL: usize = 128;

/// A vector is dropped from a new block if orthogonalisation leaves less than this fraction of the block. That is far
/// below one rounding error, so it takes an exact dependence.
pub(super) const NEGLIGIBLE_REMAINDER: f64 = 1e-24;

/// A direction of a block is linearly dependent if its eigenvalue in the scaled Gram matrix is below this, which is
/// some hundreds of ε.
pub(super) const DEPENDENT_DIRECTION: f64 = 1e-13;

/// The orthogonalisation is complete once a pass shortens no direction to less than this.
pub(super) const WELL_CONDITIONED_BLOCK: f64 = 0.5;

/// The most passes that it takes. By analysis, each gains at least eight digits on a dependent vector.
pub(super) const MAX_ORTHOGONALISATIONS: usize = 8;

// The shift of the Lanczos method

/// The steps that are taken on new vectors before the Ritz values are trusted to be the largest, or to suggest another
/// shift.
pub(super) const MIN_LANCZOS_STEPS: usize = 5;

/// The same after the shift has failed to move, if it was `patience` before.
pub(super) const fn longer_patience(patience: usize) -> usize {
    2 * patience
}

/// What a factorisation costs, in steps on a block of `width` vectors. A step takes four operations for each entry of
/// the factor and each vector, at about a third of the factorisation's rate. The assembly of the fronts adds two steps.
pub(super) fn factorisation_steps(tree: &Tree, width: usize) -> f64 {
    2.0 + tree.flops() / (12 * tree.entries() * width.max(LANCZOS_WIDTH)) as f64
}

/// The steps that are lost by starting afresh at a new shift.
pub(super) const RESTART_STEPS: f64 = 3.0;

/// What a step costs once the shift has passed an eigenvalue, beside one before. It takes two solves, and products
/// with K.
pub(super) const INDEFINITE_STEP_COST: f64 = 3.0;

/// The shift moves only if staying would cost this many times as much, since the forecast is rough.
pub(super) const MOVE_MARGIN: f64 = 1.3;

/// A negative θ no longer slows the iteration once its relative residual is below this.
pub(super) const DEFLATED_RESIDUAL: f64 = 0.01;

/// A new shift stays this fraction of the wanted eigenvalues' range below the first of them.
pub(super) const CLUSTER_CLEARANCE: f64 = 0.1;

/// It also stays this fraction of its present distance below it.
pub(super) const MIN_CLEARANCE: f64 = 1e-3;

/// Where no Ritz value shows the next eigenvalue, the shift moves at most this many times the distance of the nearest
/// one that is known.
pub(super) const MAX_BLIND_MOVE: f64 = 1e3;

/// It stops short, by this factor, of where the largest Ritz value and its residual put that eigenvalue.
pub(super) const BLIND_MARGIN: f64 = 2.0;

/// If it has gone too far, it falls back to this fraction of the move.
pub(super) const BLIND_RETREAT: f64 = 0.2;

/// A move that was aimed at a Ritz value falls back to this fraction first.
pub(super) const SIGHTED_RETREAT: f64 = 0.75;

/// Later retreats are steeper, down to this fraction.
pub(super) const STEEPEST_RETREAT: f64 = 0.03;

/// The most factorisations that one move tries.
pub(super) const MAX_MOVE_ATTEMPTS: usize = 4;

/// A mode that rounding keeps from converging gets a nearer shift if the largest |θ| is this many times its own.
pub(super) const SWAMPING_RATIO: f64 = 30.0;

// An indefinite K

/// The estimate of the lowest eigenvalue starts from at most this many failed pivots.
pub(super) const ESTIMATE_PIVOTS: usize = 8;

/// It takes at most this many Rayleigh-Ritz steps.
pub(super) const ESTIMATE_ROUNDS: usize = 8;

/// It ends once a step has raised its magnitude by less than this factor.
pub(super) const ESTIMATE_GAIN: f64 = 1.05;

/// The next shift is this multiple of that magnitude, since the estimate is too small.
pub(super) const ESTIMATE_MARGIN: f64 = 1.5;

/// Up to this many modes, the Lanczos method takes the place of the synthesis.
pub(super) const MAX_LANCZOS_MODES: usize = 50;

/// It aims at this fraction of its usual residual, so that the refinement seldom has to add a round.
pub(super) const START_RESIDUAL_MARGIN: f64 = 0.1;

/// It leaves the rest to the refinement after this many restarts and shifts.
pub(super) const MAX_START_RUNS: usize = 10;

// Buckling

/// A load factor counts as infinite if it makes an entry of λG this many times the diagonal of K. K keeps four digits
/// in K − λG up to there.
pub(super) const MAX_FACTOR_RATIO: f64 = 1e12;

/// A θ below this fraction of the largest |θ| may be the rounding error of a motion on which the load does no work. A
/// Sturm count then decides how many factors there are.
pub(super) const DOUBTFUL_THETA: f64 = 1e-6;

/// K counts as singular if its condition number, for a unit diagonal, exceeds this. No digit of a factor is then sure.
pub(super) const SINGULAR_CONDITION: f64 = 1.0 / ROUNDING;

/// The report names a negative factor if the first positive one is this many times as large. In shear the two are equal.
pub(super) const REVERSED_MARGIN: f64 = 1.1;
