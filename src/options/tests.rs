use proptest::prelude::*;

use super::*;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Colour {
    Red,
    Green,
}
words!(Colour { Red = "red", Green = "green" });

option_table! {
    struct Options for "paint" {
        /// The number
        /// of coats.
        coats: usize = Row::integer("coats", 1, 5).default("2").keeps_set_up();
        /// The colours to mix.
        colours: Vec<Colour> = Row::word("colours", Colour::WORDS).list(0, usize::MAX).default("red");
        /// The direction of the strokes.
        strokes: Option<[f64; 2]> = Row::real("strokes").list(2, 2);
        /// In litres.
        volume: f64 => volume [
            /// The volume in litres.
            reads Row::positive("litres").default("1").replaces(&["full"]),
            /// Takes the whole tin.
            reads Row::flag("full").default("no").replaces(&["litres"]),
        ];
    }
    [THREADS]
}

fn volume(settings: &Settings) -> f64 {
    if settings.get("full") { 5.0 } else { settings.get("litres") }
}

fn after(texts: &[(&str, &str)]) -> Settings {
    let mut settings = Settings::new(&TABLE);
    texts.iter().for_each(|(name, text)| settings.set_text(name, text).unwrap());
    settings
}

#[test]
fn defaults_hold_until_a_value_is_given_and_after_auto() {
    for settings in
        [after(&[]), after(&[("coats", "4"), ("strokes", "1,0"), ("coats", "Auto"), ("strokes", "auto")])]
    {
        let Options { coats, colours, strokes, volume } = Options::from_settings(&settings);
        assert_eq!((coats, colours, strokes, volume), (2, vec![Colour::Red], None, 1.0));
    }
}

#[test]
fn texts_are_read_as_each_language_writes_them() {
    let texts = [("coats", " 3 "), ("colours", "GREEN, red"), ("strokes", "1.5d-3,-2E+001"), ("full", "On")];
    let Options { coats, colours, strokes, volume } = Options::from_settings(&after(&texts));
    assert_eq!(
        (coats, colours, strokes, volume),
        (3, vec![Colour::Green, Colour::Red], Some([1.5e-3, -20.0]), 5.0)
    );
    assert!(Options::from_settings(&after(&[("colours", "none")])).colours.is_empty());
}

#[test]
fn the_last_of_two_rival_options_holds() {
    assert_eq!(volume(&after(&[("full", "yes"), ("litres", "3")])), 3.0);
    assert_eq!(volume(&after(&[("litres", "3"), ("full", "yes")])), 5.0);
}

#[test]
fn a_refusal_names_the_range_and_changes_nothing() {
    let mut settings = after(&[("full", "yes")]);
    for (name, text, words) in [
        (
            "coats",
            "6",
            "takes a whole number from 1 to 5, or auto for its default, not '6'. The number of coats.",
        ),
        ("coats", "1.5", "whole number"),
        ("coats", "1,2", "whole number"),
        ("coats", "", "whole number"),
        ("litres", "inf", "a positive number"),
        ("strokes", "1,nan", "a list of two numbers"),
        ("colours", "red,,green", "a list of red and green"),
        ("full", "2", "yes or no"),
        (
            "gloss",
            "1",
            "paint has no option 'gloss'; it has coats, colours, strokes, litres, full and threads",
        ),
    ] {
        let message = settings.set_text(name, text).unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
    assert_eq!(volume(&settings), 5.0);
}

#[test]
fn only_a_changed_value_of_the_set_up_calls_for_another() {
    assert!(after(&[("coats", "5"), ("colours", "red")]).shares_set_up(&after(&[])));
    assert!(!after(&[("colours", "green")]).shares_set_up(&after(&[])));
}

proptest! {
    #![proptest_config(crate::testing::seeded(200))]

    #[test]
    fn a_value_reads_back_from_its_text(x in any::<f64>(), y in -1e3..1e3) {
        let row = TABLE.row("strokes").unwrap();
        prop_assert_eq!(row.parse(&row.format(&[x, y])), Some(vec![x, y]));
    }
}
