//! The entry point of `KSPCGCG`, and a KSP as the operator, the smoother and the convergence test of an iteration.

use std::ffi::{c_int, c_void};

use super::arrays::{mdl_apply, mdl_matrix, slice, slice_mut};
use super::boundary::{call_user, called, guard, modalith_status};
use super::pc::mdl_pc;
use crate::krylov::{ConvergenceControl, Criteria, Ending, Norm, Operator, Preconditioner, Request, Verdict};
use crate::{Matrix, Result, Team};

#[repr(C)]
#[derive(Clone, Copy)]
#[expect(dead_code, reason = "the shim makes these")]
pub enum mdl_norm {
    MDL_NORM_RESIDUAL,
    MDL_NORM_PRECONDITIONED,
    MDL_NORM_NATURAL,
    MDL_NORM_NONE,
}

#[repr(C)]
#[expect(dead_code, reason = "the shim makes these")]
pub enum mdl_verdict {
    MDL_CONTINUE,
    MDL_RELATIVELY_SMALL,
    MDL_CONVERGED,
    MDL_STOP,
}

pub type mdl_matrix_user = unsafe extern "C" fn(context: *mut c_void, matrix: &mdl_matrix) -> modalith_status;

/// The KSP, as callbacks. `smooth`, `remove_null_space` and `show` may be NULL.
#[repr(C)]
pub struct mdl_ksp {
    context: *mut c_void,
    multiply: mdl_apply,
    smooth: Option<unsafe extern "C" fn(context: *mut c_void, r: *const f64, z: *mut f64) -> c_int>,
    remove_null_space: Option<unsafe extern "C" fn(context: *mut c_void, x: *mut f64) -> c_int>,
    show: Option<unsafe extern "C" fn(context: *mut c_void, x: *const f64) -> c_int>,
    lend_matrix: unsafe extern "C" fn(
        context: *mut c_void,
        user: mdl_matrix_user,
        users_context: *mut c_void,
    ) -> c_int,
    judge: unsafe extern "C" fn(
        context: *mut c_void,
        iteration: usize,
        norm: f64,
        verdict: *mut mdl_verdict,
    ) -> c_int,
    report: unsafe extern "C" fn(context: *mut c_void, iteration: usize, norm: f64) -> c_int,
    norm: mdl_norm,
    tolerance: f64,
    max_iterations: usize,
    /// The operator is not the matrix that was set up.
    operator_differs: bool,
    /// The operator is a finite difference.
    noisy_operator: bool,
}

// SAFETY, for each call: the shim's callbacks take its context and arrays of the local rows.
impl Operator for mdl_ksp {
    fn apply(&self, _: &Team, x: &[f64], y: &mut [f64]) -> Result<()> {
        call_user(|| unsafe { (self.multiply)(self.context, x.as_ptr(), y.as_mut_ptr()) })
    }

    fn remove_null_space(&self, x: &mut [f64]) -> Result<()> {
        call_user(|| {
            self.remove_null_space.map_or(0, |remove| unsafe { remove(self.context, x.as_mut_ptr()) })
        })
    }

    fn lend_matrix(&self, mut user: &mut dyn FnMut(&Matrix)) -> Result<()> {
        unsafe extern "C" fn call(user: *mut c_void, matrix: &mdl_matrix) -> modalith_status {
            guard(|| {
                unsafe { (*user.cast::<&mut dyn FnMut(&Matrix)>())(&matrix.borrow()) };
                Ok(())
            })
        }
        called(unsafe { (self.lend_matrix)(self.context, call, (&raw mut user).cast()) })
    }
}

// SAFETY: as for the operator.
impl Preconditioner for &mdl_ksp {
    fn apply(&mut self, r: &[f64], z: &mut [f64]) -> Result<()> {
        call_user(|| {
            self.smooth.map_or(0, |smooth| unsafe { smooth(self.context, r.as_ptr(), z.as_mut_ptr()) })
        })
    }
}

// SAFETY: as for the operator.
impl ConvergenceControl for &mdl_ksp {
    fn show(&mut self, x: &[f64]) -> Result<()> {
        called(self.show.map_or(0, |show| unsafe { show(self.context, x.as_ptr()) }))
    }

    fn test_convergence(&mut self, iteration: usize, norm: f64) -> Result<Verdict> {
        let mut verdict = mdl_verdict::MDL_CONTINUE;
        call_user(|| unsafe { (self.judge)(self.context, iteration, norm, &raw mut verdict) })?;
        Ok(match verdict {
            mdl_verdict::MDL_CONTINUE => Verdict::Continue,
            mdl_verdict::MDL_RELATIVELY_SMALL => Verdict::RelativelySmall,
            mdl_verdict::MDL_CONVERGED => Verdict::Converged,
            mdl_verdict::MDL_STOP => Verdict::Stop,
        })
    }

    fn report(&mut self, iteration: usize, norm: f64) -> Result<()> {
        call_user(|| unsafe { (self.report)(self.context, iteration, norm) })
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn mdl_ksp_solve(
    pc: &mut mdl_pc,
    ksp: &mdl_ksp,
    rows: usize,
    b: *const f64,
    x: *mut f64,
    at_limit: &mut bool,
) -> modalith_status {
    guard(|| {
        let criteria = Criteria {
            norm: match ksp.norm {
                mdl_norm::MDL_NORM_RESIDUAL => Norm::Residual,
                mdl_norm::MDL_NORM_PRECONDITIONED => Norm::Preconditioned,
                mdl_norm::MDL_NORM_NATURAL => Norm::Natural,
                mdl_norm::MDL_NORM_NONE => Norm::None,
            },
            tolerance: ksp.tolerance,
            max_iterations: ksp.max_iterations,
            confirms_residual: !ksp.noisy_operator,
            shows_iterates: ksp.show.is_some(),
            allows_gmres: false,
        };
        let (mut smoother, mut control) = (ksp, ksp);
        let request = Request {
            operator: ksp,
            operator_differs: ksp.operator_differs,
            smoother: if ksp.smooth.is_some() { Some(&mut smoother) } else { None },
            criteria,
            control: &mut control,
        };
        let (b, x) = unsafe { (slice(b, rows), slice_mut(x, rows)) };
        *at_limit = pc.0.iterate(request, b, x)? == Ending::IterationLimit;
        Ok(())
    })
}
