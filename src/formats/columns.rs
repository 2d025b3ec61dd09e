//! Plain columns and CSV, with or without a header row.

use std::io::{self, Write};

use super::number::{quoted, real};
use super::text::{Text, words};
use super::{NOWHERE, Parsed, Reading, Table, Vectors, refuse};
use crate::comm::Threads;

/// The most lines of titles and headers above the numbers.
const MOST_TITLES: usize = 10;

/// What a header calls a first column that only numbers the rows.
const NUMBERING: [&str; 10] = ["", "#", "id", "no", "nr", "node", "nodeid", "row", "index", "dof"];

pub(super) fn read(mut text: Text, threads: &Threads) -> Reading<Table> {
    let (header, first_line, first) = skip_titles(&mut text)?;
    let separator = Separator::of(&first);
    let width = separator.fields(&first).count();

    let parse = |line: &[u8], cells: &mut Vec<_>| {
        let before = cells.len();
        separator.fields(line).try_for_each(|field| separator.cell(field).map(|cell| cells.push(cell)))?;
        match cells.len() - before {
            count if count == width || count == 0 => Ok(()),
            count => Err(format!("{} has {count} values, but line {first_line} has {width}", quoted(line))),
        }
    };
    // The first line with each spelling, and whether pairs of columns could be the halves of decimal numbers.
    let (mut values, mut seen) = (Vec::new(), [NOWHERE; Spelling::COUNT]);
    let mut could_be_halves = separator == Separator::Comma && width == 2 && !first.contains(&b' ');
    text.parse_rest(threads, parse, |(value, spelling): (f64, Spelling), line| {
        if seen[spelling as usize] == NOWHERE {
            seen[spelling as usize] = line;
        }
        could_be_halves &= match values.len() % 2 {
            0 => spelling == Spelling::Whole,
            _ => matches!(spelling, Spelling::Whole | Spelling::Exponent) && value.is_sign_positive(),
        };
        values.push(value);
        Ok(())
    })?;

    let names: Vec<&[u8]> = header.as_deref().map_or(Vec::new(), |header| separator.fields(header).collect());
    if could_be_halves && names.len() != 2 {
        refuse!(
            first_line,
            "{} may be two columns, or one with a decimal comma: write decimal points, or a header row of two names",
            quoted(&first)
        );
    }
    check_commas(seen)?;
    let is_numbering = |name: &[u8]| {
        let name = String::from_utf8_lossy(name).to_lowercase().replace([' ', '_', '.'], "");
        NUMBERING.contains(&name.as_str())
    };
    let is_numbered = width > 1 && names.len() == width && is_numbering(names[0]);
    Ok(Table { values, width, is_numbered })
}

/// The last line above the numbers, if there is one, and the first line of numbers with its place.
fn skip_titles(text: &mut Text) -> Reading<(Option<Vec<u8>>, usize, Vec<u8>)> {
    let (mut header, mut titles) = (None, 0);
    while let Some((line, content)) = text.peek()? {
        let separator = Separator::of(&content);
        // A line that begins like a number is data, damaged or not. pandas heads columns with ",0,1".
        let is_data = separator.fields(&content).next().map(|field| {
            matches!(field, [b'0'..=b'9' | b'-' | b'+' | b'.', ..])
                || field.eq_ignore_ascii_case(b"nan")
                || field.eq_ignore_ascii_case(b"inf")
        });
        match is_data {
            Some(true) => return Ok((header, line, content)),
            Some(false) if titles == MOST_TITLES => {
                refuse!(line, "expected numbers by now, not {}", quoted(&content))
            }
            Some(false) => (header, titles) = (Some(content), titles + 1),
            None => {}
        }
        text.advance();
    }
    refuse!(NOWHERE, "the file holds no line that begins with a number")
}

/// A decimal comma must not be a thousands separator.
fn check_commas(seen: [usize; Spelling::COUNT]) -> Reading<()> {
    let [point, comma, doubtful] =
        [Spelling::Point, Spelling::Comma, Spelling::DoubtfulComma].map(|kind| seen[kind as usize]);
    if point != NOWHERE && comma.max(doubtful) != NOWHERE {
        refuse!(
            comma.max(doubtful),
            "a number here has a comma, and one in line {point} a point: write decimal points alone"
        );
    }
    if doubtful != NOWHERE && comma == NOWHERE {
        refuse!(doubtful, "a comma before three digits may mark decimals or thousands: write decimal points");
    }
    Ok(())
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Spelling {
    Whole,
    /// But no decimal mark.
    Exponent,
    Point,
    Comma,
    /// As in `1,234`.
    DoubtfulComma,
}

impl Spelling {
    const COUNT: usize = 5;
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Separator {
    Blanks,
    Comma,
    Semicolon,
}

impl Separator {
    fn of(line: &[u8]) -> Self {
        let is_one_value = |field: &[u8]| words(field).count() <= 1;
        match () {
            () if line.contains(&b';') => Self::Semicolon,
            () if Self::Comma.split(line).count() > 1 && Self::Comma.fields(line).all(is_one_value) => {
                Self::Comma
            }
            () => Self::Blanks,
        }
    }

    fn is_mark(self, byte: u8) -> bool {
        match self {
            Self::Blanks => byte.is_ascii_whitespace(),
            Self::Comma => byte == b',',
            Self::Semicolon => byte == b';',
        }
    }

    fn split(self, line: &[u8]) -> impl Iterator<Item = &[u8]> {
        let mut is_quoted = false;
        line.split(move |&byte| {
            is_quoted ^= byte == b'"';
            !is_quoted && self.is_mark(byte)
        })
    }

    /// Without their quotes, and without empty ones at the end.
    fn fields(self, line: &[u8]) -> impl Iterator<Item = &[u8]> {
        let end = line
            .iter()
            .rposition(|&byte| !(self.is_mark(byte) || byte.is_ascii_whitespace() || byte == b'"'));
        let fields = end.into_iter().flat_map(move |end| self.split(&line[..=end]));
        fields.filter(move |field| self != Self::Blanks || !field.is_empty()).map(|field| {
            let field = field.trim_ascii();
            let field = field.strip_prefix(b"\"").unwrap_or(field);
            field.strip_suffix(b"\"").unwrap_or(field).trim_ascii()
        })
    }

    #[inline]
    fn cell(self, field: &[u8]) -> Parsed<(f64, Spelling)> {
        if field.is_empty() {
            return Err("a value is missing: write 0 if that is meant".into());
        }
        let comma = field.iter().position(|&byte| byte == b',');
        let Some(comma) = comma.filter(|&at| at + 1 < field.len()) else {
            let spelling = match field[1..].iter().all(u8::is_ascii_digit) {
                _ if field.contains(&b'.') => Spelling::Point,
                true => Spelling::Whole,
                false => Spelling::Exponent,
            };
            return real(field).map(|value| (value, spelling));
        };
        let (before, after) = (&field[..comma], &field[comma + 1..]);
        let value = real(&[before, b".", after].concat()).or_else(|_| real(field))?;
        let digits = before.strip_prefix(b"-").unwrap_or(before);
        let could_be_thousands = matches!(digits, [b'1'..=b'9', ..]) && digits.len() <= 3 && after.len() == 3;
        Ok((value, if could_be_thousands { Spelling::DoubtfulComma } else { Spelling::Comma }))
    }
}

/// A row a line, with no header.
pub(super) fn write(out: &mut dyn Write, vectors: Vectors) -> io::Result<()> {
    for row in 0..vectors.rows {
        for (at, column) in vectors.columns.iter().enumerate() {
            write!(out, "{:e}{}", column[row], if at + 1 < vectors.columns.len() { ',' } else { '\n' })?;
        }
    }
    Ok(())
}
