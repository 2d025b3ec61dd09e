//! The entry points of `EPSMLMS`.

use std::ffi::{CString, c_char, c_int, c_void};

use mpi::ffi::MPI_Comm;

use super::arrays::{Indices, RawMatrix, slice_mut};
use super::boundary::{call_user, called, guard, set_text};
use crate::mlms::host::{Host, Phase, Progress, spread_columns};
use crate::mlms::{Accuracy, Options, Shortfall, Wanted, count_below, solve_for};
use crate::sparse::Panel;
use crate::{Result, Team};

#[repr(C)]
struct RawOptions {
    wanted: c_int,
    accuracy: c_int,
    count: usize,
    bounds: [f64; 2],
    tolerance: f64,
    cutoff_ratio: f64,
    block_size: usize,
    levels: usize,
    leaf_size: usize,
    min_modes: usize,
    max_modes: usize,
    max_iterations: usize,
    memory_megabytes: usize,
    threads: usize,
    recover_at: Indices,
    sturm_check: bool,
    drop_decoupled: bool,
}

impl RawOptions {
    unsafe fn options(&self) -> Options {
        let (given, [first, second]) = (|count: usize| Some(count).filter(|&count| count > 0), self.bounds);
        let defaults = Options::new(match self.wanted {
            0 => Wanted::Lowest(self.count),
            1 => Wanted::Between(first, second),
            2 => Wanted::Nearest(self.count, first),
            _ => Wanted::up_to_frequency(first),
        });
        let accuracies =
            [Accuracy::Residual(self.tolerance), Accuracy::Frequency(self.tolerance), Accuracy::Unrefined];
        Options {
            accuracy: accuracies[self.accuracy as usize],
            sturm_check: Some(self.sturm_check),
            drop_decoupled: self.drop_decoupled,
            recover_at: unsafe { self.recover_at.given() },
            block_size: given(self.block_size),
            levels: given(self.levels),
            leaf_size: given(self.leaf_size),
            cutoff_ratio: Some(self.cutoff_ratio).filter(|&ratio| ratio != 0.0),
            min_modes: given(self.min_modes).unwrap_or(defaults.min_modes),
            max_modes: given(self.max_modes),
            max_iterations: self.max_iterations,
            memory_limit: given(self.memory_megabytes).map(|megabytes| megabytes.saturating_mul(1_000_000)),
            ..defaults
        }
    }
}

#[repr(C)]
struct Eps {
    context: *mut c_void,
    announce: unsafe extern "C" fn(*mut c_void, c_int),
    error: unsafe extern "C" fn(*mut c_void, f64, f64, f64, *mut f64) -> c_int,
    monitor:
        unsafe extern "C" fn(*mut c_void, usize, usize, usize, *const f64, *const f64, *mut bool) -> c_int,
    reserve: unsafe extern "C" fn(*mut c_void, usize) -> c_int,
    open_vectors: unsafe extern "C" fn(*mut c_void, *mut *mut f64, *mut usize) -> c_int,
    close_vectors: unsafe extern "C" fn(*mut c_void, *mut *mut f64) -> c_int,
    conclude: unsafe extern "C" fn(*mut c_void, usize, usize, *const f64, *const f64, *const c_char) -> c_int,
}

// SAFETY, for each call: the shim's callbacks take its context, and arrays of the length that is passed.
impl Host for &Eps {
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
unsafe extern "C" fn mdl_mlms_solve(
    communicator: &MPI_Comm,
    mut eps: &Eps,
    options: &RawOptions,
    stiffness: &RawMatrix,
    mass: Option<&RawMatrix>,
    ending: &mut c_int,
) -> c_int {
    guard(|| unsafe {
        let team = Team::from_mpi(*communicator).with_threads(options.threads);
        let mass = mass.map(|mass| mass.borrow());
        let outcome = solve_for(&mut eps, &team, &stiffness.borrow(), mass.as_ref(), &options.options())?;
        let (values, errors) = (outcome.values.as_ptr(), outcome.errors.as_ptr());
        let report = CString::new(outcome.report.describe(super::advice::for_petsc)).unwrap_or_default();
        called((eps.conclude)(
            eps.context,
            outcome.report.iterations,
            outcome.values.len(),
            values,
            errors,
            report.as_ptr(),
        ))?;
        *ending = match outcome.shortfall {
            None => 0,
            Some(Shortfall::Stopped) => 1,
            Some(Shortfall::IterationLimit) => 2,
            Some(Shortfall::Failed(cause)) => {
                set_text(cause.worded(super::advice::for_petsc));
                3
            }
        };
        Ok(())
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn mdl_mlms_count_below(
    communicator: &MPI_Comm,
    stiffness: &RawMatrix,
    mass: Option<&RawMatrix>,
    value: f64,
    count: &mut usize,
) -> c_int {
    guard(|| unsafe {
        let mass = mass.map(|mass| mass.borrow());
        *count = count_below(&Team::from_mpi(*communicator), &stiffness.borrow(), mass.as_ref(), value)?;
        Ok(())
    })
}
