//! The help and the parsers that the command line takes from the methods' tables of options.

use crate::options::{Fallback, Row, Table};

/// An option's help, with its default.
fn help_of(row: &Row) -> String {
    let (Fallback::Value(default) | Fallback::Auto(default)) = row.fallback;
    format!("{} [default: {default}]", row.help)
}

/// The help of a flag that is short for an option.
pub(super) fn help(table: &Table, name: &str) -> String {
    table.row(name).map(help_of).unwrap_or_default()
}

/// The parser of a flag that is short for an option whose value is one number.
pub(super) fn number(
    table: &'static Table,
    name: &'static str,
) -> impl Fn(&str) -> Result<f64, String> + Clone {
    move |text| {
        let row = table.row(name).map_err(|error| error.to_string())?;
        row.parse(text).map(|numbers| numbers[0]).ok_or(format!("expected {}", row.range()))
    }
}

/// The lists of what `--set` takes.
pub(super) fn options_of(tables: &[&Table]) -> String {
    tables.iter().map(|table| options_without(table, &[])).collect()
}

/// The list of one method, without the options that a command has no use for.
pub(super) fn options_without(table: &Table, unused: &[&str]) -> String {
    let entry = |row: &Row| format!("  {}: {}\n      {}\n", row.name, row.range(), help_of(row));
    let entries: String = table.rows().filter(|row| !unused.contains(&row.name)).map(entry).collect();
    format!("Options of {} for --set:\n{entries}\n", table.method)
}
