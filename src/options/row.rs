//! An option, and a method's table of them.

use std::ops::Bound::{Excluded, Included, Unbounded};

use super::range::{Item, enumerate};
use crate::error::{error, fail};
use crate::{Error, Result};

/// The text of a list without items.
const EMPTY: &str = "none";

/// What holds if an option is not given.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Fallback {
    /// A value, written as the user would.
    Value(&'static str),
    /// The method decides, as these words say.
    Auto(&'static str),
}

/// One option.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Row {
    pub(crate) name: &'static str,
    pub(crate) item: Item,
    /// The fewest and the most items.
    fewest: usize,
    most: usize,
    pub(crate) fallback: Fallback,
    pub(crate) help: &'static str,
    /// The options that giving this one takes back.
    pub(crate) replaces: &'static [&'static str],
    /// Whether a change calls for another set-up.
    pub(super) affects_set_up: bool,
    /// Whether each rank may have a value of its own.
    pub(super) may_differ_by_rank: bool,
}

/// The types and ranges.
impl Row {
    const fn new(name: &'static str, item: Item) -> Self {
        let fallback = Fallback::Auto("not set");
        Self {
            name,
            item,
            fewest: 1,
            most: 1,
            fallback,
            help: "",
            replaces: &[],
            affects_set_up: true,
            may_differ_by_rank: false,
        }
    }

    pub(crate) const fn integer(name: &'static str, least: usize, most: usize) -> Self {
        Self::new(name, Item::Integer { least, most })
    }

    pub(crate) const fn count(name: &'static str) -> Self {
        Self::integer(name, 1, usize::MAX)
    }

    /// Any number but NaN.
    pub(crate) const fn real(name: &'static str) -> Self {
        Self::new(name, Item::Real { low: Unbounded, high: Unbounded })
    }

    pub(crate) const fn at_least(name: &'static str, low: f64) -> Self {
        Self::new(name, Item::Real { low: Included(low), high: Unbounded })
    }

    /// Both ends are excluded.
    pub(crate) const fn between(name: &'static str, low: f64, high: f64) -> Self {
        Self::new(name, Item::Real { low: Excluded(low), high: Excluded(high) })
    }

    pub(crate) const fn positive(name: &'static str) -> Self {
        Self::between(name, 0.0, f64::INFINITY)
    }

    pub(crate) const fn flag(name: &'static str) -> Self {
        Self::new(name, Item::Flag)
    }

    pub(crate) const fn word(name: &'static str, words: &'static [&'static str]) -> Self {
        Self::new(name, Item::Word(words))
    }
}

/// The other columns of the table.
impl Row {
    /// Makes the value a list, with commas between its items.
    pub(crate) const fn list(self, fewest: usize, most: usize) -> Self {
        Self { fewest, most, ..self }
    }

    pub(crate) const fn default(self, value: &'static str) -> Self {
        Self { fallback: Fallback::Value(value), ..self }
    }

    pub(crate) const fn auto(self, how: &'static str) -> Self {
        Self { fallback: Fallback::Auto(how), ..self }
    }

    pub(crate) const fn help(self, help: &'static str) -> Self {
        Self { help: help.trim_ascii(), ..self }
    }

    pub(crate) const fn replaces(self, replaces: &'static [&'static str]) -> Self {
        Self { replaces, ..self }
    }

    /// For an option that is read at each solve.
    pub(crate) const fn keeps_set_up(self) -> Self {
        Self { affects_set_up: false, ..self }
    }

    pub(crate) const fn by_rank(self) -> Self {
        Self { may_differ_by_rank: true, ..self }
    }
}

/// Values.
impl Row {
    /// The numbers for a text, which may still be out of range.
    pub(crate) fn numbers(&self, text: &str) -> Option<Vec<f64>> {
        match text.trim() {
            text if self.fewest == 0 && text.eq_ignore_ascii_case(EMPTY) => Some(Vec::new()),
            "" => None,
            text => text.split_terminator(',').map(|item| self.item.parse(item.trim())).collect(),
        }
    }

    pub(crate) fn is_list(&self) -> bool {
        self.most > 1
    }

    pub(crate) fn admits_length(&self, length: usize) -> bool {
        (self.fewest..=self.most).contains(&length)
    }

    pub(crate) fn admits(&self, numbers: &[f64]) -> bool {
        self.admits_length(numbers.len()) && numbers.iter().all(|&number| self.item.admits(number))
    }

    /// The value that `text` stands for, if it is in range.
    pub(crate) fn parse(&self, text: &str) -> Option<Vec<f64>> {
        self.numbers(text).filter(|numbers| self.admits(numbers))
    }

    /// The inverse of [`Self::parse`].
    pub(crate) fn format(&self, numbers: &[f64]) -> String {
        let items: Vec<String> = numbers.iter().map(|&number| self.item.format(number)).collect();
        if items.is_empty() { EMPTY.into() } else { items.join(",") }
    }

    /// The values that it takes, in words.
    pub(crate) fn range(&self) -> String {
        let spelled = |count: usize| {
            ["no", "one", "two", "three"].get(count).map_or(count.to_string(), |&word| word.into())
        };
        let items = self.item.describe(self.is_list());
        match (self.fewest, self.most) {
            (_, 1) => items,
            (0, usize::MAX) => format!("a list of {items}"),
            (fewest, usize::MAX) => format!("a list of {} or more {items}", spelled(fewest)),
            (fewest, most) if fewest == most => format!("a list of {} {items}", spelled(most)),
            (fewest, most) => format!("a list of {} to {} {items}", spelled(fewest), spelled(most)),
        }
    }

    /// The error for a value that it does not take. `name` is what the front end calls the option.
    pub(crate) fn refusal(&self, name: &str, value: &str) -> Error {
        let commas = if self.is_list() { ", with commas between them" } else { "" };
        error!(
            Usage,
            "the option {name} takes {}{commas}, or auto for its default, not '{value}'. {}",
            self.range(),
            self.help
        )
    }
}

/// The options of a method.
#[derive(Debug)]
pub(crate) struct Table {
    pub(crate) method: &'static str,
    /// The rows, by the field of the method's `Options` that they set.
    pub(crate) groups: &'static [&'static [Row]],
}

impl Table {
    pub(crate) fn rows(&self) -> impl Iterator<Item = &'static Row> + use<> {
        self.groups.iter().copied().flatten()
    }

    pub(crate) fn row(&self, name: &str) -> Result<&'static Row> {
        let Some(row) = self.rows().find(|row| row.name == name) else {
            let names: Vec<&str> = self.rows().map(|row| row.name).collect();
            fail!(Usage, "{} has no option '{name}'; it has {}", self.method, enumerate(&names, "and"));
        };
        Ok(row)
    }

    /// Checks a value that a Rust caller has put straight into the method's `Options`.
    pub(crate) fn check(&self, name: &str, value: Option<f64>) -> Result<()> {
        let row = self.row(name)?;
        match value {
            Some(number) if !row.admits(&[number]) => Err(row.refusal(name, &row.format(&[number]))),
            _ => Ok(()),
        }
    }
}
