//! The command, run as its users run it.
#![cfg(feature = "command")]

mod buckle;
mod files;
mod info;
mod interface;
mod modes;
mod multipliers;
mod options;
mod public;
mod solve;

use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use std::{env, fs};

use serde_json::Value;

/// A scratch folder in which the command runs.
struct Desk(tempfile::TempDir);

/// From 0.
type Entries = Vec<(usize, usize, f64)>;

impl Desk {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn put(&self, name: &str, content: impl AsRef<[u8]>) -> &Self {
        fs::write(self.path(name), content).unwrap();
        self
    }

    fn put_matrix(&self, name: &str, order: usize, entries: &[(usize, usize, f64)]) -> &Self {
        let lines: String =
            entries.iter().map(|(i, j, value)| format!("{} {} {value:e}\n", i + 1, j + 1)).collect();
        self.put(
            name,
            format!(
                "%%MatrixMarket matrix coordinate real general\n{order} {order} {}\n{lines}",
                entries.len()
            ),
        )
    }

    fn put_rows<const N: usize>(&self, name: &str, rows: impl IntoIterator<Item = [f64; N]>) -> &Self {
        self.put(
            name,
            rows.into_iter()
                .map(|row| row.map(|value| format!("{value:e}")).join(" ") + "\n")
                .collect::<String>(),
        )
    }

    /// The rows of a CSV file.
    fn rows(&self, name: &str) -> Vec<Vec<f64>> {
        numbers(&self.path(name))
    }

    /// `line` has blanks between its words.
    fn run(&self, line: &str) -> Output {
        Command::new(env!("CARGO_BIN_EXE_modalith"))
            .args(line.split_whitespace())
            .current_dir(&self.0)
            .output()
            .unwrap()
    }

    /// The report of a run that must succeed, and be silent on standard error, which is no terminal.
    #[track_caller]
    fn text(&self, line: &str) -> String {
        let output = self.run(line);
        assert!(
            output.status.success() && output.stderr.is_empty(),
            "{line}: {}",
            String::from_utf8_lossy(&output.stderr)
        );
        String::from_utf8(output.stdout).unwrap()
    }

    #[track_caller]
    fn json(&self, line: &str) -> Value {
        serde_json::from_str(&self.text(&format!("{line} --json"))).unwrap()
    }

    #[track_caller]
    fn assert_fails(&self, line: &str, code: i32, cause: &str) {
        let output = self.run(line);
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(
            output.status.code() == Some(code) && message.contains(cause) && output.stdout.is_empty(),
            "{line}: {}, {message}",
            output.status
        );
    }
}

fn numbers(path: &Path) -> Vec<Vec<f64>> {
    fs::read_to_string(path)
        .unwrap()
        .lines()
        .map(|line| line.split(',').map(|value| value.trim().parse().unwrap()).collect())
        .collect()
}

fn list(value: &Value) -> Vec<f64> {
    value.as_array().unwrap().iter().map(|value| value.as_f64().unwrap()).collect()
}

/// Relative to the largest expected value.
#[track_caller]
fn assert_close(actual: &[f64], expected: &[f64], tolerance: f64) {
    let largest = expected.iter().fold(0.0, |largest: f64, value| largest.max(value.abs()));
    let is_close = actual.len() == expected.len()
        && actual.iter().zip(expected).all(|(a, e)| (a - e).abs() <= tolerance * largest);
    assert!(is_close, "{actual:?} is not {expected:?}");
}

fn spring(a: usize, b: usize) -> [(usize, usize, f64); 4] {
    [(a, a, 1.0), (b, b, 1.0), (a, b, -1.0), (b, a, -1.0)]
}

/// Unit springs in a row, the first tied to the ground.
fn chain(order: usize) -> Entries {
    (1..order).flat_map(|i| spring(i - 1, i)).chain([(0, 0, 1.0)]).collect()
}

fn identity(order: usize) -> Entries {
    (0..order).map(|i| (i, i, 1.0)).collect()
}

/// Masses on a circle, with unit springs between them and to the ground, and their coordinates.
fn ring(order: usize) -> (Entries, impl Iterator<Item = [f64; 2]>) {
    let angle = move |i: usize| std::f64::consts::TAU * i as f64 / order as f64;
    let entries = (0..order).flat_map(|i| spring(i, (i + 1) % order)).chain(identity(order)).collect();
    (entries, (0..order).map(move |i| [angle(i).cos(), angle(i).sin()]))
}

/// A braced beam of unit cubes, on springs at one end: its matrix, and its joints.
fn truss(length: usize) -> (Entries, Vec<[f64; 3]>) {
    let joints: Vec<[f64; 3]> =
        (0..length * 16).map(|at| [at / 16, at / 4 % 4, at % 4].map(|place| place as f64)).collect();
    let mut entries = identity(3 * 16);
    for (a, b) in (0..joints.len()).flat_map(|b| (b.saturating_sub(21)..b).map(move |a| (a, b))) {
        let along = [0, 1, 2].map(|axis| joints[b][axis] - joints[a][axis]);
        for (i, j) in (0..9).map(|at| (at / 3, at % 3)).filter(|_| along.iter().all(|step| step.abs() <= 1.0))
        {
            entries
                .extend(spring(a, b).map(|(p, q, sign)| (3 * p + i, 3 * q + j, sign * along[i] * along[j])));
        }
    }
    (entries, joints)
}
