//! Plain columns and CSV, with or without a header row.

use std::io::{self, Write};

use super::cells::{Cell, Separator, Spelling};
use super::error::{FileResult, NO_LINE, refuse};
use super::headings::{self, Heading, Title};
use super::number::{quoted, real};
use super::table::Table;
use super::text::{Line, Text, words};
use super::vectors::Vectors;
use crate::comm::Threads;

/// The most lines of titles and headers above the numbers.
const MOST_TITLES: usize = 10;

pub(super) fn read(mut text: Text, threads: &Threads) -> FileResult<Table> {
    // NumPy writes a header as a comment.
    let comment = text.first_lines().into_iter().take_while(|line| line.starts_with('#')).last();
    let Preamble { titles, header, first_row } = read_preamble(&mut text)?;
    let Line { number: first_line, content: first } = first_row;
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
    let (mut values, mut integers) = (Vec::new(), 0);
    // The first line with each spelling.
    let mut seen = [NO_LINE; Spelling::COUNT];
    // Lines such as `1,5` may be two columns, or one column with decimal commas.
    let mut may_have_decimal_commas = separator == Separator::Comma && width == 2 && !first.contains(&b' ');
    text.parse_rest(threads, parse, |Cell { value, spelling }, line| {
        if seen[spelling as usize] == NO_LINE {
            seen[spelling as usize] = line;
        }
        integers += usize::from(spelling == Spelling::Integer);
        may_have_decimal_commas &= match values.len() % 2 {
            0 => spelling == Spelling::Integer,
            _ => matches!(spelling, Spelling::Integer | Spelling::Exponent) && value.is_sign_positive(),
        };
        values.push(value);
        Ok(())
    })?;

    let heading =
        header.as_ref().map(|line| &line.content[..]).or(comment.as_ref().map(|line| &line.as_bytes()[1..]));
    let names: Vec<&[u8]> = heading.map_or(Vec::new(), |heading| match separator {
        Separator::Blanks if heading.contains(&b'\t') => heading.split(|&byte| byte == b'\t').collect(),
        _ => separator.fields(heading).collect(),
    });
    // A heading such as "Force, N" has a comma, but names one column.
    let is_prose = heading.is_some_and(|heading| heading.windows(2).any(|pair| pair == b", "));
    if may_have_decimal_commas && (names.len() != 2 || is_prose) {
        refuse!(
            first_line,
            "{} may be two columns, or one with a decimal comma: write decimal points, or a header row of two names",
            quoted(&first)
        );
    }
    check_commas(seen)?;
    let headings = headings::among(&titles, width).unwrap_or_else(|| {
        let first = names.first().filter(|_| width > 1 && names.len() == width);
        Vec::from_iter(first.map(|name| Heading::of_numbering(&String::from_utf8_lossy(name))))
    });
    let counts_from_zero =
        separator.fields(&first).enumerate().all(|(at, name)| name == at.to_string().as_bytes());
    let may_have_counting_header =
        header.is_none() && counts_from_zero && integers == width && values.len() > width;
    let header = header.as_ref().map(|line| format!("line {}, {}", line.number, quoted(&line.content)));
    Ok(Table { values, width, headings, header, may_have_counting_header })
}

/// The start of a file, up to its first line of numbers.
struct Preamble {
    /// The titles and the comments.
    titles: Vec<Title>,
    /// The last title that is not a comment.
    header: Option<Line>,
    /// It stays unread.
    first_row: Line,
}

fn read_preamble(text: &mut Text) -> FileResult<Preamble> {
    let (mut header, mut count) = (None, 0);
    let comment = |text| Title { text, is_comment: true };
    let mut titles = Vec::from_iter(text.comments(MOST_TITLES)?.into_iter().map(comment));
    while let Some(line) = text.peek()? {
        let separator = Separator::of(&line.content);
        if is_data(separator, &line.content) || is_damaged_row(&titles, &line.content) {
            return Ok(Preamble { titles, header, first_row: line });
        }
        if separator.fields(&line.content).next().is_some() {
            if count == MOST_TITLES {
                refuse!(line.number, "expected numbers by now, not {}", quoted(&line.content));
            }
            titles.push(Title { text: String::from_utf8_lossy(&line.content).into(), is_comment: false });
            (header, count) = (Some(line), count + 1);
        }
        text.advance();
        titles.extend(text.comments(MOST_TITLES)?.into_iter().map(comment));
    }
    refuse!(NO_LINE, "the file holds no line that begins with a number")
}

/// Whether a line is meant as numbers, though it may be damaged. Integers can be names, as in pandas's `,0,1`.
fn is_data(separator: Separator, line: &[u8]) -> bool {
    let mut fields = separator.fields(line);
    let first = fields.next().unwrap_or_default();
    let unsigned = first.strip_prefix(b"-").or(first.strip_prefix(b"+")).unwrap_or(first);
    let is_real =
        |field| matches!(separator.cell(field), Ok(Cell { spelling: Spelling::Point | Spelling::Comma, .. }));
    let has_mark = unsigned.iter().any(|byte| b".,".contains(byte));
    separator.cell(first).is_ok()
        || (has_mark && matches!(unsigned, [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..]))
        || [b"nan", b"inf"].iter().any(|word| unsigned.eq_ignore_ascii_case(*word))
        || (separator != Separator::Blanks && fields.next().is_some_and(is_real) && fields.all(is_real))
}

/// Whether a line below the headings of directions is mostly numbers. If it were taken for a title, a node would be
/// dropped without notice.
fn is_damaged_row(above: &[Title], line: &[u8]) -> bool {
    let parts = line.split(|byte| b",;\"".contains(byte)).flat_map(words);
    let numbers = parts.clone().filter(|part| real(part).is_ok()).count();
    2 * numbers >= parts.count().max(1) && headings::have_directions(above)
}

/// Refuses a file whose commas may separate thousands. `seen` is the first line with each spelling.
fn check_commas(seen: [usize; Spelling::COUNT]) -> FileResult<()> {
    let [point, comma, doubtful] =
        [Spelling::Point, Spelling::Comma, Spelling::DoubtfulComma].map(|kind| seen[kind as usize]);
    if point != NO_LINE && comma.max(doubtful) != NO_LINE {
        refuse!(
            comma.max(doubtful),
            "a number here has a comma, and one in line {point} a point: write decimal points alone"
        );
    }
    if doubtful != NO_LINE && comma == NO_LINE {
        refuse!(doubtful, "a comma before three digits may mark decimals or thousands: write decimal points");
    }
    Ok(())
}

/// Writes CSV, with a column for each vector and no header.
pub(super) fn write(out: &mut dyn Write, vectors: Vectors) -> io::Result<()> {
    for row in 0..vectors.rows {
        for (at, column) in vectors.columns.iter().enumerate() {
            write!(out, "{:e}{}", column[row], if at + 1 < vectors.columns.len() { ',' } else { '\n' })?;
        }
    }
    Ok(())
}
