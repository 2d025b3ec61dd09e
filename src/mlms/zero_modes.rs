//! When an eigenvalue counts as zero, as that of a rigid-body mode or a mechanism does.
//!
//! Rounding never leaves such an eigenvalue exactly zero. How well it can be told from a small elastic one
//! depends on what is known, so there is a test for each stage of a solve:
//!
//! 1. Before any vector exists, [`Pencil::zero_threshold`] judges by the scale of the pencil. It guides shifts.
//! 2. During the refinement, [`MeasuredPair::is_zero`] judges by the rounding of K in that one mode.
//! 3. For the report, [`ZeroModes::among`] also looks at the gap to the other modes, and so recognises the
//!    rigid-body modes of a K that was printed with too few digits to pass the second test.

use super::measure::MeasuredPair;
use super::pencil::Pencil;
use super::tuning::{
    ASSEMBLY_ROUNDING, PRINTED_ROUNDING, RIGID_BODY_GAP, RIGID_BODY_MARGIN, ZERO_EIGENVALUE,
};

impl Pencil {
    /// Eigenvalues of a smaller magnitude are zero to within rounding. Parts that are much stiffer than the
    /// typical element can take zero modes further than this.
    pub(super) fn zero_threshold(&self) -> f64 {
        ZERO_EIGENVALUE * self.scale
    }
}

impl MeasuredPair {
    /// Whether λ is zero to within the rounding of the assembly of K.
    pub(super) fn is_zero(&self) -> bool {
        self.value.abs() <= ASSEMBLY_ROUNDING * self.diagonal_stiffness
    }

    /// Whether λ is even within the rounding of one product with K, so that none of its digits is correct.
    pub(super) fn is_below_rounding(&self) -> bool {
        self.value.abs() <= self.rounding_error()
    }

    /// The error of λ if K was printed with ten digits.
    fn printing_error(&self) -> f64 {
        PRINTED_ROUNDING * self.diagonal_stiffness
    }
}

/// The zero and the negative eigenvalues of an answer.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct ZeroModes {
    /// How many eigenvalues are zero to within rounding.
    pub(crate) count: usize,
    /// How far from zero that rounding reaches.
    pub(super) bound: f64,
    /// How many eigenvalues are negative beyond any rounding.
    pub(crate) negative: usize,
}

impl ZeroModes {
    /// Classifies the `pairs` of an answer. `spectrum` holds all the Ritz values, from the lowest on.
    pub(super) fn among(pairs: &[MeasuredPair], spectrum: &[f64]) -> Self {
        // A slightly negative eigenvalue shows that K holds fewer digits than a double does.
        let is_printed = pairs.iter().any(|pair| (-pair.printing_error()..0.0).contains(&pair.value));
        let radius =
            rigid_body_radius(spectrum, pairs.iter().map(MeasuredPair::printing_error).fold(0.0, f64::max));
        let counts_as_zero = |pair: &&MeasuredPair| {
            let is_in_group = pair.value.abs() <= pair.printing_error().min(RIGID_BODY_MARGIN * radius);
            pair.is_below_rounding() || (is_in_group && (is_printed || pair.is_zero()))
        };
        let is_negative =
            |pair: &&MeasuredPair| pair.value < 0.0 && !(counts_as_zero(pair) || pair.is_zero());
        let zeros = pairs.iter().filter(counts_as_zero);
        Self {
            count: zeros.clone().count(),
            bound: zeros.map(|pair| pair.rounding_error().max(pair.value.abs())).fold(0.0, f64::max),
            negative: pairs.iter().filter(is_negative).count(),
        }
    }
}

/// Looks for a group of leading values in the `spectrum` that lie within `limit` of zero, and that a wide gap
/// separates from the rest, as it does rigid-body modes from elastic ones. Returns their largest magnitude, or
/// 0 if there is no such group.
fn rigid_body_radius(spectrum: &[f64], limit: f64) -> f64 {
    let radius = |k: usize| spectrum[0].abs().max(spectrum[k - 1].abs());
    let ends_a_group = |&k: &usize| radius(k) <= limit && spectrum[k] > RIGID_BODY_GAP * radius(k);
    (1..spectrum.len()).rfind(ends_a_group).map_or(0.0, radius)
}
