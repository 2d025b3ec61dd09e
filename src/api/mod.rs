//! The one driver under every front end. It turns [`Settings`] into a method's options, and runs the method.
//!
//! [`Solver`], [`Eigenproblem`] and [`build_operator`] borrow the model, as PETSc and the command need. The types in
//! [`objects`] keep copies of it beside them, as the C, C++ and Fortran interfaces need.

#[cfg(test)]
mod manual;
mod modes;
pub(crate) mod objects;
pub(crate) mod petsc_names;
mod statics;
#[cfg(test)]
mod tests;
#[cfg(test)]
mod unsymmetric_tests;

pub(crate) use modes::Eigenproblem;
pub(crate) use statics::{Hints, Solver};

use crate::error::fail;
use crate::options::{Settings, THREADS, Table};
use crate::pfem::{self, Definition, Variation};
use crate::{Result, Team, cgcg, direct, mlms, symsor};

/// The options of every method.
pub(crate) static TABLES: [&Table; 5] =
    [&cgcg::TABLE, &direct::TABLE, &mlms::TABLE, &symsor::TABLE, &pfem::TABLE];

/// More threads than this can only be a mistake.
pub(crate) const MOST_THREADS: usize = 1024;

/// The default settings of the method with the given name, which must be that of one of the `tables`.
pub(crate) fn settings_for(method: &str, tables: &[&'static Table]) -> Result<Settings> {
    let Some(table) = tables.iter().find(|table| table.method.eq_ignore_ascii_case(method.trim())) else {
        let names: Vec<&str> = tables.iter().map(|table| table.method).collect();
        fail!(Usage, "the method must be {}, not '{method}'", names.join(" or "));
    };
    Ok(Settings::new(table))
}

/// Adapts the `settings` of a static solver to many solves with each set-up, unless the user has chosen otherwise.
pub(crate) fn expect_many_solves(settings: &mut Settings) -> Result<()> {
    let is_open = std::ptr::eq(settings.table, &direct::TABLE) && !settings.is_given("precision");
    if is_open { settings.set_text("precision", "double") } else { Ok(()) }
}

/// The number of threads that the settings ask for, or else the `usual` one.
fn thread_count(settings: &Settings, usual: usize) -> usize {
    settings.get::<Option<usize>>(THREADS.name).map_or(usual, |threads| threads.min(MOST_THREADS))
}

/// The team, with the threads that the settings ask for. It takes the team, so that threads that are not wanted end.
fn with_threads(team: Team, settings: &Settings) -> Team {
    match thread_count(settings, team.threads.requested) {
        count if count == team.threads.requested => team,
        count => team.with_threads(count),
    }
}

/// The matrix-free operator that `settings` of pfem define. Collective.
pub(crate) fn build_operator(
    team: Team,
    settings: &Settings,
    variation: &Variation,
) -> Result<pfem::Operator> {
    settings.check_agreement(&team)?;
    Definition::from_settings(settings).build(&with_threads(team, settings), variation)
}
