//! Files of matrices and vectors. They are read as streams, and recognised by their content.
//!
//! No reader allocates by the sizes that a header states, since these may be damaged. Memory grows with the data that
//! has been read.

// Errors, and the types that readers and writers share.
mod content;
mod error;
mod expected;
mod headings;
mod sparse;
mod table;
mod vectors;

// From bytes to numbers, and from entries to a matrix.
mod assembler;
mod binary;
mod bytes;
mod cells;
mod fortran;
mod number;
mod pointers;
mod text;

// The formats.
mod calculix;
mod columns;
mod frontistr;
mod harwell_boeing;
mod market;
mod npy;
mod petsc;

// The choice of a format.
mod output;
mod read;
mod source;

#[cfg(test)]
mod tests;

pub(crate) use calculix::Dof;
pub(crate) use headings::{Heading, WIDEST_NODE_ROW};
pub(crate) use output::{Destination, Format};
pub(crate) use read::{CALCULIX, Recognised, read_coordinates, read_dofs, read_loads, read_matrix};
pub(crate) use source::Source;
pub(crate) use table::Table;
pub(crate) use vectors::Vectors;
