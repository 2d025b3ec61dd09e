//! What the caller can choose, and what the caller can tell about the model.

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
    /// Rigid motions: six in three dimensions.
    #[default]
    Rigid,
    /// Rigid motions and constant strains: twelve in three dimensions.
    Affine,
}

/// What smooths the error that the coarse space leaves.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Method {
    /// The cheapest of the last three by a cost estimate, and a stronger one if convergence stalls.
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

/// The settings of a [`super::Solver`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// How the coarse problem and the smoother are combined.
    pub form: Form,
    /// The local solver.
    pub method: Method,
    /// The motions of a subdomain.
    pub coarse_space: CoarseSpace,
    /// Nodes a subdomain; by default from a cost estimate, and fewer if convergence stalls.
    pub subdomain_size: Option<usize>,
    /// The true residual to reach, relative to the load.
    pub tolerance: f64,
    /// When to give up.
    pub max_iterations: usize,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            form: Form::default(),
            method: Method::default(),
            coarse_space: CoarseSpace::default(),
            subdomain_size: None,
            tolerance: 1e-8,
            max_iterations: 10_000,
        }
    }
}

/// What is known of the model beyond its matrix, for this rank's rows. Hints change the speed only.
///
/// The coarse space comes from the first of `near_nullspace`, `coordinates` and `block_size` that
/// is given, and else from the matrix alone.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Hints<'a> {
    /// Motions of the whole structure that cost no energy apart from the supports.
    pub near_nullspace: Vec<&'a [f64]>,
    /// The dimension, and that many coordinates for each node or for each row.
    pub coordinates: Option<(usize, &'a [f64])>,
    /// Unknowns a node, which are numbered node by node.
    pub block_size: Option<usize>,
    /// A subdomain label for each row. A node takes its first row's, and each rank has its own
    /// subdomain of a label.
    pub subdomains: Option<&'a [usize]>,
}
