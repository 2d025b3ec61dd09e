//! The command line. These comments are its help.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand, ValueEnum, ValueHint};

use super::option_flags::{help, number, options_of, options_without};
use crate::api::MOST_THREADS;
use crate::{cgcg, direct, mlms, symsor};

const CLOSING: &str = "\
Files are recognised by their content, also gzipped:
  matrices     Matrix Market, Harwell-Boeing, PETSc binary, FrontISTR's .mm, .csr and .bsr,
               CalculiX's .sti and .mas, dense .npy
  vectors      those, or plain columns, CSV and .npy, with a row for each unknown
  coordinates  the same, with a row for each node
Results are written by their ending: .mtx, .csv, .npy or .bin (PETSc), also with .gz.

Exit codes: 0 success, 1 the doctor found a fault, 2 bad input, 3 no convergence, 4 too little memory.";

/// The options of mlms that `buckle` refuses, ignores or sets itself.
const UNUSED_BY_BUCKLE: [&str; 8] =
    ["max_frequency", "refine", "buckling", "cutoff_ratio", "levels", "leaf_size", "min_modes", "max_modes"];

/// Try modalith's solvers on your own matrices: static solutions, vibration modes and buckling.
#[derive(Parser)]
#[command(name = "modalith", version, after_help = CLOSING)]
pub(super) struct Arguments {
    #[command(subcommand)]
    pub(super) command: Command,
    /// Print one JSON object on standard output, in place of the report
    #[arg(long, global = true, display_order = 100)]
    pub(super) json: bool,
    /// The number of threads [default: one for each core]
    #[arg(long, global = true, display_order = 100, value_name = "N", value_parser = up_to::<MOST_THREADS>)]
    pub(super) threads: Option<usize>,
}

#[derive(Subcommand)]
pub(super) enum Command {
    /// Solve K u = f, for one load or many
    #[command(after_help = options_of(&[&cgcg::TABLE, &direct::TABLE, &symsor::TABLE])
        + &closing("modalith solve K.mtx --rhs f.csv --coordinates xyz.csv --output u.npy"))]
    Solve(Solve),
    /// Find the lowest vibration modes of K x = lambda M x
    #[command(after_help = options_without(&mlms::TABLE, &["buckling"])
        + &closing("modalith modes job.sti job.mas --below 2000 --output modes.npy"))]
    Modes(Modes),
    /// Count the modes below a frequency, without finding them
    #[command(after_help = closing("modalith count K.mtx M.mtx --below 2000"))]
    Count(Count),
    /// Find the lowest positive load factors of the buckling problem K x = lambda G x
    #[command(after_help = options_without(&mlms::TABLE, &UNUSED_BY_BUCKLE)
        + &closing("modalith buckle K.mtx G.mtx --count 5"))]
    Buckle(Buckle),
    /// Describe a stiffness matrix, and say which solver suits it
    #[command(after_help = closing("modalith info K.mtx --coordinates xyz.csv"))]
    Info(Model),
    /// Check the PETSc plugin, and print the options that load it
    Doctor(Doctor),
    /// Print a shell's completion script
    #[command(after_help = "Example:\n  source <(modalith completions bash)")]
    Completions { shell: clap_complete::Shell },
}

fn closing(example: &str) -> String {
    format!("Example:\n  {example}\n\n{CLOSING}")
}

#[derive(Clone)]
pub(super) struct Assignment {
    pub(super) name: String,
    pub(super) value: String,
}

fn assignment(text: &str) -> Result<Assignment, &'static str> {
    let (name, value) = text.split_once('=').ok_or("expected NAME=VALUE")?;
    Ok(Assignment { name: name.trim().into(), value: value.into() })
}

#[derive(Args)]
pub(super) struct Options {
    /// Set an option of the method, after the other flags. May be given several times
    #[arg(long, value_name = "NAME=VALUE", value_parser = assignment)]
    pub(super) set: Vec<Assignment>,
}

#[derive(Args)]
pub(super) struct Model {
    /// The stiffness matrix
    #[arg(value_name = "K", value_hint = ValueHint::FilePath)]
    pub(super) stiffness: PathBuf,
    /// The nodes' positions, in the order of the rows. They make cgcg several times faster, and show symmetry
    #[arg(long, value_name = "X", value_hint = ValueHint::FilePath)]
    pub(super) coordinates: Option<PathBuf>,
    /// DOFs per node, displacements first [default: from the files]
    #[arg(long, value_name = "N", value_parser = up_to::<1024>)]
    pub(super) block_size: Option<usize>,
    /// CalculiX's list of the rows' nodes and directions [default: the .dof beside a CalculiX matrix]
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath, conflicts_with = "block_size")]
    pub(super) dof: Option<PathBuf>,
}

#[derive(Args)]
pub(super) struct Solve {
    #[command(flatten)]
    pub(super) model: Model,
    /// The loads, a column each. May be given several times
    #[arg(long, required = true, value_name = "F", value_hint = ValueHint::FilePath, display_order = 0)]
    pub(super) rhs: Vec<PathBuf>,
    /// The solver
    #[arg(long, value_enum, default_value_t = Method::Cgcg)]
    pub(super) method: Method,
    #[arg(long, value_name = "R", value_parser = fraction)]
    #[arg(help = help(&cgcg::TABLE, "tolerance") + " Without this flag, 1e-6 passes where rounding allows no better")]
    pub(super) tolerance: Option<f64>,
    #[arg(long, value_name = "N", help = help(&cgcg::TABLE, "max_iterations"))]
    #[arg(value_parser = number(&cgcg::TABLE, "max_iterations"))]
    pub(super) max_iterations: Option<f64>,
    /// Make cgcg factor the matrix, which pays for very many loads
    #[arg(long, conflicts_with = "iterative")]
    pub(super) direct: bool,
    /// Keep cgcg from factoring the matrix, which saves memory
    #[arg(long)]
    pub(super) iterative: bool,
    /// Your own subdomains for cgcg: a label for each node or for each row
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub(super) subdomains: Option<PathBuf>,
    /// The orbits for symsor: for each node, the node that the smallest rotation takes it to, and its mirror image
    /// if there is one, counted from 1
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub(super) orbits: Option<PathBuf>,
    #[command(flatten)]
    pub(super) options: Options,
    /// Where to write the solutions, a column each
    #[arg(long, short, value_name = "U", value_hint = ValueHint::FilePath)]
    pub(super) output: Option<PathBuf>,
    /// Draw the residual history
    #[arg(long, value_name = "FILE.svg", value_hint = ValueHint::FilePath)]
    pub(super) plot: Option<PathBuf>,
    /// Also say what the solver set up
    #[arg(long, short)]
    pub(super) verbose: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(super) enum Method {
    /// Conjugate gradients with aggregation multigrid on rigid-body modes
    Cgcg,
    /// A sparse L D L^T factorisation, also for indefinite and singular matrices
    Direct,
    /// Blocks in the symmetry-adapted basis of a wheel, disc or dome. Needs --coordinates
    Symsor,
}

#[derive(Args)]
pub(super) struct Modes {
    #[command(flatten)]
    pub(super) model: Model,
    /// The mass matrix
    #[arg(value_name = "M", value_hint = ValueHint::FilePath)]
    pub(super) mass: PathBuf,
    /// Find this many of the lowest modes
    #[arg(long, value_name = "N", value_parser = number(&mlms::TABLE, "count"), display_order = 0)]
    pub(super) count: Option<f64>,
    /// Find all modes below this frequency, in cycles per unit of time
    #[arg(long, conflicts_with = "count", value_name = "HZ", value_parser = positive, display_order = 0)]
    pub(super) below: Option<f64>,
    #[arg(long, value_name = "R", help = help(&mlms::TABLE, "tolerance"), value_parser = fraction)]
    pub(super) tolerance: Option<f64>,
    #[arg(long, value_name = "E", help = help(&mlms::TABLE, "frequency_error"), conflicts_with = "tolerance")]
    #[arg(value_parser = number(&mlms::TABLE, "frequency_error"))]
    pub(super) frequency_error: Option<f64>,
    #[arg(long, help = help(&mlms::TABLE, "drop_decoupled"))]
    pub(super) drop_decoupled: bool,
    /// Save a factorisation by not confirming that no mode is missing
    #[arg(long, conflicts_with = "below")]
    pub(super) no_sturm_check: bool,
    #[arg(long, value_name = "N", help = help(&mlms::TABLE, "max_iterations"))]
    #[arg(value_parser = number(&mlms::TABLE, "max_iterations"))]
    pub(super) max_iterations: Option<f64>,
    #[command(flatten)]
    pub(super) options: Options,
    /// Where to write the mass-normalised modes, a column each
    #[arg(long, short, value_name = "V", value_hint = ValueHint::FilePath)]
    pub(super) output: Option<PathBuf>,
    /// Draw the number of modes against frequency
    #[arg(long, value_name = "FILE.svg", value_hint = ValueHint::FilePath)]
    pub(super) plot: Option<PathBuf>,
    /// Also say what the solver did
    #[arg(long, short)]
    pub(super) verbose: bool,
}

#[derive(Args)]
pub(super) struct Count {
    /// The stiffness matrix
    #[arg(value_name = "K", value_hint = ValueHint::FilePath)]
    pub(super) stiffness: PathBuf,
    /// The mass matrix
    #[arg(value_name = "M", value_hint = ValueHint::FilePath)]
    pub(super) mass: PathBuf,
    /// The frequency, in cycles per unit of time
    #[arg(long, value_name = "HZ", value_parser = positive)]
    pub(super) below: f64,
    #[arg(long, help = help(&mlms::TABLE, "drop_decoupled"))]
    pub(super) drop_decoupled: bool,
    #[command(flatten)]
    pub(super) options: Options,
}

#[derive(Args)]
pub(super) struct Buckle {
    /// The stiffness matrix, with its supports
    #[arg(value_name = "K", value_hint = ValueHint::FilePath)]
    pub(super) stiffness: PathBuf,
    /// Minus the geometric stiffness matrix of the reference load, so that compression is positive
    #[arg(value_name = "G", value_hint = ValueHint::FilePath)]
    pub(super) geometric: PathBuf,
    /// Find this many of the lowest load factors [default: 10]
    #[arg(long, value_name = "N", value_parser = number(&mlms::TABLE, "count"))]
    pub(super) count: Option<f64>,
    /// Find all positive load factors up to this one
    #[arg(long, conflicts_with = "count", value_name = "FACTOR", value_parser = positive)]
    pub(super) below: Option<f64>,
    #[arg(long, value_name = "R", help = help(&mlms::TABLE, "tolerance"), value_parser = fraction)]
    pub(super) tolerance: Option<f64>,
    #[arg(long, help = help(&mlms::TABLE, "drop_decoupled"))]
    pub(super) drop_decoupled: bool,
    /// Save a factorisation by not confirming that no load factor is missing
    #[arg(long, conflicts_with = "below")]
    pub(super) no_sturm_check: bool,
    #[arg(long, value_name = "N", help = help(&mlms::TABLE, "max_iterations"))]
    #[arg(value_parser = number(&mlms::TABLE, "max_iterations"))]
    pub(super) max_iterations: Option<f64>,
    #[command(flatten)]
    pub(super) options: Options,
    /// Where to write the buckling modes, a column each
    #[arg(long, short, value_name = "V", value_hint = ValueHint::FilePath)]
    pub(super) output: Option<PathBuf>,
    /// Also say what the solver did
    #[arg(long, short)]
    pub(super) verbose: bool,
}

#[derive(Args)]
pub(super) struct Doctor {
    /// The library to check [default: the one installed with this command]
    #[arg(long, value_name = "libmodalith.so", value_hint = ValueHint::FilePath)]
    pub(super) plugin: Option<PathBuf>,
    /// Load the library into this very process
    #[arg(long, hide = true, requires = "plugin")]
    pub(super) here: bool,
}

fn up_to<const MOST: usize>(text: &str) -> Result<usize, String> {
    text.parse().ok().filter(|count| (1..=MOST).contains(count)).ok_or(format!("expected 1 to {MOST}"))
}

fn fraction(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|&value| value > 0.0 && value < 1.0)
        .ok_or("expected a number between 0 and 1, such as 1e-3")
}

fn positive(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|&value| value > 0.0 && value < 1e150)
        .ok_or("expected a positive number, without a unit")
}
