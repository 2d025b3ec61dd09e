//! Progress bars. They are drawn on standard error, and only if that is a terminal.

use std::io::Read;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressBarIter, ProgressFinish, ProgressStyle};

/// The steps of a bar that shows convergence.
const STEPS: f64 = 1000.0;

/// A bar or a spinner, which is erased when it is dropped.
pub(super) struct Progress(ProgressBar);

impl Progress {
    fn new(message: String, length: u64, template: &str) -> Self {
        let style = ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
        let bar = ProgressBar::new(length)
            .with_style(style)
            .with_message(message)
            .with_finish(ProgressFinish::AndClear);
        if !bar.is_hidden() {
            bar.enable_steady_tick(Duration::from_millis(100));
        }
        Self(bar)
    }

    /// A spinner, for work that reports no progress.
    pub(super) fn waiting(message: impl Into<String>) -> Self {
        Self::new(message.into(), 0, "{spinner} {elapsed:>4} {msg}")
    }

    /// Wraps `bytes` in a reader whose bar shows how much has been read.
    pub(super) fn reading<R: Read>(name: &str, bytes: R, length: Option<u64>) -> ProgressBarIter<R> {
        let template =
            if length.is_some() { "{bar:30} {bytes_per_sec:>13} {msg}" } else { "{spinner} {bytes} {msg}" };
        Self::new(format!("reading {name}"), length.unwrap_or(0), template).0.wrap_read(bytes)
    }

    /// For an iteration, which reports to [`Self::show`].
    pub(super) fn converging(message: impl Into<String>) -> Self {
        Self::new(message.into(), STEPS as u64, "{bar:30} {elapsed:>4} {msg} {prefix}")
    }

    /// The bar fills as `error` falls from 1 to `target`, on a logarithmic scale.
    pub(super) fn show(&self, iteration: usize, error: f64, target: f64) {
        if !self.0.is_hidden() {
            self.0.set_position((STEPS * (error.ln() / target.ln()).clamp(0.0, 1.0)) as u64);
            self.0.set_prefix(format!("(iteration {iteration}, error {error:.1e})"));
        }
    }
}
