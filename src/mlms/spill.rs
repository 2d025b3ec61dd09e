//! The spill file, in which the vectors wait if they do not fit in memory together with the factor.

use std::env;
use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::os::fd::AsRawFd;
use std::path::PathBuf;

use super::host::{Host, Phase, Progress};
use crate::comm::Team;
use crate::limits::ranks_on_this_machine;
use crate::sparse::Panel;
use crate::{Error, ErrorKind, Result};

/// Where the file may go, in order of preference, unless `TMPDIR` names a folder.
const FOLDERS: [&str; 3] = ["/tmp", "/var/tmp", "."];

/// A host that forwards every call to the real one. Once it is enabled, it writes the vectors to a file, and
/// forwards them only in [`Self::deliver`].
pub(super) struct Spill<'a> {
    team: &'a Team,
    host: &'a mut dyn Host,
    file: Option<File>,
    count: usize,
    /// The panels in the file, in the order of writing.
    panels: Vec<SpilledPanel>,
}

struct SpilledPanel {
    /// The number of its first vector in the answer.
    first: usize,
    rows: usize,
    width: usize,
}

impl<'a> Spill<'a> {
    pub(super) fn new(team: &'a Team, host: &'a mut dyn Host) -> Self {
        Self { team, host, file: None, count: 0, panels: Vec::new() }
    }

    /// Creates the file. If the disk has no room for this rank's `bytes`, it fails at once and not after the
    /// work. Collective.
    pub(super) fn enable(&mut self, bytes: usize) -> Result<()> {
        let named = env::var_os("TMPDIR").filter(|folder| !folder.is_empty()).map(PathBuf::from);
        self.file = Some(agree(self.team, create(named, &FOLDERS, bytes))?);
        Ok(())
    }

    pub(super) fn is_enabled(&self) -> bool {
        self.file.is_some()
    }

    /// Reads the vectors back and gives them to the real host, if they were spilled. Collective.
    pub(super) fn deliver(self) -> Result<()> {
        let Some(mut file) = self.file else { return Ok(()) };
        self.host.reserve(self.count)?;
        agree(self.team, file.rewind())?;
        for SpilledPanel { first, rows, width } in self.panels {
            let mut panel = Panel::zeroed(rows, width);
            agree(self.team, file.read_exact(bytemuck::cast_slice_mut(&mut panel.values)))?;
            self.host.store(first, &panel)?;
        }
        Ok(())
    }
}

/// A file with room for `bytes`, in the folder that the user has `named`, or else in the first of `folders` that is on
/// a disk. A file in memory would take what the spill is meant to free.
fn create(named: Option<PathBuf>, folders: &[&str], bytes: usize) -> io::Result<File> {
    let with_room = |file: File| check_room(&file, bytes).map(|()| file);
    if let Some(folder) = named {
        return tempfile::tempfile_in(folder).and_then(with_room);
    }
    let mut causes = Vec::new();
    for folder in folders {
        match tempfile::tempfile_in(folder).and_then(with_room) {
            Ok(file) if !is_in_memory(&file) => return Ok(file),
            Ok(_) => causes.push(format!("'{folder}' is in memory")),
            Err(error) => causes.push(format!("'{folder}': {}", error.kind())),
        }
    }
    Err(io::Error::other(causes.join("; ")))
}

/// Whether the file is on a tmpfs or a ramfs.
#[cfg(target_os = "linux")]
fn is_in_memory(file: &File) -> bool {
    const RAMFS_MAGIC: u32 = 0x8584_58f6;
    // SAFETY: the record is plain data, and the file is open.
    unsafe {
        let mut system: libc::statfs = std::mem::zeroed();
        libc::fstatfs(file.as_raw_fd(), &raw mut system) == 0
            && [libc::TMPFS_MAGIC as u32, RAMFS_MAGIC].contains(&(system.f_type as u32))
    }
}

#[cfg(not(target_os = "linux"))]
fn is_in_memory(_: &File) -> bool {
    false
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

    fn error(&mut self, value: f64, residual: f64, norm: f64) -> Result<f64> {
        self.host.error(value, residual, norm)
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
        self.panels.push(SpilledPanel { first, rows: vectors.rows(), width: vectors.width });
        agree(self.team, file.write_all(bytemuck::cast_slice(&vectors.values)))
    }
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    /// Linux keeps this folder on a tmpfs.
    const MEMORY: &str = "/dev/shm";

    #[test]
    fn the_file_goes_to_memory_only_if_asked() {
        assert!(is_in_memory(&create(Some(MEMORY.into()), &[], 8).unwrap()));
        let refusal = agree(&Team::default(), create(None, &[MEMORY, "/absent"], 8)).unwrap_err().to_string();
        assert!(refusal.contains("'/dev/shm' is in memory; '/absent'") && refusal.contains("set TMPDIR"));
    }

    #[test]
    fn the_first_disk_with_room_is_taken() {
        let folders = [MEMORY, "/absent", "/var/tmp", "."];
        assert!(!is_in_memory(&create(None, &folders, 8).unwrap()));
        assert!(create(None, &folders, usize::MAX).is_err());
        assert!(create(Some("/absent".into()), &folders, 8).is_err());
    }
}
