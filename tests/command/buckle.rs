use std::f64::consts::PI;

use super::*;

/// The deflections between the ends of a pinned column of unit length and bending stiffness.
const ORDER: usize = 199;

/// Writes that column's K in finite differences, and its G for the `compression`.
fn put_column(desk: &Desk, compression: f64) {
    let h = 1.0 / (ORDER + 1) as f64;
    let curvature = |at: usize| {
        [(at.wrapping_sub(1), -1.0), (at, 2.0), (at + 1, -1.0)].into_iter().filter(|e| e.0 < ORDER)
    };
    let bending =
        |at| curvature(at).flat_map(move |(i, a)| curvature(at).map(move |(j, b)| (i, j, a * b / h.powi(3))));
    let shortening = |i| curvature(i).map(move |(j, weight)| (i, j, compression * weight / h));
    desk.put_matrix("K", ORDER, &(0..ORDER).flat_map(bending).collect::<Entries>());
    desk.put_matrix("G", ORDER, &(0..ORDER).flat_map(shortening).collect::<Entries>());
}

#[test]
fn a_column_has_its_euler_loads() {
    let desk = Desk::new();
    for first in [1e-3, 1e6] {
        put_column(&desk, PI * PI / first);
        let exact = [1.0, 4.0, 9.0].map(|square| square * first);
        for request in ["--count 3".into(), format!("--below {}", 10.0 * first)] {
            let answer = desk.json(&format!("buckle K G {request} --output v.csv"));
            assert_close(&list(&answer["load_factors"]), &exact, 3e-4);
            assert_eq!((&answer["sturm"]["count"], &answer["sturm"]["agrees"]), (&3.into(), &true.into()));
            let shape: Vec<f64> = desk.rows("v.csv").iter().map(|row| row[0].abs()).collect();
            let sine: Vec<f64> = (1..200).map(|i| shape[99] * (f64::from(i) * PI / 200.0).sin()).collect();
            assert_close(&shape, &sine, 1e-6);
        }
    }
    assert!(desk.text("buckle K G").contains("agrees: 10 load factors below"));
    assert_eq!(desk.json("buckle K G --set interval=2e6,1e7")["first_mode"], 2);
}

#[test]
fn tension_is_pointed_out_and_bad_input_is_refused() {
    let desk = Desk::new();
    put_column(&desk, -1.0);
    assert!(desk.text("buckle K G").contains("wrong sign"));
    assert!(list(&desk.json("buckle K G")["load_factors"]).is_empty());
    desk.assert_fails("modes K G --count 3", 2, "modalith buckle");
    desk.assert_fails("buckle G K", 2, "K comes before G");
    desk.assert_fails("buckle K G --set max_frequency=3", 2, "no frequency");
    desk.put_matrix("free", ORDER, &(1..ORDER).flat_map(|i| spring(i - 1, i)).collect::<Entries>());
    desk.assert_fails("buckle free K", 2, "missing support");
}

#[test]
fn the_report_says_what_was_counted_and_solved() {
    let desk = Desk::new();
    put_column(&desk, 1.0);
    let sturm = &desk.json("buckle K G --below 1e100")["sturm"];
    assert!(sturm["count"] == ORDER && sturm["below"].as_f64().unwrap() < 1e20, "{sturm}");

    desk.put_matrix("I", 30, &(0..30).map(|i| (i, i, 1.0)).collect::<Entries>());
    assert!(desk.text("buckle I I --count 3").contains("which lie in a cluster"));

    put_column(&desk, -1.0);
    let reciprocal = desk.text("modes G K --count 3");
    assert!(reciprocal.contains("buckling problem") && !reciprocal.contains("damage"), "{reciprocal}");
    let help = desk.text("buckle --help");
    assert!(help.contains("interval") && !help.contains("cutoff_ratio"));
}
