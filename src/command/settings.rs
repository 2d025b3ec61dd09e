//! From the command line to a method's settings: the flags that are short for an option, and then `--set`.

use super::arguments::{Assignment, Buckle, Count, Method, Modes, Solve};
use crate::error::fail;
use crate::options::{BLOCK_SIZE, Settings, THREADS, Table};
use crate::{Result, cgcg, direct, mlms, symsor};

/// `flags` holds the name of an option and the value that its flag was given, if it was.
fn assign(
    mut settings: Settings,
    flags: &[(&str, Option<f64>)],
    assignments: &[Assignment],
) -> Result<Settings> {
    flags.iter().try_for_each(|(name, value)| value.map_or(Ok(()), |value| settings.set(name, &[value])))?;
    assignments.iter().try_for_each(|Assignment { name, value }| settings.set_text(name, value))?;
    Ok(settings)
}

fn switch(is_on: bool) -> Option<f64> {
    is_on.then_some(1.0)
}

impl Method {
    pub(super) fn table(self) -> &'static Table {
        match self {
            Self::Cgcg => &cgcg::TABLE,
            Self::Direct => &direct::TABLE,
            Self::Symsor => &symsor::TABLE,
        }
    }
}

impl Solve {
    pub(super) fn settings(&self) -> Result<Settings> {
        if self.method == Method::Direct && self.direct {
            fail!(
                Usage,
                "--direct makes cgcg factor the matrix, and --method direct is a solver of its own: give one of them"
            );
        }
        if self.method != Method::Cgcg && (self.direct || self.iterative || self.subdomains.is_some()) {
            fail!(
                Usage,
                "--direct, --iterative and --subdomains are options of cgcg, not of {}",
                self.method.table().method
            );
        }
        if self.method != Method::Symsor && self.orbits.is_some() {
            fail!(Usage, "--orbits is an option of symsor: give --method symsor");
        }
        let mut settings = Settings::new(self.method.table());
        if self.direct || self.iterative {
            settings.set_text("method", if self.direct { "direct" } else { "iterative" })?;
        }
        // The other methods solve to rounding, and the command checks a tolerance afterwards.
        let tolerance = self.tolerance.filter(|_| self.method == Method::Cgcg);
        let max_iterations = self.max_iterations.filter(|_| self.method != Method::Symsor);
        assign(settings, &[("tolerance", tolerance), ("max_iterations", max_iterations)], &self.options.set)
    }
}

impl Modes {
    pub(super) fn settings(&self) -> Result<Settings> {
        let flags = [
            ("count", self.count),
            ("max_frequency", self.below),
            ("tolerance", self.tolerance),
            ("frequency_error", self.frequency_error),
            ("drop_decoupled", switch(self.drop_decoupled)),
            ("sturm_check", self.no_sturm_check.then_some(0.0)),
            ("max_iterations", self.max_iterations),
        ];
        let mut settings = assign(Settings::new(&mlms::TABLE), &flags, &self.options.set)?;
        if settings.get("buckling") {
            fail!(Usage, "load factors have no frequency: use `modalith buckle`");
        }
        if !["count", "max_frequency", "interval", "target"].iter().any(|name| settings.is_given(name)) {
            fail!(
                Usage,
                "say which modes to find, with --count N, --below HZ, or --set target=T or interval=A,B"
            );
        }
        // The command checks the count with a frequency error too.
        if !settings.is_given("sturm_check") && settings.get("refine") {
            settings.set_text("sturm_check", "yes")?;
        }
        Ok(settings)
    }
}

impl Buckle {
    pub(super) fn settings(&self) -> Result<Settings> {
        let mut settings = Settings::new(&mlms::TABLE);
        self.below.map_or(Ok(()), |top| settings.set("interval", &[0.0, top]))?;
        let flags = [
            ("count", self.count),
            ("tolerance", self.tolerance),
            ("drop_decoupled", switch(self.drop_decoupled)),
            ("sturm_check", Some(f64::from(!self.no_sturm_check))),
            ("max_iterations", self.max_iterations),
        ];
        let mut settings = assign(settings, &flags, &self.options.set)?;
        settings.set_text("buckling", "yes").map(|()| settings)
    }
}

impl Count {
    /// The options of mlms that a Sturm count uses.
    const OPTIONS: [&str; 3] = ["drop_decoupled", BLOCK_SIZE.name, THREADS.name];

    pub(super) fn settings(&self) -> Result<Settings> {
        if let Some(other) = self.options.set.iter().find(|set| !Self::OPTIONS.contains(&set.name.as_str())) {
            fail!(Usage, "a count takes only the options {}, not '{}'", Self::OPTIONS.join(", "), other.name);
        }
        assign(
            Settings::new(&mlms::TABLE),
            &[("drop_decoupled", switch(self.drop_decoupled))],
            &self.options.set,
        )
    }
}
