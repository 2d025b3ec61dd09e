//! Conjugate gradients on a matrix-free operator, with a two-level additive Schwarz preconditioner.

use std::fmt;

use super::coarse::Coarse;
use super::patches::Patches;
use super::terms::{Factor, Material, axial};
use super::tuning::{COARSE_WEIGHT_EXPONENT, MAX_ITERATIONS};
use super::{Operator, Space};
use crate::Result;
use crate::error::{UNWATCHED, Watch, fail};
use crate::krylov::{
    Ending, Layout, Preconditioner, RESTART_REDUCTION, RelativeResidual, Report, Request, System,
};
use crate::sparse::{Constraints, Safeguard};

/// Preconditioned conjugate gradients for an [`Operator`], which is never assembled. The preconditioner adds solves
/// on the cells around each vertex to a solve with linear elements. Its methods are collective, and it prints as a
/// description.
pub struct Solver {
    space: Space,
    patches: Patches,
    coarse: Coarse,
    /// The constrained rows. It starts empty, since the DOFs on Dirichlet faces are left out of the space.
    constraints: Constraints,
    /// The bytes that the patches keep on all ranks.
    bytes: usize,
}

impl Solver {
    /// Prepares for an operator that is positive semidefinite.
    ///
    /// # Errors
    /// If the coefficients show that it is not.
    pub fn new(operator: &Operator) -> Result<Self> {
        Self::scaled_and_shifted(operator, 1.0, 0.0)
    }

    /// Prepares for `scale` · `operator` + `shift` · I, or for its negative if `scale` is negative.
    pub(crate) fn scaled_and_shifted(operator: &Operator, scale: f64, shift: f64) -> Result<Self> {
        if !(scale + shift).is_finite() {
            fail!(Input, "the scale or the shift of the operator is NaN or infinite");
        }
        let (space, shift) = (&*operator.space.0, if scale < 0.0 { -shift } else { shift });
        // Where the mass is the identity, a shift acts as a potential. Elsewhere a negative shift is left out.
        let (potential, shift) =
            if space.mesh.options.unit_mass { (shift, 0.0) } else { (0.0, shift.max(0.0)) };
        let (team, mesh, own) = (&space.team, &space.mesh, space.own_cells());
        let mut materials = vec![Material::default(); own.len()];
        for (index, batch) in space.cells.batches().enumerate() {
            let means = batch.cells().into_iter().zip(operator.elements.means(&mesh.grid, index, batch));
            means
                .take(batch.centres.len())
                .for_each(|(cell, mean)| materials[mesh.find(cell) - own.start] = mean);
        }
        let mut materials = team.gather(&materials);
        for (cell, material) in materials.iter_mut().enumerate() {
            *material = material.map(|factor| factor * scale.abs());
            // A negative reaction term may leave the operator positive definite but not the patches, so it counts
            // as 0.
            let reaction = &mut material[Factor::Reaction as usize];
            *reaction = (*reaction + potential).max(0.0);
            let (reaction, stiffness) = (*reaction, axial(*material, 0, 1));
            if material[Factor::Diffusion as usize] < 0.0 || stiffness + reaction + shift <= 0.0 {
                fail!(
                    Input,
                    "the operator is not positive definite, since cell {:?} has no positive coefficient: correct it, \
                     leave the cell out, or use an indefinite solver",
                    &mesh.cell(cell)[..mesh.grid.dimension]
                );
            }
        }
        let patches = Patches::new(space, &materials, shift)?;
        let coarse = Coarse::new(space, &materials, shift, materials[0][Factor::Mu as usize] > 0.0)?;
        let bytes = team.total(patches.bytes());
        Ok(Self {
            space: operator.space.clone(),
            patches,
            coarse,
            constraints: Constraints::default(),
            bytes,
        })
    }

    /// Solves `operator` · `solution` = `load` from the guess in `solution`, until the true residual is
    /// `tolerance` times the load.
    ///
    /// # Errors
    /// If the system has no solution that the method can find, or the tolerance is not reached.
    pub fn solve(
        &mut self,
        operator: &Operator,
        load: &[f64],
        solution: &mut [f64],
        tolerance: f64,
    ) -> Result<Report> {
        self.solve_watched(operator, load, solution, tolerance, UNWATCHED)
    }

    /// [`Self::solve`], which tells `watch` each iteration and its relative residual.
    pub(crate) fn solve_watched(
        &mut self,
        operator: &Operator,
        load: &[f64],
        solution: &mut [f64],
        tolerance: f64,
        watch: Watch,
    ) -> Result<Report> {
        let team = self.space.0.team.clone();
        team.check_lengths(
            self.space.local_rows(),
            &[operator.space.local_rows(), load.len(), solution.len()],
        )?;
        let cures = vec!["ask for a looser tolerance".into()];
        let test = RelativeResidual { tolerance, max_iterations: MAX_ITERATIONS, cures, watch };
        test.solve(&team, operator, load, solution, |request, load, x| self.iterate(request, load, x))
    }

    /// Improves the guess `x` until the request's convergence control ends the iteration. The request's smoother, if
    /// it has one, replaces the patches.
    pub(crate) fn iterate(&mut self, mut request: Request, load: &[f64], x: &mut [f64]) -> Result<Ending> {
        let (team, is_floating) = (self.space.0.team.clone(), self.coarse.is_floating());
        let has_callers_smoother = request.smoother.is_some();
        let preconditioner: &mut dyn Preconditioner = match request.smoother.take() {
            Some(smoother) => &mut WithSmoother { solver: self, smoother },
            None => self,
        };
        let system = System {
            layout: Layout::Rows(x.len()),
            operator: request.operator,
            preconditioner,
            has_callers_smoother,
            restart_reduction: RESTART_REDUCTION,
            constraints: &Constraints::default(),
            is_floating,
            is_symmetric: true,
        };
        system.solve(&team, request.reborrow(), load, x, 0, None)
    }

    /// What a caller's own Krylov method must know about the operator, so that it does not accept a wrong answer.
    pub(crate) fn safeguard(&mut self) -> Safeguard<'_> {
        let (team, is_floating) = (&self.space.0.team, self.coarse.is_floating());
        Safeguard { team, constraints: &mut self.constraints, unsuitable_for_cg: None, is_floating }
    }
}

/// The preconditioner is symmetric and positive definite.
impl Preconditioner for Solver {
    fn apply(&mut self, r: &[f64], z: &mut [f64]) -> Result<()> {
        let (space, r) = (&*self.space.0, self.space.0.scaled(r, -1));
        self.patches.apply(&space.team, &r, z);
        let weight = 2_f64.powf(COARSE_WEIGHT_EXPONENT * space.mesh.grid.dimension as f64);
        self.coarse.add_correction(weight, &r, z)?;
        space.scale(z, -1);
        Ok(())
    }
}

/// The solver's coarse correction, added to a smoother of the caller's.
struct WithSmoother<'a> {
    solver: &'a mut Solver,
    smoother: &'a mut dyn Preconditioner,
}

impl Preconditioner for WithSmoother<'_> {
    fn apply(&mut self, r: &[f64], z: &mut [f64]) -> Result<()> {
        let Solver { space: Space(space), coarse, .. } = self.solver;
        self.smoother.apply(r, z)?;
        space.scale(z, 1);
        coarse.add_correction(1.0, &space.scaled(r, -1), z)?;
        space.scale(z, -1);
        Ok(())
    }
}

impl fmt::Display for Solver {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let words = self.bytes as f64 / 8.0 / self.space.order().max(1) as f64;
        writeln!(
            f,
            "matrix-free; smoother: vertex patches by fast diagonalisation, {words:.2} words an unknown"
        )?;
        self.coarse.fmt(f)
    }
}
