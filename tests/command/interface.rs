use super::*;

#[test]
fn help_and_completions_name_every_command() {
    let desk = Desk::new();
    for text in
        ["--help", "completions bash", "completions zsh", "completions fish"].map(|line| desk.text(line))
    {
        assert!(["solve", "modes", "count", "info", "doctor"].iter().all(|command| text.contains(command)));
    }
    assert!(desk.text("modes --help").contains("Exit codes"));
    assert!(desk.text("--version").contains(env!("CARGO_PKG_VERSION")));
}

#[test]
fn misuse_is_refused_before_any_file_is_read() {
    let desk = Desk::new();
    desk.put("f.csv", "1\n");
    for (line, cause) in [
        ("modes K M", "--count"),
        ("modes K M --count 2 --below 3", "cannot be used with"),
        ("modes K M --count 0", "positive whole number"),
        ("count K M --below nan", "positive number"),
        ("solve K --rhs f.csv --tolerance 2", "between 0 and 1"),
        ("solve K --rhs f.csv -o u.xlsx", "must name a format"),
        ("solve K --rhs f.csv -o ./f.csv", "one of the inputs"),
        ("solve K --rhs f.csv -o absent/u.csv", "cannot be written"),
        ("solve K --rhs f.csv --plot u.png", "must end in .svg"),
        ("count K M --below 1 --set memory_limit=5", "takes only"),
        ("doctor --plugin absent.so", "is not a file"),
    ] {
        desk.assert_fails(line, 2, cause);
    }
}

#[test]
fn labels_for_a_part_of_the_nodes_are_refused() {
    let desk = Desk::new();
    desk.put_matrix("K", 12, &chain(12)).put_rows("f", [[1.0]; 12]).put_rows("half", [[0.0]; 6]);
    desk.assert_fails("solve K --rhs f --subdomains half", 2, "do not fit");
    desk.text("solve K --rhs f --subdomains half --block-size 2");
}

#[test]
fn a_failure_is_json_too() {
    for output in ["--json info absent", "info --json"].map(|line| Desk::new().run(line)) {
        let answer: Value = serde_json::from_slice(&output.stdout).unwrap();
        assert_eq!((output.status.code(), &answer["error"]["kind"]), (Some(2), &"input".into()));
    }
}

#[test]
fn a_lack_of_memory_has_its_own_exit_code() {
    // 100,000 loads of as many rows, under a limit of 1 GB.
    let desk = Desk::new();
    desk.put_matrix("K", 100_000, &identity(100_000));
    let line =
        format!("ulimit -v 1000000 && exec '{}' solve K --rhs K --threads 1", env!("CARGO_BIN_EXE_modalith"));
    let output = Command::new("sh").args(["-c", &line]).current_dir(&desk.0).output().unwrap();
    assert_eq!(output.status.code(), Some(4), "{}", String::from_utf8_lossy(&output.stderr));
}

/// The limit rises until the work fits. A tiny model needs little but the reserve, which is at least 8 MiB.
#[test]
fn a_tight_limit_is_refused_with_figures_that_count_the_reserve() {
    let desk = Desk::new();
    desk.put_matrix("K", 3, &chain(3)).put_rows("f", [[1.0]; 3]);
    let run = |megabytes: usize| {
        let program = env!("CARGO_BIN_EXE_modalith");
        let line = format!("ulimit -c 0 -v {megabytes}000 && exec '{program}' solve K --rhs f --threads 1");
        Command::new("bash").args(["-c", &line]).current_dir(&desk.0).output().unwrap()
    };
    let mut most_left = 0;
    for output in (16..4096).step_by(8).map(run).take_while(|output| !output.status.success()) {
        let message = String::from_utf8_lossy(&output.stderr);
        let after = |words| message.split_once(words)?.1.split(' ').next()?.parse::<usize>().ok();
        if let (Some(needed), Some(left)) = (after("needs about "), after("this process leaves ")) {
            assert!(needed > left.max(8), "{message}");
            most_left = most_left.max(left);
        }
    }
    assert!(most_left > 8, "no refusal leaves more than {most_left} MB");
}

#[test]
fn coordinates_are_advised_for_structures_and_not_for_scalar_problems() {
    let (desk, (entries, joints)) = (Desk::new(), truss(40));
    desk.put_matrix("truss", 3 * joints.len(), &entries).put_rows("truss.f", joints);
    desk.put_matrix("chain", 500, &chain(500)).put_rows("chain.f", [[1.0]; 500]);
    for (model, helps) in [("truss", true), ("chain", false)] {
        let solve = format!("solve {model} --rhs {model}.f --iterative");
        for line in [format!("info {model}"), solve] {
            let answer = desk.json(&line).to_string();
            assert_eq!(answer.contains("several times faster"), helps, "{line}: {answer}");
        }
    }
}

/// `scripts/check-package` tries the doctor on a real plugin.
#[test]
fn the_doctor_does_not_pass_what_is_no_plugin() {
    let output = Desk::new().put("libmodalith.so", "text").run("doctor --plugin libmodalith.so --json");
    let answer: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!(
        (output.status.code(), &answer["loads"], &answer["options"]),
        (Some(1), &false.into(), &Value::Null)
    );
}
