//! Harwell-Boeing and Rutherford-Boeing: compressed columns, in fields whose Fortran formats the header gives.

use std::borrow::Cow;

use super::assembler::{Assembler, Pointers, Sparse, check_shape};
use super::number::{first_real, first_whole, from_one, quoted, whole};
use super::text::{Text, words};
use super::{Flaw, Parsed, Purpose, Reading, refuse};
use crate::comm::Threads;

/// Which of the lines gives the type and the sizes: the third, unless the title is blank.
fn type_line(opening: &[String]) -> Option<usize> {
    (1..=2).find(|&at| match opening.get(at..=at + 1) {
        Some([line, formats]) => {
            let is_type =
                matches!(line.as_bytes(), [b'a'..=b'z', b'a'..=b'z', b'a' | b'e', b' ' | b'\t', ..]);
            is_type && formats.starts_with('(')
        }
        _ => false,
    })
}

pub(super) fn recognises(opening: &[String]) -> bool {
    type_line(opening).is_some()
}

pub(super) fn read(mut text: Text, purpose: Purpose, threads: &Threads) -> Reading<Sparse> {
    if type_line(&text.opening()) == Some(2) {
        text.next("its title")?;
    }
    let has_loads = words(text.next("its line counts")?).nth(4).is_some_and(|count| whole(count) != Ok(0));
    let line = text.next("its type")?.to_ascii_uppercase();
    let (is_symmetric, [rows, columns, entries]) = kind_and_sizes(&line).map_err(Flaw::at(text.line))?;
    text.capacity.check(text.line, columns as u128 + 2 * entries as u128, 1, "numbers")?;
    check_shape(text.line, [rows, columns], entries, purpose)?;
    let line = text.next("its formats")?.to_ascii_uppercase();
    let [of_pointers, of_rows, of_values] = formats(&line).map_err(Flaw::at(text.line))?;
    if has_loads {
        text.next("the type of its loads")?;
    }

    let (mut pointers, mut indices, mut assembler) =
        (Pointers::default(), Vec::new(), Assembler::new(is_symmetric));
    of_pointers.read(&mut text, (columns + 1, "its last pointer"), first_whole, |pointer, _| {
        pointers.push(pointer, 1, columns + 1, entries)
    })?;
    of_rows.read(&mut text, (entries, "its last row index"), first_whole, |row, _| {
        from_one(row, rows, "row").map(|row| indices.push(row as u32))
    })?;
    let mut entry = 0;
    of_values.read(
        &mut text,
        (entries, "its last value"),
        |rest| of_values.first_value(rest),
        |value, line| {
            assembler.push((indices[entry], pointers.owner(entry) as u32, value), line);
            entry += 1;
            Ok(())
        },
    )?;
    drop(indices);
    if let Some((line, _)) = text.peek()?.filter(|_| !has_loads) {
        refuse!(line, "there are more values than the {entries} of the header");
    }
    text.parse_rest(threads, |_, _| Ok(()), |(), _| Ok(()))?;
    assembler.finish([rows, columns], threads)
}

/// Whether one triangle is stored, and the numbers of rows, columns and entries.
fn kind_and_sizes(line: &[u8]) -> Parsed<(bool, [usize; 3])> {
    let mut words = words(line);
    let is_symmetric = match words.next().unwrap_or_default() {
        [b'R' | b'I', b'S' | b'H', b'A'] => true,
        [b'R' | b'I', b'U' | b'R', b'A'] => false,
        kind => {
            return Err(format!(
                "the type is {}, but the solvers need an assembled real matrix: RSA or RUA",
                quoted(kind)
            ));
        }
    };
    let sizes = words.take(3).map(whole).collect::<Parsed<Vec<_>>>()?;
    match sizes[..] {
        [rows, columns, entries] if rows == columns || !is_symmetric => {
            Ok((is_symmetric, [rows, columns, entries]))
        }
        _ => Err(format!("expected the rows, columns and entries of this type, not {}", quoted(line))),
    }
}

fn formats(line: &[u8]) -> Parsed<[Fields; 3]> {
    let spelt: String = String::from_utf8_lossy(line).split_whitespace().collect();
    let formats = spelt.split(")(").take(3).map(Fields::new).collect::<Option<Vec<_>>>();
    let refusal = || format!("expected three formats such as (16I5) and (1P,4E20.12), not {}", quoted(line));
    formats.and_then(|formats| formats.try_into().ok()).ok_or_else(refusal)
}

/// What [`words`] would count, in a form that vectorises.
fn count_words(line: &[u8]) -> usize {
    let ends = line
        .iter()
        .zip(line.iter().skip(1))
        .map(|(byte, next)| u32::from(!byte.is_ascii_whitespace() & next.is_ascii_whitespace()));
    ends.sum::<u32>() as usize + usize::from(line.last().is_some_and(|last| !last.is_ascii_whitespace()))
}

/// A format such as `1P,4E20.12`.
#[derive(Clone, Copy)]
struct Fields {
    a_line: usize,
    width: usize,
    has_decimals: bool,
    /// The power of ten that a number without an exponent was multiplied by.
    scale: i32,
}

impl Fields {
    fn new(format: &str) -> Option<Self> {
        let format = format.trim_matches(['(', ')']);
        let (scale, format) = format.split_once('P').unwrap_or(("0", format));
        let (repeats, field) = format.split_once(['I', 'E', 'D', 'F', 'G'])?;
        let (width, decimals) = field.trim_start_matches(['S', 'N']).split_once('.').unwrap_or((field, "0"));
        let repeats = repeats.trim_matches([',', '(']);
        let size = |text: &str| text.parse().ok().filter(|size| (1..=1000).contains(size));
        Some(Self {
            a_line: if repeats.is_empty() { 1 } else { size(repeats)? },
            width: size(width)?,
            has_decimals: decimals != "0",
            scale: scale.parse::<i8>().ok()?.into(),
        })
    }

    /// Gives `take` each of the next `count` numbers, with its line. `first` reads one, and returns what follows.
    fn read<T>(
        self,
        text: &mut Text,
        (count, what): (usize, &str),
        first: impl Fn(&[u8]) -> Parsed<(T, &[u8])>,
        mut take: impl FnMut(T, usize) -> Parsed<()>,
    ) -> Reading<()> {
        let mut numbers = Vec::new();
        for done in (0..count).step_by(self.a_line) {
            let line = text.next(what)?.trim_ascii_end();
            let read = self.parted(line, self.a_line.min(count - done)).and_then(|line| {
                let mut rest = line.trim_ascii();
                while !rest.is_empty() {
                    let number;
                    (number, rest) = first(rest)?;
                    numbers.push(number);
                }
                Ok(())
            });
            read.and_then(|()| numbers.drain(..).try_for_each(|number| take(number, text.line)))
                .map_err(Flaw::at(text.line))?;
        }
        Ok(())
    }

    /// The line with blanks between its `count` fields. If it has so many words they are the fields, since editors
    /// and some writers do not keep the widths. Else the fields touch, or have a blank for their exponent's sign.
    fn parted(self, line: &[u8], count: usize) -> Parsed<Cow<'_, [u8]>> {
        if count_words(line) == count {
            return Ok(line.into());
        }
        let mut parted = Vec::with_capacity(line.len() + count);
        for field in line.chunks(self.width) {
            parted.push(b' ');
            for &byte in field {
                parted.push(if byte == b' ' && parted.last().is_some_and(u8::is_ascii_alphabetic) {
                    b'+'
                } else {
                    byte
                });
            }
        }
        if line.len() != count * self.width || count_words(&parted) != count {
            return Err(format!(
                "expected {count} numbers of {} characters each, not {}",
                self.width,
                quoted(line)
            ));
        }
        Ok(parted.into())
    }

    #[inline]
    fn first_value(self, line: &[u8]) -> Parsed<(f64, &[u8])> {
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
