//! The command `modalith`, for trying the solvers on matrices in files. It is no part of the Rust interface.

mod advice;
mod allocator;
mod arguments;
mod buckle;
mod directions;
mod doctor;
mod files;
mod info;
mod labels;
mod layout;
mod loads;
mod modes;
mod option_flags;
mod pencil;
mod plot;
mod points;
mod progress;
mod settings;
mod solve;
mod solver;

use std::io::{self, Write};
use std::process::ExitCode;

use clap::{CommandFactory, Parser};
use serde_json::{Value, json};

use crate::comm::Threads;
use crate::{Error, ErrorKind, Result, Team};
use advice::{about, for_command};
pub use allocator::Allocator;
use arguments::{Arguments, Command};

/// Exit codes, beside 0, and the doctor's 1.
const BAD_INPUT: u8 = 2;
const NO_CONVERGENCE: u8 = 3;
const NO_MEMORY: u8 = 4;

/// What a command has to say, to people and to programs.
struct Answer {
    text: String,
    json: Value,
    is_success: bool,
}

impl Answer {
    fn new(lines: Vec<String>, json: Value) -> Self {
        Self {
            text: lines.iter().map(|line| format!("{}\n", line.trim_end())).collect(),
            json,
            is_success: true,
        }
    }
}

/// A line of a report.
fn entry(label: &str, value: impl std::fmt::Display) -> String {
    format!("{label:<17}{value}")
}

/// With so many decimals, and with a signed exponent of two digits, so that columns align.
fn scientific(value: f64, decimals: usize) -> String {
    let plain = format!("{value:.decimals$e}");
    let parts = plain
        .split_once('e')
        .and_then(|(mantissa, exponent)| Some((mantissa, exponent.parse::<i32>().ok()?)));
    parts.map_or(plain.clone(), |(mantissa, exponent)| format!("{mantissa}e{exponent:+03}"))
}

/// Runs the command line of this process.
pub fn main() -> ExitCode {
    main_with_library_folder(None)
}

/// As [`main`]. `library_folder` is where the plugin is installed, if that is not `../lib` as seen from the command's
/// folder.
pub fn main_with_library_folder(library_folder: Option<&str>) -> ExitCode {
    let Arguments { command, json, threads } = Arguments::try_parse().unwrap_or_else(|error| {
        if error.use_stderr() && std::env::args_os().any(|word| word == "--json") {
            let _ = io::stdout().write_all(failure_as_json("input", &error).as_bytes());
        }
        error.exit()
    });
    let (text, status) = match run(command, threads, library_folder) {
        Ok(answer) if json && !answer.json.is_null() => {
            (format!("{:#}\n", answer.json), u8::from(!answer.is_success))
        }
        Ok(answer) => (answer.text, u8::from(!answer.is_success)),
        Err(error) => {
            let (kind, status) = classify(&error);
            let _ = writeln!(io::stderr(), "error: {error}");
            (if json { failure_as_json(kind, &error) } else { String::new() }, status)
        }
    };
    match io::stdout().write_all(text.as_bytes()).and_then(|()| io::stdout().flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe && status == 0 => {
            let _ = writeln!(io::stderr(), "error: the standard output cannot be written: {error}");
            BAD_INPUT.into()
        }
        _ => status.into(),
    }
}

fn run(command: Command, threads: Option<usize>, library_folder: Option<&str>) -> Result<Answer> {
    let team = || Team::alone(&Threads::new(threads.unwrap_or(0)));
    match command {
        Command::Solve(request) => solve::run(&team(), request),
        Command::Modes(request) => modes::find(&team(), request),
        Command::Count(request) => modes::count(&team(), &request),
        Command::Buckle(request) => buckle::run(&team(), &request),
        Command::Info(request) => info::run(&team(), &request),
        Command::Doctor(request) => doctor::run(&request, library_folder),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "modalith", &mut script);
            Ok(Answer { text: String::from_utf8_lossy(&script).into(), json: Value::Null, is_success: true })
        }
    }
}

fn failure_as_json(kind: &str, error: &dyn std::fmt::Display) -> String {
    format!("{:#}\n", json!({ "error": { "kind": kind, "message": error.to_string() } }))
}

/// The name and the exit code of a failure.
fn classify(error: &Error) -> (&'static str, u8) {
    match error.kind() {
        ErrorKind::Usage | ErrorKind::Input => ("input", BAD_INPUT),
        ErrorKind::NoConvergence | ErrorKind::Cancelled => ("no_convergence", NO_CONVERGENCE),
        ErrorKind::Memory => ("memory", NO_MEMORY),
    }
}
