//! Which pivots a factorisation accepts, and what it reports of them.

use super::tuning::SMALL_PIVOT;
use crate::comm::Team;
use crate::sparse::small::NEGATIVE_PIVOT;

/// The rule for pivots. A pivot counts as zero if its magnitude is below the given fraction of its diagonal entry,
/// and is then left out, as if its DOF were supported.
#[derive(Clone, Copy)]
pub(crate) enum Pivots {
    /// A = L Lᵀ. The DOF of a negative pivot is fixed at zero too.
    Positive(f64),
    /// A = L S Lᵀ with S = diag(±1). There are no interchanges, so solves need iterative refinement.
    Signed(f64),
    /// The same with interchanges, 2 × 2 pivots and delayed pivots wherever entries would grow without them. This is
    /// stable for any symmetric matrix. The matrix is scaled so that its rows' largest entries are about 1, and that
    /// takes the place of the diagonal entries.
    Stable(f64),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Positive,
    Negative,
    /// Zero to within rounding.
    Null,
}

/// One entry d of the diagonal factor.
#[derive(Clone, Copy)]
pub(super) struct Pivot {
    pub(super) kind: Kind,
    /// 1 / √|d|, or zero if its DOF is fixed.
    pub(super) weight: f64,
    /// Whether it may be the rounding error of a singular matrix.
    pub(super) is_small: bool,
}

impl Pivot {
    /// Its entry in S.
    #[inline(always)]
    pub(super) fn sign(self) -> f64 {
        if self.kind == Kind::Negative && self.weight > 0.0 { -1.0 } else { 1.0 }
    }
}

impl Pivots {
    /// What becomes of a pivot of this `value`, whose original diagonal entry has the magnitude `reference`.
    #[inline(always)]
    pub(super) fn judge(self, value: f64, reference: f64) -> Pivot {
        let (Self::Positive(tolerance) | Self::Signed(tolerance) | Self::Stable(tolerance)) = self;
        let (kind, is_accepted) = match self {
            _ if value > tolerance * reference => (Kind::Positive, true),
            Self::Signed(_) | Self::Stable(_) if value < -tolerance * reference => (Kind::Negative, true),
            _ if value >= -NEGATIVE_PIVOT * reference => (Kind::Null, false),
            _ => (Kind::Negative, false),
        };
        Pivot {
            kind,
            weight: if is_accepted { value.abs().sqrt().recip() } else { 0.0 },
            is_small: !is_accepted || value.abs() < SMALL_PIVOT * reference,
        }
    }
}

/// The pivots that were not plainly positive. Positions are those in the elimination order.
#[derive(Clone, Default)]
pub(crate) struct PivotDefects {
    /// The pivots that are zero to within rounding, which show that the matrix is singular.
    pub(crate) null: Vec<usize>,
    /// The negative pivots, which show that the matrix is indefinite.
    pub(crate) negative: Vec<usize>,
    /// The number of pivots that were not accepted, or are below [`SMALL_PIVOT`].
    pub(crate) small: usize,
    /// How often a front left a pivot to its parent.
    pub(crate) delayed: usize,
}

/// What the pivots of a symmetric matrix say of its eigenvalues, by Sylvester's law of inertia.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Inertia {
    /// The number of negative eigenvalues.
    pub(crate) negative: usize,
    /// The number of eigenvalues that are zero to within rounding.
    pub(crate) null: usize,
    /// The number of pivots below [`SMALL_PIVOT`], as some of a singular matrix are. It includes the null ones.
    pub(crate) small: usize,
}

impl PivotDefects {
    pub(super) fn note(&mut self, pivot: Pivot, position: usize) {
        self.small += usize::from(pivot.is_small);
        match pivot.kind {
            Kind::Positive => {}
            Kind::Negative => self.negative.push(position),
            Kind::Null => self.null.push(position),
        }
    }

    /// The defects of all ranks' `parts`, with ascending positions. Collective.
    pub(super) fn of_all_ranks<'a>(team: &Team, parts: impl Iterator<Item = &'a Self> + Clone) -> Self {
        let all = |list: fn(&Self) -> &[usize]| {
            let mut all = team.gather(&parts.clone().flat_map(list).copied().collect::<Vec<_>>());
            all.sort_unstable();
            all
        };
        Self {
            null: all(|part| &part.null),
            negative: all(|part| &part.negative),
            small: team.total(parts.clone().map(|part| part.small).sum()),
            delayed: team.total(parts.clone().map(|part| part.delayed).sum()),
        }
    }

    pub(crate) fn inertia(&self) -> Inertia {
        Inertia { negative: self.negative.len(), null: self.null.len(), small: self.small }
    }
}
