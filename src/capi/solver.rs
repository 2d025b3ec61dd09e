//! Static solutions.

use std::ffi::{c_char, c_int, c_void};

use super::arguments::{
    array, array_mut, count, create, destroy, give, give_text, handle, handle_mut, in_and_out, progress, text,
};
use super::matrix::modalith_matrix;
use super::{guard, modalith_progress, modalith_status, modalith_team};
use crate::api::objects;
use crate::error::fail;

/// A solver of K u = f.
pub struct modalith_solver(objects::Solver);

/// `method` is "cgcg", "direct" or "symsor".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn modalith_solver_create(
    team: *const modalith_team,
    method: *const c_char,
    solver: *mut *mut modalith_solver,
) -> modalith_status {
    guard(|| unsafe {
        create(solver, || {
            objects::Solver::new(&handle("the team", team)?.0, text("the method", method)?)
                .map(modalith_solver)
        })
    })
}

/// Sets one of the options in the table of docs/cgcg.md, docs/direct.md or docs/symsor.md.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn modalith_solver_set_option(
    solver: *mut modalith_solver,
    name: *const c_char,
    value: *const c_char,
) -> modalith_status {
    guard(|| unsafe {
        handle_mut("the solver", solver)?.0.set_option(text("the name", name)?, text("the value", value)?)
    })
}

/// `callback` may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn modalith_solver_set_progress(
    solver: *mut modalith_solver,
    callback: modalith_progress,
    context: *mut c_void,
) -> modalith_status {
    guard(|| unsafe {
        handle_mut("the solver", solver)?.0.progress = progress(callback, context);
        Ok(())
    })
}

/// Copies the positions of this rank's `nodes`, which give cgcg its rigid motions and symsor its symmetry.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn modalith_solver_set_coordinates(
    solver: *mut modalith_solver,
    dimension: c_int,
    nodes: i64,
    coordinates: *const f64,
) -> modalith_status {
    guard(|| unsafe {
        let coordinates =
            array("the coordinates", coordinates, nodes.saturating_mul(dimension.clamp(0, 3).into()))?;
        handle_mut("the solver", solver)?
            .0
            .set_coordinates(count("the dimension", dimension.into())?, coordinates)
    })
}

/// Copies `n` local rows of a motion that costs no energy, which cgcg takes in place of the rigid motions.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn modalith_solver_add_near_nullspace(
    solver: *mut modalith_solver,
    n: i64,
    vector: *const f64,
) -> modalith_status {
    guard(|| unsafe {
        handle_mut("the solver", solver)?.0.add_near_nullspace(array("the vector", vector, n)?);
        Ok(())
    })
}

/// Copies the caller's own subdomains for cgcg: a non-negative label for each of the `n` local rows. A node takes its
/// first row's label, and a label that is used on several ranks makes one subdomain on each. With `n` = 0 on all ranks,
/// the solver chooses again. Collective.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn modalith_solver_set_subdomains(
    solver: *mut modalith_solver,
    n: i64,
    labels: *const i64,
) -> modalith_status {
    guard(|| unsafe {
        let solver = &mut handle_mut("the solver", solver)?.0;
        solver.set_subdomains(solver.team.agree(array("the labels", labels, n))?)
    })
}

/// States the orbits for symsor: for each of the `n` local nodes, the global node that it becomes under the smallest
/// anticlockwise rotation, and under one of the mirrors (NULL if there are none). Without coordinates, the axis is z and
/// the mirror is y = 0. With `n` = 0 on all ranks, the solver finds the orbits again. Collective.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn modalith_solver_set_orbits(
    solver: *mut modalith_solver,
    n: i64,
    rotated: *const i64,
    mirrored: *const i64,
) -> modalith_status {
    guard(|| unsafe {
        let solver = &mut handle_mut("the solver", solver)?.0;
        let rotated = solver.team.agree(array("the rotated nodes", rotated, n))?;
        solver.set_orbits(
            rotated,
            array("the mirrored nodes", mirrored, if mirrored.is_null() { 0 } else { n })?,
        )
    })
}

/// Prepares for a matrix. What depends only on the pattern is kept from the previous one. Collective.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn modalith_solver_set_up(
    solver: *mut modalith_solver,
    matrix: *const modalith_matrix,
) -> modalith_status {
    guard(|| unsafe {
        let solver = &mut handle_mut("the solver", solver)?.0;
        solver.set_up(&solver.team.agree(handle("the matrix", matrix))?.0)
    })
}

/// Solves on `n` local rows. `solution` holds the initial guess, and changes only on success. `iterations` may
/// be NULL. Collective.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn modalith_solver_solve(
    solver: *mut modalith_solver,
    n: i64,
    load: *const f64,
    solution: *mut f64,
    iterations: *mut i64,
) -> modalith_status {
    guard(|| unsafe {
        let solver = &mut handle_mut("the solver", solver)?.0;
        let (load, solution) = solver.team.agree(in_and_out(n, load, solution))?;
        give(iterations, solver.solve(&load, solution)? as i64);
        Ok(())
    })
}

/// For the method "direct", after a set-up: how many eigenvalues of the matrix, or of its symmetric part, are negative,
/// zero and positive. The counts are those of all ranks. Any output may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn modalith_solver_get_inertia(
    solver: *const modalith_solver,
    negative: *mut i64,
    zero: *mut i64,
    positive: *mut i64,
) -> modalith_status {
    guard(|| unsafe {
        let inertia = handle("the solver", solver)?.0.factor()?.inertia()?;
        give(negative, inertia.negative as i64);
        give(zero, inertia.zero as i64);
        give(positive, inertia.positive as i64);
        Ok(())
    })
}

/// For the method "direct", after a set-up: the global rows of all ranks' null pivots, in which a solution is zero.
/// `zero` is their number, as the inertia gives it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn modalith_solver_get_null_pivots(
    solver: *const modalith_solver,
    zero: i64,
    rows: *mut i64,
) -> modalith_status {
    guard(|| unsafe {
        let pivots = handle("the solver", solver)?.0.factor()?.null_pivots()?;
        let room = array_mut("the rows", rows, zero)?;
        if room.len() != pivots.len() {
            fail!(Usage, "the rows must have room for {} null pivots, not {zero}", pivots.len());
        }
        room.iter_mut().zip(pivots).for_each(|(to, &row)| *to = row as i64);
        Ok(())
    })
}

/// Says what was found and chosen. The text lives as long as that of `modalith_message`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn modalith_solver_describe(
    solver: *const modalith_solver,
    description: *mut *const c_char,
) -> modalith_status {
    guard(|| unsafe { give_text(description, handle("the solver", solver)?.0.describe()) })
}

/// Collective.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn modalith_solver_destroy(solver: *mut modalith_solver) {
    unsafe { destroy(solver) }
}
