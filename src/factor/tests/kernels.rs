//! The kernels in each precision and with each instruction set, against plain loops.

use pulp::Arch;

use crate::factor::kernels::{subtract_outer_products, subtract_product, subtract_transposed_products};
use crate::factor::real::Real;
use crate::testing::{assert_close, random_vector};

fn values<T: Real>(len: usize, seed: u64) -> Vec<T> {
    random_vector(len, seed).into_iter().map(T::narrow).collect()
}

fn compare<T: Real>(actual: &[T], old: &[T], term: impl Fn(usize) -> f64) {
    let expected: Vec<f64> = (0..old.len()).map(|at| old[at].widen() - term(at)).collect();
    let tolerance = if size_of::<T>() == 8 { 1e-14 } else { 1e-5 };
    assert_close(&actual.iter().map(|value| value.widen()).collect::<Vec<_>>(), &expected, tolerance);
}

fn check<T: Real>(arch: Arch) {
    let lanes = T::LANES;
    for (columns, count) in [(1, 1), (7, 2), (8, 3), (21, 4), (30, 10)] {
        let panel = values::<T>(count * columns * lanes, 1);
        let strips: Vec<&[T::Line]> = T::lines(&panel).chunks(columns).collect();
        let entry = |row: usize, k: usize| strips[row / lanes][k].as_ref()[row % lanes].widen();

        let (len, old) = (count * lanes, values::<T>(count * lanes * lanes, 2));
        let mut rows = old.clone();
        subtract_outer_products::<T>(arch, T::lines_mut(&mut rows), 0, strips[0], &strips);
        compare(&rows, &old, |at| (0..columns).map(|k| entry(at / len, k) * entry(at % len, k)).sum());

        for stride in [1, lanes, 5 * lanes] {
            let (x, y) = (values::<T>(columns * stride, 3), values::<T>(len * stride, 4));
            let mut rows = y[..lanes * stride].to_vec();
            subtract_product(arch, stride, &mut rows, strips[0], &x);
            let product = |at: usize, k: usize| entry(at / stride, k) * x[k * stride + at % stride].widen();
            compare(&rows, &y[..lanes * stride], |at| (0..columns).map(|k| product(at, k)).sum());

            let (mut sums, terms) = (x.clone(), strips.iter().copied().zip(y.chunks(lanes * stride)));
            subtract_transposed_products(arch, stride, &mut sums, &terms.collect::<Vec<_>>());
            let product = |at: usize, i: usize| entry(i, at / stride) * y[i * stride + at % stride].widen();
            compare(&sums, &x, |at| (0..len).map(|i| product(at, i)).sum());
        }
    }
}

fn check_both(arch: Arch) {
    check::<f64>(arch);
    check::<f32>(arch);
}

#[test]
fn every_instruction_set_agrees_with_plain_loops() {
    check_both(Arch::Scalar);
    #[cfg(target_arch = "x86_64")]
    {
        pulp::x86::V3::try_new().map(Arch::V3).into_iter().for_each(check_both);
        pulp::x86::V4::try_new().map(Arch::V4).into_iter().for_each(check_both);
    }
}
