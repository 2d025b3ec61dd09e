//! Splits a line of plain columns or CSV into cells, and parses each as a number with a decimal point or comma.

use super::error::ParseResult;
use super::number::{quoted, real};
use super::text::words;

/// A number, and how the file writes it.
pub(super) struct Cell {
    pub(super) value: f64,
    pub(super) spelling: Spelling,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Spelling {
    Integer,
    /// An exponent but no decimal mark, as in `1e5`.
    Exponent,
    Point,
    Comma,
    /// A comma that may mark decimals or thousands, as in `1,234`.
    DoubtfulComma,
}

impl Spelling {
    pub(super) const COUNT: usize = 5;
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Separator {
    Blanks,
    Comma,
    Semicolon,
}

impl Separator {
    pub(super) fn of(line: &[u8]) -> Self {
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

    /// The fields of a line, without their quotes. Empty fields at the end are left out.
    pub(super) fn fields(self, line: &[u8]) -> impl Iterator<Item = &[u8]> {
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
    pub(super) fn cell(self, field: &[u8]) -> ParseResult<Cell> {
        if field.is_empty() {
            return Err("a value is missing: write 0 if that is meant".into());
        }
        if self == Self::Comma && matches!(field, [b'0', b'0'..=b'9', b'0'..=b'9', b'.', ..]) {
            return Err(format!(
                "{} seems to follow a thousands separator: write numbers without them",
                quoted(field)
            ));
        }
        let comma = field.iter().position(|&byte| byte == b',');
        let Some(comma) = comma.filter(|&at| at + 1 < field.len()) else {
            let spelling = match field[1..].iter().all(u8::is_ascii_digit) {
                _ if field.contains(&b'.') => Spelling::Point,
                true => Spelling::Integer,
                false => Spelling::Exponent,
            };
            return real(field).map(|value| Cell { value, spelling });
        };
        let (before, after) = (&field[..comma], &field[comma + 1..]);
        let value = real(&[before, b".", after].concat()).or_else(|_| real(field))?;
        let digits = before.strip_prefix(b"-").unwrap_or(before);
        let could_be_thousands = matches!(digits, [b'1'..=b'9', ..]) && digits.len() <= 3 && after.len() == 3;
        let spelling = if could_be_thousands { Spelling::DoubtfulComma } else { Spelling::Comma };
        Ok(Cell { value, spelling })
    }
}
