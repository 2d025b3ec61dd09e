//! Lines of numbers in the fields of a Fortran format.

use std::iter;
use std::ops::Range;

use super::error::{FileError, FileResult, ParseResult};
use super::number::{first_real, quoted};
use super::text::{Text, words};
use crate::comm::Threads;

/// How many lines the threads parse together. Tests take few, so that their files need several batches.
const LINES_PER_BATCH: usize = if cfg!(test) { 50 } else { 1 << 14 };

/// A line that has been fetched, and how many numbers it must have.
struct Record {
    bytes: Range<usize>,
    count: usize,
    line: usize,
}

/// A format such as `1P,4E20.12`.
#[derive(Clone, Copy)]
pub(super) struct Fields {
    per_line: usize,
    width: usize,
    has_decimals: bool,
    /// The power of ten that a number without an exponent was multiplied by.
    scale: i32,
}

impl Fields {
    pub(super) fn new(format: &str) -> Option<Self> {
        let format = format.trim_matches(['(', ')']);
        let (scale, format) = format.split_once('P').unwrap_or(("0", format));
        let (repeats, field) = format.split_once(['I', 'E', 'D', 'F', 'G'])?;
        let (width, decimals) = field.trim_start_matches(['S', 'N']).split_once('.').unwrap_or((field, "0"));
        let repeats = repeats.trim_matches([',', '(']);
        let size = |text: &str| text.parse().ok().filter(|size| (1..=1000).contains(size));
        Some(Self {
            per_line: if repeats.is_empty() { 1 } else { size(repeats)? },
            width: size(width)?,
            has_decimals: decimals != "0",
            scale: scale.parse::<i8>().ok()?.into(),
        })
    }

    /// Gives `take` each of the next `count` numbers, with its line. `first` parses one number, and returns what
    /// follows it. `what` names the last number, for the message if the file ends before it.
    pub(super) fn read<T: Send>(
        self,
        text: &mut Text,
        threads: &Threads,
        count: usize,
        what: &str,
        first: impl Fn(&[u8]) -> ParseResult<(T, &[u8])> + Sync,
        mut take: impl FnMut(T, usize) -> ParseResult<()>,
    ) -> FileResult<()> {
        let mut counts = (0..count).step_by(self.per_line).map(|done| self.per_line.min(count - done));
        let (mut bytes, mut records) = (Vec::new(), Vec::new());
        while counts.len() > 0 {
            bytes.clear();
            records.clear();
            // If the file ends early, a fault in the lines before its end is reported first.
            let fetched: FileResult<()> = counts.by_ref().take(LINES_PER_BATCH).try_for_each(|count| {
                let start = bytes.len();
                bytes.extend_from_slice(text.next(what)?.trim_ascii_end());
                records.push(Record { bytes: start..bytes.len(), count, line: text.line });
                Ok(())
            });
            let shares = records.chunks(records.len().div_ceil(4 * threads.count()).max(1));
            for (records, numbers) in
                threads.map(shares, |records| (records, self.numbers(&bytes, records, &first)))
            {
                let lines = records.iter().flat_map(|record| iter::repeat_n(record.line, record.count));
                iter::zip(numbers?, lines)
                    .try_for_each(|(number, line)| take(number, line).map_err(FileError::at(line)))?;
            }
            fetched?;
        }
        Ok(())
    }

    fn numbers<T>(
        self,
        bytes: &[u8],
        records: &[Record],
        first: impl Fn(&[u8]) -> ParseResult<(T, &[u8])>,
    ) -> FileResult<Vec<T>> {
        let mut numbers = Vec::with_capacity(records.len() * self.per_line);
        for record in records {
            self.parse(&bytes[record.bytes.clone()], record.count, &first, &mut numbers)
                .map_err(FileError::at(record.line))?;
        }
        Ok(numbers)
    }

    /// Adds the `count` numbers of a line. They are in fields of fixed width, where they may touch; or else separated
    /// by blanks, since editors and some writers do not keep the widths.
    fn parse<T>(
        self,
        line: &[u8],
        count: usize,
        first: impl Fn(&[u8]) -> ParseResult<(T, &[u8])>,
        numbers: &mut Vec<T>,
    ) -> ParseResult<()> {
        let (before, malformed) = (numbers.len(), || {
            format!("expected {count} numbers of {} characters each, not {}", self.width, quoted(line))
        });
        let alone = |field: &[u8]| match first(field)? {
            (number, []) => Ok(number),
            _ => Err(malformed()),
        };
        let in_field = |field: &[u8]| {
            alone(field.trim_ascii()).or_else(|_| alone(&with_exponent_sign(field.trim_ascii())))
        };
        let in_fields = (line.len() == count * self.width).then(|| {
            line.chunks(self.width).try_for_each(|field| in_field(field).map(|number| numbers.push(number)))
        });
        if in_fields != Some(Ok(())) && words(line).count() == count {
            numbers.truncate(before);
            return words(line).try_for_each(|word| alone(word).map(|number| numbers.push(number)));
        }
        in_fields.unwrap_or_else(|| Err(malformed()))
    }

    /// The first real number of `line`, with the format's scale factor applied, and what follows it.
    #[inline]
    pub(super) fn first_value(self, line: &[u8]) -> ParseResult<(f64, &[u8])> {
        let (value, rest) = first_real(line)?;
        let field = line[..line.len() - rest.len()].trim_ascii_end();
        if self.has_decimals && value != 0.0 && !field.contains(&b'.') {
            return Err(format!(
                "{} lacks a decimal point, so Fortran and C read it differently: write one",
                quoted(field)
            ));
        }
        let is_scaled =
            self.scale != 0 && field[1..].iter().rev().all(|byte| matches!(byte, b'0'..=b'9' | b'.'));
        Ok((if is_scaled { value / 10_f64.powi(self.scale) } else { value }, rest))
    }
}

/// Restores the plus sign of an exponent, for which old files have a blank.
fn with_exponent_sign(field: &[u8]) -> Vec<u8> {
    let before = iter::once(&b' ').chain(field);
    iter::zip(before, field)
        .map(|(before, &byte)| if byte == b' ' && before.is_ascii_alphabetic() { b'+' } else { byte })
        .collect()
}
