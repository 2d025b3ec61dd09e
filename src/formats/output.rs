//! Results, in the format that a file's ending names. A file appears whole or not at all.

use std::fs;
use std::io::{self, BufWriter, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use flate2::write::GzEncoder;
use tempfile::NamedTempFile;

use super::vectors::Vectors;
use super::{columns, market, npy, petsc};
use crate::error::fail;
use crate::{Error, ErrorKind, Result};

/// How vectors are written.
#[derive(Clone, Copy)]
pub(crate) struct Format {
    writer: fn(&mut dyn Write, Vectors) -> io::Result<()>,
    is_gzipped: bool,
}

impl Format {
    pub(crate) fn of(path: &Path) -> Result<Self> {
        let name = path.to_string_lossy().to_lowercase();
        let plain = name.strip_suffix(".gz");
        let writer = match plain.unwrap_or(&name).rsplit_once('.') {
            Some((_, "mtx" | "mm")) => market::write,
            Some((_, "csv")) => columns::write,
            Some((_, "npy")) => npy::write,
            Some((_, "bin" | "petsc")) => petsc::write,
            _ => fail!(
                Usage,
                "{}: the ending must name a format: .mtx or .mm, .csv, .npy, or .bin or .petsc, with or without .gz",
                path.display()
            ),
        };
        Ok(Self { writer, is_gzipped: plain.is_some() })
    }

    pub(crate) fn write(self, out: &mut dyn Write, vectors: Vectors) -> io::Result<()> {
        if !self.is_gzipped {
            return (self.writer)(out, vectors);
        }
        let mut packed = BufWriter::new(GzEncoder::new(out, flate2::Compression::fast()));
        (self.writer)(&mut packed, vectors)?;
        packed.into_inner().map_err(io::IntoInnerError::into_error)?.try_finish()
    }
}

/// A place where a file can be written.
pub(crate) struct Destination {
    /// With links followed, so that they stay links.
    path: PathBuf,
}

impl Destination {
    /// Fails now, rather than after the work, if the file cannot be written or is one of the `inputs`.
    pub(crate) fn new(path: &Path, inputs: &[&Path]) -> Result<Self> {
        let destination = Self { path: fs::canonicalize(path).unwrap_or_else(|_| path.into()) };
        if inputs.iter().any(|input| fs::canonicalize(input).is_ok_and(|input| input == destination.path)) {
            fail!(Usage, "{} is one of the inputs: choose another name for the result", path.display());
        }
        if fs::metadata(path).is_ok_and(|existing| !existing.is_file()) {
            fail!(Usage, "{} is not a regular file: choose another name for the result", path.display());
        }
        destination.temporary().map_err(|error| destination.failure(&error))?;
        Ok(destination)
    }

    pub(crate) fn write(&self, content: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
        let attempt = || {
            let file = self.temporary()?;
            let mut out = BufWriter::with_capacity(1 << 16, file.as_file());
            content(&mut out)?;
            out.into_inner().map_err(io::IntoInnerError::into_error)?.sync_all()?;
            if let Ok(existing) = fs::metadata(&self.path) {
                file.as_file().set_permissions(existing.permissions())?;
            }
            file.persist(&self.path).map(drop).map_err(io::Error::from)
        };
        attempt().map_err(|error| self.failure(&error))
    }

    /// A temporary file in the same folder, since only a rename within a file system is atomic.
    fn temporary(&self) -> io::Result<NamedTempFile> {
        let folder =
            self.path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        tempfile::Builder::new()
            .prefix(".modalith")
            .permissions(fs::Permissions::from_mode(0o666))
            .tempfile_in(folder)
    }

    fn failure(&self, error: &io::Error) -> Error {
        // The error's own text would name the temporary file.
        let lacks_folder = error.kind() == io::ErrorKind::NotFound;
        let (path, cause) = (
            self.path.display(),
            if lacks_folder { "no such folder".into() } else { error.kind().to_string() },
        );
        Error::new(
            ErrorKind::Usage,
            format!("{path} cannot be written ({cause}): check its folder, and the room on its disk"),
        )
    }
}
