//! The allocator of the command. When memory runs out it exits with a message and an exit code, where Rust would abort.

use std::alloc::{GlobalAlloc, Layout, System};

/// The system's allocator, which ends the process when it fails.
pub struct Allocator;

fn exit_if_null(memory: *mut u8) -> *mut u8 {
    const MESSAGE: &str = "error: the memory has run out: use a larger machine, or for a solve --iterative\n";
    if memory.is_null() {
        // SAFETY: the message has this length, and neither call allocates.
        unsafe {
            libc::write(libc::STDERR_FILENO, MESSAGE.as_ptr().cast(), MESSAGE.len());
            libc::_exit(super::NO_MEMORY.into());
        }
    }
    memory
}

// SAFETY: each call goes to the system's allocator as it is.
unsafe impl GlobalAlloc for Allocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        exit_if_null(unsafe { System.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        exit_if_null(unsafe { System.alloc_zeroed(layout) })
    }

    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        exit_if_null(unsafe { System.realloc(memory, layout, size) })
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        unsafe { System.dealloc(memory, layout) }
    }
}
