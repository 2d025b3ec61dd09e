//! What the caller can choose, and what the caller can tell about the model.

use crate::options::{BLOCK_SIZE, Row, Settings, THREADS, option_table, words};

/// How the coarse problem and the smoother are combined.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Form {
    /// A forward Gauss-Seidel sweep, the coarse solve, and a backward sweep. This has the spectrum
    /// of the projection with symmetric Gauss-Seidel as G, and needs no product with KZ.
    #[default]
    Cycle,
    /// z = G r + Z E⁻¹ Zᵀ (r − K G r) from the coarse initial guess, with G = diag(K)⁻¹.
    Projection,
    /// The paper's form: z = G r − Z E⁻¹ (KZ)ᵀ G r from the coarse initial guess, on subdomains that
    /// share their interface nodes, with a partition of unity.
    Paper,
}

/// The motions of a subdomain that the coarse space holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum CoarseSpace {
    /// The rigid-body modes: six in three dimensions.
    #[default]
    Rigid,
    /// The rigid-body modes and the constant strains: twelve in three dimensions.
    Affine,
}

/// What smooths the error that the coarse space leaves.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Method {
    /// The cheapest of `Point`, `Patches` and `Direct` by a cost estimate, and a stronger one if convergence stalls.
    #[default]
    Auto,
    /// The same, but never the direct solve.
    Iterative,
    /// The point smoother of the [`Form`].
    Point,
    /// Factors of overlapping patches.
    Patches,
    /// A sparse factor of the whole matrix, with no coarse space.
    Direct,
}

words!(Form { Cycle = "cycle", Projection = "projection", Paper = "paper" });
words!(CoarseSpace { Rigid = "rigid", Affine = "affine" });
words!(Method { Auto = "auto", Iterative = "iterative", Point = "point", Patches = "patches", Direct = "direct" });

option_table! {
    /// The settings of a [`super::Solver`].
    #[derive(Clone, Debug, PartialEq)]
    #[non_exhaustive]
    pub struct Options for "cgcg" {
        /// The true residual to reach, relative to the right-hand side.
        pub tolerance: f64 = Row::positive("tolerance").default("1e-8").keeps_set_up();
        /// The number of iterations after which the solve fails.
        pub max_iterations: usize = Row::count("max_iterations").default("10000").keeps_set_up();
        /// How the smoother and the coarse problem are combined: as a multigrid cycle, as deflation with diagonal
        /// scaling, or exactly as in the patent.
        pub form: Form = Row::word("form", Form::WORDS).default("cycle");
        /// The point smoother, the stronger patch smoother, or a sparse direct solve. With auto, a cost estimate
        /// chooses, and a stronger method takes over if convergence stalls; iterative does the same, but never
        /// factors the whole matrix.
        pub method: Method = Row::word("method", Method::WORDS).default("auto");
        /// The motions of each subdomain in the coarse space: its rigid-body modes, or those and the constant
        /// strains. The latter need coordinates or a near-nullspace with rotations.
        pub coarse_space: CoarseSpace = Row::word("coarse_space", CoarseSpace::WORDS).default("rigid");
        /// The number of nodes in each subdomain, unless you give subdomains of your own.
        pub subdomain_size: Option<usize> =
            Row::count("subdomain_size").auto("from a cost estimate, and fewer if convergence stalls");
    }
    [BLOCK_SIZE, THREADS]
}

impl Default for Options {
    fn default() -> Self {
        Self::from_settings(&Settings::new(&TABLE))
    }
}

/// What is known of the model beyond its matrix, for this rank's rows. Hints change the speed only.
///
/// The coarse space comes from the first of `near_nullspace`, `coordinates` and `block_size` that
/// is given, and else from the matrix alone.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Hints<'a> {
    /// Motions of the whole structure that cost no energy apart from the supports, such as its rigid-body modes.
    pub near_nullspace: Vec<&'a [f64]>,
    /// The dimension, and that many coordinates for each node or for each row.
    pub coordinates: Option<(usize, &'a [f64])>,
    /// The number of DOFs per node, which are numbered node by node.
    pub block_size: Option<usize>,
    /// A subdomain label for each row. A node takes its first row's, and each rank has its own
    /// subdomain of a label.
    pub subdomains: Option<&'a [usize]>,
}
