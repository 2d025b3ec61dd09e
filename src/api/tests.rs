use super::*;
use crate::options::{Fallback, Item, Row};

#[test]
fn every_row_is_well_formed() {
    for table in TABLES {
        for row in table.rows() {
            assert_eq!(table.rows().filter(|other| other.name == row.name).count(), 1, "{}", row.name);
            assert!(row.help.starts_with(char::is_uppercase) && row.help.ends_with('.'), "{}", row.name);
            if let Fallback::Value(text) = row.fallback {
                assert!(row.parse(text).is_some(), "the default of {} is out of range", row.name);
            }
            row.replaces.iter().for_each(|name| assert!(table.row(name).is_ok(), "{name}"));
        }
    }
}

/// A value that the row takes, and that is not its default.
fn other_value(row: &Row, default: Option<Vec<f64>>) -> Vec<f64> {
    let numbers = match row.item {
        Item::Flag | Item::Word(_) => [1.0, 0.0],
        Item::Integer { .. } | Item::Real { .. } => [3.0, 0.5],
    };
    let mut lists = numbers.into_iter().flat_map(|number| (1..=3).map(move |length| vec![number; length]));
    lists.find(|list| row.admits(list) && Some(list) != default.as_ref()).unwrap()
}

/// The options that the driver reads are tried below, and through the C interface.
#[test]
fn every_option_reaches_its_method() {
    let options = |settings: &Settings| match settings.table.method {
        "cgcg" => format!("{:?}", cgcg::Options::from_settings(settings)),
        "direct" => format!("{:?}", direct::Options::from_settings(settings)),
        "mlms" => format!("{:?}", mlms::Options::from_settings(settings)),
        "symsor" => format!("{:?}", symsor::Options::from_settings(settings)),
        _ => format!("{:?}", Definition::from_settings(settings)),
    };
    for table in TABLES {
        for row in table.rows().filter(|row| !["threads", "block_size", "recovery_rows"].contains(&row.name))
        {
            let (defaults, mut settings) = (Settings::new(table), Settings::new(table));
            settings.set(row.name, &other_value(row, defaults.value(row))).unwrap();
            assert_ne!(options(&settings), options(&defaults), "{} has no effect", row.name);
        }
    }
}

#[test]
fn the_enums_defaults_are_those_of_the_tables() {
    let (cgcg, symsor) = (cgcg::Options::default(), symsor::Options::default());
    assert_eq!((cgcg.form, cgcg.method, cgcg.coarse_space), Default::default());
    assert_eq!((symsor.sweep, symsor.inner), Default::default());
}

#[test]
fn the_driver_applies_the_threads_and_the_block_size() {
    let (team, mut settings) = (Team::default().with_threads(1), Settings::new(&cgcg::TABLE));
    for (name, value) in [("threads", "3"), ("block_size", "2"), ("method", "point")] {
        settings.set_text(name, value).unwrap();
    }
    let (mut solver, matrix) =
        (Solver::new(&team, settings), crate::testing::Model::chain(40, true).matrix(&team));
    solver.set_up(&matrix, Hints { block_size: Some(4), ..Hints::default() }, &mut |_| {}).unwrap();
    let description = solver.describe(crate::advice::Advice::plainly);
    assert!(description.contains("threads a rank: 3") && description.contains("nodes: 20,"), "{description}");
}
