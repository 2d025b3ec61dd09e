use super::*;

/// Writes a truss of 240 DOFs whose last two nodes are held along x: in `K` by a multiplier before each of them, and in
/// `penalised` by penalties. Returns the map from a DOF to its row in `K`.
fn put_models(desk: &Desk) -> impl Fn(usize) -> usize + use<> {
    let ((entries, joints), held) = (truss(5), [234, 237]);
    let row_of = move |dof: usize| dof + held.iter().filter(|&&first| first <= dof).count();
    let spread =
        |entries: Entries| entries.into_iter().map(move |(i, j, value)| (row_of(i), row_of(j), value));
    let constraints = held.map(row_of).map(|row| [(row - 1, row, 1.0), (row, row - 1, 1.0)]).concat();
    desk.put_matrix("K", 242, &spread(entries.clone()).chain(constraints).collect::<Entries>());
    desk.put_matrix("M", 242, &spread(identity(240)).collect::<Entries>());
    desk.put_matrix("penalised", 240, &[entries, held.map(|dof| (dof, dof, 1e14)).to_vec()].concat());
    desk.put_matrix("unit", 240, &identity(240)).put_rows("xyz", joints);
    row_of
}

#[test]
fn multipliers_between_the_nodes_need_no_coordinates() {
    let desk = Desk::new();
    let row_of = put_models(&desk);
    desk.put_rows("f", (0..242).map(|row| [f64::from(row == row_of(232))]));
    desk.put_rows("g", (0..240).map(|row| [f64::from(row == 232)]));
    let answer = desk.json("solve K --rhs f --coordinates xyz --output u.csv");
    assert!(answer["description"].as_str().unwrap().contains("rigid motions from the coordinates"));
    desk.json("solve penalised --rhs g --output v.csv");
    let (u, v) = (desk.rows("u.csv").concat(), desk.rows("v.csv").concat());
    assert_close(&(0..240).map(|dof| u[row_of(dof)]).collect::<Vec<_>>(), &v, 1e-6);
    assert!(desk.text("info K --coordinates xyz").contains("2 rows are Lagrange multipliers"));
}

#[test]
fn effective_masses_skip_the_multipliers() {
    let desk = Desk::new();
    let _ = put_models(&desk);
    let [tied, penalised] = ["K M", "penalised unit"]
        .map(|files| desk.json(&format!("modes {files} --count 6 --coordinates xyz")));
    assert_close(&list(&tied["eigenvalues"]), &list(&penalised["eigenvalues"]), 1e-8);
    let along_x = |answer: &Value| list(&answer["effective_masses"]["x"]).iter().sum::<f64>();
    assert_close(&[along_x(&tied)], &[along_x(&penalised)], 1e-6);
}

#[test]
fn multipliers_may_have_coordinates_of_their_own() {
    let desk = Desk::new();
    let (row_of, mut points) = (put_models(&desk), vec![[1e9; 3]; 242]);
    let (_, joints) = truss(5);
    (0..240).for_each(|dof| points[row_of(dof)] = joints[dof / 3]);
    desk.put_rows("all", points).put_rows("f", (0..242).map(|row| [f64::from(row == 200)]));
    let [by_rows, by_nodes] =
        ["all", "xyz"].map(|file| desk.json(&format!("solve K --rhs f --block-size 3 --coordinates {file}")));
    assert_eq!(by_rows["description"], by_nodes["description"]);
}

#[test]
fn a_multiplier_for_each_node_is_no_fourth_dof() {
    let (desk, (entries, joints)) = (Desk::new(), truss(5));
    let rollers = (0..80).flat_map(|node| [(240 + node, 3 * node, 1.0), (3 * node, 240 + node, 1.0)]);
    desk.put_matrix("K", 320, &entries.into_iter().chain(rollers).collect::<Entries>());
    desk.put_rows("xyz", joints).put_rows("f", (0..320).map(|row| [f64::from(row == 232)]));
    for flag in ["", " --block-size 3"] {
        let answer = desk.json(&format!("solve K --rhs f --coordinates xyz{flag}"));
        assert!(answer["description"].as_str().unwrap().contains("nodes: 80, with 3"), "{answer}");
    }
}
