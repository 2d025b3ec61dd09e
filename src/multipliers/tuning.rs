//! The tuning constants of the elimination of constraints. They are judgements unless a measurement is given.

/// The two rows of a doubled multiplier must be proportional to this relative accuracy, which a matrix that was
/// printed with 12 digits still has.
pub(super) const TWIN_TOLERANCE: f64 = 1e-10;

/// Rows without a positive diagonal that hold more than this fraction of the matrix's entries are a field of their
/// own, such as a pressure, and are too many to copy to every rank. The pressures of Taylor-Hood
/// hexahedra hold about 7 %.
pub(super) const MAX_CONSTRAINT_SHARE: f64 = 0.05;

/// This many entries of constraints are copied to every rank, whatever their share of the matrix.
pub(super) const FEW_ENTRIES: usize = 1 << 20;

/// A DOF that is in no other constraint may be the slave if its scaled coefficient is at least this fraction of the
/// largest. The bound can be loose, since no other constraint passes the growth on.
pub(super) const PRIVATE_PIVOT: f64 = 0.01;

/// The same for any other DOF. At 0.25 or less, the rows (1, 4, 1) of a mortar tie could take an outer entry as the
/// pivot, and T would grow by a factor of 3.7 with each row.
pub(super) const SHARED_PIVOT: f64 = 0.5;

/// In the choice of slaves, a diagonal entry of K counts as at most this multiple of the median, and as at least its
/// inverse. A penalty of 10³⁰ would otherwise make its DOF's coefficients look like rounding.
pub(super) const STIFFNESS_RANGE: f64 = 1e10;

/// A coefficient has cancelled if an update leaves this fraction of it.
pub(super) const CANCELLED: f64 = 8.0 * f64::EPSILON;

/// A constraint is redundant if the elimination leaves this fraction of its largest scaled coefficient.
pub(super) const REDUNDANT: f64 = 1e-10;

/// An entry of TᵀK T is rounding if it is less than this fraction of the absolute sum of its terms.
pub(super) const ROUNDING_OF_PRODUCT: f64 = 32.0 * f64::EPSILON;

/// A redundant constraint agrees with the others if it is violated by at most this fraction of its terms.
pub(super) const CONTRADICTION: f64 = 1e-8;

/// The elimination is unstable if a slave moves this many times as far as a master, both scaled by their stiffness.
pub(super) const MAX_GROWTH: f64 = 1e7;

/// Where a direct solve is the alternative, the elimination and the product TᵀK T may each take this many
/// multiplications for each entry of K, which is about the time of ten iterations.
pub(super) const WORK_PER_ENTRY: usize = 2;

/// They may always take this many.
pub(super) const LITTLE_WORK: usize = 1 << 23;

/// The bytes that the elimination and the product need at their peak for each entry that they add.
pub(super) const BYTES_PER_FILL: usize = 48;

/// A negative diagonal entry is the compliance of a constraint, and not a negative stiffness, if it is at most this
/// fraction of the flexibility Σ C_ij² / K_jj that the structure opposes to the multiplier. A stiffness of the wrong
/// sign is about 1 or more by this measure.
pub(super) const MAX_COMPLIANCE: f64 = 0.1;

/// A multiplier's row and column may differ by this fraction, as the rounding of a file.
pub(super) const ASYMMETRY: f64 = 1e-7;
