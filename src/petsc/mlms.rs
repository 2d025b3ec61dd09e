//! The entry points of `EPSMLMS`.

use std::ffi::{c_char, c_int, c_void};

use mpi::ffi::MPI_Comm;

use super::advice::for_petsc;
use super::arrays::{mdl_indices, mdl_matrix, slice_mut};
use super::boundary::{call_user, called, guard, modalith_status, set_text, to_c};
use super::pc::mdl_announce;
use super::settings::mdl_settings;
use crate::api::Eigenproblem;
use crate::api::petsc_names::label;
use crate::mlms::host::{Host, Phase, Progress, spread_columns};
use crate::mlms::{self, Accuracy, Options, Outcome, Shortfall, Wanted};
use crate::options::{Settings, format_number};
use crate::sparse::Panel;
use crate::{Result, Team};

#[repr(C)]
#[derive(Clone, Copy)]
#[expect(dead_code, reason = "the shim makes these")]
pub enum mdl_which {
    MDL_LOWEST,
    MDL_NEAREST,
    MDL_BETWEEN,
}

/// What SLEPc's own settings and the matrices ask for.
#[repr(C)]
pub struct mdl_request {
    which: mdl_which,
    count: usize,
    target: f64,
    interval: [f64; 2],
    tolerance: f64,
    max_iterations: usize,
    block_size: usize,
    /// Local rows. If the list is absent, all are recovered.
    recover_at: mdl_indices,
}

impl mdl_request {
    /// The options of mlms that stand in the place of SLEPc's come first.
    unsafe fn complete(&self, options: &mut Options, settings: &Settings) {
        if !settings.is_given("max_frequency") {
            options.wanted = match self.which {
                mdl_which::MDL_LOWEST => Wanted::Lowest(self.count),
                mdl_which::MDL_NEAREST => Wanted::Nearest(self.count, self.target),
                mdl_which::MDL_BETWEEN => Wanted::Between(self.interval[0], self.interval[1]),
            };
        }
        if let Accuracy::Residual(tolerance) = &mut options.accuracy {
            *tolerance = self.tolerance;
        }
        (options.max_iterations, options.recover_at) =
            (self.max_iterations, unsafe { self.recover_at.given() });
    }
}

#[repr(C)]
pub enum mdl_ending {
    MDL_COMPLETE,
    MDL_STOPPED,
    MDL_ITERATION_LIMIT,
    /// `modalith_message` says why.
    MDL_FAILED,
}

/// The EPS, as callbacks.
#[repr(C)]
pub struct mdl_eps {
    context: *mut c_void,
    announce: mdl_announce,
    error: unsafe extern "C" fn(
        context: *mut c_void,
        value: f64,
        residual: f64,
        length: f64,
        error: *mut f64,
    ) -> c_int,
    monitor: unsafe extern "C" fn(
        context: *mut c_void,
        iteration: usize,
        converged: usize,
        count: usize,
        values: *const f64,
        errors: *const f64,
        go_on: *mut bool,
    ) -> c_int,
    reserve: unsafe extern "C" fn(context: *mut c_void, count: usize) -> c_int,
    open_vectors:
        unsafe extern "C" fn(context: *mut c_void, first: *mut *mut f64, stride: *mut usize) -> c_int,
    close_vectors: unsafe extern "C" fn(context: *mut c_void, first: *mut *mut f64) -> c_int,
    conclude: unsafe extern "C" fn(
        context: *mut c_void,
        iterations: usize,
        count: usize,
        values: *const f64,
        errors: *const f64,
        report: *const c_char,
    ) -> c_int,
}

// SAFETY, for each call: the shim's callbacks take its context, and arrays of the length that is passed.
impl Host for &mdl_eps {
    fn announce(&mut self, phase: Phase) {
        unsafe { (self.announce)(self.context, phase as c_int) }
    }

    fn error(&mut self, value: f64, residual: f64, length: f64) -> Result<f64> {
        let mut error = 0.0;
        // The traps stay masked, since SLEPc's relative test divides by an eigenvalue that may be zero.
        called(unsafe { (self.error)(self.context, value, residual, length, &raw mut error) })?;
        Ok(error)
    }

    fn monitor(&mut self, progress: &Progress) -> Result<bool> {
        let (&Progress { iteration, converged, values, errors }, mut go_on) = (progress, true);
        call_user(|| unsafe {
            (self.monitor)(
                self.context,
                iteration,
                converged,
                values.len(),
                values.as_ptr(),
                errors.as_ptr(),
                &raw mut go_on,
            )
        })?;
        Ok(go_on)
    }

    fn reserve(&mut self, count: usize) -> Result<()> {
        called(unsafe { (self.reserve)(self.context, count) })
    }

    fn store(&mut self, first: usize, vectors: &Panel) -> Result<()> {
        let (mut data, mut stride) = (std::ptr::null_mut(), 0);
        called(unsafe { (self.open_vectors)(self.context, &raw mut data, &raw mut stride) })?;
        // SAFETY: these vectors are among those reserved, and do not overlap.
        let column = |j: usize| unsafe { slice_mut(data.wrapping_add(j * stride), vectors.rows()) };
        spread_columns(vectors, &mut (first..first + vectors.width).map(column).collect::<Vec<_>>());
        called(unsafe { (self.close_vectors)(self.context, &raw mut data) })
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn mdl_mlms_solve(
    communicator: &MPI_Comm,
    mut eps: &mdl_eps,
    settings: &mdl_settings,
    request: &mdl_request,
    stiffness: &mdl_matrix,
    mass: Option<&mdl_matrix>,
    ending: &mut mdl_ending,
) -> modalith_status {
    guard(|| unsafe {
        let (team, stiffness, mass) =
            (Team::from_mpi(*communicator), stiffness.borrow(), mass.map(|mass| mass.borrow()));
        let mut problem =
            Eigenproblem::new(team, &settings.0, &stiffness, mass.as_ref(), Some(request.block_size))?;
        request.complete(&mut problem.options, &settings.0);
        let Outcome { values, errors, report, shortfall } = problem.solve_for(&mut eps)?;
        let description = to_c(report.describe(for_petsc));
        called((eps.conclude)(
            eps.context,
            report.iterations,
            values.len(),
            values.as_ptr(),
            errors.as_ptr(),
            description.as_ptr(),
        ))?;
        *ending = match shortfall {
            None => mdl_ending::MDL_COMPLETE,
            Some(Shortfall::Stopped) => mdl_ending::MDL_STOPPED,
            Some(Shortfall::IterationLimit) => mdl_ending::MDL_ITERATION_LIMIT,
            Some(Shortfall::Failed(failure)) => {
                set_text(failure.worded(for_petsc));
                mdl_ending::MDL_FAILED
            }
        };
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn mdl_mlms_count_below(
    communicator: &MPI_Comm,
    stiffness: &mdl_matrix,
    mass: Option<&mdl_matrix>,
    value: f64,
    count: &mut usize,
) -> modalith_status {
    guard(|| unsafe {
        let (team, stiffness, mass) =
            (Team::from_mpi(*communicator), stiffness.borrow(), mass.map(|mass| mass.borrow()));
        let problem = Eigenproblem::new(team, &Settings::new(&mlms::TABLE), &stiffness, mass.as_ref(), None)?;
        (*count, _) = problem.count_below(value)?;
        Ok(())
    })
}

/// Makes the view of the accuracy and of the options that were given what `modalith_message` returns.
#[unsafe(no_mangle)]
pub extern "C" fn mdl_mlms_describe(settings: &mdl_settings) -> modalith_status {
    guard(|| {
        let (settings, estimates) = (&settings.0, "error estimates are those of the frequencies");
        let accuracy = match Options::from_settings(settings).accuracy {
            Accuracy::Residual(_) => "the convergence test".into(),
            Accuracy::Frequency(error) => format!("frequencies within {}; {estimates}", format_number(error)),
            Accuracy::Unrefined => format!("the synthesis alone; {estimates}"),
        };
        let given = mlms::TABLE.rows().filter(|row| settings.is_given(row.name));
        let given = given.map(|row| format!("{}: {}\n", label(row), settings.text(row)));
        let precedence = match settings.is_given("max_frequency") {
            true => "all modes up to the highest frequency are found, whatever the selection below says\n",
            false => "",
        };
        set_text(format!("accuracy: {accuracy}\n{}{precedence}", given.collect::<String>()));
        Ok(())
    })
}
