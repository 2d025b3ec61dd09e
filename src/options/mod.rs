//! Tables of options. A method states each option's name, type, range, default and help once, in an
//! [`option_table!`]. PETSc's options, `set_option`, the command's `--set` and the tables in the docs come from there.
//!
//! A front end collects what the user gives in [`Settings`], from which the method's own `Options` are made.

mod range;
mod row;
mod settings;
#[cfg(test)]
mod tests;

pub(crate) use range::{Item, format_number};
pub(crate) use row::{Fallback, Row, Table};
pub(crate) use settings::{FromNumber, Settings};

/// The option that every table ends with. The driver applies it to the team.
pub(crate) const THREADS: Row = Row::count("threads")
    .by_rank()
    .auto("the rank's share of the cores")
    .help("The number of threads on each rank. The variable MODALITH_NUM_THREADS changes the default.");

/// The option of the methods that work on a matrix's nodes. The driver passes it on as a hint.
pub(crate) const BLOCK_SIZE: Row = Row::count("block_size")
    .auto("the matrix's, or inferred from its pattern")
    .help("The number of DOFs per node, which are numbered node by node.");

/// In an [`option_table!`], the value of a field that the driver sets once it has the model.
pub(crate) fn set_by_driver<T>(_: &Settings) -> Option<T> {
    None
}

/// Declares a struct of options, `TABLE` with their rows, and the conversion from [`Settings`].
///
/// - `field: Type = row;` makes the field an option, whose help is the field's doc comment.
/// - `field: Type => function [reads row, ...];` computes the field from other options, each with its help.
/// - The rows in the brackets after the struct are options that the driver acts on.
macro_rules! option_table {
    (
        $(#[$meta:meta])*
        $visibility:vis struct $name:ident for $method:literal {$(
            $(#[doc = $doc:literal])+
            $field_visibility:vis $field:ident: $type:ty $(= $row:expr)? $(=> $compute:path [$($rows:tt)*])?;
        )*}
        [$($for_driver:expr),*]
    ) => {
        $(#[$meta])*
        $visibility struct $name {$(
            $(#[doc = $doc])+
            $field_visibility $field: $type,
        )*}

        pub(crate) static TABLE: $crate::options::Table = $crate::options::Table {
            method: $method,
            groups: &[
                $($crate::options::option_table!(@rows [$($doc)+] $(= $row)? $([$($rows)*])?),)*
                &[$($for_driver),*],
            ],
        };

        impl $name {
            pub(crate) fn from_settings(settings: &$crate::options::Settings) -> Self {
                Self { $($field: $(settings.get($row.name))? $($compute(settings))?,)* }
            }
        }
    };
    (@rows [$($help:literal)+] = $row:expr) => { &[$row.help(concat!($($help),+))] };
    (@rows $_:tt [$($(#[doc = $help:literal])+ reads $row:expr),* $(,)?]) => { &[$($row.help(concat!($($help),+))),*] };
}

/// Names the variants of an enum, as `WORDS`, for [`Row::word`].
macro_rules! words {
    ($type:ty { $($variant:ident = $word:literal),+ $(,)? }) => {
        impl $type {
            pub(crate) const WORDS: &[&str] = &[$($word),+];
        }

        impl $crate::options::FromNumber for $type {
            fn from_number(index: f64) -> Self {
                [$(Self::$variant),+][index as usize]
            }
        }
    };
}
pub(crate) use {option_table, words};
