//! The files that a command reads and writes.

use std::fs::File;
use std::path::Path;
use std::time::Instant;

use super::progress::Progress;
use crate::advice::Advice;
use crate::error::fail;
use crate::formats::{self, Destination, Format, Recognised, Source, Vectors};
use crate::sparse::{Asymmetry, RowSums};
use crate::{Error, ErrorKind, Matrix, Result, Team};

pub(super) fn open(path: &Path) -> Result<Source> {
    let name = path.display().to_string();
    let (metadata, file) = match File::open(path).and_then(|file| Ok((file.metadata()?, file))) {
        Ok(opened) => opened,
        Err(error) => fail!(Input, "{name} cannot be opened: {error}"),
    };
    if metadata.is_dir() {
        fail!(Input, "{name} is a folder: name a file in it");
    }
    let length = metadata.is_file().then_some(metadata.len());
    Ok(Source::new(name.clone(), Progress::reading(&name, file, length), length))
}

/// A matrix, and what is known of its file.
pub(super) struct MatrixFile {
    pub(super) name: String,
    pub(super) matrix: Matrix<'static>,
    pub(super) format: &'static str,
    /// DOFs per node, if the file states them.
    pub(super) block_size: Option<usize>,
    /// The time that reading took.
    pub(super) seconds: f64,
}

impl MatrixFile {
    /// The matrix must have as many rows as `partner`, as a mass matrix has with its stiffness matrix.
    pub(super) fn read(team: &Team, path: &Path, partner: Option<&Self>) -> Result<Self> {
        let (start, name, order) = (Instant::now(), path.display().to_string(), partner.map(Self::order));
        let Recognised { content: sparse, format } = formats::read_matrix(open(path)?, order, &team.threads)?;
        if let Some(partner) = partner.filter(|partner| partner.order() != sparse.rows()) {
            fail!(
                Input,
                "{name} has {} rows, but {} has {}: they must be whole, and of the same model",
                sparse.rows(),
                partner.name,
                partner.order()
            );
        }
        let block_size = sparse.block_size;
        Ok(Self {
            name,
            matrix: sparse.into_matrix(),
            format,
            block_size,
            seconds: start.elapsed().as_secs_f64(),
        })
    }

    pub(super) fn order(&self) -> usize {
        self.matrix.order()
    }

    pub(super) fn summary(&self) -> String {
        format!(
            "{}: {} unknowns, {} entries ({})",
            self.name,
            self.order(),
            self.matrix.local_entries(),
            self.format
        )
    }

    /// Why the matrix is not symmetric, if it is not. Rows that only fix their own DOF do not count.
    pub(super) fn asymmetry(&self, team: &Team, row_sums: &RowSums) -> Option<Error> {
        let matrix = &self.matrix;
        let asymmetry = Asymmetry::of(team, matrix, row_sums, |row| row_sums.is_decoupled(row))?;
        if matrix.is_one_triangle(team) {
            let message = "the matrix is not symmetric, as the file holds one triangle only";
            return Some(Error::new(ErrorKind::Input, message).cure(Advice::GiveBothTriangles));
        }
        Some(asymmetry.error("the matrix", "The eigensolver needs symmetry: check the assembly"))
    }

    /// Fails if the file holds one triangle of a symmetric matrix without saying so.
    pub(super) fn require_both_triangles(&self, team: &Team) -> Result<()> {
        if self.matrix.is_one_triangle(team) { self.require_symmetry(team) } else { Ok(()) }
    }

    /// Fails if the matrix is not symmetric.
    pub(super) fn require_symmetry(&self, team: &Team) -> Result<()> {
        self.asymmetry(team, &RowSums::unchecked(team, &self.matrix))
            .map_or(Ok(()), |error| Err(super::about(&self.name, &error)))
    }
}

/// The file that solutions or modes are written to.
pub(super) struct Output {
    destination: Destination,
    format: Format,
}

impl Output {
    pub(super) fn new(path: &Path, inputs: &[&Path]) -> Result<Self> {
        Ok(Self { format: Format::of(path)?, destination: Destination::new(path, inputs)? })
    }

    pub(super) fn write(&self, vectors: Vectors) -> Result<()> {
        let _progress = Progress::waiting("writing");
        self.destination.write(|out| self.format.write(out, vectors))
    }
}
