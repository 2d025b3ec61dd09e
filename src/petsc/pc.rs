//! The entry points that the PC types share.

use std::ffi::{c_int, c_void};

use mpi::ffi::MPI_Comm;

use super::advice::for_petsc;
use super::arrays::{mdl_hints, mdl_matrix, slice, slice_mut};
use super::boundary::{guard, modalith_status, set_text};
use super::settings::mdl_settings;
use crate::Team;
use crate::api::Solver;

/// A static solver of any method.
pub struct mdl_pc(pub(super) Solver);

/// Is told the number of each phase of the work as it begins.
pub type mdl_announce = unsafe extern "C" fn(context: *mut c_void, phase: c_int);

#[unsafe(no_mangle)]
pub unsafe extern "C" fn mdl_pc_create(
    communicator: &MPI_Comm,
    settings: &mdl_settings,
    pc: &mut Option<Box<mdl_pc>>,
) -> modalith_status {
    guard(|| {
        *pc = Some(Box::new(mdl_pc(Solver::new(
            &unsafe { Team::from_mpi(*communicator) },
            settings.0.clone(),
        ))));
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn mdl_pc_destroy(pc: Option<Box<mdl_pc>>) {
    drop(pc);
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn mdl_pc_set_up(
    pc: &mut mdl_pc,
    settings: &mdl_settings,
    matrix: &mdl_matrix,
    hints: &mdl_hints,
    announce: mdl_announce,
    context: *mut c_void,
) -> modalith_status {
    guard(|| unsafe {
        pc.0.settings = settings.0.clone();
        hints.lend(|hints| {
            pc.0.set_up(&matrix.borrow(), hints, &mut |phase| announce(context, phase as c_int))
        })
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn mdl_pc_apply(
    pc: &mut mdl_pc,
    rows: usize,
    r: *const f64,
    z: *mut f64,
) -> modalith_status {
    guard(|| unsafe { pc.0.preconditioner()?.apply(slice(r, rows), slice_mut(z, rows)) })
}

/// Takes the constrained and penalised rows from an operator other than the matrix that was set up. That may take a
/// new set-up.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mdl_pc_follow_operator(
    pc: &mut mdl_pc,
    matrix: &mdl_matrix,
    is_set_up: &mut bool,
) -> modalith_status {
    guard(|| {
        *is_set_up = pc.0.follow_operator(&unsafe { matrix.borrow() })?;
        Ok(())
    })
}

/// Checks the right-hand side, and gives the DOFs of decoupled rows their values.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mdl_pc_prepare(
    pc: &mut mdl_pc,
    needs_definite: bool,
    rows: usize,
    b: *const f64,
    x: *mut f64,
    changed: &mut bool,
) -> modalith_status {
    guard(|| {
        let (b, x) = unsafe { (slice(b, rows), slice_mut(x, rows)) };
        *changed = pc.0.prepare(needs_definite, b, x)?;
        Ok(())
    })
}

/// Lowers a relative tolerance, so that the loads of penalties do not hide all the others.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mdl_pc_tighten(
    pc: &mut mdl_pc,
    rows: usize,
    b: *const f64,
    tolerance: &mut f64,
) -> modalith_status {
    guard(|| {
        *tolerance *= pc.0.tightening(unsafe { slice(b, rows) })?;
        Ok(())
    })
}

/// Writes the diagonal entries of the decoupled rows, and leaves the other rows alone.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mdl_pc_decoupled(
    pc: &mut mdl_pc,
    rows: usize,
    diagonal: *mut f64,
) -> modalith_status {
    let diagonal = unsafe { slice_mut(diagonal, rows) };
    guard(|| {
        pc.0.safeguard()?.constraints.decoupled().for_each(|(row, value)| diagonal[row] = value);
        Ok(())
    })
}

/// Fails if a part of the structure floats.
#[unsafe(no_mangle)]
pub extern "C" fn mdl_pc_require_supports(pc: &mut mdl_pc) -> modalith_status {
    guard(|| pc.0.safeguard()?.require_supports())
}

/// Makes the description what `modalith_message` returns. Without a solver, it is that of the settings.
#[unsafe(no_mangle)]
pub extern "C" fn mdl_pc_describe(pc: Option<&mdl_pc>, settings: &mdl_settings) -> modalith_status {
    guard(|| {
        let unprepared = || Solver::new(&Team::default(), settings.0.clone()).describe(for_petsc);
        set_text(pc.map_or_else(unprepared, |pc| pc.0.describe(for_petsc)));
        Ok(())
    })
}
