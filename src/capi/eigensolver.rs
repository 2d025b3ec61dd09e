//! Vibration modes.

use std::ffi::{c_char, c_void};

use super::arguments::{
    array, count, create, destroy, fill, give, give_text, handle, handle_mut, progress, text,
};
use super::matrix::modalith_matrix;
use super::{guard, modalith_progress, modalith_status, modalith_team};
use crate::api::objects;

/// A solver of K x = lambda M x by multilevel modal synthesis, which keeps its modes.
pub struct modalith_eigensolver(objects::Eigensolver);

/// It finds the lowest 10 modes, unless its options say otherwise.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn modalith_eigensolver_create(
    team: *const modalith_team,
    eigensolver: *mut *mut modalith_eigensolver,
) -> modalith_status {
    guard(|| unsafe {
        create(eigensolver, || {
            Ok(modalith_eigensolver(objects::Eigensolver::new(&handle("the team", team)?.0)))
        })
    })
}

/// Sets one of the options in the table of docs/mlms.md.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn modalith_eigensolver_set_option(
    eigensolver: *mut modalith_eigensolver,
    name: *const c_char,
    value: *const c_char,
) -> modalith_status {
    guard(|| unsafe {
        handle_mut("the eigensolver", eigensolver)?
            .0
            .set_option(text("the name", name)?, text("the value", value)?)
    })
}

/// `callback` may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn modalith_eigensolver_set_progress(
    eigensolver: *mut modalith_eigensolver,
    callback: modalith_progress,
    context: *mut c_void,
) -> modalith_status {
    guard(|| unsafe {
        handle_mut("the eigensolver", eigensolver)?.0.progress = progress(callback, context);
        Ok(())
    })
}

/// Sets the option "recovery_rows" to `n` global rows, which may differ from rank to rank. A rank's part of each vector
/// then holds only those of its list that it owns, in the order of the list. Collective.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn modalith_eigensolver_set_recovery_rows(
    eigensolver: *mut modalith_eigensolver,
    n: i64,
    rows: *const i64,
) -> modalith_status {
    guard(|| unsafe {
        let solver = &mut handle_mut("the eigensolver", eigensolver)?.0;
        solver.set_recovery_rows(solver.team.agree(array("the rows", rows, n))?)
    })
}

/// `mass` is NULL for the identity. `modes` gets their number, and may be NULL. Collective.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn modalith_eigensolver_solve(
    eigensolver: *mut modalith_eigensolver,
    stiffness: *const modalith_matrix,
    mass: *const modalith_matrix,
    modes: *mut i64,
) -> modalith_status {
    guard(|| unsafe {
        let solver = &mut handle_mut("the eigensolver", eigensolver)?.0;
        let stiffness = &solver.team.agree(handle("the stiffness", stiffness))?.0;
        give(modes, solver.solve(stiffness, mass.as_ref().map(|mass| &mass.0))? as i64);
        Ok(())
    })
}

/// The eigenvalues of all the `modes`, ascending, and their errors unless `errors` is NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn modalith_eigensolver_get_values(
    eigensolver: *const modalith_eigensolver,
    modes: i64,
    values: *mut f64,
    errors: *mut f64,
) -> modalith_status {
    guard(|| unsafe {
        let found = handle("the eigensolver", eigensolver)?.0.modes()?;
        fill("the values", values, modes, &found.values)?;
        if errors.is_null() { Ok(()) } else { fill("the errors", errors, modes, &found.errors) }
    })
}

/// The `n` local rows of an M-orthonormal vector, or its recovery rows. Modes count from 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn modalith_eigensolver_get_vector(
    eigensolver: *const modalith_eigensolver,
    mode: i64,
    n: i64,
    vector: *mut f64,
) -> modalith_status {
    guard(|| unsafe {
        fill(
            "the vector",
            vector,
            n,
            handle("the eigensolver", eigensolver)?.0.vector(count("the mode", mode)?)?,
        )
    })
}

/// Says what was found and chosen. The text lives as long as that of `modalith_message`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn modalith_eigensolver_describe(
    eigensolver: *const modalith_eigensolver,
    description: *mut *const c_char,
) -> modalith_status {
    guard(|| unsafe { give_text(description, handle("the eigensolver", eigensolver)?.0.describe()) })
}

/// Collective.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn modalith_eigensolver_destroy(eigensolver: *mut modalith_eigensolver) {
    unsafe { destroy(eigensolver) }
}
