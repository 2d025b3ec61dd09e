mod damage;
mod round_trips;
mod spellings;
mod writers;

use std::io::Cursor;

use super::error::NO_LINE;
use super::*;
use crate::comm::Threads;
use crate::{ErrorKind, Result};

fn source(bytes: &[u8]) -> Source {
    Source::new("file".into(), Cursor::new(bytes.to_vec()), Some(bytes.len() as u64))
}

/// By rows.
type Dense = Vec<Vec<f64>>;

fn matrix(bytes: impl AsRef<[u8]>) -> Result<Dense> {
    let sparse = read_matrix(source(bytes.as_ref()), None, &Threads::new(2))?.content;
    let row = |row: usize| {
        assert!(sparse.csr.columns(row).is_sorted_by(|a, b| a < b));
        let mut values = vec![0.0; sparse.width];
        sparse.csr.entries(row).for_each(|(column, value)| values[column] = value);
        values
    };
    Ok((0..sparse.rows()).map(row).collect())
}

fn table(bytes: impl AsRef<[u8]>) -> Result<Dense> {
    let table = read_loads(source(bytes.as_ref()), 0, &Threads::new(2))?;
    Ok(table.values.chunks(table.width).map(<[_]>::to_vec).collect())
}

#[track_caller]
fn assert_refused(outcome: Result<Dense>, line: usize, cause: &str) {
    let error = outcome.expect_err(cause);
    let place = if line == NO_LINE { "file: ".into() } else { format!("file, line {line}: ") };
    assert!(error.to_string().starts_with(&place) && error.to_string().contains(cause), "{error}");
    assert_eq!(error.kind(), ErrorKind::Input);
}
