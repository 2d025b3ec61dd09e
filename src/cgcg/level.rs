//! One multigrid level: a matrix K with its Gauss-Seidel smoother, the coarse basis Z, and the solver of the coarse
//! matrix E = ZᵀKZ, which may be a further level.

use std::sync::Arc;

use super::basis::Basis;
use super::coarse_factor::CoarseFactor;
use super::galerkin::coarse_matrix;
use super::modes::Modes;
use super::plan::{CoarsePlan, Plan, Problem};
use super::stiffness::Stiffness;
use super::subdomains::{Partition, Subdomains};
use super::tuning::{BUDGET_DIVISOR, CHEBYSHEV_WEIGHTS, COARSE_AGGREGATE_SIZE};
use crate::Result;
use crate::comm::Team;
use crate::factor::Direct;
use crate::memory::Aligned;
use crate::sparse::vector::combine;
use crate::sparse::{Asymmetry, MAX_DOFS_PER_NODE, Matrix, Nodes, RowSums, Triangle};

/// A level, whose vectors are in the layout of its matrix's pattern. Methods that take a team are collective.
pub(super) struct Level {
    /// The key of the plan that the level was built from.
    key: u64,
    /// Shared with the iteration, which multiplies by it.
    pub(super) matrix: Arc<Triangle>,
    pub(super) basis: Basis,
    pub(super) coarse: CoarseSolver,
    coarse_load: Vec<f64>,
    coarse_solution: Vec<f64>,
    work: Aligned,
}

impl Level {
    /// Builds the level from the matrix's lower triangle. If the matrix is not symmetric, it also returns where.
    pub(super) fn new(team: &Team, problem: &Problem, plan: Plan) -> Result<(Self, Option<Asymmetry>)> {
        let Problem { stiffness: Stiffness { matrix, row_sums }, partition, overlap, .. } = *problem;
        let (matrix, asymmetry) = Triangle::new(team, plan.pattern, matrix, row_sums)?;
        let subdomains = plan
            .subdomains
            .unwrap_or_else(|| Arc::new(Subdomains::new(team, &matrix, row_sums, partition, overlap)));
        let (basis, modes) =
            Basis::new(team, &matrix.pattern, row_sums, matrix.scale, subdomains, problem.modes);
        let coarse = coarse_matrix(team, &matrix, &basis);
        let sizes = basis.starts.windows(2).map(|at| at[1] - at[0]);
        let coarse = CoarseSolver::new(team, &coarse, sizes, &modes, problem, plan.coarse)?;
        let level = Self {
            key: plan.key,
            coarse_load: vec![0.0; basis.len()],
            coarse_solution: vec![0.0; basis.len()],
            work: matrix.pattern.vector(),
            matrix: Arc::new(matrix),
            basis,
            coarse,
        };
        Ok((level, asymmetry))
    }

    /// Builds the level anew for a `problem` with other values, and frees this one first.
    pub(super) fn rebuilt(self, team: &Team, problem: &Problem) -> Result<Self> {
        let plan = Plan::new(team, problem, Some(self.plan()), || {});
        drop(self);
        Ok(Self::new(team, problem, plan)?.0)
    }

    /// What the next set-up can reuse.
    pub(super) fn plan(&self) -> Plan {
        Plan {
            key: self.key,
            pattern: self.matrix.pattern.clone(),
            subdomains: Some(self.basis.subdomains.clone()),
            coarse: Some(self.coarse.plan()),
        }
    }

    /// Computes z = M r with one multigrid cycle: a forward Gauss-Seidel sweep, the coarse correction, and a
    /// backward sweep. M is symmetric and positive definite. Returns this rank's part of r · z.
    pub(super) fn cycle(&mut self, team: &Team, r: &[f64], z: &mut [f64]) -> f64 {
        self.matrix.sweep_forward(team, r, z, &mut self.work);
        self.correct(team, 1.0, z);
        team.threads.map_shares(&mut self.work, 1, |at, work| work.copy_from_slice(&r[at]));
        self.matrix.sweep_backward(team, r, z, &mut self.work)
    }

    /// Adds the coarse correction Z E⁻¹ Zᵀ (r − K z) to z. Without r this is deflation: the K-orthogonal projection
    /// that removes the coarse space from z.
    pub(super) fn project(&mut self, team: &Team, r: Option<&[f64]>, z: &mut [f64]) {
        self.matrix.multiply(team, z, &mut self.work);
        match r {
            Some(r) => {
                combine(&team.threads, &mut self.work, -1.0, 1.0, r);
                self.correct(team, 1.0, z);
            }
            None => self.correct(team, -1.0, z),
        }
    }

    /// z = Z E⁻¹ Zᵀ r
    pub(super) fn solve_coarse(&mut self, team: &Team, r: &[f64], z: &mut [f64]) {
        self.work.copy_from_slice(r);
        z.fill(0.0);
        self.correct(team, 1.0, z);
    }

    /// z += factor · Z E⁻¹ Zᵀ work
    fn correct(&mut self, team: &Team, factor: f64, z: &mut [f64]) {
        self.basis.restrict(team, &self.work, &mut self.coarse_load);
        self.coarse_load.iter_mut().for_each(|load| *load *= factor);
        self.coarse.solve(team, &self.coarse_load, &mut self.coarse_solution);
        self.basis.prolong(team, &self.coarse_solution, z);
    }

    /// z = diag(K)⁻¹ r
    pub(super) fn scale_by_diagonal(&self, team: &Team, r: &[f64], z: &mut [f64]) {
        let matrix = &self.matrix;
        team.threads.map_shares(&mut z[..matrix.pattern.own_len()], 1, |slots, z| {
            for (slot, z) in slots.zip(z) {
                *z = if r[slot] == 0.0 { 0.0 } else { r[slot] / matrix.diagonal_entry(slot) };
            }
        });
    }

    /// The bytes that this rank keeps.
    pub(super) fn bytes(&self) -> usize {
        self.matrix.bytes() + self.basis.bytes() + self.coarse.bytes() + 8 * self.work.len()
    }

    /// The bytes that a [`Self::cycle`] reads and writes on this rank.
    pub(super) fn cycle_traffic(&self) -> usize {
        2 * (self.matrix.sweep_traffic() + self.basis.bytes())
            + self.coarse.traffic()
            + 5 * 8 * self.work.len()
    }
}

/// The solver of a level's coarse matrix E.
pub(super) enum CoarseSolver {
    Factored(CoarseFactor),
    /// A further level whose nodes are the subdomains, with three work vectors in its layout.
    Nested {
        level: Box<Level>,
        work: [Aligned; 3],
    },
}

impl CoarseSolver {
    /// Sets up for the coarse `matrix` of the problem `fine`. `sizes` are the coarse unknowns of each subdomain, and
    /// `modes` are the fine modes in the coarse basis. Collective.
    fn new(
        team: &Team,
        matrix: &Matrix,
        sizes: impl Iterator<Item = usize> + Clone,
        modes: &Modes,
        fine: &Problem,
        previous: Option<CoarsePlan>,
    ) -> Result<Self> {
        let stiffness = Stiffness { matrix, row_sums: &RowSums::unchecked(team, matrix) };
        let width = team.max(sizes.clone().fold(1, usize::max).min(MAX_DOFS_PER_NODE) as f64) as usize;
        let nodes = &Nodes::of_groups(sizes, width);
        if let Some(factor) = CoarseFactor::if_affordable(team, stiffness, nodes, fine, previous.as_ref()) {
            return Ok(Self::Factored(factor));
        }
        let problem = Problem {
            stiffness,
            nodes,
            modes,
            partition: Partition::Grown(COARSE_AGGREGATE_SIZE),
            overlap: false,
            exact_coarse: false,
            budget: fine.budget / BUDGET_DIVISOR,
        };
        let previous = if let Some(CoarsePlan::Nested(plan)) = previous { Some(*plan) } else { None };
        let (level, _) = Level::new(team, &problem, Plan::new(team, &problem, previous, || {}))?;
        let work = std::array::from_fn(|_| level.matrix.pattern.vector());
        Ok(Self::Nested { level: Box::new(level), work })
    }

    fn plan(&self) -> CoarsePlan {
        match self {
            Self::Factored(factor) => factor.plan(),
            Self::Nested { level, .. } => CoarsePlan::Nested(Box::new(level.plan())),
        }
    }

    /// Computes x ≈ E⁻¹ b, by a fixed symmetric positive definite operator. A further level applies two cycles with
    /// Chebyshev weights. Collective.
    fn solve(&mut self, team: &Team, b: &[f64], x: &mut [f64]) {
        match self {
            Self::Factored(factor) => factor.direct.solve(team, b, x),
            Self::Nested { level, work: [r, z, y] } => {
                level.matrix.pattern.import(team, b, r);
                level.cycle(team, r, z);
                level.matrix.multiply(team, z, y);
                combine(&team.threads, r, CHEBYSHEV_WEIGHTS[0], -CHEBYSHEV_WEIGHTS[1], y);
                level.cycle(team, r, z);
                level.matrix.pattern.export(team, z, x);
            }
        }
    }

    /// Whether a solve applies E⁻¹ itself.
    pub(super) fn is_exact(&self) -> bool {
        matches!(self, Self::Factored(_))
    }

    /// The factor of the coarsest matrix.
    pub(super) fn direct(&self) -> &Direct {
        match self {
            Self::Factored(factor) => &factor.direct,
            Self::Nested { level, .. } => level.coarse.direct(),
        }
    }

    /// The bytes that this rank keeps.
    fn bytes(&self) -> usize {
        match self {
            Self::Factored(factor) => factor.direct.bytes(),
            Self::Nested { level, work } => level.bytes() + work.len() * 8 * work[0].len(),
        }
    }

    /// The bytes that a solve reads and writes on this rank.
    fn traffic(&self) -> usize {
        match self {
            Self::Factored(factor) => 2 * factor.direct.bytes(),
            Self::Nested { level, .. } => 2 * level.cycle_traffic() + level.matrix.product_traffic(),
        }
    }
}
