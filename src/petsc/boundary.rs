//! Statuses and texts between the shim and Rust.

use std::borrow::Cow;
use std::ffi::{CStr, CString, c_char, c_int};

use super::advice::for_petsc;
pub(super) use crate::boundary::{modalith_status, set_text, with_callers_traps};
use crate::error::fail;
use crate::{Error, Result};

/// Runs an entry point's work, and returns its status. `modalith_message` then describes a failure in PETSc's terms.
pub(super) fn guard(work: impl FnOnce() -> Result<()>) -> modalith_status {
    crate::boundary::guard(|| work().map_err(|error| Error::new(error.kind(), error.worded(for_petsc))))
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

pub(super) unsafe fn from_c<'a>(text: *const c_char) -> Cow<'a, str> {
    unsafe { CStr::from_ptr(text) }.to_string_lossy()
}

/// For the library's own texts, which hold no null character.
pub(super) fn to_c(text: impl Into<Vec<u8>>) -> CString {
    CString::new(text).unwrap_or_default()
}
