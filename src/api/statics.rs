//! The driver of the static solvers, for K u = f.

use std::fmt::Write;

use super::{thread_count, with_threads};
use crate::advice::Wording;
use crate::comm::Threads;
use crate::direct::{Loads, Orientation};
use crate::error::{Watch, error, fail};
use crate::krylov::{Ending, Phase, Preconditioner, Request};
use crate::options::{BLOCK_SIZE, Settings, Table};
use crate::sparse::{Asymmetry, Safeguard};
use crate::symsor::Images;
use crate::{Error, Matrix, Result, Team, cgcg, direct, pfem, symsor};

/// What a front end knows of the model beyond its matrix, for this rank's rows. Each method takes what it can use.
#[derive(Default)]
pub(crate) struct Hints<'a> {
    /// The dimension, and that many coordinates for each node or for each row.
    pub(crate) coordinates: Option<(usize, &'a [f64])>,
    pub(crate) near_nullspace: Vec<&'a [f64]>,
    /// The matrix's DOFs per node, which the option of that name overrides.
    pub(crate) block_size: Option<usize>,
    pub(crate) subdomains: Option<&'a [usize]>,
    pub(crate) orbits: Option<Images>,
}

enum Method {
    Cgcg(Box<cgcg::Solver>),
    Direct(Box<direct::Solver>),
    Symsor(Box<symsor::Solver>),
    /// cgcg for a matrix-free operator.
    Pfem(Box<pfem::Solver>),
}

/// A static solver of any method. What sets it up, solves or preconditions is collective.
pub(crate) struct Solver {
    /// The ranks, without threads: the method has those.
    ranks: Team,
    /// The number of threads if the settings give none.
    usual_threads: usize,
    /// A change takes effect at the next set-up, or at the next solve if its row says so.
    pub(crate) settings: Settings,
    method: Method,
}

impl Solver {
    /// The methods that [`Self::new`] takes settings of.
    pub(crate) const TABLES: [&Table; 3] = [&cgcg::TABLE, &direct::TABLE, &symsor::TABLE];

    pub(crate) fn new(team: &Team, settings: Settings) -> Self {
        let workers = &with_threads(team.clone(), &settings);
        let method = if std::ptr::eq(settings.table, &symsor::TABLE) {
            Method::Symsor(Box::new(symsor::Solver::new(workers, symsor::Options::from_settings(&settings))))
        } else if std::ptr::eq(settings.table, &direct::TABLE) {
            Method::Direct(Box::new(direct::Solver::new(workers, direct::Options::from_settings(&settings))))
        } else {
            Method::Cgcg(Box::new(cgcg::Solver::new(workers, cgcg::Options::from_settings(&settings))))
        };
        Self { ranks: team.with_threads(1), usual_threads: team.threads.requested, settings, method }
    }

    /// A solver that is set up for `scale` · `operator` + `shift` · I. It works on the operator's team, and has no
    /// options.
    pub(crate) fn matrix_free(operator: &pfem::Operator, scale: f64, shift: f64) -> Result<Self> {
        let method = Method::Pfem(Box::new(pfem::Solver::scaled_and_shifted(operator, scale, shift)?));
        Ok(Self {
            ranks: Team::alone(&Threads::ONE),
            usual_threads: 1,
            settings: Settings::new(&pfem::TABLE),
            method,
        })
    }

    /// `announce` is told each phase as it begins.
    pub(crate) fn set_up(
        &mut self,
        matrix: &Matrix,
        hints: Hints,
        announce: &mut dyn FnMut(Phase),
    ) -> Result<()> {
        let Hints { coordinates, near_nullspace, block_size, subdomains, orbits } = hints;
        let (block_size, threads) = self.block_size_and_threads(block_size)?;
        match &mut self.method {
            Method::Cgcg(solver) => {
                solver.reconfigure(cgcg::Options::from_settings(&self.settings), threads);
                // A rank without rows has no labels to give.
                let subdomains = self.ranks.any(subdomains.is_some()).then(|| subdomains.unwrap_or_default());
                let hints = &cgcg::Hints { near_nullspace, coordinates, block_size, subdomains };
                solver.set_up_in_phases(matrix, hints, announce)
            }
            Method::Direct(_) => {
                self.reconfigured_direct(block_size, threads)?.set_up_in_phases(matrix, announce)
            }
            Method::Symsor(solver) => {
                let options = symsor::Options::from_settings(&self.settings);
                solver.reconfigure(symsor::Options { block_size, images: orbits, ..options }, threads);
                solver.set_up_in_phases(matrix, coordinates, announce)
            }
            Method::Pfem(_) => fail!(Usage, "the solver of a matrix-free operator takes no matrix"),
        }
    }

    /// The symbolic factorisation of the direct solver, which a set-up reuses. Returns the entries of the matrix and
    /// of its factor.
    pub(crate) fn analyse(&mut self, matrix: &Matrix, block_size: Option<usize>) -> Result<(usize, usize)> {
        let (block_size, threads) = self.block_size_and_threads(block_size)?;
        self.reconfigured_direct(block_size, threads)?.analyse(matrix, &mut |_| {})
    }

    /// The direct solver, with the present settings.
    fn reconfigured_direct(
        &mut self,
        block_size: Option<usize>,
        threads: usize,
    ) -> Result<&mut direct::Solver> {
        let options = direct::Options { block_size, ..direct::Options::from_settings(&self.settings) };
        let solver = self.direct_mut()?;
        solver.reconfigure(options, threads);
        Ok(solver)
    }

    /// The settings that the driver applies, once the ranks are found to agree. `block_size` is the matrix's.
    fn block_size_and_threads(&self, block_size: Option<usize>) -> Result<(Option<usize>, usize)> {
        self.settings.check_agreement(&self.ranks)?;
        let given = self.settings.get::<Option<usize>>(BLOCK_SIZE.name);
        Ok((given.or(block_size), thread_count(&self.settings, self.usual_threads)))
    }

    /// Solves with the `matrix` that was set up, from the guess in `solution`. Returns the number of iterations.
    pub(crate) fn solve(
        &mut self,
        matrix: &Matrix,
        load: &[f64],
        solution: &mut [f64],
        watch: Watch,
    ) -> Result<usize> {
        self.settings.check_agreement(&self.ranks)?;
        match &mut self.method {
            Method::Cgcg(solver) => {
                solver.options = cgcg::Options::from_settings(&self.settings);
                Ok(solver.solve_watched(matrix, load, solution, watch)?.iterations)
            }
            Method::Direct(solver) => {
                solver.options = direct::Options::from_settings(&self.settings);
                let loads = Loads { count: 1, values: load, orientation: Orientation::Plain };
                Ok(solver.solve_watched(Some(matrix), loads, solution, watch)?.iterations)
            }
            Method::Symsor(solver) => solver.solve_watched(matrix, load, solution, watch),
            Method::Pfem(_) => fail!(Usage, "the solver of a matrix-free operator takes no matrix"),
        }
    }

    /// Iterates with the operator and the convergence test of the `request`.
    pub(crate) fn iterate(&mut self, request: Request, load: &[f64], x: &mut [f64]) -> Result<Ending> {
        match &mut self.method {
            Method::Cgcg(solver) => solver.iterate(request, load, x),
            Method::Pfem(solver) => solver.iterate(request, load, x),
            Method::Direct(_) | Method::Symsor(_) => {
                fail!(Usage, "the method has no iteration for a host to control")
            }
        }
    }

    pub(crate) fn preconditioner(&mut self) -> Result<&mut dyn Preconditioner> {
        match &mut self.method {
            Method::Cgcg(solver) => Ok(&mut **solver),
            Method::Symsor(solver) => Ok(&mut **solver),
            Method::Pfem(solver) => Ok(&mut **solver),
            Method::Direct(_) => fail!(Usage, "a host uses the method direct as a factor"),
        }
    }

    pub(crate) fn safeguard(&mut self) -> Result<Safeguard<'_>> {
        match &mut self.method {
            Method::Cgcg(solver) => solver.safeguard(),
            Method::Symsor(solver) => solver.safeguard(),
            Method::Pfem(solver) => Ok(solver.safeguard()),
            Method::Direct(_) => fail!(Usage, "a host uses the method direct as a factor"),
        }
    }

    /// [`Safeguard::follow_operator`], which for cgcg includes the operator's Lagrange multipliers. Returns whether
    /// the solver has been set up anew for the operator.
    pub(crate) fn follow_operator(&mut self, operator: &Matrix) -> Result<bool> {
        match &mut self.method {
            Method::Cgcg(solver) => solver.follow_operator(operator),
            _ => self.safeguard()?.follow_operator(operator).map(|()| false),
        }
    }

    /// [`Safeguard::prepare`], after which x also satisfies the constraints of Lagrange multipliers.
    pub(crate) fn prepare(&mut self, needs_definite: bool, load: &[f64], x: &mut [f64]) -> Result<bool> {
        let changed = self.safeguard()?.prepare(needs_definite, load, x)?;
        let Method::Cgcg(solver) = &mut self.method else { return Ok(changed) };
        Ok(solver.constrain_guess(needs_definite, load, x)? || changed)
    }

    /// [`Safeguard::tightening`], which also allows for the scale of Lagrange multipliers.
    pub(crate) fn tightening(&mut self, load: &[f64]) -> Result<f64> {
        let for_multipliers =
            self.cgcg().map_or(Ok(1.0), |solver| solver.tightening_for_multipliers(load))?;
        Ok(for_multipliers * self.safeguard()?.tightening(load))
    }

    /// What was set up, in lines, with its advice in a front end's words.
    pub(crate) fn describe(&self, wording: Wording) -> String {
        let mut text = String::new();
        // Writing to a string cannot fail.
        let _ = match &self.method {
            Method::Cgcg(solver) => solver.describe(&mut text, wording),
            Method::Symsor(solver) => solver.describe(&mut text, wording),
            Method::Direct(solver) => write!(text, "{solver}"),
            Method::Pfem(solver) => write!(text, "{solver}"),
        };
        text
    }

    /// Where the matrix that was set up is not symmetric, if it is not.
    pub(crate) fn asymmetry(&self) -> Option<Asymmetry> {
        match &self.method {
            Method::Cgcg(solver) => solver.asymmetry(),
            Method::Direct(solver) => solver.asymmetry(),
            Method::Symsor(solver) => solver.asymmetry(),
            Method::Pfem(_) => None,
        }
    }

    /// For what only the direct solver can do.
    pub(crate) fn direct(&self) -> Result<&direct::Solver> {
        if let Method::Direct(solver) = &self.method { Ok(solver) } else { Err(no_factor()) }
    }

    /// For what only cgcg can tell.
    pub(crate) fn cgcg(&self) -> Option<&cgcg::Solver> {
        if let Method::Cgcg(solver) = &self.method { Some(solver) } else { None }
    }

    pub(crate) fn direct_mut(&mut self) -> Result<&mut direct::Solver> {
        if let Method::Direct(solver) = &mut self.method { Ok(solver) } else { Err(no_factor()) }
    }

    /// For what only symsor can do.
    pub(crate) fn symsor(&mut self) -> Result<&mut symsor::Solver> {
        let Method::Symsor(solver) = &mut self.method else { fail!(Usage, "the solver is not symsor") };
        Ok(solver)
    }
}

fn no_factor() -> Error {
    error!(Usage, "only the method direct has a factor")
}
