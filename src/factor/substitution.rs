//! Forward and back substitution within one front.
//!
//! Every rank of a shared front has all rows of the front's vectors. In the forward substitution they are partial sums,
//! to which a rank adds the products with its own strips, and in the back substitution they are copies. So each step
//! takes one sum over the ranks, and nothing passes between a front and its children.

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatRef, Par};
use pulp::Arch;

use super::kernels::{StripAndRows, subtract_product, subtract_transposed_products};
use super::real::{Real, add};
use super::share::sum_over;
use super::step::{FrontFactor, strips_below};
use super::tuning::MIN_PARALLEL_PRODUCTS;
use crate::comm::Team;
use crate::memory::Aligned;

/// A front's rows of a block of vectors, padded with zeros to whole lines and strips.
pub(super) struct FrontVectors<T> {
    /// The number of vectors.
    width: usize,
    /// The number of values from one row to the next.
    stride: usize,
    values: Aligned<T>,
}

impl<T: Real> FrontVectors<T> {
    pub(super) fn zeroed(rows: usize, width: usize) -> Self {
        let stride = if width == 1 { 1 } else { width.next_multiple_of(T::LANES) };
        Self { width, stride, values: Aligned::zeroed(rows.next_multiple_of(T::LANES) * stride) }
    }

    /// `count` padded rows, from `first` on.
    pub(super) fn rows(&self, first: usize, count: usize) -> &[T] {
        &self.values[first * self.stride..][..count * self.stride]
    }

    pub(super) fn rows_mut(&mut self, first: usize, count: usize) -> &mut [T] {
        &mut self.values[first * self.stride..][..count * self.stride]
    }

    /// Copies rows without padding to those from `first` on.
    pub(super) fn write(&mut self, first: usize, from: &[f64]) {
        let (width, stride) = self.shape(from.len());
        for (row, from) in self.values[first * self.stride..].chunks_mut(stride).zip(from.chunks(width)) {
            row.iter_mut().zip(from).for_each(|(value, &from)| *value = T::narrow(from));
        }
    }

    /// The inverse of [`Self::write`].
    pub(super) fn read(&self, first: usize, to: &mut [f64]) {
        let (width, stride) = self.shape(to.len());
        for (row, to) in self.values[first * self.stride..].chunks(stride).zip(to.chunks_mut(width)) {
            to.iter_mut().zip(row).for_each(|(to, value)| *to = value.widen());
        }
    }

    /// The width and the stride with which to copy `len` values. Without padding they are one long row.
    fn shape(&self, len: usize) -> (usize, usize) {
        if self.width == self.stride { (len.max(1), len.max(1)) } else { (self.width, self.stride) }
    }

    /// A copy of some rows, which starts a strip.
    fn copy_of(&self, first: usize, count: usize) -> Self {
        let mut copy = Self::zeroed(count, self.width);
        copy.rows_mut(0, count).copy_from_slice(self.rows(first, count));
        copy
    }

    /// Multiplies the first rows by a square matrix.
    fn transform(&mut self, matrix: MatRef<f64>) {
        let (order, stride) = (matrix.nrows(), self.stride);
        let (old, mut new) = (
            Mat::from_fn(order, self.width, |i, j| self.values[i * stride + j].widen()),
            Mat::zeros(order, self.width),
        );
        matmul(&mut new, Accum::Replace, matrix, &old, 1.0, Par::Seq);
        for (row, new) in self.values.chunks_mut(stride).zip(new.row_iter()) {
            row.iter_mut().zip(new.iter()).for_each(|(value, &new)| *value = T::narrow(new));
        }
    }
}

/// Whether a forward substitution also multiplies by the signs S of A = L S Lᵀ.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Signs {
    Apply,
    Leave,
}

impl<T: Real> FrontFactor<T> {
    /// x ← L⁻¹ x. The eliminated rows are then whole on every rank, and the others are partial sums. Collective.
    pub(super) fn forward(&self, group: &Team, storage: &[T], x: &mut FrontVectors<T>, signs: Signs) {
        let (stride, arch) = (x.stride, Arch::new());
        for step in &self.steps {
            let ((triangle, panel), start, order) = (step.parts(storage), step.block.start, step.block.len());
            let mut y = x.copy_of(start, order);
            sum_over(group, y.rows_mut(0, order));
            match &step.congruence {
                Some(inverse) => y.transform(inverse.as_ref()),
                None => triangle.forward(arch, stride, &mut y.values),
            }

            let strips = self.share.strips(strips_below::<T>(&step.block, self.order));
            let rows = x.values.chunks_mut(T::LANES * stride).skip(strips.clone().next().unwrap_or(0));
            let mut products: Vec<_> =
                rows.step_by(group.size()).zip(panel.chunks(step.eliminated.max(1))).collect();
            let threads =
                group.threads.when(panel.len() * stride.div_ceil(T::LANES) >= MIN_PARALLEL_PRODUCTS);
            let per_thread = products.len().div_ceil(threads.count()).max(1);
            threads.map(products.chunks_mut(per_thread), |products| {
                for (rows, strip) in products {
                    subtract_product(arch, stride, rows, strip, &y.values);
                }
            });

            for &row in step.negative.iter().filter(|_| signs == Signs::Apply) {
                y.rows_mut(row, 1).iter_mut().for_each(|value| *value = -*value);
            }
            if group.rank() > 0 {
                // Delayed rows go on as partial sums.
                y.rows_mut(step.eliminated, order - step.eliminated).fill(T::narrow(0.0));
            }
            x.rows_mut(start, order).copy_from_slice(y.rows(0, order));
        }
    }

    /// x ← L⁻ᵀ x. The eliminated rows must be partial sums, and the others whole. Afterwards all are whole. Collective.
    pub(super) fn backward(&self, group: &Team, storage: &[T], x: &mut FrontVectors<T>) {
        let (stride, arch) = (x.stride, Arch::new());
        for step in self.steps.iter().rev() {
            let ((triangle, panel), start, order) = (step.parts(storage), step.block.start, step.block.len());
            let mut y = x.copy_of(start, order);
            let strips = self.share.strips(strips_below::<T>(&step.block, self.order));
            let rows = strips.map(|strip| x.rows(strip * T::LANES, T::LANES));
            let terms: Vec<StripAndRows<T>> = panel.chunks(step.eliminated.max(1)).zip(rows).collect();

            // The threads divide the strips, and all but the first sum into rows of their own.
            let threads =
                group.threads.when(panel.len() * stride.div_ceil(T::LANES) >= MIN_PARALLEL_PRODUCTS);
            let shares = terms.chunks(terms.len().div_ceil(threads.count()).max(1));
            let mut others: Vec<_> =
                (1..shares.len()).map(|_| FrontVectors::zeroed(order, x.width)).collect();
            threads.map(std::iter::once(&mut y).chain(&mut others).zip(shares), |(sums, terms)| {
                let sums = sums.rows_mut(0, step.eliminated);
                subtract_transposed_products(arch, stride, sums, terms);
            });
            others.iter().for_each(|other| add(&mut y.values, &other.values));

            sum_over(group, y.rows_mut(0, step.eliminated));
            match &step.congruence {
                Some(inverse) => y.transform(inverse.transpose()),
                None => triangle.backward(arch, stride, &mut y.values),
            }
            x.rows_mut(start, order).copy_from_slice(y.rows(0, order));
        }
    }
}
