use serde_json::json;

use super::*;

#[track_caller]
fn assert_has(answer: &Value, expected: &Value) {
    expected.as_object().unwrap().iter().for_each(|(key, value)| assert_eq!(&answer[key], value, "{key}"));
}

#[test]
fn rows_nodes_and_bodies_are_counted() {
    let (desk, (entries, _)) = (Desk::new(), truss(5));
    let second = entries.iter().map(|&(i, j, value)| (i + 240, j + 240, value));
    // A node that is held, with a stored zero that joins nothing; a penalty; and a node that no element uses.
    let extra = [(480, 480, 1.0), (481, 481, 1.0), (482, 482, 1.0), (0, 240, 0.0), (7, 7, 1e20)];
    desk.put_matrix("K", 486, &entries.iter().copied().chain(second).chain(extra).collect::<Entries>());
    let expected = json!({
        "unknowns": 486, "symmetric": true, "unknowns_a_node": 3, "decoupled_rows": 3, "penalty_rows": 1, "empty_rows": 3,
        "bodies": 2, "symmetry_group": null, "solver": "cgcg",
    });
    assert_has(&desk.json("info K"), &expected);
    assert!(desk.text("info K").contains("unknown without --coordinates"));
}

#[test]
fn the_advice_follows_the_matrix() {
    let (desk, (entries, points)) = (Desk::new(), ring(12));
    desk.put_rows("xy", points).put_matrix("ring", 12, &entries);
    assert_has(
        &desk.json("info ring --coordinates xy"),
        &json!({ "symmetry_group": "D12", "symmetry_is_exact": true, "solver": "symsor" }),
    );
    desk.put_matrix("skew", 12, &[entries, vec![(0, 1, 0.5)]].concat());
    assert_has(&desk.json("info skew"), &json!({ "symmetric": false, "solver": "cgcg" }));
    desk.put_matrix("saddle", 5, &[chain(4), vec![(4, 0, 1.0), (0, 4, 1.0)]].concat());
    assert_has(
        &desk.json("info saddle"),
        &json!({ "symmetric": true, "rows_without_positive_diagonal": 1, "solver": "cgcg" }),
    );
}
