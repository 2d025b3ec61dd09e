//! Vertex separators from METIS.

use std::sync::{Mutex, PoisonError};

use metis_sys::{METIS_ComputeVertexSeparator, METIS_NOPTIONS, idx_t, rstatus_et_METIS_OK};

use super::Graph;
use super::bisect::Bisection;
use super::tuning::METIS_IMBALANCE;

/// A small separator between two sides of similar weight, unless METIS fails.
pub(super) fn bisect(graph: &Graph, weights: impl Iterator<Item = u32>) -> Option<Bisection> {
    let mut starts: Vec<idx_t> = graph.starts.iter().map(|&at| at.try_into().ok()).collect::<Option<_>>()?;
    let mut targets: Vec<idx_t> = graph.targets.iter().map(|&target| target as idx_t).collect();
    let mut weights: Vec<idx_t> = weights.map(|weight| weight as idx_t).collect();
    let mut sides = vec![0; graph.len()];
    let mut options = [-1; METIS_NOPTIONS as usize];
    options[metis_sys::moptions_et_METIS_OPTION_UFACTOR as usize] = METIS_IMBALANCE;
    let (mut count, mut separator) = (graph.len() as idx_t, 0);
    // SAFETY: the arrays describe an undirected graph without loops, and outlive the call.
    let status = with_private_random_numbers(|| unsafe {
        METIS_ComputeVertexSeparator(
            &raw mut count,
            starts.as_mut_ptr(),
            targets.as_mut_ptr(),
            weights.as_mut_ptr(),
            options.as_mut_ptr(),
            &raw mut separator,
            sides.as_mut_ptr(),
        )
    });
    (status == rstatus_et_METIS_OK).then(|| Bisection::from_sides(sides.iter().map(|&side| side as usize)))
}

/// METIS seeds and uses C's `rand`. Allowing one call at a time keeps its results repeatable, and giving
/// `rand` a private state leaves the host program's random sequence undisturbed.
fn with_private_random_numbers<R>(call: impl FnOnce() -> R) -> R {
    unsafe extern "C" {
        fn initstate(seed: libc::c_uint, state: *mut libc::c_char, len: usize) -> *mut libc::c_char;
        fn setstate(state: *mut libc::c_char) -> *mut libc::c_char;
    }
    static STATE: Mutex<[u32; 32]> = Mutex::new([0; 32]);
    let mut state = STATE.lock().unwrap_or_else(PoisonError::into_inner);
    // SAFETY: the state is static and locked, and the previous one is put back before it is released.
    unsafe {
        let previous = initstate(1, state.as_mut_ptr().cast(), size_of_val(&*state));
        let result = call();
        setstate(previous);
        result
    }
}
