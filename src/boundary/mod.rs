//! What every call from C passes through: errors and panics become a status and a text, and traps are masked.

mod status;
mod traps;

use std::cell::RefCell;
use std::ffi::{CString, c_char};
use std::panic::{AssertUnwindSafe, catch_unwind};

pub use status::modalith_status;
pub(crate) use traps::with_callers_traps;

use crate::{Error, Result};

thread_local! {
    static TEXT: RefCell<CString> = RefCell::default();
}

/// Makes `text` what [`text`] returns.
pub(crate) fn set_text(text: impl ToString) {
    TEXT.set(CString::new(text.to_string().replace('\0', "")).unwrap_or_default());
}

/// This thread's last failure or description, which lives until the next.
pub(crate) fn text() -> *const c_char {
    TEXT.with_borrow(|text| text.as_ptr())
}

/// Runs `work`, and returns its status. A failure's message becomes the [`text`].
pub(crate) fn guard(work: impl FnOnce() -> Result<()>) -> modalith_status {
    crate::memory::unwind_with_errors();
    let outcome = traps::without_traps(|| catch_unwind(AssertUnwindSafe(work)));
    // A failed allocation unwinds with its error.
    match outcome.or_else(|panic| panic.downcast::<Error>().map(|error| Err(*error))) {
        Ok(Ok(())) => modalith_status::MODALITH_OK,
        Ok(Err(error)) => {
            set_text(&error);
            error.kind().into()
        }
        Err(panic) => {
            let cause = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref().copied());
            set_text(format_args!("a bug in modalith, please report it: {}", cause.unwrap_or("panic")));
            modalith_status::MODALITH_BUG
        }
    }
}
