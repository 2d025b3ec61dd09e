//! What the caller can choose or state.

use crate::Result;
use crate::error::fail;

/// The order in which SOR visits the small blocks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Sweep {
    /// From the root to the leaves and back: a symmetric preconditioner, for conjugate gradients.
    #[default]
    Symmetric,
    /// From the diagonal blocks' solution, and from the root to the leaves: the paper's, for Richardson.
    Forward,
}

/// How a diagonal block is solved.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Inner {
    /// By its sparse factor.
    #[default]
    Direct,
    /// By this many symmetric sweeps of point SOR.
    Sor(usize),
}

/// The orbits, stated as the global node to which each generator takes each of this rank's nodes.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Images {
    /// Under the smallest rotation, anticlockwise about the axis.
    pub rotation: Vec<usize>,
    /// Under one of the mirrors, if there are any.
    pub mirror: Option<Vec<usize>>,
}

/// The settings of a [`super::Solver`]. `None` lets the solver decide.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// The order n of the group.
    pub order: Option<usize>,
    /// Whether the group has mirrors.
    pub mirror: Option<bool>,
    /// The direction of the axis, which passes through the mean of the nodes.
    pub axis: Option<[f64; 3]>,
    /// The orbits, in place of finding them from the coordinates.
    pub images: Option<Images>,
    /// Unknowns a node, where there is a point for each row.
    pub block_size: Option<usize>,
    /// Whether rings of higher symmetry get small blocks of their own. By default they do only if the
    /// sweeps are set: the whole group's blocks are solved exactly, and faster.
    pub local: Option<bool>,
    /// The order of the sweeps.
    pub sweep: Sweep,
    /// Sweeps an application.
    pub sweeps: usize,
    /// The relaxation factor; by default 1 for symmetric sweeps, and estimated for forward ones.
    pub omega: Option<f64>,
    /// How a diagonal block is solved.
    pub inner: Inner,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            order: None,
            mirror: None,
            axis: None,
            images: None,
            block_size: None,
            local: None,
            sweep: Sweep::default(),
            sweeps: 1,
            omega: None,
            inner: Inner::default(),
        }
    }
}

impl Options {
    pub(super) fn wants_local_blocks(&self) -> bool {
        self.local.unwrap_or(self.sweep == Sweep::Forward || self.sweeps > 1 || self.omega.is_some())
    }

    pub(super) fn check(&self) -> Result<()> {
        if self.order == Some(0)
            || self.block_size == Some(0)
            || self.sweeps == 0
            || self.inner == Inner::Sor(0)
        {
            fail!(Usage, "the order, the block size and the numbers of sweeps must be positive");
        }
        if let Some(omega) = self.omega.filter(|omega| !(*omega > 0.0 && *omega < 2.0)) {
            fail!(Usage, "SOR converges only for omega between 0 and 2, not {omega}");
        }
        if self.axis.is_some_and(|axis| !axis.iter().map(|x| x * x).sum::<f64>().is_normal()) {
            fail!(Usage, "the axis must be a finite direction other than zero");
        }
        Ok(())
    }
}
