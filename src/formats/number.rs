//! Numbers as C and Fortran write them.

use super::error::ParseResult;
use super::expected::Shape;
use super::text::words;

/// A finite number. Its exponent may have Fortran's letters, or none, as in `1.0-100`.
#[inline]
pub(super) fn real(word: &[u8]) -> ParseResult<f64> {
    match parse(word).or_else(|| parse_fortran(word)) {
        Some(value) if value.is_finite() => Ok(value),
        value => Err(why_not_a_number(word, value.is_some())),
    }
}

#[inline]
fn parse(word: &[u8]) -> Option<f64> {
    fast_float2::parse(word).ok()
}

fn parse_fortran(word: &[u8]) -> Option<f64> {
    let end = 1 + word.iter().skip(1).position(|byte| !matches!(byte, b'0'..=b'9' | b'.'))?;
    let exponent = match word[end] {
        b'd' | b'D' | b'q' | b'Q' => &word[end + 1..],
        b'+' | b'-' if word[..end].contains(&b'.') => &word[end..],
        _ => return None,
    };
    let mut buffer = [b'e'; 80];
    let spelt = buffer.get_mut(..end + 1 + exponent.len())?;
    spelt[..end].copy_from_slice(&word[..end]);
    spelt[end + 1..].copy_from_slice(exponent);
    parse(spelt)
}

#[cold]
fn why_not_a_number(word: &[u8], is_number: bool) -> String {
    let cause = match word {
        _ if is_number => "is not a finite number: check the program that wrote it",
        [b'*', .., b'*'] => {
            "stands for a number too wide for its Fortran format: write the file with a wider one"
        }
        _ if word.contains(&b',') => "is not a number: write decimal points, and no thousands separators",
        _ => "is not a number",
    };
    format!("{} {cause}", quoted(word))
}

/// A piece of a file, shortened and in quotes, for a message.
pub(super) fn quoted(bytes: &[u8]) -> String {
    let shown = String::from_utf8_lossy(&bytes[..bytes.len().min(60)]).replace(char::is_control, " ");
    format!("'{shown}{}'", if bytes.len() > 60 { "..." } else { "" })
}

/// A size or an index. It may be written as a real number, as `1.0e+00`.
#[inline]
pub(super) fn integer(word: &[u8]) -> ParseResult<usize> {
    if (1..=18).contains(&word.len()) && word.iter().all(u8::is_ascii_digit) {
        return Ok(word.iter().fold(0, |sum, digit| 10 * sum + usize::from(digit - b'0')));
    }
    let value = real(word).ok().filter(|value| *value >= 0.0 && value.fract() == 0.0);
    value.map(|value| value as usize).ok_or_else(|| format!("{} is not a size or an index", quoted(word)))
}

/// Converts an `index` that counts from 1 to `count` into one that counts from 0.
#[inline]
pub(super) fn from_one(index: usize, count: usize, what: &str) -> ParseResult<usize> {
    match index {
        0 => Err(format!("{what} 0 does not exist: this format counts from 1")),
        _ if index > count => Err(format!("{what} {index} lies beyond the last, {count}")),
        _ => Ok(index - 1),
    }
}

/// The `N` integers of a header line. `what` names them for the message.
pub(super) fn sizes<const N: usize>(line: &[u8], what: &str) -> ParseResult<[usize; N]> {
    let sizes = words(line)
        .map(integer)
        .collect::<ParseResult<Vec<_>>>()
        .ok()
        .and_then(|sizes| sizes.try_into().ok());
    sizes.ok_or_else(|| format!("expected {what}, not {}", quoted(line.trim_ascii())))
}

/// The first word, and the rest from its next word on.
#[inline]
fn split_word(line: &[u8]) -> (&[u8], &[u8]) {
    let (word, rest) = line.split_at(line.iter().position(u8::is_ascii_whitespace).unwrap_or(line.len()));
    (word, rest.trim_ascii_start())
}

/// [`real`] of the first word, and the rest from its next word on. A usual number is read in one pass.
#[inline]
pub(super) fn first_real(line: &[u8]) -> ParseResult<(f64, &[u8])> {
    match fast_float2::parse_partial::<f64, _>(line) {
        Ok((value, end)) if value.is_finite() && line.get(end).is_none_or(u8::is_ascii_whitespace) => {
            Ok((value, line[end..].trim_ascii_start()))
        }
        _ => Ok((real(split_word(line).0)?, split_word(line).1)),
    }
}

/// As [`first_real`], for a size or an index.
#[inline]
pub(super) fn first_integer(line: &[u8]) -> ParseResult<(usize, &[u8])> {
    let (mut value, mut end) = (0, 0);
    while let Some(digit @ b'0'..=b'9') = line.get(end).filter(|_| end < 18) {
        (value, end) = (10 * value + usize::from(digit - b'0'), end + 1);
    }
    if end > 0 && line.get(end).is_none_or(u8::is_ascii_whitespace) {
        return Ok((value, line[end..].trim_ascii_start()));
    }
    Ok((integer(split_word(line).0)?, split_word(line).1))
}

/// Adds all numbers of a trimmed line to `values`.
#[inline]
pub(super) fn reals(mut line: &[u8], values: &mut Vec<f64>) -> ParseResult<()> {
    while !line.is_empty() {
        let value;
        (value, line) = first_real(line)?;
        values.push(value);
    }
    Ok(())
}

/// An entry of a matrix. Its row and column count from 0.
#[derive(Clone, Copy)]
pub(super) struct Triplet {
    pub(super) row: u32,
    pub(super) column: u32,
    pub(super) value: f64,
}

/// Parses a trimmed line with one entry of a matrix that has this `shape`.
#[inline]
pub(super) fn triplet(line: &[u8], shape: Shape) -> ParseResult<Triplet> {
    let malformed =
        || format!("expected a row, a column and a value, with blanks between, not {}", quoted(line));
    let explain = |cause| if words(line).count() == 3 { cause } else { malformed() };
    let (row, rest) = first_integer(line).map_err(explain)?;
    let (column, rest) = first_integer(rest).map_err(explain)?;
    let (value, [] | [b'%', ..]) = first_real(rest).map_err(explain)? else { return Err(malformed()) };
    let (row, column) = (from_one(row, shape.rows, "row")?, from_one(column, shape.columns, "column")?);
    Ok(Triplet { row: row as u32, column: column as u32, value })
}
