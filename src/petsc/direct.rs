//! The entry points that only the `MatSolverType` has.

use std::ffi::c_int;

use super::arrays::{mdl_matrix, slice, slice_mut};
use super::boundary::{guard, modalith_status};
use super::pc::mdl_pc;
use super::settings::mdl_settings;
use crate::api::expect_many_solves;
use crate::direct::{BLOCK_WIDTH, Loads, Orientation};
use crate::error::UNWATCHED;

/// What a factorisation has found. All counts are those of all ranks.
#[repr(C)]
pub struct mdl_pivots {
    negative: usize,
    zero: usize,
    positive: usize,
    /// The global row of each zero pivot. The list lives until the next set-up or solve.
    null_rows: *const usize,
    /// A solve without the matrix could be wrong by more than rounding.
    needs_matrix: bool,
}

/// The symbolic factorisation, which `mdl_pc_set_up` reuses. Gives the entries of the matrix and of its factor.
/// `is_for_eigensolver` says that the matrix is a shifted pencil.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mdl_direct_analyse(
    pc: &mut mdl_pc,
    settings: &mdl_settings,
    matrix: &mdl_matrix,
    block_size: usize,
    is_for_eigensolver: bool,
    matrix_entries: &mut usize,
    factor_entries: &mut usize,
) -> modalith_status {
    guard(|| {
        pc.0.settings = settings.0.clone();
        pc.0.direct_mut()?.is_for_eigensolver = is_for_eigensolver;
        (*matrix_entries, *factor_entries) = pc.0.analyse(&unsafe { matrix.borrow() }, Some(block_size))?;
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn mdl_direct_pivots(pc: &mdl_pc, pivots: &mut mdl_pivots) -> modalith_status {
    guard(|| {
        let solver = pc.0.direct()?;
        let (inertia, null_rows) = (solver.inertia()?, solver.null_pivots()?.as_ptr());
        *pivots = mdl_pivots {
            negative: inertia.negative,
            zero: inertia.zero,
            positive: inertia.positive,
            null_rows,
            needs_matrix: solver.needs_matrix(),
        };
        Ok(())
    })
}

/// Solves for `count` vectors of `rows` values, which follow each other. `matrix` is the one that was factored, or
/// NULL if that is gone.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mdl_direct_solve(
    pc: &mut mdl_pc,
    matrix: Option<&mdl_matrix>,
    transposed: bool,
    rows: usize,
    count: usize,
    b: *const f64,
    x: *mut f64,
) -> modalith_status {
    guard(|| unsafe {
        let orientation = if transposed { Orientation::Transposed } else { Orientation::Plain };
        let loads = Loads { count, values: slice(b, rows * count), orientation };
        let matrix = matrix.map(|matrix| matrix.borrow());
        pc.0.direct_mut()?
            .solve_watched(matrix.as_ref(), loads, slice_mut(x, rows * count), UNWATCHED)
            .map(drop)
    })
}

/// Tells the solver that many solves will follow each factorisation.
#[unsafe(no_mangle)]
pub extern "C" fn mdl_direct_expect_many_solves(settings: &mut mdl_settings) -> modalith_status {
    guard(|| expect_many_solves(&mut settings.0))
}

/// The number of vectors that a solve takes at a time.
#[unsafe(no_mangle)]
pub extern "C" fn mdl_direct_block_width() -> c_int {
    BLOCK_WIDTH as c_int
}
