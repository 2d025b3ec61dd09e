//! The options that a user has given for a method.

use std::collections::BTreeMap;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use super::row::{Fallback, Row, Table};
use crate::error::fail;
use crate::{Result, Team};

/// The text that takes an option back, so that its default holds.
const AUTO: &str = "auto";

/// Values for some rows of a table. They are always in range, and a refused value changes nothing.
#[derive(Clone, Debug)]
pub(crate) struct Settings {
    pub(crate) table: &'static Table,
    given: BTreeMap<&'static str, Vec<f64>>,
}

impl Settings {
    pub(crate) fn new(table: &'static Table) -> Self {
        Self { table, given: BTreeMap::new() }
    }

    pub(crate) fn set_text(&mut self, name: &str, text: &str) -> Result<()> {
        let row = self.table.row(name)?;
        if text.trim().eq_ignore_ascii_case(AUTO) {
            self.unset(name);
        } else {
            self.give(row, row.parse(text).ok_or_else(|| row.refusal(name, text))?);
        }
        Ok(())
    }

    pub(crate) fn set(&mut self, name: &str, numbers: &[f64]) -> Result<()> {
        let row = self.table.row(name)?;
        if !row.admits(numbers) {
            return Err(row.refusal(name, &row.format(numbers)));
        }
        self.give(row, numbers.to_vec());
        Ok(())
    }

    fn give(&mut self, row: &Row, numbers: Vec<f64>) {
        self.given.retain(|name, _| !row.replaces.contains(name));
        self.given.insert(row.name, numbers);
    }

    pub(crate) fn unset(&mut self, name: &str) {
        self.given.remove(name);
    }

    pub(crate) fn is_given(&self, name: &str) -> bool {
        self.given.contains_key(name)
    }

    /// The value that was given, or else the default, unless the method decides.
    pub(crate) fn value(&self, row: &Row) -> Option<Vec<f64>> {
        match (self.given.get(row.name), row.fallback) {
            (Some(numbers), _) => Some(numbers.clone()),
            (None, Fallback::Value(text)) => row.parse(text),
            (None, Fallback::Auto(_)) => None,
        }
    }

    /// [`Self::value`] as the user would write it.
    pub(crate) fn text(&self, row: &Row) -> String {
        self.value(row).map_or(AUTO.into(), |numbers| row.format(&numbers))
    }

    /// [`Self::value`] as a Rust type, which is an `Option` for a row without a default.
    ///
    /// # Panics
    /// If the table has no such row, or the type does not fit it. No input can cause that.
    pub(crate) fn get<T: FromValue>(&self, name: &str) -> T {
        let row = self.table.row(name).expect("the code names an option of its table");
        T::from_value(self.value(row)).expect("the type fits the option")
    }

    /// Fails if the ranks differ in an option, since they would then take different paths and wait for each other.
    /// Collective.
    pub(crate) fn check_agreement(&self, team: &Team) -> Result<()> {
        let rows: Vec<&Row> = self.table.rows().filter(|row| !row.may_differ_by_rank).collect();
        let hash = |row: &&Row| BuildHasherDefault::<DefaultHasher>::default().hash_one(self.text(row));
        let own: Vec<u64> = rows.iter().map(hash).collect();
        // All ranks compare with the first, and so name the same option.
        let all = team.gather(&own);
        if let Some(at) = (0..all.len()).find(|&at| all[at] != all[at % own.len()]) {
            let (name, rank) = (rows[at % own.len()].name, at / own.len());
            fail!(
                Usage,
                "the option {name} differs between ranks 0 and {rank}: give all ranks the same options"
            );
        }
        Ok(())
    }

    /// Whether a set-up that was made with `other` serves these settings too.
    pub(crate) fn shares_set_up(&self, other: &Self) -> bool {
        self.table.rows().filter(|row| row.affects_set_up).all(|row| self.value(row) == other.value(row))
    }
}

/// The type of a value, or of a list's items.
pub(crate) trait FromNumber {
    fn from_number(number: f64) -> Self;
}

impl FromNumber for f64 {
    fn from_number(number: f64) -> Self {
        number
    }
}

impl FromNumber for usize {
    fn from_number(number: f64) -> Self {
        number as usize
    }
}

impl FromNumber for bool {
    fn from_number(number: f64) -> Self {
        number != 0.0
    }
}

/// A type that an option can be read as.
pub(crate) trait FromValue: Sized {
    fn from_value(value: Option<Vec<f64>>) -> Option<Self>;
}

impl<T: FromNumber> FromValue for T {
    fn from_value(value: Option<Vec<f64>>) -> Option<Self> {
        value?.first().copied().map(T::from_number)
    }
}

impl<T: FromNumber> FromValue for Vec<T> {
    fn from_value(value: Option<Vec<f64>>) -> Option<Self> {
        Some(value?.into_iter().map(T::from_number).collect())
    }
}

impl<T: FromNumber, const N: usize> FromValue for [T; N] {
    fn from_value(value: Option<Vec<f64>>) -> Option<Self> {
        Vec::from_value(value)?.try_into().ok()
    }
}

impl<T: FromValue> FromValue for Option<T> {
    fn from_value(value: Option<Vec<f64>>) -> Option<Self> {
        value.map_or(Some(None), |numbers| T::from_value(Some(numbers)).map(Some))
    }
}
