//! The C interface, from which cbindgen makes `include/modalith.h`, and the bridge to C++.
//!
//! Every pointer is checked for null and every size for sense. What cannot be checked is the caller's
//! promise: a handle is live, and an array has the length that comes with it.

#![expect(non_camel_case_types, reason = "these are the names in C")]

mod arguments;
#[cfg(feature = "cxx")]
mod bridge;
mod eigensolver;
mod matrix;
mod operator;
mod solver;

use std::ffi::{c_char, c_int, c_void};

use self::arguments::{count, create};
use crate::api::MOST_THREADS;
use crate::boundary::{self, guard, modalith_status};
use crate::error::fail;
use crate::{Result, Team};

/// Is told each iteration and its relative error, on the calling thread. If it returns nonzero on any
/// rank, the solve ends with `MODALITH_CANCELLED`.
pub type modalith_progress =
    Option<unsafe extern "C" fn(iteration: i64, error: f64, context: *mut c_void) -> c_int>;

/// The ranks and threads that work together. An object and its team belong to one thread at a time.
pub struct modalith_team(Team);

/// The library's version, as "MAJOR.MINOR.PATCH".
#[unsafe(no_mangle)]
pub extern "C" fn modalith_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}

/// The cause and cure of this thread's last failure. The text lives until the next failure or description.
#[unsafe(no_mangle)]
pub extern "C" fn modalith_message() -> *const c_char {
    boundary::text()
}

/// `communicator` is the address of an `MPI_Comm`, or NULL for this process alone, which needs no MPI.
/// `threads` is 0 for the rank's share of the cores. Destroy all objects before `MPI_Finalize`. Collective.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn modalith_team_create(
    communicator: *const c_void,
    threads: c_int,
    team: *mut *mut modalith_team,
) -> modalith_status {
    guard(|| unsafe { create(team, || Ok(modalith_team(new_team(Communicator::C(communicator), threads)?))) })
}

/// The same for a communicator's Fortran handle.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn modalith_team_create_fortran(
    communicator: c_int,
    threads: c_int,
    team: *mut *mut modalith_team,
) -> modalith_status {
    guard(|| unsafe {
        create(team, || Ok(modalith_team(new_team(Communicator::Fortran(communicator), threads)?)))
    })
}

/// Objects may be destroyed in any order, and NULL is ignored.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn modalith_team_destroy(team: *mut modalith_team) {
    unsafe { arguments::destroy(team) }
}

#[cfg_attr(not(feature = "mpi"), expect(dead_code, reason = "only MPI reads a handle"))]
enum Communicator {
    C(*const c_void),
    Fortran(c_int),
}

unsafe fn new_team(communicator: Communicator, threads: c_int) -> Result<Team> {
    let team = match communicator {
        Communicator::C(address) if address.is_null() => Team::default(),
        #[cfg(feature = "mpi")]
        communicator => unsafe {
            use mpi::ffi;
            let (mut started, mut ended) = (0, 0);
            ffi::MPI_Initialized(&raw mut started);
            ffi::MPI_Finalized(&raw mut ended);
            if started == 0 || ended != 0 {
                fail!(Usage, "a communicator needs MPI to be running: call MPI_Init first, or give none");
            }
            let communicator = match communicator {
                Communicator::C(address) => *address.cast::<ffi::MPI_Comm>(),
                Communicator::Fortran(handle) => ffi::RSMPI_Comm_f2c(handle),
            };
            if communicator == ffi::RSMPI_COMM_NULL {
                fail!(Usage, "the communicator is MPI_COMM_NULL");
            }
            Team::from_mpi(communicator)
        },
        #[cfg(not(feature = "mpi"))]
        _ => fail!(
            Usage,
            "this library was built without MPI: give no communicator, or build with MODALITH_WITH_MPI"
        ),
    };
    Ok(team.with_threads(team.agree(count("the number of threads", threads.into()))?.min(MOST_THREADS)))
}
