//! What the caller can choose or state.

use crate::Result;
use crate::error::fail;
use crate::options::{BLOCK_SIZE, Row, Settings, THREADS, option_table, set_by_driver, words};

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

words!(Sweep { Symmetric = "symmetric", Forward = "forward" });

/// [`Inner`] without its number of sweeps.
#[derive(Clone, Copy)]
enum InnerKind {
    Direct,
    Sor,
}
words!(InnerKind { Direct = "direct", Sor = "sor" });

option_table! {
    /// The settings of a [`super::Solver`]. `None` lets the solver decide.
    #[derive(Clone, Debug, PartialEq)]
    #[non_exhaustive]
    pub struct Options for "symsor" {
        /// The order of the rotational symmetry, which is the number of sectors. A symmetry that the nodes lack is an
        /// error. Stated orbits override this and the next option.
        pub order: Option<usize> = Row::count("order").auto("found from the coordinates");
        /// Whether the structure has mirror planes.
        pub mirror: Option<bool> = Row::flag("mirror").auto("found from the coordinates");
        /// The direction of the axis, which passes through the mean of the nodes.
        pub axis: Option<[f64; 3]> = Row::real("axis").list(3, 3).auto("found from the coordinates");
        /// The orbits, in place of finding them from the coordinates.
        pub images: Option<Images> => set_by_driver [];
        /// The number of DOFs per node, where there is a point for each row.
        pub block_size: Option<usize> => set_by_driver [];
        /// Whether the sector's interior is factored once for all harmonics, by static condensation. Otherwise each
        /// harmonic's block has a factor of its own. It needs at least 3 sectors, and does not go with block
        /// SOR or point SOR.
        pub condense: Option<bool> = Row::flag("condense").auto("yes if that takes fewer operations");
        /// Whether rings with more symmetry than the whole structure get small blocks of their own, which block SOR
        /// sweeps. Otherwise the whole structure's blocks are solved exactly, which is usually faster.
        pub local: Option<bool> = Row::flag("local").auto("yes only with forward sweeps, several sweeps or omega");
        /// The order of block SOR's sweeps: symmetric for conjugate gradients, or forward, as in the paper, for
        /// Richardson's iteration in PETSc. Where symsor iterates by itself, as it does outside PETSc, it needs symmetry,
        /// and so takes one symmetric sweep with omega 1 in place of forward sweeps.
        pub sweep: Sweep = Row::word("sweep", Sweep::WORDS).default("symmetric");
        /// The number of block sweeps in each application of the preconditioner.
        pub sweeps: usize = Row::count("its").default("1");
        /// The relaxation factor of block SOR.
        pub omega: Option<f64> = Row::between("omega", 0.0, 2.0).auto("1; estimated for forward sweeps");
        /// How a diagonal block is solved.
        pub inner: Inner => inner [
            /// How a diagonal block is solved: by its sparse factor, or by symmetric sweeps of point SOR.
            reads Row::word("inner", InnerKind::WORDS).auto("direct, but sor if inner_its is given"),
            /// The number of sweeps of point SOR in a diagonal block.
            reads Row::count("inner_its").auto("1"),
        ];
    }
    [BLOCK_SIZE, THREADS]
}

fn inner(settings: &Settings) -> Inner {
    match (settings.get("inner"), settings.get::<Option<usize>>("inner_its")) {
        (Some(InnerKind::Direct), _) | (None, None) => Inner::Direct,
        (_, sweeps) => Inner::Sor(sweeps.unwrap_or(1)),
    }
}

impl Default for Options {
    fn default() -> Self {
        Self::from_settings(&Settings::new(&TABLE))
    }
}

impl Options {
    pub(super) fn wants_local_blocks(&self) -> bool {
        self.local.unwrap_or(self.sweep == Sweep::Forward || self.sweeps > 1 || self.omega.is_some())
    }

    pub(super) fn check(&self) -> Result<()> {
        let inner_sweeps = if let Inner::Sor(sweeps) = self.inner { Some(sweeps) } else { None };
        let counts = [
            ("order", self.order),
            ("block_size", self.block_size),
            ("its", Some(self.sweeps)),
            ("inner_its", inner_sweeps),
        ];
        counts
            .into_iter()
            .try_for_each(|(name, count)| TABLE.check(name, count.map(|count| count as f64)))?;
        TABLE.check("omega", self.omega)?;
        if self.axis.is_some_and(|axis| !axis.iter().map(|x| x * x).sum::<f64>().is_normal()) {
            fail!(Usage, "the axis must be a finite direction other than zero");
        }
        Ok(())
    }
}
