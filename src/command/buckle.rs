//! `modalith buckle`

use std::time::Instant;

use serde_json::json;

use super::files::Output;
use super::modes::{Pencil, significant};
use super::{Answer, arguments, entry, scientific};
use crate::formats::Vectors;
use crate::mlms::{Modes, Report};
use crate::{Result, Team};

pub(super) fn run(team: &Team, request: &arguments::Buckle) -> Result<Answer> {
    let settings = request.settings()?;
    let inputs = [request.stiffness.as_path(), &request.geometric];
    let output = request.output.as_deref().map(|path| Output::new(path, &inputs)).transpose()?;
    let start = Instant::now();
    let pencil = Pencil::read(team, &request.stiffness, &request.geometric)?;
    let read = start.elapsed().as_secs_f64();

    let problem = pencil.problem(team, &settings, pencil.stiffness.block_size)?;
    let modes = pencil.solve(team, &problem, "finding load factors")?;
    let solve = start.elapsed().as_secs_f64() - read;
    if let Some(output) = output {
        output.write(Vectors {
            rows: problem.recovered_rows(),
            columns: &modes.vectors,
            is_single: false,
        })?;
    }

    let (report, notes) = (&modes.report, notes(&modes));
    let mut lines = pencil.summary("Geometric");
    let description = report.describe(super::for_command);
    lines.extend(description.lines().filter(|_| request.verbose).map(|line| entry("", line)));
    lines.extend(table(&modes));
    lines.push(entry("Sturm check", sturm_check(report)));
    lines.extend(notes.iter().map(|note| entry("Note", note)));
    lines.push(entry("Seconds", format!("{read:.2} reading, {solve:.2} solving")));
    lines.extend(request.output.iter().map(|path| entry("Wrote", path.display())));

    let sturm = |(value, count)| json!({ "below": value, "count": count, "agrees": report.sturm_agrees });
    let json = json!({
        "unknowns": pencil.stiffness.matrix.order(),
        "first_mode": (!modes.values.is_empty()).then_some(report.modes_below + 1),
        "load_factors": modes.values,
        "eigenvalues": modes.values,
        "errors": modes.errors,
        "sturm": report.sturm_count.map(sturm),
        "notes": notes,
        "description": description,
        "seconds": { "read": read, "solve": solve },
    });
    Ok(Answer::new(lines, json))
}

fn table(Modes { values, errors, report, .. }: &Modes) -> Vec<String> {
    let line = |number: &str, factor: &str, error: &str| format!("{number:>5} {factor:>17} {error:>11}");
    let modes = (report.modes_below + 1..).zip(values.iter().zip(errors));
    let rows = modes.map(|(number, (&factor, &error))| {
        line(&number.to_string(), &significant(factor), &scientific(error, 1))
    });
    [String::new(), line("Mode", "Load factor", "Error")]
        .into_iter()
        .chain(rows)
        .chain([String::new()])
        .collect()
}

fn sturm_check(report: &Report) -> String {
    let Some((value, count)) = report.sturm_count else { return "not made".into() };
    let verdict = if report.sturm_agrees { "agrees" } else { "does not agree" };
    format!(
        "{verdict}: {count} load factor{} below {}",
        if count == 1 { "" } else { "s" },
        significant(value)
    )
}

fn notes(Modes { values, report, .. }: &Modes) -> Vec<String> {
    let mut notes = report.repairs();
    notes.extend(report.buckling.iter().flat_map(|buckling| buckling.remarks()));
    let top = values.last().map_or(0.0, |top| top * (1.0 + 1e-6));
    let spurious =
        report.decoupled.filter(|rows| rows.highest > 0.0 && rows.lowest <= top && !rows.are_dropped);
    notes.extend(spurious.map(|rows| {
        format!(
            "{} rows are decoupled in K and G, as constraints are, and each makes a load factor: --drop-decoupled \
             leaves them out",
            rows.count
        )
    }));
    notes
}
