//! The entry points of `KSPCGCG` and `PCCGCG`.

use std::ffi::{c_int, c_void};

use mpi::ffi::MPI_Comm;

use super::arrays::{RawHints, RawMatrix, slice, slice_mut};
use super::boundary::{call_user, called, guard, set_text};
use super::pc::Pc;
use crate::cgcg::{CoarseSpace, Form, Method, Options, Solver};
use crate::krylov::{self, ConvergenceControl, Criteria, Ending, Norm, Preconditioner, Request, Verdict};
use crate::{Matrix, Result, Team};

#[repr(C)]
struct RawOptions {
    form: usize,
    coarse_space: usize,
    method: usize,
    subdomain_size: usize,
    threads: usize,
}

impl RawOptions {
    fn options(&self) -> Options {
        Options {
            form: [Form::Cycle, Form::Projection, Form::Paper][self.form],
            coarse_space: [CoarseSpace::Rigid, CoarseSpace::Affine][self.coarse_space],
            method: [Method::Auto, Method::Iterative, Method::Point, Method::Patches, Method::Direct]
                [self.method],
            subdomain_size: Some(self.subdomain_size).filter(|&size| size > 0),
            ..Options::default()
        }
    }
}

pub(super) type Operator = unsafe extern "C" fn(*mut c_void, *const f64, *mut f64) -> c_int;

type MatrixUser = unsafe extern "C" fn(*mut c_void, &RawMatrix) -> c_int;

#[repr(C)]
struct Ksp {
    context: *mut c_void,
    multiply: Operator,
    smooth: Option<Operator>,
    remove_null_space: Option<unsafe extern "C" fn(*mut c_void, *mut f64) -> c_int>,
    show: Option<unsafe extern "C" fn(*mut c_void, *const f64) -> c_int>,
    lend_matrix: unsafe extern "C" fn(*mut c_void, MatrixUser, *mut c_void) -> c_int,
    judge: unsafe extern "C" fn(*mut c_void, usize, f64, *mut c_int) -> c_int,
    report: unsafe extern "C" fn(*mut c_void, usize, f64) -> c_int,
    norm: c_int,
    tolerance: f64,
    max_iterations: usize,
    foreign_operator: bool,
    noisy_operator: bool,
}

// SAFETY, for each call: the shim's callbacks take its context and arrays of the local rows.
impl krylov::Operator for Ksp {
    fn apply(&self, _: &Team, x: &[f64], y: &mut [f64]) -> Result<()> {
        call_user(|| unsafe { (self.multiply)(self.context, x.as_ptr(), y.as_mut_ptr()) })
    }

    fn remove_null_space(&self, x: &mut [f64]) -> Result<()> {
        call_user(|| {
            self.remove_null_space.map_or(0, |remove| unsafe { remove(self.context, x.as_mut_ptr()) })
        })
    }

    fn lend_matrix(&self, mut user: &mut dyn FnMut(&Matrix)) -> Result<()> {
        unsafe extern "C" fn call(user: *mut c_void, matrix: &RawMatrix) -> c_int {
            guard(|| {
                unsafe { (*user.cast::<&mut dyn FnMut(&Matrix)>())(&matrix.borrow()) };
                Ok(())
            })
        }
        called(unsafe { (self.lend_matrix)(self.context, call, (&raw mut user).cast()) })
    }
}

// SAFETY: as for the operator.
impl Preconditioner for &Ksp {
    fn apply(&mut self, r: &[f64], z: &mut [f64]) -> Result<()> {
        call_user(|| {
            self.smooth.map_or(0, |smooth| unsafe { smooth(self.context, r.as_ptr(), z.as_mut_ptr()) })
        })
    }
}

// SAFETY: as for the operator.
impl ConvergenceControl for &Ksp {
    fn show(&mut self, x: &[f64]) -> Result<()> {
        called(self.show.map_or(0, |show| unsafe { show(self.context, x.as_ptr()) }))
    }

    fn judge(&mut self, iteration: usize, norm: f64) -> Result<Verdict> {
        let mut verdict = 0;
        call_user(|| unsafe { (self.judge)(self.context, iteration, norm, &raw mut verdict) })?;
        Ok([Verdict::Continue, Verdict::RelativelySmall, Verdict::Converged, Verdict::Stop][verdict as usize])
    }

    fn report(&mut self, iteration: usize, norm: f64) -> Result<()> {
        call_user(|| unsafe { (self.report)(self.context, iteration, norm) })
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn mdl_cgcg_create(communicator: &MPI_Comm, pc: &mut Option<Box<Pc>>) -> c_int {
    guard(|| {
        *pc = Some(Box::new(Pc::Cgcg(Solver::new(
            &unsafe { Team::from_mpi(*communicator) },
            Options::default(),
        ))));
        Ok(())
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn mdl_cgcg_set_up(
    pc: &mut Pc,
    options: &RawOptions,
    matrix: &RawMatrix,
    hints: &RawHints,
    announce: unsafe extern "C" fn(*mut c_void, c_int),
    context: *mut c_void,
) -> c_int {
    guard(|| unsafe {
        let solver = pc.cgcg()?;
        solver.reconfigure(options.options(), options.threads);
        hints.lend(|hints| {
            solver.set_up_in_phases(&matrix.borrow(), hints, &mut |phase| announce(context, phase as c_int))
        })
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn mdl_cgcg_solve(
    pc: &mut Pc,
    ksp: &Ksp,
    rows: usize,
    b: *const f64,
    x: *mut f64,
    at_limit: &mut bool,
) -> c_int {
    guard(|| {
        let criteria = Criteria {
            norm: [Norm::Residual, Norm::Preconditioned, Norm::Natural, Norm::None][ksp.norm as usize],
            tolerance: ksp.tolerance,
            max_iterations: ksp.max_iterations,
            confirms_residual: !ksp.noisy_operator,
            shows_iterates: ksp.show.is_some(),
        };
        let (mut smoother, mut control) = (ksp, ksp);
        let request = Request {
            operator: ksp,
            operator_differs: ksp.foreign_operator,
            smoother: if ksp.smooth.is_some() { Some(&mut smoother) } else { None },
            criteria,
            control: &mut control,
        };
        let (b, x) = unsafe { (slice(b, rows), slice_mut(x, rows)) };
        let ending = match pc {
            Pc::Pfem(solver) => solver.iterate(request, b, x)?,
            _ => pc.cgcg()?.iterate(request, b, x)?,
        };
        *at_limit = ending == Ending::IterationLimit;
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn mdl_cgcg_describe(options: &RawOptions) -> c_int {
    guard(|| {
        set_text(Solver::new(&Team::default().with_threads(options.threads), options.options()));
        Ok(())
    })
}
