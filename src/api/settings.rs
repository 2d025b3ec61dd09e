//! Options as text.

use crate::Result;
use crate::error::fail;

/// An option's name and value.
#[derive(Clone, Copy)]
pub(super) struct Setting<'a>(pub(super) &'a str, pub(super) &'a str);

impl Setting<'_> {
    /// Fortran's exponent letter is taken too.
    pub(super) fn real(self) -> Result<f64> {
        let parsed = self.1.trim().replace(['d', 'D'], "e").parse::<f64>();
        let Some(value) = parsed.ok().filter(|value| !value.is_nan()) else { return self.refuse("a number") };
        Ok(value)
    }

    pub(super) fn positive(self) -> Result<f64> {
        self.real()
            .ok()
            .filter(|&value| value > 0.0 && value.is_finite())
            .map_or_else(|| self.refuse("a positive number"), Ok)
    }

    pub(super) fn count(self) -> Result<usize> {
        let parsed = self.1.trim().parse().ok().filter(|&count| count > 0);
        parsed.map_or_else(|| self.refuse("a positive whole number"), Ok)
    }

    pub(super) fn flag(self) -> Result<bool> {
        self.choice(&[
            ("yes", true),
            ("no", false),
            ("true", true),
            ("false", false),
            ("1", true),
            ("0", false),
        ])
    }

    pub(super) fn choice<T: Copy>(self, choices: &[(&str, T)]) -> Result<T> {
        match choices.iter().find(|choice| choice.0.eq_ignore_ascii_case(self.1.trim())) {
            Some(choice) => Ok(choice.1),
            None => self.refuse(&choices.iter().map(|choice| choice.0).collect::<Vec<_>>().join(" or ")),
        }
    }

    /// The items between commas.
    pub(super) fn list<T>(self, item: impl Fn(Self) -> Result<T>) -> Result<Vec<T>> {
        self.1.split(',').map(|text| item(Self(self.0, text))).collect()
    }

    pub(super) fn reals<const N: usize>(self) -> Result<[f64; N]> {
        self.list(Self::real)?
            .try_into()
            .or_else(|_| self.refuse(&format!("{N} numbers with commas between")))
    }

    pub(super) fn unknown<T>(self, owner: &str, known: &str) -> Result<T> {
        fail!(Usage, "{owner} has no option '{}'; it has {known}", self.0)
    }

    fn refuse<T>(self, expected: &str) -> Result<T> {
        fail!(Usage, "the option '{}' takes {expected}, not '{}'", self.0, self.1)
    }
}
