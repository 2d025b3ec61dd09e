//! The tuning constants of symsor.
//!
//! Unless its comment gives a reason, a value is a judgement. The solver has been timed as a whole with these values
//! (see `docs/performance.md`), but no measurement of a single value is on record.

// # Finding the symmetry of the nodes

/// The image of a node may miss another node by this fraction of the structure's radius, because coordinates are
/// often written with four or five digits. The nearest node is taken, and the symmetry is then checked against K.
pub(super) const POSITION_TOLERANCE: f64 = 1e-3;

/// An isometry is first tried on about this many scattered nodes, which rejects most wrong ones at once.
pub(super) const SAMPLED_NODES: usize = 61;

/// Shifts the search grid, in cells. The whole part makes all cell indices positive, since the nodes lie within
/// 1 / (2 · [`POSITION_TOLERANCE`]) cells of the centre. The fraction keeps round coordinates off the cells' faces.
pub(super) const GRID_OFFSET: f64 = 1000.37;

/// The principal moments of the nodes count as equal, and so reveal no axis, if they differ by at most this fraction.
pub(super) const EQUAL_MOMENTS: f64 = 1e-2;

/// With equal moments, the candidate axes are built from this many of the outermost nodes.
pub(super) const OUTER_NODES: usize = 8;

/// Two candidate axes are the same if the sine of their angle is at most this.
pub(super) const PARALLEL_AXES: f64 = 1e-3;

/// Mirrors are sought within this multiple of a sector's angle, which allows for rounded coordinates.
pub(super) const SECTOR_ALLOWANCE: f64 = 1.001;

/// The chords from the nodes to their images span a plane if their second moment exceeds this fraction of the first.
pub(super) const PLANAR_CHORDS: f64 = 1e-3;

/// If the chords are parallel, the axis is projected normal to them. A projection shorter than this is not used.
pub(super) const SHORTEST_PROJECTED_AXIS: f64 = 0.1;

/// A node that lies this many radians before the first edge of the sector counts as lying on that edge.
pub(super) const SECTOR_EDGE_ANGLE: f64 = 1e-4;

// # Checking the symmetry against K
//
// A deviation is the difference between K g v and g K v in a row, relative to the absolute sum of that row.

/// A deviation up to this is the rounding of the assembly, and the symmetry counts as exact.
pub(super) const EXACT_DEVIATION: f64 = 1e-11;

/// A deviation up to this comes from rounded coordinates, and costs an iteration or two.
pub(super) const CLOSE_DEVIATION: f64 = 2e-3;

/// A node with a larger deviation than this breaks the symmetry, as a defect or a support does.
pub(super) const GROSS_DEVIATION: f64 = 0.1;

/// A near symmetry may be broken at this fraction of the nodes.
pub(super) const MAX_GROSS_FRACTION: f64 = 0.1;

/// A rotation that K has closely is preferred to any that it has only nearly, if its order is at least this.
pub(super) const SUFFICIENT_ORDER: usize = 4;

/// Otherwise the near rotation is preferred if its order is at least this many times that of the close one.
pub(super) const NEAR_ORDER_GAIN: usize = 2;

/// A row whose diagonal entry is this many times the rest of the row is a constraint, and is set aside.
pub(super) const CONSTRAINT_RATIO: f64 = 1e7;

// # Rings of higher symmetry

/// Nodes are on one ring if their radii and heights agree to this fraction of the position tolerance.
pub(super) const RING_TOLERANCE: f64 = 0.1;

/// A ring has a rotation if the angles between its nodes and their images are right to this fraction.
pub(super) const RING_ANGLE_TOLERANCE: f64 = 0.02;

/// The rows of two nodes count as the same if their signatures differ by at most this.
pub(super) const SIGNATURE_TOLERANCE: f64 = 1e-4;

/// The circumferential wave number of the vector with which the signatures are computed.
pub(super) const SIGNATURE_WAVE_NUMBER: f64 = 3.0;

// # Factors and block SOR

/// A pivot below this fraction of its diagonal entry belongs to a rigid-body mode.
pub(super) const NULL_PIVOT: f64 = 1e-12;

/// The estimated bytes that a factorisation needs for each entry of the factor, including work space.
pub(super) const BYTES_PER_FACTOR_ENTRY: usize = 14;

/// The steps of the power iteration that estimates the spectral radius of block Jacobi.
pub(super) const POWER_STEPS: usize = 12;

/// That spectral radius is capped at this value, which keeps the estimated relaxation factor ω below 2.
pub(super) const MAX_JACOBI_RADIUS: f64 = 0.999;

/// The norm of the inverse is computed for blocks up to this size, and estimated for larger ones.
pub(super) const EXACT_NORM_SIZE: usize = 64;

/// The steps of Hager's method, which gives that estimate.
pub(super) const HAGER_STEPS: usize = 3;

// # Static condensation
//
// Costs are in floating-point operations of the dense kernels. An overhead is the number that take as long.

/// The fewest sectors that can be condensed. With two, the next sector is also the previous one.
pub(super) const MIN_CONDENSED_ORDER: usize = 3;

/// With mirrors and fewer sectors than this, the blocks are so few that a condensation is not even planned.
pub(super) const MIN_CONDENSED_ORDER_WITH_MIRRORS: usize = 6;

/// The factors of the blocks take about this share of the operations that the condensation's plan would give them,
/// since their own ordering is free to choose its separators.
pub(super) const BLOCK_FLOPS_SHARE: f64 = 0.7;

/// A condensation has to save at least this, which is a few milliseconds.
pub(super) const CONDENSATION_OVERHEAD: f64 = 1e8;

/// The overhead of a substructure's matrix, ordering and factor, whatever its size.
pub(super) const SUBSTRUCTURE_OVERHEAD: f64 = 2e6;

/// A bisection has left the cut undivided if one half has more than this fraction of it.
pub(super) const UNDIVIDED_CUT: f64 = 0.8;

/// The planner looks beyond such a bisection if the cut's front takes more operations than this.
pub(super) const MIN_LOOK_AHEAD_FLOPS: f64 = 4.0 * SUBSTRUCTURE_OVERHEAD;

/// The overhead of each DOF of an interior, for its assembly and its small fronts.
pub(super) const OVERHEAD_PER_INTERIOR_DOF: f64 = 5e4;

/// The overhead of a front of the interface, whatever its size.
pub(super) const FRONT_OVERHEAD: f64 = 2e4;

/// The overhead of each entry of such a front, for its assembly and its storage.
pub(super) const OVERHEAD_PER_FRONT_ENTRY: f64 = 30.0;

/// Whole substructures are dealt out to the ranks if none then gets more than this times the mean.
pub(super) const MAX_DEALT_IMBALANCE: f64 = 1.25;

/// A dense front is eliminated in panels of the first width, whose diagonal blocks take panels of the next.
pub(super) const PANEL_WIDTHS: [usize; 2] = [96, 12];

// # Solving to the accuracy of a direct solver

/// The largest backward error that a solve accepts.
pub(super) const ACCEPTED_BACKWARD_ERROR: f64 = 1e-12;

/// Restarts go on until the true residual gives this backward error, or until they make no progress.
pub(super) const TARGET_BACKWARD_ERROR: f64 = 0.01 * ACCEPTED_BACKWARD_ERROR;

/// The recurrence runs until its updated residual gives this backward error, which leaves a margin for its drift.
pub(super) const RECURRENCE_BACKWARD_ERROR: f64 = 0.003 * ACCEPTED_BACKWARD_ERROR;

/// A restart counts as progress if it brings the backward error down to this fraction of the previous one.
pub(super) const RESTART_PROGRESS: f64 = 0.5;

/// The most steps between two restarts.
pub(super) const MAX_STEPS_PER_RESTART: usize = 2000;

/// The steps after which the solve of an unsymmetric matrix fails. They are ten cycles of GMRES.
pub(super) const MAX_GMRES_ITERATIONS: usize = 2000;

/// An accepted solution also has a relative residual of at most this. A load that no displacement balances would
/// make the solution huge, and so the backward error small.
pub(super) const MAX_RELATIVE_RESIDUAL: f64 = 1e-3;

// # Threads

/// The fewest orbits that a thread takes when the rows of one sector are gathered from K.
pub(super) const FOLDING_GRAIN: usize = 16;

/// The fewest orbits that a thread takes in the transform to and from the symmetry-adapted basis.
pub(super) const TRANSFORM_GRAIN: usize = 64;

/// A stage of block SOR with fewer unknowns than this stays on one thread.
pub(super) const MIN_THREADED_UNKNOWNS: usize = 1024;

/// With fewer blocks than this for each thread, the threads also share the work within a block.
pub(super) const MIN_BLOCKS_PER_THREAD: usize = 2;
