//! The description of a solver, which the front ends show as its view.

use std::fmt;

use super::tuning::LISTED_ROWS;
use super::{Inertia, Solver};

impl fmt::Display for Solver {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "threads a rank: {}", self.team.threads.count())?;
        let (Some(analysis), Some(ready)) = (&self.analysis, &self.ready) else {
            return writeln!(f, "not set up");
        };
        let (tree, factor) = (&analysis.tree, &ready.factor);
        writeln!(
            f,
            "factor: {} entries, {:.2e} operations, {} delayed pivots",
            tree.entries(),
            tree.flops(),
            factor.delayed_pivots
        )?;
        writeln!(f, "precision of the factor: {}", if ready.budget.is_some() { "single" } else { "double" })?;
        writeln!(f, "inertia: {}", factor.inertia)?;
        if factor.inertia.zero > 0 {
            writeln!(f, "null pivots: {}", list_rows(&factor.null_rows))?;
        }
        writeln!(
            f,
            "refinement: {}",
            if self.options.refine { "to the backward error of rounding" } else { "none" }
        )?;
        if let Some(asymmetry) = ready.asymmetry {
            let unrefined = asymmetry
                .error("the matrix", "Without refinement, its symmetric part is solved in its place");
            writeln!(f, "{}", if self.options.refine { asymmetry.solved_by_gmres() } else { unrefined })?;
        }
        writeln!(f, "memory: {:.1} MB", factor.bytes as f64 / 1e6)?;
        writeln!(f, "{}", self.set_ups)
    }
}

impl fmt::Display for Inertia {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} negative, {} zero, {} positive", self.negative, self.zero, self.positive)
    }
}

/// "row 7", or "rows 3, 4, 5", which ends with the number of the others if there are many.
pub(crate) fn list_rows(rows: &[usize]) -> String {
    let listed: Vec<String> = rows.iter().take(LISTED_ROWS).map(usize::to_string).collect();
    match rows.len() {
        1 => format!("row {}", rows[0]),
        ..=LISTED_ROWS => format!("rows {}", listed.join(", ")),
        count => format!("rows {} and {} more", listed.join(", "), count - LISTED_ROWS),
    }
}
