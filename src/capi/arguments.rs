//! Checks of what C passes.

use std::ffi::{CStr, c_char, c_void};

use super::modalith_progress;
use crate::api::objects::Progress;
use crate::boundary;
use crate::error::fail;
use crate::{Error, ErrorKind, Result};

fn null(name: &str) -> Error {
    Error::new(ErrorKind::Usage, format!("{name} is a null pointer"))
}

pub(super) unsafe fn handle<'a, T>(name: &str, pointer: *const T) -> Result<&'a T> {
    unsafe { pointer.as_ref() }.ok_or_else(|| null(name))
}

pub(super) unsafe fn handle_mut<'a, T>(name: &str, pointer: *mut T) -> Result<&'a mut T> {
    unsafe { pointer.as_mut() }.ok_or_else(|| null(name))
}

pub(super) fn count(name: &str, value: i64) -> Result<usize> {
    if !(0..1 << 40).contains(&value) {
        fail!(Usage, "{name} must not be negative or absurdly large, but is {value}");
    }
    Ok(value as usize)
}

/// An array of no length may be null.
pub(super) unsafe fn array<'a, T>(name: &str, pointer: *const T, len: i64) -> Result<&'a [T]> {
    match count(&format!("the length of {name}"), len)? {
        0 => Ok(&[]),
        _ if pointer.is_null() => Err(null(name)),
        len => Ok(unsafe { std::slice::from_raw_parts(pointer, len) }),
    }
}

pub(super) unsafe fn array_mut<'a, T>(name: &str, pointer: *mut T, len: i64) -> Result<&'a mut [T]> {
    match unsafe { array(name, pointer, len) }?.len() {
        0 => Ok(&mut []),
        len => Ok(unsafe { std::slice::from_raw_parts_mut(pointer, len) }),
    }
}

/// An input and an output of one length, which may be the same array.
pub(super) unsafe fn in_and_out<'a>(
    len: i64,
    input: *const f64,
    output: *mut f64,
) -> Result<(Vec<f64>, &'a mut [f64])> {
    unsafe {
        Ok((array("the input vector", input, len)?.to_vec(), array_mut("the output vector", output, len)?))
    }
}

/// Copies `values` to an array that must have their length.
pub(super) unsafe fn fill(name: &str, pointer: *mut f64, len: i64, values: &[f64]) -> Result<()> {
    let room = unsafe { array_mut(name, pointer, len) }?;
    if room.len() != values.len() {
        fail!(Usage, "{name} must have room for {} values, not {len}", values.len());
    }
    room.copy_from_slice(values);
    Ok(())
}

pub(super) unsafe fn text<'a>(name: &str, pointer: *const c_char) -> Result<&'a str> {
    let text = unsafe { CStr::from_ptr(handle(name, pointer).map(|_| pointer)?) };
    text.to_str().map_err(|_| Error::new(ErrorKind::Usage, format!("{name} is not UTF-8")))
}

/// Sets an output that the caller may not want.
pub(super) unsafe fn give<T>(pointer: *mut T, value: T) {
    if !pointer.is_null() {
        unsafe { pointer.write(value) };
    }
}

pub(super) unsafe fn give_text(pointer: *mut *const c_char, text: String) -> Result<()> {
    let place = unsafe { handle_mut("the place for the text", pointer) }?;
    boundary::set_text(text);
    *place = boundary::text();
    Ok(())
}

/// Makes a handle, which is null after a failure.
pub(super) unsafe fn create<T>(pointer: *mut *mut T, make: impl FnOnce() -> Result<T>) -> Result<()> {
    unsafe { give(pointer, std::ptr::null_mut()) };
    let made = make()?;
    let place = unsafe { handle_mut("the place for the handle", pointer) }?;
    *place = Box::into_raw(Box::new(made));
    Ok(())
}

pub(super) unsafe fn destroy<T>(pointer: *mut T) {
    if !pointer.is_null() {
        boundary::guard(|| {
            drop(unsafe { Box::from_raw(pointer) });
            Ok(())
        });
    }
}

pub(super) fn progress(callback: modalith_progress, context: *mut c_void) -> Option<Progress> {
    // SAFETY: the callback takes its own context.
    callback.map(|call| {
        Box::new(move |iteration: usize, error| {
            boundary::with_callers_traps(|| unsafe { call(iteration as i64, error, context) == 0 })
        }) as Progress
    })
}
