//! Pencils with Lagrange multipliers, which are eliminated before anything else is done.
//!
//! The reduced pencil (TᵀK T, TᵀM T) has the constrained structure's eigenvalues and no others, so its Sturm counts
//! need no correction for the multipliers' negative pivots.

use super::host::{Host, Phase, Progress};
use super::job::Outcome;
use super::{Options, Report};
use crate::Result;
use crate::advice::Advice;
use crate::comm::Team;
use crate::error::error;
use crate::krylov::{Assembled, Operator};
use crate::multipliers::{Border, Effort, Multipliers, Obstacle, Reduction};
use crate::sparse::{Matrix, Panel, RowSums};

/// The caller's pencil, and the reduced one that takes its place. All methods are collective.
pub(super) struct ReducedPencil<'a> {
    team: &'a Team,
    reduction: Reduction,
    /// The caller's K and M.
    full: [&'a Matrix<'a>; 2],
    reduced: [Matrix<'static>; 2],
    options: &'a Options,
}

impl<'a> ReducedPencil<'a> {
    /// Returns `None` if there are no multipliers, or if the matrices have a fault that the pencil's own checks name.
    pub(super) fn new(
        team: &'a Team,
        stiffness: &'a Matrix<'a>,
        mass: Option<&'a Matrix<'a>>,
        options: &'a Options,
    ) -> Result<Option<Self>> {
        let Some(mass) = mass.filter(|mass| mass.ranges == stiffness.ranges) else { return Ok(None) };
        let Ok(k) = RowSums::of_finite(team, stiffness) else { return Ok(None) };
        let refusal = |obstacle| refusal(obstacle, options.buckling);
        let has_mass = |row: usize| mass.row(row).any(|(_, entry)| entry != 0.0);
        let Some(multipliers) = Multipliers::find(team, stiffness, &k, has_mass).map_err(refusal)? else {
            return Ok(None);
        };
        let block = multipliers.block_to_keep(options.block_size);
        let reduction =
            Reduction::new(team, stiffness, &k, multipliers, block, Effort::Unlimited).map_err(refusal)?;
        if let Some(asymmetry) = Border::new(team, &reduction, stiffness).asymmetry(team, &reduction) {
            return Err(asymmetry.error("K", "The modes need symmetry").cure(Advice::OtherEigensolver));
        }
        let reduced_stiffness = reduction.stiffness(team, stiffness)?;
        reduction.check_room_for_mass(team, mass).map_err(refusal)?;
        let reduced = [reduced_stiffness, reduction.mass(team, mass)?];
        Ok(Some(Self { team, reduction, full: [stiffness, mass], reduced, options }))
    }

    /// Has `solve` find the reduced pencil's modes, and gives `host` their vectors in the caller's rows.
    pub(super) fn solve(
        &self,
        host: &mut dyn Host,
        solve: impl FnOnce(&mut dyn Host, &Matrix, Option<&Matrix>, &Options) -> Result<Outcome>,
    ) -> Result<Outcome> {
        self.team.agree(self.options.check(self.reduction.full_rows()))?;
        let full = self.full.map(|matrix| Assembled::new(self.team, matrix));
        let mut expander = Expander { host, pencil: self, full };
        let mut outcome =
            self.run(|stiffness, mass, options| solve(&mut expander, stiffness, mass, options))?;
        outcome.report.multipliers = Some(self.reduction.summary());
        Ok(outcome)
    }

    /// Has `count` take a Sturm count of the reduced pencil.
    pub(super) fn count(
        &self,
        count: impl FnOnce(&Matrix, Option<&Matrix>, &Options) -> Result<(usize, Report)>,
    ) -> Result<(usize, Report)> {
        let (count, report) = self.run(count)?;
        Ok((count, Report { multipliers: Some(self.reduction.summary()), ..report }))
    }

    /// Calls `work` with the reduced K and M, and with the options for them.
    fn run<T>(&self, work: impl FnOnce(&Matrix, Option<&Matrix>, &Options) -> Result<T>) -> Result<T> {
        let ([stiffness, mass], options) =
            (&self.reduced, Options { recover_at: None, ..self.options.clone() });
        work(stiffness, Some(mass), &options).map_err(|error| self.reduction.in_callers_rows(error))
    }
}

fn refusal(obstacle: Obstacle, is_buckling: bool) -> crate::Error {
    let (row, lack) = (obstacle.row(), if is_buckling { "is empty in G" } else { "has no mass" });
    let refusal = match obstacle {
        Obstacle::NoConstraint(_) => {
            error!(Input, Row(row), "{obstacle}, and {lack}").cure("check the elements there")
        }
        Obstacle::TooMany(_) | Obstacle::Fill(_) => error!(Input, Row(row), "{obstacle}"),
    };
    refusal.cure("penalise the constraints").cure(Advice::OtherEigensolver)
}

/// A host that completes the reduced vectors with the slaves and the multipliers, and forwards every call.
struct Expander<'a> {
    host: &'a mut dyn Host,
    pencil: &'a ReducedPencil<'a>,
    /// The caller's K and M.
    full: [Assembled<'a>; 2],
}

impl Expander<'_> {
    /// The caller's vectors x, whose multipliers are the forces that make K x = λ M x hold in the slaves' rows.
    fn expand(&self, reduced: &Panel) -> Result<Panel> {
        let (ReducedPencil { team, reduction, .. }, width) = (self.pencil, reduced.width);
        let mut x = Panel { width, values: reduction.displacements(team, width, &reduced.values, None) };
        let (mut forces, inertia) =
            (self.full[0].apply_block(team, &x)?, self.full[1].apply_block(team, &x)?);
        let energies = x.sums(team, |row, [energy, mass]| {
            for (j, x) in x.row(row).iter().enumerate() {
                energy[j] += x * forces.row(row)[j];
                mass[j] += x * inertia.row(row)[j];
            }
        });
        forces.update(&team.threads, |row, forces| {
            let terms = energies.iter().zip(inertia.row(row));
            forces
                .iter_mut()
                .zip(terms)
                .for_each(|(force, ([energy, mass], inertia))| *force = energy / mass * inertia - *force);
        });
        reduction.recover_multipliers(team, width, &forces.values, &mut x.values);
        Ok(x)
    }
}

impl Host for Expander<'_> {
    fn announce(&mut self, phase: Phase) {
        self.host.announce(phase);
    }

    fn error(&mut self, value: f64, residual: f64, norm: f64) -> Result<f64> {
        self.host.error(value, residual, norm)
    }

    fn monitor(&mut self, progress: &Progress) -> Result<bool> {
        self.host.monitor(progress)
    }

    fn reserve(&mut self, count: usize) -> Result<()> {
        self.host.reserve(count)
    }

    fn store(&mut self, first: usize, vectors: &Panel) -> Result<()> {
        let x = self.expand(vectors)?;
        match &self.pencil.options.recover_at {
            Some(rows) => {
                self.host.store(first, &Panel::from_fn(rows.len(), x.width, |i, j| x.row(rows[i])[j]))
            }
            None => self.host.store(first, &x),
        }
    }
}
