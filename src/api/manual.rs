//! Keeps the table of options in each method's page of the docs. `MODALITH_BLESS=1 cargo test manual` rewrites them.

use std::fmt::Write;
use std::path::Path;

use super::TABLES;
use super::petsc_names::{InPetsc, flag, in_petsc};
use crate::options::{Fallback, Table};

const START: &str = "<!-- The table below is generated from the source. -->\n";
const END: &str = "<!-- End of the generated table. -->";

fn markdown(table: &Table) -> String {
    let mut text =
        String::from("\n| Option | Meaning | Values | Default | In PETSc |\n|---|---|---|---|---|\n");
    for row in table.rows() {
        let default = match row.fallback {
            Fallback::Value(value) => format!("`{value}`"),
            Fallback::Auto(how) => how.into(),
        };
        let way = in_petsc(table, row).map(|(InPetsc::Setter(way) | InPetsc::Native(way))| way.to_string());
        let ways: Vec<String> =
            flag(table, row).into_iter().chain(way).map(|way| format!("`{way}`")).collect();
        let (name, help, range) = (row.name, row.help, row.range());
        writeln!(text, "| `{name}` | {help} | {range} | {default} | {} |", ways.join(", ")).unwrap();
    }
    text + "\n"
}

#[test]
fn the_docs_have_the_tables() {
    for table in TABLES {
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("docs/{}.md", table.method));
        let page = std::fs::read_to_string(&path).unwrap();
        let (before, rest) = page.split_once(START).expect("the page marks the start of its table");
        let (_, after) = rest.split_once(END).expect("the page marks the end of its table");
        let made = [before, START, &markdown(table), END, after].concat();
        if std::env::var_os("MODALITH_BLESS").is_some() {
            std::fs::write(&path, made).unwrap();
        } else {
            assert!(page == made, "{} has drifted from the table of options", path.display());
        }
    }
}
