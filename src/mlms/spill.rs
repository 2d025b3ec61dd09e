//! Where the vectors and the factor do not fit in memory together, the vectors wait in a file.

use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::os::fd::AsRawFd;

use super::host::{Host, Phase, Progress};
use crate::comm::{Team, ranks_on_this_machine};
use crate::sparse::Panel;
use crate::{Error, ErrorKind, Result};

/// A host that passes everything on, but once enabled holds the vectors back until [`Self::deliver`].
pub(super) struct Spill<'a> {
    team: &'a Team,
    host: &'a mut dyn Host,
    file: Option<File>,
    count: usize,
    /// The first vector, the rows and the width of each panel in the file.
    panels: Vec<[usize; 3]>,
}

impl<'a> Spill<'a> {
    pub(super) fn new(team: &'a Team, host: &'a mut dyn Host) -> Self {
        Self { team, host, file: None, count: 0, panels: Vec::new() }
    }

    /// Fails now, rather than after the work, if the disk has no room for this rank's `bytes`. Collective.
    pub(super) fn enable(&mut self, bytes: usize) -> Result<()> {
        let file = tempfile::tempfile().and_then(|file| check_room(&file, bytes).map(|()| file));
        self.file = Some(agree(self.team, file)?);
        Ok(())
    }

    pub(super) fn is_enabled(&self) -> bool {
        self.file.is_some()
    }

    /// Collective.
    pub(super) fn deliver(self) -> Result<()> {
        let Some(mut file) = self.file else { return Ok(()) };
        self.host.reserve(self.count)?;
        agree(self.team, file.rewind())?;
        for [first, rows, width] in self.panels {
            let mut panel = Panel::zeroed(rows, width);
            agree(self.team, file.read_exact(bytemuck::cast_slice_mut(&mut panel.values)))?;
            self.host.store(first, &panel)?;
        }
        Ok(())
    }
}

fn check_room(file: &File, bytes: usize) -> io::Result<()> {
    // SAFETY: the record is plain data, and the file is open.
    let free = unsafe {
        let mut disk: libc::statvfs = std::mem::zeroed();
        (libc::fstatvfs(file.as_raw_fd(), &raw mut disk) == 0)
            .then(|| u128::from(disk.f_bavail) * u128::from(disk.f_frsize))
    };
    let needed = bytes as u128 * ranks_on_this_machine() as u128;
    if free.is_some_and(|free| free < needed) { Err(io::ErrorKind::StorageFull.into()) } else { Ok(()) }
}

fn agree<T>(team: &Team, outcome: io::Result<T>) -> Result<T> {
    let message = |error| {
        format!(
            "the vectors must wait in a temporary file, which failed ({error}): set TMPDIR to a disk with room for them"
        )
    };
    team.agree(outcome.map_err(|error| Error::new(ErrorKind::Memory, message(error))))
}

impl Host for Spill<'_> {
    fn announce(&mut self, phase: Phase) {
        self.host.announce(phase);
    }

    fn error(&mut self, value: f64, residual: f64, length: f64) -> Result<f64> {
        self.host.error(value, residual, length)
    }

    fn monitor(&mut self, progress: &Progress) -> Result<bool> {
        self.host.monitor(progress)
    }

    fn reserve(&mut self, count: usize) -> Result<()> {
        let Some(file) = &mut self.file else { return self.host.reserve(count) };
        (self.count, self.panels) = (count, Vec::new());
        agree(self.team, file.set_len(0).and_then(|()| file.rewind()))
    }

    fn store(&mut self, first: usize, vectors: &Panel) -> Result<()> {
        let Some(file) = &mut self.file else { return self.host.store(first, vectors) };
        self.panels.push([first, vectors.rows(), vectors.width]);
        agree(self.team, file.write_all(bytemuck::cast_slice(&vectors.values)))
    }
}
