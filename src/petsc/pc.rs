//! The entry points that the PC types share.

use std::ffi::c_int;

use super::advice::for_petsc;
use super::arrays::{RawMatrix, slice, slice_mut};
use super::boundary::{guard, set_text};
use crate::error::fail;
use crate::krylov::Preconditioner;
use crate::sparse::Safeguard;
use crate::{Result, cgcg, pfem, symsor};

pub(super) enum Pc {
    Cgcg(cgcg::Solver),
    Symsor(symsor::Solver),
    /// CGCG for a matrix-free operator.
    Pfem(pfem::Solver),
}

impl Pc {
    pub(super) fn cgcg(&mut self) -> Result<&mut cgcg::Solver> {
        let Self::Cgcg(solver) = self else { fail!(Usage, "the PC is not of type cgcg") };
        Ok(solver)
    }

    pub(super) fn symsor(&mut self) -> Result<&mut symsor::Solver> {
        let Self::Symsor(solver) = self else { fail!(Usage, "the PC is not of type symsor") };
        Ok(solver)
    }

    fn safeguard(&mut self) -> Result<Safeguard<'_>> {
        match self {
            Self::Cgcg(solver) => solver.safeguard(),
            Self::Symsor(solver) => solver.safeguard(),
            Self::Pfem(solver) => Ok(solver.safeguard()),
        }
    }
}

#[unsafe(no_mangle)]
extern "C" fn mdl_pc_destroy(pc: Option<Box<Pc>>) {
    drop(pc);
}

#[unsafe(no_mangle)]
unsafe extern "C" fn mdl_pc_apply(pc: &mut Pc, rows: usize, r: *const f64, z: *mut f64) -> c_int {
    let (r, z) = unsafe { (slice(r, rows), slice_mut(z, rows)) };
    guard(|| match pc {
        Pc::Cgcg(solver) => solver.apply(r, z),
        Pc::Pfem(solver) => solver.apply(r, z),
        Pc::Symsor(solver) => solver.apply(r, z),
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn mdl_pc_follow_operator(pc: &mut Pc, operator: &RawMatrix) -> c_int {
    guard(|| pc.safeguard()?.follow_operator(&unsafe { operator.borrow() }))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn mdl_pc_prepare(
    pc: &mut Pc,
    needs_definite: bool,
    rows: usize,
    b: *const f64,
    x: *mut f64,
    changed: &mut bool,
) -> c_int {
    guard(|| {
        let (b, x) = unsafe { (slice(b, rows), slice_mut(x, rows)) };
        *changed = pc.safeguard()?.prepare(needs_definite, b, x)?;
        Ok(())
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn mdl_pc_tighten(pc: &mut Pc, rows: usize, b: *const f64, tolerance: &mut f64) -> c_int {
    guard(|| {
        *tolerance *= pc.safeguard()?.tightening(unsafe { slice(b, rows) });
        Ok(())
    })
}

/// Writes the diagonal entries of the decoupled rows, and leaves the other rows alone.
#[unsafe(no_mangle)]
unsafe extern "C" fn mdl_pc_decoupled(pc: &mut Pc, rows: usize, diagonal: *mut f64) -> c_int {
    let diagonal = unsafe { slice_mut(diagonal, rows) };
    guard(|| {
        pc.safeguard()?.restraints.decoupled().for_each(|(row, value)| diagonal[row] = value);
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn mdl_pc_require_supports(pc: &mut Pc) -> c_int {
    guard(|| pc.safeguard()?.require_supports())
}

#[unsafe(no_mangle)]
extern "C" fn mdl_pc_describe(pc: Option<&Pc>) -> c_int {
    guard(|| {
        match pc {
            Some(Pc::Cgcg(solver)) => {
                let mut text = String::new();
                let _ = solver.describe(&mut text, for_petsc);
                set_text(text)
            }
            Some(Pc::Symsor(solver)) => {
                let mut text = String::new();
                let _ = solver.describe(&mut text, for_petsc);
                set_text(text)
            }
            Some(Pc::Pfem(solver)) => set_text(solver),
            None => set_text("not set up\n"),
        }
        Ok(())
    })
}
