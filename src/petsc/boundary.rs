//! Statuses and texts between the shim and Rust.

use std::ffi::{c_char, c_int};

use super::advice::for_petsc;
use crate::Result;
pub(super) use crate::boundary::{set_text, with_callers_traps};
use crate::error::fail;

/// Runs an entry point's work, and returns its status. A failure is described in PETSc's terms.
pub(super) fn guard(work: impl FnOnce() -> Result<()>) -> c_int {
    crate::boundary::guard(|| {
        work().map_err(|error| crate::Error::new(error.kind(), error.worded(for_petsc)))
    })
}

#[unsafe(no_mangle)]
extern "C" fn mdl_text() -> *const c_char {
    crate::boundary::text()
}

/// The outcome of a callback into the shim, which keeps the PETSc error.
pub(super) fn called(status: c_int) -> Result<()> {
    if status != 0 {
        fail!(Cancelled, "a callback failed");
    }
    Ok(())
}

/// [`called`] for a callback that may reach the user's own code, such as a shell matrix or a monitor.
pub(super) fn call_user(callback: impl FnOnce() -> c_int) -> Result<()> {
    called(with_callers_traps(callback))
}
