//! What the caller asks for, and the controls of the synthesis.

use crate::Result;
use crate::advice::Advice;
use crate::error::{error, fail};
use crate::options::{BLOCK_SIZE, Row, Settings, THREADS, option_table, set_by_driver};

/// Which eigenvalues λ = ω² are wanted.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Wanted {
    /// This many of the lowest, or all the finite ones if there are fewer.
    Lowest(usize),
    /// All in a closed interval, whose ends may be infinite. Those below it are computed too.
    Between(f64, f64),
    /// This many of those nearest to a target. Those below them are computed too.
    Nearest(usize, f64),
}

impl Wanted {
    /// All modes up to a frequency, in cycles for each unit of time.
    pub fn up_to_frequency(frequency: f64) -> Self {
        Self::Between(f64::NEG_INFINITY, (std::f64::consts::TAU * frequency).powi(2).copysign(frequency))
    }
}

/// When a mode is good enough.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Accuracy {
    /// ‖K x − λ M x‖ ≤ tolerance · |λ| ‖x‖. Where rounding rules that out, as it does with large units of mass, the
    /// tolerance applies to the inverted problem, or else to the backward error.
    Residual(f64),
    /// The estimated relative error of the frequency is at most this.
    Frequency(f64),
    /// Whatever the synthesis gives, without refinement.
    Unrefined,
}

option_table! {
    /// The settings of [`super::solve`]. `None` lets the solver decide.
    #[derive(Clone, Debug, PartialEq)]
    #[non_exhaustive]
    pub struct Options for "mlms" {
        /// Which modes are wanted.
        pub wanted: Wanted => wanted [
            /// The number of modes to find: the lowest, or those nearest to the target.
            reads Row::count("count").default("10").replaces(&["max_frequency", "interval"]),
            /// Finds the modes whose eigenvalues are nearest to this one.
            reads Row::real("target").replaces(&["max_frequency", "interval"]),
            /// Finds all modes up to this frequency, in cycles per unit of time (Hz).
            reads Row::at_least("max_frequency", 0.0).replaces(&["count", "target", "interval"]),
            /// Finds all modes whose eigenvalues lie in this closed interval.
            reads Row::real("interval").list(2, 2).replaces(&["count", "target", "max_frequency"]),
        ];
        /// When a mode is good enough.
        pub accuracy: Accuracy => accuracy [
            /// The relative residual that each mode must reach.
            reads Row::positive("tolerance").default("1e-8").replaces(&["frequency_error"]),
            /// Stops once the estimated relative frequency error of every mode is at most this, in place of testing
            /// the residual. At 1e-3 that is several times faster.
            reads Row::between("frequency_error", 0.0, 1.0).replaces(&["tolerance"]),
            /// Whether the modes of the synthesis are refined. Without that they are those of plain AMLS, whatever
            /// the tolerance, and their frequencies may be too high by a few per cent.
            reads Row::flag("refine").default("yes"),
        ];
        /// Solves the buckling problem K x = λ G x, where the second matrix G is minus the geometric stiffness and may
        /// be indefinite. The eigenvalues are then the positive load factors.
        pub buckling: bool = Row::flag("buckling").default("no");
        /// Whether a Sturm check confirms that no mode is missing, which costs one more factorisation.
        pub sturm_check: Option<bool> =
            Row::flag("sturm_check").auto("yes, but no with frequency_error or without refinement");
        /// Leaves out the modes of rows that are decoupled in both K and M, as constrained DOFs are.
        pub drop_decoupled: bool = Row::flag("drop_decoupled").default("no");
        /// The cut-off ratio: each substructure keeps its modes up to this multiple of the highest wanted frequency.
        pub cutoff_ratio: Option<f64> =
            Row::at_least("cutoff_ratio", 1.0).auto("4; 4.5 with frequency_error; 3 without refinement");
        /// The number of levels of separators above the leaf substructures. It overrides the leaf size.
        pub levels: Option<usize> = Row::count("levels").auto("as many as the leaf size needs");
        /// The largest number of DOFs in a leaf substructure.
        pub leaf_size: Option<usize> = Row::count("leaf_size").auto("a size with about 60 modes below the cut-off");
        /// The smallest number of modes that a substructure keeps.
        pub min_modes: usize = Row::count("min_modes").default("10");
        /// The largest number of modes that a substructure keeps.
        pub max_modes: Option<usize> =
            Row::count("max_modes").auto("twice the vectors that are refined; no limit with cutoff_ratio");
        /// The number of iterations after which the solve fails. The synthesis counts as one, and so does each round
        /// of refinement.
        pub max_iterations: usize = Row::count("max_iterations").default("100");
        /// The bytes that all ranks together may use, instead of what the machines have free.
        pub memory_limit: Option<usize> => memory_limit [
            /// The memory that all ranks together may use, in MB.
            reads Row::count("memory_limit").auto("what is free"),
        ];
        /// The local rows at which the vectors are recovered, instead of all.
        pub recover_at: Option<Vec<usize>> => set_by_driver [
            /// The rows at which the vectors are recovered, which saves memory. They are global rows, counted from 0,
            /// and each rank gets those that it owns, in this order.
            reads Row::integer("recovery_rows", 0, usize::MAX).list(0, usize::MAX).by_rank().auto("every row"),
        ];
        /// The number of DOFs per node, which are numbered node by node.
        pub block_size: Option<usize> => set_by_driver [];
    }
    [BLOCK_SIZE, THREADS]
}

fn wanted(settings: &Settings) -> Wanted {
    let count = settings.get("count");
    match (
        settings.get("max_frequency"),
        settings.get::<Option<[f64; 2]>>("interval"),
        settings.get("target"),
    ) {
        (Some(frequency), ..) => Wanted::up_to_frequency(frequency),
        (_, Some([low, high]), _) => Wanted::Between(low, high),
        (.., Some(target)) => Wanted::Nearest(count, target),
        _ => Wanted::Lowest(count),
    }
}

fn accuracy(settings: &Settings) -> Accuracy {
    match (settings.get("refine"), settings.get("frequency_error")) {
        (false, _) => Accuracy::Unrefined,
        (true, Some(error)) => Accuracy::Frequency(error),
        (true, None) => Accuracy::Residual(settings.get("tolerance")),
    }
}

fn memory_limit(settings: &Settings) -> Option<usize> {
    settings.get::<Option<usize>>("memory_limit").map(|megabytes| megabytes.saturating_mul(1_000_000))
}

impl Options {
    /// The defaults, with a residual of 10⁻⁸.
    pub fn new(wanted: Wanted) -> Self {
        Self { wanted, ..Self::from_settings(&Settings::new(&TABLE)) }
    }

    pub(super) fn checks_count(&self) -> bool {
        self.sturm_check.unwrap_or(matches!(self.accuracy, Accuracy::Residual(_)))
    }

    /// The bytes that the limit leaves to all ranks, if there is one and they use `estimate` bytes.
    pub(super) fn spare_memory(&self, estimate: usize) -> Option<usize> {
        self.memory_limit.map(|limit| limit.saturating_sub(estimate))
    }

    pub(super) fn check(&self, local_rows: usize) -> Result<()> {
        match self.wanted {
            Wanted::Lowest(0) | Wanted::Nearest(0, _) => fail!(Usage, "ask for at least one mode"),
            Wanted::Nearest(_, target) if !target.is_finite() => {
                fail!(Usage, "the target {target} is not finite")
            }
            Wanted::Between(low, high) if low.is_nan() || high.is_nan() || low > high => {
                fail!(Usage, "the interval from {low:e} to {high:e} is empty: give its lower end first")
            }
            _ => {}
        }
        match self.accuracy {
            Accuracy::Residual(bound) | Accuracy::Frequency(bound) if bound.is_nan() || bound <= 0.0 => {
                fail!(Usage, "the tolerance or frequency error must be positive, not {bound:e}")
            }
            _ => {}
        }
        match (self.buckling, self.wanted, self.accuracy) {
            (true, Wanted::Between(_, top) | Wanted::Nearest(_, top), _) if top < 0.0 => {
                fail!(
                    Usage,
                    "buckling finds positive load factors: for those of the reversed load, change the sign of G"
                )
            }
            (true, _, Accuracy::Unrefined) => {
                return Err(
                    error!(Usage, "buckling has no synthesis that could go unrefined").cure(Advice::Refine)
                );
            }
            _ => {}
        }
        TABLE.check("cutoff_ratio", self.cutoff_ratio)?;
        let counts =
            [("leaf_size", self.leaf_size), ("max_modes", self.max_modes), ("block_size", self.block_size)];
        counts
            .into_iter()
            .try_for_each(|(name, count)| TABLE.check(name, count.map(|count| count as f64)))?;
        if let Some(row) = self.recover_at.iter().flatten().find(|&&row| row >= local_rows) {
            fail!(Usage, "a row to recover, local row {row}, is not among the rank's {local_rows} rows");
        }
        Ok(())
    }
}
