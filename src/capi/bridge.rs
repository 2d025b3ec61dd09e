//! The bridge that `modalith.cpp` calls. Its types stay inside the library, so that a program may have a cxx
//! of its own.

use std::ffi::CStr;

use self::ffi::{Callback, Format};
use super::{Communicator, new_team};
use crate::api::objects::{Eigensolver, Matrix, Operator, Progress, Solver};
use crate::pfem::{Field, Function, Point, load_of};
use crate::{Team, boundary};

#[cxx::bridge(namespace = "modalith::bridge")]
mod ffi {
    /// What a matrix's arrays mean.
    struct Format {
        block_size: i32,
        flags: i32,
    }

    unsafe extern "C++" {
        include!("callback.hpp");
        type Callback;
        /// A progress callback gets the iteration and the error as the point, and answers 0 to stop.
        fn call(self: &Callback, point: &[f64; 3], index: usize) -> f64;
    }

    extern "Rust" {
        type Team;
        type Matrix;
        type Solver;
        type Eigensolver;
        type Operator;

        unsafe fn team(communicator: *const u8, threads: i32) -> Result<Box<Team>>;

        fn matrix(
            team: &Team,
            format: Format,
            starts: &[i32],
            columns: &[i32],
            values: &[f64],
        ) -> Result<Box<Matrix>>;
        fn matrix_64(
            team: &Team,
            format: Format,
            starts: &[i64],
            columns: &[i64],
            values: &[f64],
        ) -> Result<Box<Matrix>>;
        fn matrix_multiply(matrix: &Matrix, x: &[f64], y: &mut [f64]) -> Result<()>;
        unsafe fn sturm_count(stiffness: &Matrix, mass: *const Matrix, value: f64) -> Result<usize>;

        fn solver(team: &Team, method: &str) -> Result<Box<Solver>>;
        fn solver_option(solver: &mut Solver, name: &str, value: &str) -> Result<()>;
        fn solver_progress(solver: &mut Solver, callback: UniquePtr<Callback>);
        fn solver_coordinates(solver: &mut Solver, dimension: usize, coordinates: &[f64]) -> Result<()>;
        fn add_near_nullspace(self: &mut Solver, vector: &[f64]);
        fn solver_subdomains(solver: &mut Solver, labels: &[i64]) -> Result<()>;
        fn solver_orbits(solver: &mut Solver, rotated: &[i64], mirrored: &[i64]) -> Result<()>;
        fn solver_set_up(solver: &mut Solver, matrix: &Matrix) -> Result<()>;
        fn solver_solve(solver: &mut Solver, load: &[f64], solution: &mut [f64]) -> Result<usize>;
        fn solver_inertia(solver: &Solver) -> Result<[usize; 3]>;
        fn solver_null_pivots(solver: &Solver) -> Result<&[usize]>;
        fn solver_describe(solver: &Solver) -> Result<String>;

        fn eigensolver(team: &Team) -> Box<Eigensolver>;
        fn eigensolver_option(solver: &mut Eigensolver, name: &str, value: &str) -> Result<()>;
        fn eigensolver_progress(solver: &mut Eigensolver, callback: UniquePtr<Callback>);
        fn eigensolver_recovery_rows(solver: &mut Eigensolver, rows: &[i64]) -> Result<()>;
        unsafe fn eigensolver_solve(
            solver: &mut Eigensolver,
            stiffness: &Matrix,
            mass: *const Matrix,
        ) -> Result<usize>;
        fn eigensolver_values(solver: &Eigensolver, errors: bool) -> Result<&[f64]>;
        fn eigensolver_vector(solver: &Eigensolver, mode: usize) -> Result<&[f64]>;
        fn eigensolver_describe(solver: &Eigensolver) -> Result<String>;

        fn pfem(team: &Team) -> Box<Operator>;
        fn pfem_option(op: &mut Operator, name: &str, value: &str) -> Result<()>;
        fn pfem_progress(op: &mut Operator, callback: UniquePtr<Callback>);
        fn pfem_coefficient(op: &mut Operator, name: &str, function: UniquePtr<Callback>) -> Result<()>;
        fn pfem_cell_degrees(op: &mut Operator, degrees: &[i32]) -> Result<()>;
        fn pfem_set_up(op: &mut Operator) -> Result<usize>;
        fn pfem_multiply(op: &Operator, x: &[f64], y: &mut [f64]) -> Result<()>;
        fn pfem_diagonal(op: &Operator) -> Result<Vec<f64>>;
        fn pfem_assemble(op: &Operator) -> Result<Box<Matrix>>;
        fn pfem_load(
            op: &Operator,
            source: &Callback,
            boundary: &Callback,
            flux: &Callback,
        ) -> Result<Vec<f64>>;
        fn pfem_solve(op: &mut Operator, load: &[f64], solution: &mut [f64]) -> Result<usize>;
        fn pfem_evaluate(
            op: &Operator,
            u: &[f64],
            boundary: &Callback,
            points: &[[f64; 3]],
        ) -> Result<Vec<f64>>;
        fn pfem_error(op: &Operator, u: &[f64], boundary: &Callback, exact: &Callback) -> Result<f64>;
        fn pfem_write(op: &Operator, u: &[f64], boundary: &Callback, path: &str) -> Result<()>;
        fn pfem_describe(op: &Operator) -> Result<String>;
    }
}

/// The error is the digit of the status, and then the message.
type Result<T> = std::result::Result<T, String>;

fn caught<T>(work: impl FnOnce() -> crate::Result<T>) -> Result<T> {
    let mut value = None;
    let status = boundary::guard(|| work().map(|made| value = Some(made))) as u8;
    // SAFETY: the text is a C string that lives until the next failure.
    value.ok_or_else(|| format!("{status}{}", unsafe { CStr::from_ptr(boundary::text()) }.to_string_lossy()))
}

fn progress(callback: cxx::UniquePtr<Callback>) -> Option<Progress> {
    Some(Box::new(move |iteration, error| function(&callback)([iteration as f64, error, 0.0], 0) != 0.0))
}

fn function(callback: &Callback) -> impl Fn(Point, usize) -> f64 {
    |point, index| boundary::with_callers_traps(|| callback.call(&point, index))
}

fn with_field<T>(
    op: &Operator,
    u: &[f64],
    boundary: &Callback,
    user: impl FnOnce(Field) -> crate::Result<T>,
) -> Result<T> {
    caught(|| user(op.built()?.space().field(u, Some(&function(boundary)))?))
}

unsafe fn team(communicator: *const u8, threads: i32) -> Result<Box<Team>> {
    caught(|| unsafe { new_team(Communicator::C(communicator.cast()), threads) }.map(Box::new))
}

fn matrix<I: Copy + TryInto<i64>>(
    team: &Team,
    format: Format,
    starts: &[I],
    columns: &[I],
    values: &[f64],
) -> Result<Box<Matrix>> {
    caught(|| {
        super::matrix::from_arrays(team, format.block_size, format.flags, Ok((starts, columns, values)))
            .map(Box::new)
    })
}

fn matrix_64(
    team: &Team,
    format: Format,
    starts: &[i64],
    columns: &[i64],
    values: &[f64],
) -> Result<Box<Matrix>> {
    matrix(team, format, starts, columns, values)
}

fn matrix_multiply(matrix: &Matrix, x: &[f64], y: &mut [f64]) -> Result<()> {
    caught(|| matrix.multiply(x, y))
}

unsafe fn sturm_count(stiffness: &Matrix, mass: *const Matrix, value: f64) -> Result<usize> {
    caught(|| stiffness.count_below(unsafe { mass.as_ref() }, value))
}

fn solver(team: &Team, method: &str) -> Result<Box<Solver>> {
    caught(|| Solver::new(team, method).map(Box::new))
}

fn solver_option(solver: &mut Solver, name: &str, value: &str) -> Result<()> {
    caught(|| solver.set_option(name, value))
}

fn solver_progress(solver: &mut Solver, callback: cxx::UniquePtr<Callback>) {
    solver.progress = progress(callback);
}

fn solver_coordinates(solver: &mut Solver, dimension: usize, coordinates: &[f64]) -> Result<()> {
    caught(|| solver.set_coordinates(dimension, coordinates))
}

fn solver_subdomains(solver: &mut Solver, labels: &[i64]) -> Result<()> {
    caught(|| solver.set_subdomains(labels))
}

fn solver_orbits(solver: &mut Solver, rotated: &[i64], mirrored: &[i64]) -> Result<()> {
    caught(|| solver.set_orbits(rotated, mirrored))
}

fn solver_set_up(solver: &mut Solver, matrix: &Matrix) -> Result<()> {
    caught(|| solver.set_up(matrix))
}

fn solver_solve(solver: &mut Solver, load: &[f64], solution: &mut [f64]) -> Result<usize> {
    caught(|| solver.solve(load, solution))
}

fn solver_inertia(solver: &Solver) -> Result<[usize; 3]> {
    caught(|| solver.factor()?.inertia().map(|inertia| [inertia.negative, inertia.zero, inertia.positive]))
}

fn solver_null_pivots(solver: &Solver) -> Result<&[usize]> {
    caught(|| solver.factor()?.null_pivots())
}

fn solver_describe(solver: &Solver) -> Result<String> {
    caught(|| Ok(solver.describe()))
}

fn eigensolver(team: &Team) -> Box<Eigensolver> {
    Box::new(Eigensolver::new(team))
}

fn eigensolver_option(solver: &mut Eigensolver, name: &str, value: &str) -> Result<()> {
    caught(|| solver.set_option(name, value))
}

fn eigensolver_progress(solver: &mut Eigensolver, callback: cxx::UniquePtr<Callback>) {
    solver.progress = progress(callback);
}

unsafe fn eigensolver_solve(
    solver: &mut Eigensolver,
    stiffness: &Matrix,
    mass: *const Matrix,
) -> Result<usize> {
    caught(|| solver.solve(stiffness, unsafe { mass.as_ref() }))
}

fn eigensolver_recovery_rows(solver: &mut Eigensolver, rows: &[i64]) -> Result<()> {
    caught(|| solver.set_recovery_rows(rows))
}

fn eigensolver_values(solver: &Eigensolver, errors: bool) -> Result<&[f64]> {
    caught(|| solver.modes().map(|modes| if errors { &modes.errors[..] } else { &modes.values[..] }))
}

fn eigensolver_vector(solver: &Eigensolver, mode: usize) -> Result<&[f64]> {
    caught(|| solver.vector(mode))
}

fn eigensolver_describe(solver: &Eigensolver) -> Result<String> {
    caught(|| Ok(solver.describe()))
}

fn pfem(team: &Team) -> Box<Operator> {
    Box::new(Operator::new(team))
}

fn pfem_option(op: &mut Operator, name: &str, value: &str) -> Result<()> {
    caught(|| op.set_option(name, value))
}

fn pfem_progress(op: &mut Operator, callback: cxx::UniquePtr<Callback>) {
    op.progress = progress(callback);
}

fn pfem_coefficient(op: &mut Operator, name: &str, callback: cxx::UniquePtr<Callback>) -> Result<()> {
    caught(|| op.set_coefficient(name, Box::new(move |point| function(&callback)(point, 0))))
}

fn pfem_cell_degrees(op: &mut Operator, degrees: &[i32]) -> Result<()> {
    caught(|| op.set_cell_degrees(degrees))
}

fn pfem_set_up(op: &mut Operator) -> Result<usize> {
    caught(|| op.set_up())
}

fn pfem_multiply(op: &Operator, x: &[f64], y: &mut [f64]) -> Result<()> {
    caught(|| op.built()?.multiply(x, y))
}

fn pfem_diagonal(op: &Operator) -> Result<Vec<f64>> {
    caught(|| Ok(op.built()?.diagonal()))
}

fn pfem_assemble(op: &Operator) -> Result<Box<Matrix>> {
    caught(|| op.assemble().map(Box::new))
}

fn pfem_load(op: &Operator, source: &Callback, boundary: &Callback, flux: &Callback) -> Result<Vec<f64>> {
    let functions = [source, boundary, flux].map(function);
    caught(|| load_of(op.built()?, functions.each_ref().map(|function| Some(function as Function))))
}

fn pfem_solve(op: &mut Operator, load: &[f64], solution: &mut [f64]) -> Result<usize> {
    caught(|| op.solve(load, solution))
}

fn pfem_evaluate(op: &Operator, u: &[f64], boundary: &Callback, points: &[Point]) -> Result<Vec<f64>> {
    with_field(op, u, boundary, |field| field.evaluate(points))
}

fn pfem_error(op: &Operator, u: &[f64], boundary: &Callback, exact: &Callback) -> Result<f64> {
    with_field(op, u, boundary, |field| Ok(field.error(&function(exact))))
}

fn pfem_write(op: &Operator, u: &[f64], boundary: &Callback, path: &str) -> Result<()> {
    with_field(op, u, boundary, |field| field.write_vtu(path))
}

fn pfem_describe(op: &Operator) -> Result<String> {
    caught(|| Ok(op.describe()))
}
