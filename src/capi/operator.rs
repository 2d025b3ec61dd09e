//! Matrix-free operators.

use std::ffi::{c_char, c_int, c_void};

use super::arguments::{
    array, create, destroy, fill, give, give_text, handle, handle_mut, in_and_out, progress, text,
};
use super::matrix::modalith_matrix;
use super::{guard, modalith_progress, modalith_status, modalith_team};
use crate::Result;
use crate::api::objects;
use crate::boundary::with_callers_traps;
use crate::pfem::{Field, Function, Point, load_of};

/// A function of a point of three coordinates, where `index` is the component unless said otherwise. NULL
/// stands for zero. It is called on the calling thread.
pub type modalith_function =
    Option<unsafe extern "C" fn(point: *const f64, index: c_int, context: *mut c_void) -> f64>;

/// A matrix-free operator of high order on box elements.
pub struct modalith_operator(objects::Operator);

fn closure(function: modalith_function, context: *mut c_void) -> impl Fn(Point, usize) -> f64 {
    // SAFETY: the function takes three coordinates and its own context.
    move |point, index| {
        function.map_or(0.0, |call| {
            with_callers_traps(|| unsafe { call(point.as_ptr(), index as c_int, context) })
        })
    }
}

/// Calls `user` with the function whose `n` local coefficients are `u`. Collective.
unsafe fn with_field(
    op: *const modalith_operator,
    (n, u): (i64, *const f64),
    boundary: Function,
    user: impl FnOnce(&objects::Operator, Field) -> Result<()>,
) -> Result<()> {
    let op = unsafe { &handle("the operator", op)?.0 };
    let u = op.team.agree(unsafe { array("the coefficients", u, n) })?;
    user(op, op.built()?.space().field(u, Some(boundary))?)
}

/// It is the Laplacian of degree 4 on 4 x 4 x 4 cells, unless its options say otherwise.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn modalith_operator_create(
    team: *const modalith_team,
    op: *mut *mut modalith_operator,
) -> modalith_status {
    guard(|| unsafe {
        create(op, || Ok(modalith_operator(objects::Operator::new(&handle("the team", team)?.0))))
    })
}

/// Sets one of the options in the table of docs/pfem.md.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn modalith_operator_set_option(
    op: *mut modalith_operator,
    name: *const c_char,
    value: *const c_char,
) -> modalith_status {
    guard(|| unsafe {
        handle_mut("the operator", op)?.0.set_option(text("the name", name)?, text("the value", value)?)
    })
}

/// `callback` may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn modalith_operator_set_progress(
    op: *mut modalith_operator,
    callback: modalith_progress,
    context: *mut c_void,
) -> modalith_status {
    guard(|| unsafe {
        handle_mut("the operator", op)?.0.progress = progress(callback, context);
        Ok(())
    })
}

/// Makes "diffusion", "density", "potential", "young" or "poisson" a function, which set-ups sample.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn modalith_operator_set_coefficient(
    op: *mut modalith_operator,
    name: *const c_char,
    function: modalith_function,
    context: *mut c_void,
) -> modalith_status {
    guard(|| unsafe {
        let function = closure(function, context);
        handle_mut("the operator", op)?
            .0
            .set_coefficient(text("the name", name)?, Box::new(move |point| function(point, 0)))
    })
}

/// A degree for each direction of each cell, `n` in all, with x running fastest. A cell of degree 0 is left out.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn modalith_operator_set_cell_degrees(
    op: *mut modalith_operator,
    n: i64,
    degrees: *const i32,
) -> modalith_status {
    guard(|| unsafe { handle_mut("the operator", op)?.0.set_cell_degrees(array("the degrees", degrees, n)?) })
}

/// `rows` gets the number of this rank's, and may be NULL. This and all that follow are collective.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn modalith_operator_set_up(
    op: *mut modalith_operator,
    rows: *mut i64,
) -> modalith_status {
    guard(|| unsafe {
        give(rows, handle_mut("the operator", op)?.0.set_up()? as i64);
        Ok(())
    })
}

/// y = A x, on `n` local rows.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn modalith_operator_multiply(
    op: *const modalith_operator,
    n: i64,
    x: *const f64,
    y: *mut f64,
) -> modalith_status {
    guard(|| unsafe {
        let op = &handle("the operator", op)?.0;
        let (x, y) = op.team.agree(in_and_out(n, x, y))?;
        op.built()?.multiply(&x, y)
    })
}

/// The diagonal entries of the `n` local rows.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn modalith_operator_get_diagonal(
    op: *const modalith_operator,
    n: i64,
    diagonal: *mut f64,
) -> modalith_status {
    guard(|| unsafe {
        let op = &handle("the operator", op)?.0;
        op.team.agree(fill("the diagonal", diagonal, n, &op.built()?.diagonal()))
    })
}

/// The operator as a sparse matrix.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn modalith_operator_assemble(
    op: *const modalith_operator,
    matrix: *mut *mut modalith_matrix,
) -> modalith_status {
    guard(|| unsafe { create(matrix, || handle("the operator", op)?.0.assemble().map(modalith_matrix)) })
}

/// The right-hand side from a source, values on Dirichlet faces, and a flux on the others. The index of `flux` is
/// 3 * face + component, where faces 0 to 5 look towards -x, +x, -y, +y, -z and +z.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn modalith_operator_compute_load(
    op: *const modalith_operator,
    source: modalith_function,
    boundary: modalith_function,
    flux: modalith_function,
    context: *mut c_void,
    n: i64,
    load: *mut f64,
) -> modalith_status {
    guard(|| unsafe {
        let (op, functions) = (
            &handle("the operator", op)?.0,
            [source, boundary, flux].map(|function| closure(function, context)),
        );
        let values = load_of(op.built()?, functions.each_ref().map(|function| Some(function as Function)))?;
        op.team.agree(fill("the load", load, n, &values))
    })
}

/// As `modalith_solver_solve`, by cgcg without assembly.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn modalith_operator_solve(
    op: *mut modalith_operator,
    n: i64,
    load: *const f64,
    solution: *mut f64,
    iterations: *mut i64,
) -> modalith_status {
    guard(|| unsafe {
        let op = &mut handle_mut("the operator", op)?.0;
        let (load, solution) = op.team.agree(in_and_out(n, load, solution))?;
        give(iterations, op.solve(&load, solution)? as i64);
        Ok(())
    })
}

/// The components, at this rank's `count` points of three coordinates, of the function with the `n` local
/// coefficients `u` and the given values on Dirichlet faces. `length` is `count` times the components.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn modalith_operator_evaluate(
    op: *const modalith_operator,
    n: i64,
    u: *const f64,
    boundary: modalith_function,
    context: *mut c_void,
    count: i64,
    points: *const f64,
    length: i64,
    values: *mut f64,
) -> modalith_status {
    guard(|| unsafe {
        with_field(op, (n, u), &closure(boundary, context), |op, field| {
            let found =
                field.evaluate(op.team.agree(array("the points", points.cast::<Point>(), count))?)?;
            op.team.agree(fill("the values", values, length, &found))
        })
    })
}

/// The L2 norms of that function's difference from `exact`, and of its gradient's from `gradient`, whose index is
/// 3 * direction + component. An output may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn modalith_operator_compute_errors(
    op: *const modalith_operator,
    n: i64,
    u: *const f64,
    boundary: modalith_function,
    exact: modalith_function,
    gradient: modalith_function,
    context: *mut c_void,
    value_error: *mut f64,
    gradient_error: *mut f64,
) -> modalith_status {
    guard(|| unsafe {
        with_field(op, (n, u), &closure(boundary, context), |_, field| {
            give(value_error, field.error(&closure(exact, context)));
            give(
                gradient_error,
                field.gradient_error(&|point, component, d| {
                    closure(gradient, context)(point, 3 * d + component)
                }),
            );
            Ok(())
        })
    })
}

/// Writes that function to a VTU file.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn modalith_operator_write_vtu(
    op: *const modalith_operator,
    n: i64,
    u: *const f64,
    boundary: modalith_function,
    context: *mut c_void,
    path: *const c_char,
) -> modalith_status {
    guard(|| unsafe {
        with_field(op, (n, u), &closure(boundary, context), |op, field| {
            field.write_vtu(op.team.agree(text("the path", path))?)
        })
    })
}

/// Says what was found and chosen. The text lives as long as that of `modalith_message`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn modalith_operator_describe(
    op: *const modalith_operator,
    description: *mut *const c_char,
) -> modalith_status {
    guard(|| unsafe { give_text(description, handle("the operator", op)?.0.describe()) })
}

/// Collective.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn modalith_operator_destroy(op: *mut modalith_operator) {
    unsafe { destroy(op) }
}
