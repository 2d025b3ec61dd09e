//! From a file's bytes to a stream of text or of binary numbers.

use std::io::{Cursor, Read};

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;
use flate2::read::MultiGzDecoder;

use super::binary::Binary;
use super::bytes::{Bytes, Capacity};
use super::error::{FileResult, NO_LINE, refuse};
use super::text::Text;
use super::{npy, petsc};
use crate::Result;

/// Formats that cannot be read: the offset of each magic number, that number, and the words for the message.
const UNSUPPORTED: [(usize, &[u8], &str); 9] = [
    (0, b"PK\x03\x04", "a zip archive, as .npz and .xlsx are: unpack it, or save as .npy or CSV"),
    (257, b"ustar", "a tar archive: unpack it"),
    (0, b"BZh", "compressed by bzip2: unpack it"),
    (0, b"\xfd7zXZ", "compressed by xz: unpack it"),
    (0, b"\x28\xb5\x2f\xfd", "compressed by zstd: unpack it"),
    (0, b"\x89HDF", "HDF5: save as Matrix Market"),
    (0, b"MATLAB ", "MATLAB's: save as Matrix Market"),
    (0, b"\xff\xfe\0\0", "UTF-32: save as UTF-8"),
    (0, b"\0\0\xfe\xff", "UTF-32: save as UTF-8"),
];

/// A file, or anything else that gives bytes.
pub(crate) struct Source {
    name: String,
    bytes: Bytes,
    capacity: Capacity,
}

pub(super) enum Stream {
    Text(Text),
    Petsc(Binary),
    Npy(Binary),
}

impl Source {
    /// `length` is that of `bytes`, unless they come from a pipe.
    pub(crate) fn new(name: String, bytes: impl Read + Send + 'static, length: Option<u64>) -> Self {
        Self { name, bytes: Box::new(bytes), capacity: Capacity::new(length) }
    }

    /// Runs `reader` on the decoded content, and names the file in any error.
    pub(super) fn read<T>(self, reader: impl FnOnce(Stream) -> FileResult<T>) -> Result<T> {
        decode(self.bytes, self.capacity).and_then(reader).map_err(|error| error.in_file(&self.name))
    }
}

fn decode(mut bytes: Bytes, mut capacity: Capacity) -> FileResult<Stream> {
    let mut head = peek(&mut bytes)?;
    if head.starts_with(b"\x1f\x8b") {
        bytes = Box::new(MultiGzDecoder::new(bytes));
        capacity = capacity.unpacked();
        head = peek(&mut bytes)?;
    }
    if petsc::recognises(&head) {
        return Ok(Stream::Petsc(Binary::new(bytes, capacity)));
    }
    if head.starts_with(npy::MAGIC) {
        return Ok(Stream::Npy(Binary::new(bytes, capacity)));
    }
    let has = |at: usize, mark: &[u8]| head.get(at..).is_some_and(|rest| rest.starts_with(mark));
    if let Some((.., kind)) = UNSUPPORTED.iter().find(|(at, mark, _)| has(*at, mark)) {
        refuse!(NO_LINE, "the file is {kind}");
    }
    if let Some(encoding) = utf16(&head) {
        bytes =
            Box::new(DecodeReaderBytesBuilder::new().encoding(Some(encoding)).strip_bom(true).build(bytes));
    } else if head.contains(&0) {
        refuse!(NO_LINE, "the file is binary, but neither PETSc's nor NumPy's: save as Matrix Market");
    }
    Ok(Stream::Text(Text::new(bytes, capacity)?))
}

/// The first bytes, which stay in the stream.
fn peek(bytes: &mut Bytes) -> FileResult<Vec<u8>> {
    let mut head = Vec::new();
    bytes.take(512).read_to_end(&mut head)?;
    let rest = std::mem::replace(bytes, Box::new(std::io::empty()));
    *bytes = Box::new(Cursor::new(head.clone()).chain(rest));
    Ok(head)
}

/// Recognises UTF-16 by its byte-order mark, or by the zeros between ASCII characters.
fn utf16(head: &[u8]) -> Option<&'static Encoding> {
    match head {
        [0xff, 0xfe, ..] | [1..=127, 0, 1..=127, 0, ..] => Some(UTF_16LE),
        [0xfe, 0xff, ..] | [0, 1..=127, 0, 1..=127, ..] => Some(UTF_16BE),
        _ => None,
    }
}
