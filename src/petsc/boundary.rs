//! Errors and panics become a status and a text.

use std::cell::RefCell;
use std::ffi::{CString, c_char, c_int};
use std::panic::{AssertUnwindSafe, catch_unwind};

use crate::error::fail;
use crate::{ErrorKind, Result};

thread_local! {
    static TEXT: RefCell<CString> = RefCell::default();
}

/// Makes `text` what [`mdl_text`] returns.
pub(super) fn set_text(text: impl ToString) {
    TEXT.set(CString::new(text.to_string()).unwrap_or_default());
}

#[unsafe(no_mangle)]
extern "C" fn mdl_text() -> *const c_char {
    TEXT.with_borrow(|text| text.as_ptr())
}

/// Runs `work`, and returns its outcome as an `mdl_status`.
pub(super) fn guard(work: impl FnOnce() -> Result<()>) -> c_int {
    match catch_unwind(AssertUnwindSafe(work)) {
        Ok(Ok(())) => 0,
        Ok(Err(error)) => {
            set_text(&error);
            1 + error.kind() as c_int
        }
        Err(panic) => {
            let cause = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref().copied());
            set_text(format_args!("a bug in modalith, please report it: {}", cause.unwrap_or("panic")));
            1 + ErrorKind::ALL.len() as c_int
        }
    }
}

/// The outcome of a callback into the shim, which keeps the PETSc error.
pub(super) fn called(status: c_int) -> Result<()> {
    if status != 0 {
        fail!(Cancelled, "a callback failed");
    }
    Ok(())
}
