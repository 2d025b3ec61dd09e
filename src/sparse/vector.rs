//! Level-1 operations on this rank's part of distributed vectors.

use crate::comm::{GRAIN, Threads};
use crate::graph::scramble;

/// Runs `kernel`, whose loops the compiler vectorises, with the widest instructions at hand. Only what is
/// inlined into it benefits: use `for` loops, and `#[inline(always)]` on closures.
#[inline(always)]
pub(crate) fn vectorised<R>(kernel: impl FnOnce() -> R) -> R {
    pulp::Arch::new().dispatch(kernel)
}

/// x · y on the calling thread, in eight partial sums so that it vectorises.
#[inline(always)]
pub(crate) fn inner(x: &[f64], y: &[f64]) -> f64 {
    let ((x_blocks, x_rest), (y_blocks, y_rest)) = (x.as_chunks::<8>(), y[..x.len()].as_chunks::<8>());
    let mut sums = [0.0; 8];
    for (x, y) in x_blocks.iter().zip(y_blocks) {
        for lane in 0..8 {
            sums[lane] += x[lane] * y[lane];
        }
    }
    let halves = [sums[0] + sums[4], sums[1] + sums[5], sums[2] + sums[6], sums[3] + sums[7]];
    (halves[0] + halves[2])
        + (halves[1] + halves[3])
        + x_rest.iter().zip(y_rest).map(|(x, y)| x * y).sum::<f64>()
}

/// y += a x on the calling thread.
#[inline(always)]
pub(crate) fn add_scaled(y: &mut [f64], a: f64, x: &[f64]) {
    for (y, x) in y.iter_mut().zip(x) {
        *y += a * x;
    }
}

/// x · y, over the length of x.
pub(crate) fn dot(threads: &Threads, x: &[f64], y: &[f64]) -> f64 {
    threads.map(threads.split(x.len(), GRAIN), |at| inner(&x[at.clone()], &y[at])).iter().sum()
}

/// y = a x + b y, over the length of y.
pub(crate) fn combine(threads: &Threads, y: &mut [f64], b: f64, a: f64, x: &[f64]) {
    threads.map_shares(y, 1, |at, y| y.iter_mut().zip(&x[at]).for_each(|(y, x)| *y = a * x + b * *y));
}

/// A number in [−1, 1) that depends only on `seed`.
pub(crate) fn random(seed: u64) -> f64 {
    (scramble(seed) >> 11) as f64 / (1_u64 << 52) as f64 - 1.0
}
