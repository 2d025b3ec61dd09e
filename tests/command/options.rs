use std::f64::consts::PI;

use super::*;

const ORDER: usize = 600;

/// An eigenvalue of `chain(ORDER)`, counted from 0.
fn eigenvalue(mode: usize) -> f64 {
    4.0 * ((2 * mode + 1) as f64 * PI / (4 * ORDER + 2) as f64).sin().powi(2)
}

fn desk_with_chain() -> Desk {
    let desk = Desk::new();
    desk.put_matrix("K", ORDER, &chain(ORDER)).put_matrix("M", ORDER, &identity(ORDER));
    desk.put_rows("f", [[1.0]; ORDER]);
    desk
}

#[test]
fn set_reaches_a_target_an_interval_and_unrefined_modes() {
    let (desk, band) = (desk_with_chain(), [7, 8, 9].map(eigenvalue));
    let interval = format!("--set interval={},{}", 0.99 * band[0], 1.01 * band[2]);
    for options in [format!("--count 3 --set target={}", band[1]), interval] {
        assert_close(&list(&desk.json(&format!("modes K M {options}"))["eigenvalues"]), &band, 1e-9);
    }
    let answer = desk.json("modes K M --set count=10 --set refine=no --set leaf_size=30 --set min_modes=1");
    let excess = list(&answer["eigenvalues"])[9] / eigenvalue(9) - 1.0;
    assert!(excess > 1e-7 && excess < 0.1 && answer["error_kind"] == "frequency", "{excess}");
}

#[test]
fn modes_are_numbered_by_their_position_in_the_spectrum() {
    let desk = desk_with_chain();
    let interval = format!("--set interval={},{}", 0.99 * eigenvalue(7), 1.01 * eigenvalue(9));
    for (options, first) in [
        ("--count 3".into(), 1),
        (format!("--count 3 --set target={}", eigenvalue(20)), 20),
        (format!("{interval} --frequency-error 1e-3"), 8),
        (interval, 8),
    ] {
        let line = format!("modes K M {options} --plot band.svg");
        assert_eq!(desk.json(&line)["first_mode"], first, "{line}");
        let text = desk.text(&line);
        let row = |line: &str| {
            let mut cells = line.split_whitespace();
            Some((cells.next()?.parse::<usize>().ok()?, cells.next()?.parse::<f64>().ok()?))
        };
        let (numbers, values): (Vec<_>, Vec<_>) = text.lines().filter_map(row).unzip();
        assert_eq!(numbers, [first, first + 1, first + 2], "{text}");
        assert_close(&values, &[first - 1, first, first + 1].map(eigenvalue), 2e-3);
        assert!(!text.contains("cluster"), "{text}");
    }
    assert!(desk.json("modes K M --set interval=5,6")["first_mode"].is_null());
}

#[test]
fn recovery_rows_are_all_that_is_written() {
    let desk = desk_with_chain();
    let answer = desk.json("modes K M --count 1 --set recovery_rows=599,0 -o x.csv");
    let shape = |row: usize| {
        ((row + 1) as f64 * PI / (2 * ORDER + 1) as f64).sin() * 2.0 / ((2 * ORDER + 1) as f64).sqrt()
    };
    let written: Vec<f64> = desk.rows("x.csv").iter().map(|row| row[0].abs()).collect();
    assert_close(&written, &[599, 0].map(shape), 1e-7);
    assert!(answer["effective_masses"].is_null());
}

#[test]
fn set_comes_after_the_flags() {
    let desk = desk_with_chain();
    let answer = desk.json("solve K --rhs f --set method=point --set subdomain_size=6 --direct");
    assert!(answer["description"].as_str().unwrap().contains("coarse unknowns"), "{answer}");
    desk.assert_fails("solve K --rhs f --iterative --set max_iterations=1", 3, "raise --max-iterations");
}

#[test]
fn a_stall_on_a_floating_structure_is_bad_input_with_either_method() {
    let desk = desk_with_chain();
    desk.put_matrix("free", ORDER, &(1..ORDER).flat_map(|i| spring(i - 1, i)).collect::<Entries>());
    for method in ["--direct", "--method symsor"] {
        for cause in ["the relative residual stays at", "add the missing support"] {
            desk.assert_fails(&format!("solve free --rhs f {method}"), 2, cause);
        }
    }
}

#[test]
fn subdomains_and_orbits_come_from_files() {
    let desk = desk_with_chain();
    desk.put_rows("labels", (0..ORDER).map(|row| [(row / 100) as f64]));
    let answer = desk.json("solve K --rhs f --subdomains labels");
    assert!(answer["description"].as_str().unwrap().contains("subdomains: 6\n"), "{answer}");
    assert_close(
        &[answer["loads"][0]["largest"].as_f64().unwrap()],
        &[(ORDER * (ORDER + 1) / 2) as f64],
        1e-6,
    );

    desk.put_matrix("ring", ORDER, &ring(ORDER).0);
    desk.put_rows(
        "images",
        (0..ORDER).map(|node| [(node + 100) % ORDER + 1, ORDER - node].map(|image| image as f64)),
    );
    assert!(desk.text("solve ring --rhs f --method symsor --orbits images").contains("the group D6"));
    desk.assert_fails("solve ring --rhs f --method symsor --orbits labels", 2, "labels has 0 in row 1");
    desk.assert_fails("solve K --rhs f --subdomains images", 2, "several columns");
    desk.put_rows("short", [[1.0]; 7]).assert_fails("solve K --rhs f --subdomains short", 2, "do not fit");
}

#[test]
fn a_bad_option_is_refused_before_any_file_is_read() {
    for (line, cause) in [
        ("solve K --rhs f --set form", "NAME=VALUE"),
        ("solve K --rhs f --set form=spiral", "cycle, projection or paper"),
        ("solve K --rhs f --set omega=1", "cgcg has no option 'omega'"),
        ("solve K --rhs f --method symsor --set omega=2", "between 0 and 2"),
        ("solve K --rhs f --orbits images", "--method symsor"),
        ("modes K M --set refine=no", "--count"),
        ("count K M --below 1 --set threads=0", "positive whole number"),
    ] {
        Desk::new().assert_fails(line, 2, cause);
    }
}

#[test]
fn the_help_lists_the_options() {
    let desk = Desk::new();
    assert!(["subdomain_size", "inner_its"].iter().all(|name| desk.text("solve --help").contains(name)));
    assert!(desk.text("modes --help").contains("cutoff_ratio"));
}
