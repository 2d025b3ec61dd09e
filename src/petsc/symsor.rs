//! The entry points that only `PCSYMSOR` has.

use std::ffi::c_void;

use super::arrays::{lend_rows, mdl_apply, mdl_take_rows, slice, slice_mut};
use super::boundary::{call_user, guard, modalith_status};
use super::pc::mdl_pc;
use crate::error::UNWATCHED;
use crate::krylov::Operator;
use crate::{Result, Team};

/// PETSc's matrix, as a callback.
struct Product {
    multiply: mdl_apply,
    context: *mut c_void,
}

impl Operator for Product {
    fn apply(&self, _: &Team, x: &[f64], y: &mut [f64]) -> Result<()> {
        // SAFETY: the shim's callback takes its context and arrays of the local rows.
        call_user(|| unsafe { (self.multiply)(self.context, x.as_ptr(), y.as_mut_ptr()) })
    }
}

/// Solves as accurately as a direct solver would.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mdl_symsor_solve(
    pc: &mut mdl_pc,
    multiply: mdl_apply,
    context: *mut c_void,
    rows: usize,
    b: *const f64,
    x: *mut f64,
) -> modalith_status {
    guard(|| unsafe {
        pc.0.symsor()?
            .solve_with(&Product { multiply, context }, UNWATCHED, slice(b, rows), slice_mut(x, rows))
            .map(drop)
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn mdl_symsor_group(pc: &mut mdl_pc, order: &mut usize, mirror: &mut bool) -> modalith_status {
    guard(|| {
        (*order, *mirror) = pc.0.symsor()?.group().unwrap_or((1, false));
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn mdl_symsor_blocks(
    pc: &mut mdl_pc,
    take: mdl_take_rows,
    context: *mut c_void,
) -> modalith_status {
    guard(|| unsafe { lend_rows(pc.0.symsor()?.block_matrix()?, take, context) })
}
