//! The entry points of `PCSYMSOR`.

use std::ffi::{c_int, c_void};

use mpi::ffi::MPI_Comm;

use super::arrays::{Indices, RawHints, RawMatrix, TakeRows, lend_rows, slice, slice_mut};
use super::boundary::{call_user, guard};
use super::cgcg::Operator;
use super::pc::Pc;
use crate::symsor::{Images, Inner, Options, Solver, Sweep};
use crate::{Result, Team, krylov};

#[repr(C)]
struct RawOptions {
    order: usize,
    sweep: usize,
    sweeps: usize,
    inner: usize,
    inner_sweeps: usize,
    threads: usize,
    mirror: usize,
    local: usize,
    omega: f64,
    axis: [f64; 3],
    rotated: Indices,
    mirrored: Indices,
}

impl RawOptions {
    unsafe fn options(&self, block_size: Option<usize>) -> Options {
        let choices = [None, Some(false), Some(true)];
        Options {
            order: Some(self.order).filter(|&order| order > 0),
            mirror: choices[self.mirror],
            axis: Some(self.axis).filter(|axis| *axis != [0.0; 3]),
            images: unsafe {
                self.rotated.given().map(|rotation| Images { rotation, mirror: self.mirrored.given() })
            },
            block_size,
            local: choices[self.local],
            sweep: [Sweep::Symmetric, Sweep::Forward][self.sweep],
            sweeps: self.sweeps.max(1),
            omega: Some(self.omega).filter(|&omega| omega != 0.0),
            inner: [Inner::Direct, Inner::Sor(self.inner_sweeps.max(1))][self.inner],
        }
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn mdl_symsor_create(communicator: &MPI_Comm, pc: &mut Option<Box<Pc>>) -> c_int {
    guard(|| {
        *pc = Some(Box::new(Pc::Symsor(Solver::new(
            &unsafe { Team::from_mpi(*communicator) },
            Options::default(),
        ))));
        Ok(())
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn mdl_symsor_set_up(
    pc: &mut Pc,
    options: &RawOptions,
    matrix: &RawMatrix,
    hints: &RawHints,
    announce: unsafe extern "C" fn(*mut c_void, c_int),
    context: *mut c_void,
) -> c_int {
    guard(|| unsafe {
        let solver = pc.symsor()?;
        hints.lend(|hints| {
            solver.reconfigure(options.options(hints.block_size), options.threads);
            solver.set_up_in_phases(&matrix.borrow(), hints.coordinates, &mut |phase| {
                announce(context, phase as c_int)
            })
        })
    })
}

struct Product {
    multiply: Operator,
    context: *mut c_void,
}

impl krylov::Operator for Product {
    fn apply(&self, _: &Team, x: &[f64], y: &mut [f64]) -> Result<()> {
        // SAFETY: the shim's callback takes its context and arrays of the local rows.
        call_user(|| unsafe { (self.multiply)(self.context, x.as_ptr(), y.as_mut_ptr()) })
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn mdl_symsor_solve(
    pc: &mut Pc,
    multiply: Operator,
    context: *mut c_void,
    rows: usize,
    b: *const f64,
    x: *mut f64,
) -> c_int {
    guard(|| unsafe {
        pc.symsor()?
            .solve_with(
                &Product { multiply, context },
                crate::error::UNWATCHED,
                slice(b, rows),
                slice_mut(x, rows),
            )
            .map(drop)
    })
}

#[unsafe(no_mangle)]
extern "C" fn mdl_symsor_group(pc: &mut Pc, order: &mut usize, mirror: &mut bool) -> c_int {
    guard(|| {
        (*order, *mirror) = pc.symsor()?.group().unwrap_or((1, false));
        Ok(())
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn mdl_symsor_blocks(pc: &mut Pc, take: TakeRows, context: *mut c_void) -> c_int {
    guard(|| unsafe { lend_rows(pc.symsor()?.block_matrix()?, take, context) })
}
