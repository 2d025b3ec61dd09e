//! The values that an option may take. Every value is kept as a number: a flag as 0 or 1, and a word as its index.

use std::ops::{Bound, RangeBounds};

const FLAGS: [[&str; 4]; 2] = [["no", "false", "0", "off"], ["yes", "true", "1", "on"]];

/// The type and the range of an option's value, or of each item if it is a list.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Item {
    Integer { least: usize, most: usize },
    Real { low: Bound<f64>, high: Bound<f64> },
    Flag,
    Word(&'static [&'static str]),
}

impl Item {
    /// The number for a text, which may still be out of range.
    pub(super) fn parse(self, text: &str) -> Option<f64> {
        let is_text = |word: &&str| word.eq_ignore_ascii_case(text);
        match self {
            // Fortran writes exponents with a D.
            Self::Integer { .. } | Self::Real { .. } => text.replace(['d', 'D'], "e").parse().ok(),
            Self::Flag => FLAGS.iter().position(|words| words.iter().any(is_text)).map(|index| index as f64),
            Self::Word(words) => words.iter().position(is_text).map(|index| index as f64),
        }
    }

    pub(crate) fn admits(self, number: f64) -> bool {
        let is_whole_in = |least: usize, most: usize| {
            number.fract() == 0.0 && (least as f64..=most as f64).contains(&number)
        };
        match self {
            Self::Integer { least, most } => is_whole_in(least, most),
            Self::Real { low, high } => !number.is_nan() && (low, high).contains(&number),
            Self::Flag => is_whole_in(0, 1),
            Self::Word(words) => is_whole_in(0, words.len() - 1),
        }
    }

    /// The inverse of [`Self::parse`].
    pub(super) fn format(self, number: f64) -> String {
        match self {
            Self::Flag if self.admits(number) => FLAGS[number as usize][0].into(),
            Self::Word(words) if self.admits(number) => words[number as usize].into(),
            _ => format_number(number),
        }
    }

    /// The range in words, for one value or for several.
    pub(super) fn describe(self, is_plural: bool) -> String {
        use Bound::{Excluded, Included};
        let (article, ending) = if is_plural { ("", "s") } else { ("a ", "") };
        match self {
            Self::Integer { least: 1, most: usize::MAX } => format!("{article}positive whole number{ending}"),
            Self::Integer { least, most: usize::MAX } => {
                format!("{article}whole number{ending} from {least} up")
            }
            Self::Integer { least, most } => format!("{article}whole number{ending} from {least} to {most}"),
            Self::Real { low: Excluded(0.0), high: Excluded(f64::INFINITY) } => {
                format!("{article}positive number{ending}")
            }
            Self::Real { low: Excluded(low), high: Excluded(high) } => {
                format!("{article}number{ending} between {low} and {high}")
            }
            Self::Real { low: Included(low), .. } => format!("{article}number{ending} from {low} up"),
            Self::Real { .. } => format!("{article}number{ending}"),
            Self::Flag => "yes or no".into(),
            Self::Word(words) => enumerate(words, if is_plural { "and" } else { "or" }),
        }
    }
}

/// "a, b or c"
pub(super) fn enumerate(words: &[&str], conjunction: &str) -> String {
    match words {
        [leading @ .., last] if !leading.is_empty() => format!("{} {conjunction} {last}", leading.join(", ")),
        _ => words.concat(),
    }
}

/// The shortest text that reads back as `number`, with an exponent only where it has many zeros.
pub(crate) fn format_number(number: f64) -> String {
    if number == 0.0 || (1e-4..1e15).contains(&number.abs()) {
        number.to_string()
    } else {
        format!("{number:e}")
    }
}
