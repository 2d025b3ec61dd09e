//! What a reader returns.

use super::sparse::Sparse;
use super::table::Table;

pub(super) enum Content {
    Sparse(Sparse),
    Dense(Table),
}
