use super::*;

#[test]
fn a_chain_stretches_under_one_load_or_many() {
    let desk = Desk::new();
    desk.put_matrix("K", 50, &chain(50)).put_rows("tip", (1..=50).map(|i| [f64::from(i == 50)]));
    desk.put_rows("two", (1..=50).map(|i| [0.0, 2.0 * f64::from(i == 1)]));
    let expected: Vec<f64> = (1..=50).flat_map(|i| [f64::from(i), 0.0, 2.0]).collect();
    for options in ["", "--direct", "--iterative --threads 1", "--method symsor"] {
        let answer = desk.json(&format!("solve K --rhs tip --rhs two --output u.csv {options}"));
        assert_close(&desk.rows("u.csv").concat(), &expected, 1e-7);
        assert_eq!(answer["loads"][1]["iterations"], 0);
        assert_close(&[answer["loads"][0]["work"].as_f64().unwrap()], &[50.0], 1e-7);
    }
}

#[test]
fn loads_and_coordinates_may_have_any_usual_shape() {
    let (desk, (entries, joints)) = (Desk::new(), truss(40));
    let force = |joint: &[f64; 3]| [0.0, joint[0], 1.0];
    let line = |values: &mut dyn Iterator<Item = f64>| {
        values.map(|value| format!("{value} ")).collect::<String>() + "\n"
    };
    desk.put_matrix("K", 3 * joints.len(), &entries);
    desk.put_rows("f", joints.iter().flat_map(force).map(|value| [value]))
        .put_rows("by_node", joints.iter().map(force));
    desk.put("by_row", line(&mut joints.iter().flat_map(force)));
    desk.put(
        "pandas",
        joints
            .iter()
            .flat_map(force)
            .enumerate()
            .fold(",f\n".to_string(), |text, (at, value)| text + &format!("{at},{value}\n")),
    );
    desk.put_rows("xyz", joints.clone()).put_rows("flat", joints.concat().into_iter().map(|value| [value]));
    desk.put_rows("numbered", (1..).zip(&joints).map(|(id, &[x, y, z])| [f64::from(id), x, y, z]));
    desk.put("by_axis", [0, 1, 2].map(|axis| line(&mut joints.iter().map(|joint| joint[axis]))).concat());

    let loads = |options: &str| desk.json(&format!("solve K --iterative {options}"))["loads"].clone();
    let expected = loads("--rhs f --coordinates xyz");
    for (load, coordinates) in [("by_node", "flat"), ("by_row", "numbered"), ("pandas", "by_axis")] {
        assert_eq!(
            loads(&format!("--rhs {load} --coordinates {coordinates}")),
            expected,
            "{load}, {coordinates}"
        );
    }
    let without = loads("--rhs f");
    assert!(without[0]["iterations"].as_u64() > expected[0]["iterations"].as_u64());
    assert_close(&[without[0]["work"].as_f64().unwrap()], &[expected[0]["work"].as_f64().unwrap()], 1e-7);
}

#[test]
fn symsor_uses_the_group_of_a_ring() {
    let (desk, (entries, points)) = (Desk::new(), ring(12));
    desk.put_matrix("K", 12, &entries)
        .put_rows("xy", points)
        .put_rows("f", (0..12).map(|i| [f64::from(i % 2)]));
    assert!(desk.text("solve K --rhs f --coordinates xy --method symsor -o u.csv").contains("the group D12"));
    // The load is ½ of the constant, with λ = 1, less ½ of the alternating mode, with λ = 5.
    assert_close(&desk.rows("u.csv").concat(), &[0.4, 0.6].repeat(6), 1e-12);
}

#[test]
fn rounding_may_loosen_the_default_tolerance_but_not_a_stated_one() {
    let (desk, mut entries) = (Desk::new(), chain(60));
    entries.push((0, 0, 3e-8 - 1.0));
    desk.put_matrix("K", 60, &entries).put_rows("f", (0..60).map(|i| [1.0 + f64::from(i).sin()]));
    let answer = desk.json("solve K --rhs f");
    assert!((1e-8..1e-6).contains(&answer["loads"][0]["residual"].as_f64().unwrap()), "{answer}");
    assert!(answer["notes"].to_string().contains("rounding"));
    desk.assert_fails("solve K --rhs f --tolerance 1e-8", 3, "looser tolerance");
}

#[test]
fn bad_input_and_no_convergence_differ_and_leave_the_old_result() {
    let (desk, (entries, joints)) = (Desk::new(), truss(20));
    desk.put_matrix("truss", 960, &entries).put_rows("load", joints).put("u.csv", "old");
    desk.assert_fails(
        "solve truss --rhs load --max-iterations 2 -o u.csv --plot history.svg",
        3,
        "after 2 iterations",
    );
    assert!(fs::read_to_string(desk.path("history.svg")).unwrap().contains("relative residual"));

    let lower: Entries = chain(4).into_iter().filter(|entry| entry.1 <= entry.0).collect();
    desk.put_matrix("K", 4, &chain(4)).put_matrix("lower", 4, &lower).put_matrix("free", 4, &chain(4)[..12]);
    desk.put_matrix("negative", 4, &[chain(4), vec![(2, 2, -5.0)]].concat());
    desk.put("f", "0\n0\n0\n1\n")
        .put("short", "0\n0\n1\n")
        .put("typo", "0\n0\n1.O\n1\n")
        .put("unsorted", "id,f\n1,0\n3,0\n2,0\n4,1\n");
    for (line, cause) in [
        ("lower --rhs f", "lower: the matrix is not symmetric, as the file holds one triangle"),
        ("lower --rhs f --method symsor", "one triangle"),
        ("free --rhs f", "support"),
        ("negative --rhs f", "row 2 has the negative diagonal"),
        ("K --rhs short", "short has 3 rows of 1 values, but K has 4 unknowns"),
        ("K --rhs typo", "typo, line 3: '1.O' is not a number"),
        ("K --rhs unsorted", "2 follows 3"),
        ("K --rhs f --block-size 3", "no whole nodes"),
        ("K --rhs f --coordinates load", "320 points"),
        ("absent --rhs f", "absent cannot be opened"),
        (". --rhs f", "is a folder"),
    ] {
        desk.assert_fails(&format!("solve {line} -o u.csv"), 2, cause);
    }
    desk.assert_fails("solve free --rhs f --method symsor -o u.csv", 3, "missing support");
    assert_eq!(fs::read(desk.path("u.csv")).unwrap(), b"old");
}
