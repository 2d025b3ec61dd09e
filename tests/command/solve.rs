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

    desk.put_rows("repeated", joints.iter().flat_map(|&joint| [joint; 3]));

    let loads = |options: &str| desk.json(&format!("solve K --iterative {options}"))["loads"].clone();
    let expected = loads("--rhs f --coordinates xyz");
    for (load, coordinates) in
        [("by_node", "flat"), ("by_row", "numbered"), ("pandas", "by_axis"), ("f", "repeated")]
    {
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
fn loads_of_any_size_and_with_odd_headers_keep_their_meaning() {
    let desk = Desk::new();
    desk.put_matrix("K", 3, &chain(3));
    for (load, tip) in [
        ("0\n0\n1e-170\n", 1e-170),
        ("0\n0\n1e160\n", 1e160),
        ("0\n0.0\n0.0\n1.0\n", 1.0),
        ("# i f\n1 0\n2 0\n3 1\n", 1.0),
    ] {
        desk.put("f", load).text("solve K --rhs f -o u.csv");
        assert_close(&desk.rows("u.csv").concat(), &[tip, 2.0 * tip, 3.0 * tip], 1e-7);
    }
    assert!(desk.put("f", "1 0\n2 0\n3 1\n").text("solve K --rhs f").contains("is taken for a load"));
}

#[test]
fn loads_find_their_nodes_in_the_dof_file() {
    let desk = Desk::new();
    desk.put("job.sti", "1 1 2.0\n2 2 4.0\n3 3 8.0\n").put("job.dof", "5.1\n5.3\n9.2\n");
    desk.put("f", "node,fx,fy,fz\n9,0,16,0\n1,7,7,7\n5,0,7,4\n5,0,0,8\n4,0,0,0\n")
        .text("solve job.sti --rhs f -o u.csv");
    assert_eq!(desk.rows("u.csv").concat(), [0.0, 3.0, 2.0]);
    assert!(
        desk.text("solve job.sti --rhs f")
            .contains("no unknown for 4 of the forces of f, the first at node 1")
    );
    desk.put("astray", "99 0 0 1\n").assert_fails("solve job.sti --rhs astray", 2, "no force falls");
    desk.put("xyz", "5 0 0 0\n9 1 0 0\n5 2 0 0\n").assert_fails(
        "solve job.sti --rhs f --coordinates xyz",
        2,
        "stands twice",
    );
    desk.put("job.dof", "5.3\n5.3\n9.2\n").assert_fails(
        "solve job.sti --rhs f",
        2,
        "several nodes of node 5",
    );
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
    let residual = answer["loads"][0]["residual"].as_f64().unwrap();
    assert!((1e-8..1e-6).contains(&residual), "{answer}");
    assert!(answer["notes"].to_string().contains("rounding"));
    desk.assert_fails("solve K --rhs f --tolerance 1e-8", 3, "looser tolerance");
    desk.assert_fails("solve K --rhs f --tolerance 1e-8", 3, &format!("residual stays at {residual:.2e},"));
}

#[test]
fn bad_input_and_no_convergence_differ_and_leave_the_old_result() {
    let (desk, (entries, joints)) = (Desk::new(), truss(20));
    desk.put_matrix("truss", 960, &entries).put_rows("load", joints).put("u.csv", "old");
    desk.assert_fails(
        "solve truss --rhs load --max-iterations 2 -o u.csv --plot history.svg",
        3,
        "after 2 iterations: raise --max-iterations",
    );
    assert!(fs::read_to_string(desk.path("history.svg")).unwrap().contains("relative residual"));

    let lower: Entries = chain(4).into_iter().filter(|entry| entry.1 <= entry.0).collect();
    desk.put_matrix("K", 4, &chain(4)).put_matrix("lower", 4, &lower).put_matrix("free", 4, &chain(4)[..12]);
    desk.put_matrix("negative", 4, &[chain(4), vec![(2, 2, -5.0)]].concat());
    desk.put("f", "0\n0\n0\n1\n")
        .put("unknown", "N/A\n0\n0\n1\n")
        .put("short", "0\n0\n1\n")
        .put("typo", "0\n0\n1.O\n1\n")
        .put("unsorted", "id,f\n1,0\n3,0\n2,0\n4,1\n");
    desk.put_matrix("six", 6, &chain(6)).put("cload", "*CLOAD\n2,1,10.\n2,2,20.\n");
    desk.put("long", "0\n0\n0\n0\n1\n").put("list", "2 1.5\n4 2.5\n").put("few", "0 0 0\n1 1 1\n");
    for (line, cause) in [
        ("lower --rhs f", "lower: the matrix is not symmetric, as the file holds one triangle"),
        ("lower --rhs f --method symsor", "one triangle"),
        ("free --rhs f", "support"),
        ("negative --rhs f", "row 2 has the negative diagonal"),
        ("K --rhs short", "short has 3 rows of 1 values, but K has 4 unknowns"),
        ("K --rhs unknown", "3 rows of 1 values below a header (line 1, 'N/A')"),
        ("K --rhs typo", "typo, line 3: '1.O' is not a number"),
        ("K --rhs unsorted", "does not count up"),
        ("six --rhs cload --block-size 3", "cload has 2 rows of 3 values"),
        ("K --rhs long", "long has 5 rows"),
        ("K --rhs list", "list has 2 rows of 2 values"),
        ("truss --rhs load --coordinates few", "do not fit the 960 rows"),
        ("free --rhs f --direct", "missing support"),
        ("free --rhs f --method symsor", "missing support"),
        ("free --rhs f --method direct", "missing support"),
        ("lower --rhs f --method direct", "one triangle"),
        ("K --rhs f --block-size 3", "no whole nodes"),
        ("K --rhs f --coordinates load", "320 rows of 3 values"),
        ("absent --rhs f", "absent cannot be opened"),
        (". --rhs f", "is a folder"),
    ] {
        desk.assert_fails(&format!("solve {line} -o u.csv"), 2, cause);
    }
    assert_eq!(fs::read(desk.path("u.csv")).unwrap(), b"old");
}

#[test]
fn the_direct_solver_reports_inertia_and_null_pivots() {
    // The multiplier pulls the chain's tip to 8, and row 5 is unused.
    let desk = Desk::new();
    desk.put_matrix("K", 6, &[chain(4), vec![(4, 3, 1.0), (3, 4, 1.0)]].concat())
        .put("f", "0\n0\n0\n0\n8\n0\n");
    let answer = desk.json("solve K --rhs f --method direct -o u.csv");
    assert_close(&desk.rows("u.csv").concat(), &[2.0, 4.0, 6.0, 8.0, -2.0, 0.0], 1e-14);
    assert_eq!(answer["inertia"], serde_json::json!({ "negative": 1, "zero": 1, "positive": 4 }));
    assert_eq!((list(&answer["null_pivots"]), answer["method"].as_str()), (vec![5.0], Some("direct")));
    let text = desk.text("solve K --rhs f --method direct");
    assert!(text.contains("1 negative, 1 zero, 4 positive") && text.contains("row 5 (rows count"), "{text}");
}

#[test]
fn the_direct_solver_takes_loads_in_blocks_and_names_the_one_that_fails() {
    let desk = Desk::new();
    let tip = |row: usize| std::array::from_fn::<_, 70, _>(|load| f64::from(row == 3) * load as f64);
    desk.put_matrix("K", 4, &chain(4)).put_rows("f", (0..4).map(tip));
    let answer = desk.json("solve K --rhs f --method direct -o u.csv");
    let expected: Vec<f64> = (1..=4).flat_map(|row| (0..70).map(move |load| f64::from(row * load))).collect();
    assert_close(&desk.rows("u.csv").concat(), &expected, 1e-14);
    assert_close(&[answer["loads"][69]["work"].as_f64().unwrap()], &[4.0 * 69.0 * 69.0], 1e-14);
    desk.put_matrix("free", 4, &chain(4)[..12]).assert_fails(
        "solve free --rhs f --method direct",
        2,
        "free, load 2:",
    );
}

#[test]
fn an_unrefined_solution_is_not_called_converged_unless_it_is() {
    let desk = Desk::new();
    desk.put_matrix("K", 4, &chain(4)).put_matrix("free", 4, &chain(4)[..12]).put("f", "0\n0\n0\n1\n");
    desk.put_matrix("friction", 4, &[chain(4), vec![(1, 2, 0.1)]].concat());
    let line = |matrix: &str| format!("solve {matrix} --rhs f --method direct --set refine=no");
    assert_eq!(desk.json(&line("K"))["converged"], true);
    desk.assert_fails(&line("free"), 3, "leave out --set refine=no");
    desk.assert_fails(&line("friction"), 2, "leave out --set refine=no");
}

#[test]
fn an_unsymmetric_matrix_is_solved_by_gmres_and_the_report_says_so() {
    // With u_i = i + 1, the extra entry adds 0.1 · 7 to the load of row 5.
    let desk = Desk::new();
    desk.put_matrix("K", 30, &[chain(30), vec![(5, 6, 0.1)]].concat());
    desk.put_rows("f", (0..30).map(|i| [f64::from(i == 29) + 0.7 * f64::from(i == 5)]));
    for options in ["", "--direct", "--method symsor", "--method direct"] {
        let answer = desk.json(&format!("solve K --rhs f -o u.csv {options}"));
        assert_close(&desk.rows("u.csv").concat(), &(1..=30).map(f64::from).collect::<Vec<_>>(), 1e-6);
        assert!(answer["symmetric"] == false && answer["notes"].to_string().contains("GMRES"), "{answer}");
    }
}

#[test]
fn gmres_copes_with_a_symmetric_part_that_is_indefinite() {
    // A row of a long chain and its load are scaled up, which leaves the solution as it is.
    let scaled =
        chain(400).into_iter().map(|(i, j, value)| (i, j, if i == 300 { 1.5 * value } else { value }));
    let desk = Desk::new();
    desk.put_matrix("K", 400, &scaled.collect::<Entries>())
        .put_rows("f", (0..400).map(|i| [f64::from(i == 399)]));
    for options in ["", "--direct", "--method symsor", "--method direct"] {
        let answer = desk.json(&format!("solve K --rhs f -o u.csv {options}"));
        assert_close(&desk.rows("u.csv").concat(), &(1..=400).map(f64::from).collect::<Vec<_>>(), 1e-5);
        assert!(answer.get("inertia").is_none_or(|inertia| inertia["negative"] == 1), "{answer}");
    }
}
