//! What a writer takes.

/// Vectors of one length.
#[derive(Clone, Copy)]
pub(crate) struct Vectors<'a> {
    pub(crate) rows: usize,
    pub(crate) columns: &'a [Vec<f64>],
    /// Whether NumPy gets an array of one dimension, rather than a matrix with one column.
    pub(crate) is_single: bool,
}
