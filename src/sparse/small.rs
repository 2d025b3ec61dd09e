//! Small dense blocks, stored by rows: their products, and Cholesky factors that allow for singular blocks.

/// A pivot below this fraction of its diagonal entry is rounding error, and counts as zero.
pub(crate) const NULL_PIVOT: f64 = 1e-13;

/// A pivot below minus this fraction of its diagonal entry shows that the matrix is indefinite.
pub(crate) const NEGATIVE_PIVOT: f64 = 1e-4;

/// Overwrites the lower triangle of `a` with L, where a = L Lᵀ. A column that depends on the
/// earlier ones, to within `tolerance`, becomes zero. Returns the first negative pivot's column.
#[inline(always)]
pub(crate) fn cholesky(a: &mut [f64], n: usize, tolerance: f64) -> Option<usize> {
    let mut negative = None;
    for j in 0..n {
        let rest =
            |a: &[f64], i: usize| a[i * n + j] - (0..j).map(|k| a[i * n + k] * a[j * n + k]).sum::<f64>();
        let (entry, pivot) = (a[j * n + j], rest(a, j));
        if pivot < -NEGATIVE_PIVOT * entry {
            negative.get_or_insert(j);
        }
        let scale = if pivot > tolerance * entry { pivot.sqrt().recip() } else { 0.0 };
        for i in (j..n).rev() {
            a[i * n + j] = rest(a, i) * scale;
        }
    }
    negative
}

/// Overwrites the factor from [`cholesky`] with its inverse; zero columns give zero rows and columns.
#[inline(always)]
pub(crate) fn invert_lower(l: &mut [f64], n: usize) {
    for i in 0..n {
        let scale = if l[i * n + i] > 0.0 { l[i * n + i].recip() } else { 0.0 };
        for j in 0..i {
            l[i * n + j] = -scale * (j..i).map(|k| l[i * n + k] * l[k * n + j]).sum::<f64>();
        }
        l[i * n + i] = scale;
    }
}

/// Inverts `a`, which is overwritten, on its independent columns.
///
/// # Errors
/// The column of a negative pivot.
pub(crate) fn invert(a: &mut [f64], n: usize, tolerance: f64, inverse: &mut [f64]) -> Result<(), usize> {
    cholesky(a, n, tolerance).map_or(Ok(()), Err)?;
    invert_lower(a, n);
    for i in 0..n {
        for j in 0..=i {
            let entry = (i..n).map(|k| a[k * n + i] * a[k * n + j]).sum();
            (inverse[i * n + j], inverse[j * n + i]) = (entry, entry);
        }
    }
    Ok(())
}

/// sums += left · right, for the shape (rows, inner, columns), with `sums` and `right` by rows.
#[inline(always)]
pub(crate) fn add_product(
    sums: &mut [f64],
    (rows, inner, columns): (usize, usize, usize),
    left: impl Fn(usize, usize) -> f64,
    right: impl Fn(usize) -> f64,
) {
    // A tile is stored only once it is complete, since the compiler cannot know that `sums` does not alias
    // the operands.
    const TILE: usize = 6;
    for (i, sums) in sums[..rows * columns].chunks_exact_mut(columns).enumerate() {
        for (tile, sums) in sums.chunks_mut(TILE).enumerate() {
            let mut terms = [0.0; TILE];
            terms[..sums.len()].copy_from_slice(sums);
            for k in 0..inner {
                let factor = left(i, k);
                for (j, term) in terms[..sums.len()].iter_mut().enumerate() {
                    *term += factor * right(k * columns + tile * TILE + j);
                }
            }
            sums.copy_from_slice(&terms[..sums.len()]);
        }
    }
}
