//! NumPy's arrays: a Python dictionary of `descr`, `fortran_order` and `shape`, and then the values.

use std::io::{self, Write};

use super::binary::{Binary, finite};
use super::error::{FileResult, NO_LINE, refuse};
use super::number::quoted;
use super::table::Table;
use super::vectors::Vectors;

pub(super) const MAGIC: &[u8] = b"\x93NUMPY";

/// NumPy itself refuses a longer header.
const LONGEST_HEADER: usize = 10_000;

pub(super) fn read(mut binary: Binary) -> FileResult<Table> {
    let length = match binary.take::<8>()? {
        [.., 1, _] => u16::from_le_bytes(binary.take()?).into(),
        _ => u32::from_le_bytes(binary.take()?) as usize,
    };
    if length > LONGEST_HEADER {
        refuse!(NO_LINE, "the header claims {length} bytes for itself: the file is damaged");
    }
    let mut header = vec![0; length];
    binary.fill(&mut header)?;
    let header: String = String::from_utf8_lossy(&header).replace('"', "'").split_whitespace().collect();
    let between = |key: &str, end: char| Some(header.split_once(key)?.1.split_once(end)?.0);

    let kind = between("'descr':'", '\'').unwrap_or("a record");
    let Some(scalar) = Scalar::new(kind) else {
        refuse!(
            NO_LINE,
            "the array's type is {}, but must be real or integer: save it as float64",
            quoted(kind.as_bytes())
        );
    };
    let sides = between("'shape':(", ')').and_then(|sides| {
        sides
            .split_terminator(',')
            .map(|side| side.trim_end_matches('L').parse().ok())
            .collect::<Option<Vec<usize>>>()
    });
    let (rows, width) = match sides.as_deref() {
        Some(&[rows]) if rows > 0 => (rows, 1),
        Some(&[rows, width]) if rows > 0 && width > 0 => (rows, width),
        _ => refuse!(
            NO_LINE,
            "the array must have one or two dimensions, and values, but its header is {}",
            quoted(header.as_bytes())
        ),
    };
    let is_by_columns = header.contains("'fortran_order':True");
    if !is_by_columns && !header.contains("'fortran_order':False") {
        refuse!(NO_LINE, "the header lacks 'fortran_order': the file is damaged");
    }
    binary.capacity.check(NO_LINE, rows as u128 * width as u128, scalar.size as u128, "values")?;

    let mut values = Vec::new();
    for at in 0..rows * width {
        values.push(finite(scalar.read(&mut binary)?, at)?);
    }
    if !binary.has_ended()? {
        refuse!(NO_LINE, "the file goes on after its {} values: save one array to it", values.len());
    }
    Ok(if is_by_columns { Table::by_columns(values, rows) } else { Table::by_rows(values, width) })
}

/// A type such as `<f8`.
struct Scalar {
    is_big_endian: bool,
    kind: u8,
    size: usize,
}

impl Scalar {
    fn new(name: &str) -> Option<Self> {
        let &[order @ (b'<' | b'>' | b'|'), kind, size] = name.as_bytes() else { return None };
        let is_known = matches!((kind, size), (b'f', b'4' | b'8') | (b'i' | b'u', b'1' | b'2' | b'4' | b'8'));
        is_known.then(|| Self { is_big_endian: order == b'>', kind, size: usize::from(size - b'0') })
    }

    #[inline]
    fn read(&self, binary: &mut Binary) -> FileResult<f64> {
        let mut bytes = [0; 8];
        binary.fill(&mut bytes[..self.size])?;
        if self.is_big_endian {
            bytes[..self.size].reverse();
        }
        let (bits, unused) = (u64::from_le_bytes(bytes), 64 - 8 * self.size);
        Ok(match (self.kind, self.size) {
            (b'f', 8) => f64::from_bits(bits),
            (b'f', _) => f32::from_bits(bits as u32).into(),
            (b'i', _) => ((bits << unused) as i64 >> unused) as f64,
            _ => bits as f64,
        })
    }
}

pub(super) fn write(out: &mut dyn Write, vectors: Vectors) -> io::Result<()> {
    let width = if vectors.is_single { String::new() } else { format!(" {}", vectors.columns.len()) };
    let header = format!("{{'descr': '<f8', 'fortran_order': False, 'shape': ({},{width}), }}", vectors.rows);
    // The values start at a multiple of 64 bytes.
    let length = (MAGIC.len() + 4 + header.len() + 1).next_multiple_of(64) - MAGIC.len() - 4;
    out.write_all(&[MAGIC, &[1, 0], &(length as u16).to_le_bytes()].concat())?;
    writeln!(out, "{header:0$}", length - 1)?;
    for row in 0..vectors.rows {
        vectors.columns.iter().try_for_each(|column| out.write_all(&column[row].to_le_bytes()))?;
    }
    Ok(())
}
