//! Recognises a file's format by its content, and hands it to that format's reader.

use super::calculix::{self, Dof};
use super::content::Content;
use super::error::{FileResult, NO_LINE, refuse};
use super::expected::{Expected, Role};
use super::source::{Source, Stream};
use super::sparse::Sparse;
use super::table::Table;
use super::{columns, frontistr, harwell_boeing, market, npy, petsc};
use crate::Result;
use crate::comm::Threads;

/// The name of the format whose matrices come with a `.dof` file.
pub(crate) const CALCULIX: &str = "CalculiX";

/// What a file holds, with the name of its format.
pub(crate) struct Recognised<T> {
    pub(crate) content: T,
    pub(crate) format: &'static str,
}

/// A square matrix. `order` is the number of rows that it is expected to have, if that is known.
pub(crate) fn read_matrix(
    source: Source,
    order: Option<usize>,
    threads: &Threads,
) -> Result<Recognised<Sparse>> {
    source.read(|stream| {
        let Recognised { content, format } =
            read(stream, Expected { role: Role::Matrix, order: order.unwrap_or(0) }, threads)?;
        let (rows, columns) = match &content {
            Content::Sparse(sparse) => (sparse.rows(), sparse.width),
            Content::Dense(table) => (table.rows(), table.width),
        };
        if rows != columns {
            refuse!(
                NO_LINE,
                "the file holds {rows} rows and {columns} columns, where a square matrix is expected"
            );
        }
        let content = match content {
            Content::Sparse(sparse) => sparse,
            Content::Dense(table) => table.to_sparse(threads)?,
        };
        Ok(Recognised { content, format })
    })
}

/// Right-hand sides for a model of `order` DOFs.
pub(crate) fn read_loads(source: Source, order: usize, threads: &Threads) -> Result<Table> {
    read_table(source, Expected { role: Role::Loads, order }, threads)
}

/// Coordinates for a model of `order` DOFs.
pub(crate) fn read_coordinates(source: Source, order: usize, threads: &Threads) -> Result<Table> {
    read_table(source, Expected { role: Role::Coordinates, order }, threads)
}

fn read_table(source: Source, expected: Expected, threads: &Threads) -> Result<Table> {
    source.read(|stream| match read(stream, expected, threads)?.content {
        Content::Sparse(sparse) if sparse.rows() == expected.order && sparse.is_symmetric_and_coupled() => refuse!(
            NO_LINE,
            "the file holds a symmetric matrix of the model's order, and no vectors: name the file that has them, or \
             save the matrix as a dense array if its columns are meant"
        ),
        Content::Sparse(sparse) => Table::from_sparse(&sparse, expected.order),
        Content::Dense(table) => Ok(table),
    })
}

/// CalculiX's `.dof` file, which gives the node and the direction of each row.
pub(crate) fn read_dofs(source: Source, threads: &Threads) -> Result<Vec<Dof>> {
    source.read(|stream| match stream {
        Stream::Text(text) => calculix::read_dofs(text, threads),
        _ => refuse!(NO_LINE, "the file is binary, where lines of NODE.DIRECTION are expected"),
    })
}

fn read(stream: Stream, expected: Expected, threads: &Threads) -> FileResult<Recognised<Content>> {
    let (format, content) = match stream {
        Stream::Petsc(binary) => ("PETSc binary", petsc::read(binary, expected, threads)?),
        Stream::Npy(binary) => ("NumPy", Content::Dense(npy::read(binary)?)),
        Stream::Text(text) => match text.first_lines() {
            lines if market::recognises(&lines) => ("Matrix Market", market::read(text, expected, threads)?),
            lines if frontistr::recognises(&lines) => {
                ("FrontISTR", Content::Sparse(frontistr::read(text, threads)?))
            }
            lines if harwell_boeing::recognises(&lines) => {
                ("Harwell-Boeing", harwell_boeing::read(text, expected, threads)?)
            }
            _ if expected.role == Role::Matrix => {
                (CALCULIX, Content::Sparse(calculix::read_matrix(text, expected, threads)?))
            }
            _ => ("columns", Content::Dense(columns::read(text, threads)?)),
        },
    };
    Ok(Recognised { content, format })
}
