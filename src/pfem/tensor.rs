//! The shapes and indices of tensors in three directions.

/// The extents of a tensor, whose first index runs fastest.
pub(super) type Shape = [usize; 3];

/// The number of a tensor's entries.
pub(super) fn volume(shape: Shape) -> usize {
    shape.iter().product()
}

/// A tensor's indices, in the order of its entries.
pub(super) fn indices([a, b, c]: Shape) -> impl Iterator<Item = [usize; 3]> + Clone {
    // Nested `flat_map`s compile to a branch on the unset range of an absent inner iterator, which valgrind reports.
    (0..a * b * c).scan([0; 3], move |next: &mut [usize; 3], _| {
        let [i, j, k] = *next;
        *next = match (i + 1 < a, j + 1 < b) {
            (true, _) => [i + 1, j, k],
            (false, true) => [0, j + 1, k],
            (false, false) => [0, 0, k + 1],
        };
        Some([i, j, k])
    })
}

/// A value for each of the three directions.
pub(super) fn each<T>(of_direction: impl FnMut(usize) -> T) -> [T; 3] {
    std::array::from_fn(of_direction)
}
