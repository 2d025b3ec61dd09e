//! `modalith buckle`

use std::time::Instant;

use serde_json::json;

use super::files::Output;
use super::pencil::{Findings, Pencil, Terms, significant, write_vectors};
use super::{Answer, arguments, scientific};
use crate::mlms::Modes;
use crate::{Result, Team};

const TERMS: Terms =
    Terms { label: "Geometric", letter: 'G', noun: "load factor", quantity: |factor| factor, unit: "" };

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
    write_vectors(output, &problem, &modes)?;

    let mut notes = modes.report.repairs();
    notes.extend(modes.report.buckling.iter().flat_map(|buckling| buckling.remarks()));
    let written = request.output.as_deref().into_iter().collect();
    let findings = Findings { modes: &modes, table: table(&modes), notes, seconds: [read, solve], written };
    let mut answer = findings.answer(&pencil, &TERMS, request.verbose);
    answer.json["load_factors"] = json!(modes.values);
    Ok(answer)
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
