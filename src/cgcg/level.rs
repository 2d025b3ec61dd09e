//! One level of the method: a matrix, its coarse space, and the ways to combine the two.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

use super::basis::Basis;
use super::galerkin::coarse_matrix;
use super::motions::Motions;
use super::stage::{Stage, Symbolic};
use super::subdomains::{Partition, Subdomains};
use crate::Result;
use crate::comm::Team;
use crate::memory::Aligned;
use crate::sparse::vector::combine;
use crate::sparse::{Asymmetry, Matrix, Nodes, Pattern, RowSums, Triangle};

/// What a level is built from.
#[derive(Clone, Copy)]
pub(super) struct Problem<'a> {
    pub(super) matrix: &'a Matrix<'a>,
    pub(super) row_sums: &'a RowSums,
    pub(super) nodes: &'a Nodes,
    pub(super) motions: &'a Motions,
    pub(super) partition: Partition<'a>,
    pub(super) overlap: bool,
    /// Whether the coarse matrix must be factored, whatever that costs.
    pub(super) exact_coarse: bool,
    /// The entries of a matrix that costs as much to iterate on as this level's coarse solve may.
    pub(super) budget: usize,
}

/// The work on a level that holds for as long as the pattern does.
#[derive(Clone)]
pub(super) struct Plan {
    key: u64,
    pattern: Arc<Pattern>,
    subdomains: Option<Arc<Subdomains>>,
    coarse: Option<Box<Symbolic>>,
}

impl Plan {
    /// Keeps `previous` if it was made for the same pattern and partition, and else calls `announce`
    /// before it starts anew. Collective.
    pub(super) fn new(
        team: &Team,
        problem: &Problem,
        previous: Option<Self>,
        announce: impl FnOnce(),
    ) -> Self {
        let mut hasher = DefaultHasher::new();
        (problem.matrix.fingerprint(), problem.nodes, problem.partition, problem.overlap).hash(&mut hasher);
        // Subdomains leave out the nodes that are held.
        let rows = 0..problem.matrix.local_rows();
        rows.filter(|&row| problem.row_sums.is_held(row)).for_each(|row| row.hash(&mut hasher));
        let key = hasher.finish();
        team.unanimous(previous.filter(|plan| plan.key == key)).unwrap_or_else(|| {
            announce();
            let pattern = Arc::new(Pattern::new(team, problem.matrix, problem.nodes));
            Self { key, pattern, subdomains: None, coarse: None }
        })
    }
}

/// Vectors are in the layout of the matrix's pattern.
pub(super) struct Level {
    key: u64,
    /// Shared with the iteration, which multiplies by it.
    pub(super) matrix: Arc<Triangle>,
    pub(super) basis: Basis,
    pub(super) coarse: Stage,
    coarse_load: Vec<f64>,
    coarse_solution: Vec<f64>,
    work: Aligned,
}

impl Level {
    /// Also reports if the matrix is not symmetric; its lower triangle is used. Collective.
    pub(super) fn new(team: &Team, problem: &Problem, plan: Plan) -> Result<(Self, Option<Asymmetry>)> {
        let Problem { row_sums, partition, overlap, .. } = *problem;
        let (matrix, asymmetry) = Triangle::new(team, plan.pattern, problem.matrix, row_sums)?;
        let subdomains = plan
            .subdomains
            .unwrap_or_else(|| Arc::new(Subdomains::new(team, &matrix, row_sums, partition, overlap)));
        let (basis, motions) =
            Basis::new(team, &matrix.pattern, row_sums, matrix.scale, subdomains, problem.motions);
        let coarse = coarse_matrix(team, &matrix, &basis);
        let sizes = basis.starts.windows(2).map(|at| at[1] - at[0]);
        let previous = plan.coarse.map(|symbolic| *symbolic);
        let coarse = Stage::coarse(team, &coarse, sizes, &motions, problem, previous)?;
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

    pub(super) fn plan(&self) -> Plan {
        Plan {
            key: self.key,
            pattern: self.matrix.pattern.clone(),
            subdomains: Some(self.basis.subdomains.clone()),
            coarse: Some(Box::new(self.coarse.symbolic())),
        }
    }

    /// z = M r, with M symmetric and positive definite: a sweep, the coarse correction, and the
    /// transposed sweep. Returns this rank's part of r · z.
    pub(super) fn cycle(&mut self, team: &Team, r: &[f64], z: &mut [f64]) -> f64 {
        self.matrix.sweep_forward(team, r, z, &mut self.work);
        self.correct(team, 1.0, z);
        team.threads.map_shares(&mut self.work, 1, |at, work| work.copy_from_slice(&r[at]));
        self.matrix.sweep_backward(team, r, z, &mut self.work)
    }

    /// z += Z E⁻¹ Zᵀ (r − K z). With r = 0 this is the K-orthogonal projection off the coarse space.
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
