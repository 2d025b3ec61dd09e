//! Lines of numbers in the fields of a Fortran format.

use std::iter;
use std::ops::Range;

use super::number::{first_real, quoted};
use super::text::{Text, words};
use super::{Flaw, Parsed, Reading};
use crate::comm::Threads;

/// Tests take few, so that their files have several rounds.
const CARDS_AT_A_TIME: usize = if cfg!(test) { 50 } else { 1 << 14 };

/// A line that has been fetched, and how many numbers it must have.
struct Card {
    bytes: Range<usize>,
    count: usize,
    line: usize,
}

/// A format such as `1P,4E20.12`.
#[derive(Clone, Copy)]
pub(super) struct Fields {
    a_line: usize,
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
            a_line: if repeats.is_empty() { 1 } else { size(repeats)? },
            width: size(width)?,
            has_decimals: decimals != "0",
            scale: scale.parse::<i8>().ok()?.into(),
        })
    }

    /// Gives `take` each of the next `count` numbers, with its line. `first` reads one, and returns what follows.
    pub(super) fn read<T: Send>(
        self,
        (text, threads): (&mut Text, &Threads),
        (count, what): (usize, &str),
        first: impl Fn(&[u8]) -> Parsed<(T, &[u8])> + Sync,
        mut take: impl FnMut(T, usize) -> Parsed<()>,
    ) -> Reading<()> {
        let mut counts = (0..count).step_by(self.a_line).map(|done| self.a_line.min(count - done));
        let (mut bytes, mut cards) = (Vec::new(), Vec::new());
        while counts.len() > 0 {
            bytes.clear();
            cards.clear();
            // The lines before the end of a file come first, with any flaw of theirs.
            let fetched: Reading<()> = counts.by_ref().take(CARDS_AT_A_TIME).try_for_each(|count| {
                let start = bytes.len();
                bytes.extend_from_slice(text.next(what)?.trim_ascii_end());
                cards.push(Card { bytes: start..bytes.len(), count, line: text.line });
                Ok(())
            });
            let shares = cards.chunks(cards.len().div_ceil(4 * threads.count()).max(1));
            for (cards, numbers) in threads.map(shares, |cards| (cards, self.numbers(&bytes, cards, &first)))
            {
                let lines = cards.iter().flat_map(|card| iter::repeat_n(card.line, card.count));
                iter::zip(numbers?, lines)
                    .try_for_each(|(number, line)| take(number, line).map_err(Flaw::at(line)))?;
            }
            fetched?;
        }
        Ok(())
    }

    fn numbers<T>(
        self,
        bytes: &[u8],
        cards: &[Card],
        first: impl Fn(&[u8]) -> Parsed<(T, &[u8])>,
    ) -> Reading<Vec<T>> {
        let mut numbers = Vec::with_capacity(cards.len() * self.a_line);
        for card in cards {
            self.parse(&bytes[card.bytes.clone()], card.count, &first, &mut numbers)
                .map_err(Flaw::at(card.line))?;
        }
        Ok(numbers)
    }

    /// Adds the `count` numbers of a line. They are in their fields, where they may touch; or else parted by
    /// blanks, since editors and some writers do not keep the widths.
    fn parse<T>(
        self,
        line: &[u8],
        count: usize,
        first: impl Fn(&[u8]) -> Parsed<(T, &[u8])>,
        numbers: &mut Vec<T>,
    ) -> Parsed<()> {
        let (before, misshapen) = (numbers.len(), || {
            format!("expected {count} numbers of {} characters each, not {}", self.width, quoted(line))
        });
        let alone = |field: &[u8]| match first(field)? {
            (number, []) => Ok(number),
            _ => Err(misshapen()),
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
        in_fields.unwrap_or_else(|| Err(misshapen()))
    }

    #[inline]
    pub(super) fn first_value(self, line: &[u8]) -> Parsed<(f64, &[u8])> {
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

/// Old files have a blank for the plus of an exponent.
fn with_exponent_sign(field: &[u8]) -> Vec<u8> {
    let before = iter::once(&b' ').chain(field);
    iter::zip(before, field)
        .map(|(before, &byte)| if byte == b' ' && before.is_ascii_alphabetic() { b'+' } else { byte })
        .collect()
}
