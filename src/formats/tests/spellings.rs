//! Small files with the habits of particular programs.

use super::writers::{npy, petsc};
use super::*;

#[test]
fn numbers_of_c_and_fortran() {
    let spelt = ["1.0D+03", "0.1E+001", "1.0-100", "-.5+101", "+2.", "1d3", "1.5Q0", "7", "1e-400"];
    let expected = [1e3, 1.0, 1e-100, -0.5e101, 2.0, 1e3, 1.5, 7.0, 0.0];
    assert_eq!(spelt.map(|word| number::real(word.as_bytes()).unwrap()), expected);
    for word in [
        "", "-", ".", "1-2", "1.0E", "1.0D", "1.0-", "1.0e+-3", "0x10", "1_0", "nan", "-inf", "1e999",
        "1.0+999", "1..0", "****",
    ] {
        assert!(number::real(word.as_bytes()).is_err(), "{word}");
    }
}

#[test]
fn columns_of_spreadsheets_and_scripts() {
    for text in [
        "1.5 -2\n3 4e1",
        "1.5,-2\n3,40\n",
        "1st,2nd\n1.5,-2\n3,40\n",
        "1.5, -2,\n3, 40,\n,,\n",
        "fx,fy\n-,kN\n1.5,-2\n3,40\n",
        "Loads of 2026, in N\n\n\"Load 1\",\"Load 2\"\n\"1.5\",\"-2\"\n\"3\",\"40\"\n",
        "# saved by NumPy\n1.5e+00 -2.0e+00\n3.0e+00 4.0e+01\n",
        "sep=;\nfx;fy\n1,5;-2\n3;4,0E+01\n",
        "1,5\t-2,0\n3,0\t40\n",
        "\"1,5\",\"-2\"\n\"3\",\"40\"\n",
        "%%MatrixMarket matrix array real general\n2 2\n1.5\n3\n-2\n40\n",
        "%%matrixmarket MATRIX Coordinate Real General\n2 2 4\n1 1 1.5\n2.0 1e0 3 % a note\n1 2 -2\n2 2 40\n",
    ] {
        assert_eq!(table(text), Ok(vec![vec![1.5, -2.0], vec![3.0, 40.0]]), "{text}");
    }
    assert_eq!(table("a,b\n0,1\n2,5\n"), Ok(vec![vec![0.0, 1.0], vec![2.0, 5.0]]));
}

#[test]
fn a_header_can_say_that_the_rows_are_numbered() {
    let is_numbered =
        |text: &str| read_loads(source(text.as_bytes()), 0, &Threads::ONE).unwrap().is_numbered();
    assert!(is_numbered(",0\n0,1.5\n1,2.5\n") && is_numbered("Node ID,x,y\n1,0.0,0.0\n"));
    assert!(
        is_numbered("# node fx\n1 0.5\n") && is_numbered("#,fx\n1,0.5\n") && !is_numbered("# fx fy\n1 0.5\n")
    );
    assert!(is_numbered("Node Number\tFX\n1\t0.5\n"));
    assert!(!is_numbered("x,y\n0,1.5\n") && !is_numbered("0,1.5\n") && !is_numbered("id\n1\n"));
}

/// The one row of `values` below `header`, in the order of the headings.
fn sorted(header: &str, values: &str) -> Result<Vec<f64>> {
    let mut table = read_loads(source(format!("{header}\n{values}\n").as_bytes()), 0, &Threads::ONE)?;
    table.sort_columns("file").map(|_| table.values)
}

#[test]
fn headings_put_the_columns_in_order() {
    for header in [
        "fz,fx,fy",
        "Z;X;Y;",
        "\"Fz\",\"Fx\",\"Fy\"",
        "F_z [kN], F_x [kN], F_y [kN]",
        "Fz (N) Fx (N) Fy (N)",
        "Force Z   Force X   Force Y",
        "Z-Position (m)\tX-Position (m)\tY-Position (m)\t",
        "z_m,x_m,y_m",
        "zcoord xcoord ycoord",
        "F(z),F(x),F(y)",
        "z2,x2,y2",
        "x3,x1,x2",
        "CF3,CF1,CF2",
        "Points:2,Points:0,Points:1",
        "# fz,fx,fy",
        "% z x y",
        "# Columns: Fz [kN], Fx [kN], Fy [kN]",
        "Columns: fz fx fy",
        "fz,fx,fy,mx",
        "Loads\nfz,fx,fy\nN,N,N",
        "my,fz,Moment X",
    ] {
        for values in ["3.0,1.0,2.0", "3 1 2"] {
            assert_eq!(sorted(header, values), Ok(vec![1.0, 2.0, 3.0]), "{header}");
        }
    }
    for header in
        ["mz,my,mx,fz,fy,fx,node", "R3,R2,R1,T3,T2,T1,id", "Tz,Ty,Tx,Fz,Fy,Fx,nid", "M_z M_y M_x Rz Ry Rx i"]
    {
        assert_eq!(sorted(header, "7 6 5 4 3 2 1"), Ok((1..=7).map(f64::from).collect()), "{header}");
    }
    assert_eq!(sorted("\"y\" \"x\"", "\"1\" 3 2"), Ok(vec![1.0, 2.0, 3.0]));
    for header in ["a,b,c", "r,theta,z", "x,y,height", "Force in x", "load3,load2,load1"] {
        assert_eq!(sorted(header, "1 2 3"), Ok(vec![1.0, 2.0, 3.0]), "{header}");
    }
    for damaged in ["n/a", "about 1.5", "#DIV/0!"] {
        assert_refused(table(format!("fz,node\n{damaged},1\n2.5,2\n")), 2, "not a number");
    }
    assert_eq!(sorted("# fx fy fz\nLoad case 1", "1 2 3"), Ok(vec![1.0, 2.0, 3.0]));
    for header in ["fz,fy,pressure", "x,y,x"] {
        assert_refused(sorted(header, "1 2 3").map(|row| vec![row]), NO_LINE, "a direction of its own");
    }
}

#[test]
fn prose_gives_no_headings() {
    for prose in [
        "# z is up, x is along the beam, y is across",
        "# z is up, x is along the beam, y is across\nF_axial,F_lateral,F_vertical",
        "z is up, x is along the beam, y is across\nF_axial,F_lateral,F_vertical",
        "# z is up, x is along the beam, y is across\nCase 1",
        "# z (up), x (along), y (across)",
        "# Load case 2: Fz = -100 N, Fx = Fy = 0",
        "# Fz = 1, Fx = 0, Fy = 0",
        "# gravity along z ; nothing along x or y",
        "# y x",
    ] {
        assert_eq!(sorted(prose, "1.0,2.0,3.0"), Ok(vec![1.0, 2.0, 3.0]), "{prose}");
    }
}

#[test]
fn arrays_of_every_real_type() {
    let expected = Ok(vec![vec![1.0, -3.0], vec![2.0, 4.0]]);
    let by_rows = [1, -3, 2, 4];
    for (kind, data) in [
        ("<f4", by_rows.map(|value| (value as f32).to_le_bytes()).concat()),
        (">f8", by_rows.map(|value| f64::from(value).to_be_bytes()).concat()),
        ("<i8", by_rows.map(|value| i64::from(value).to_le_bytes()).concat()),
        (">i2", by_rows.map(|value| (value as i16).to_be_bytes()).concat()),
    ] {
        assert_eq!(table(npy(kind, "False", "2, 2", &data)), expected, "{kind}");
    }
    assert_eq!(table(npy("|i1", "True", "2, 2", &[1, 2, 253, 4])), expected);
    assert_eq!(table(npy("|u1", "False", "1,", &[253])), Ok(vec![vec![253.0]]));
}

#[test]
fn one_petsc_file_may_hold_a_matrix_and_its_load() {
    let bytes = [petsc(&[1_211_216, 1, 1, 1, 1, 0], &[2.0], 4), petsc(&[1_211_214, 1], &[3.0], 4)].concat();
    assert_eq!((matrix(&bytes), table(&bytes)), (Ok(vec![vec![2.0]]), Ok(vec![vec![3.0]])));
}

#[test]
fn harwell_boeing_with_loads_scales_and_blanks_in_exponents() {
    let file = |counts: &str, format: &str, rest: &str| {
        format!("\n{counts}\nrsa 2 2 3\n(3I1) (3I1) {format}\n{rest}")
    };
    let expected = Ok(vec![vec![2.0, -1.0], vec![-1.0, 3.0]]);
    assert_eq!(
        matrix(file("4 1 1 1 1", "(3F4.1) (2F4.1)", "F 1 0\n134\n122\n 2.0-1.0 3.0\n 1.0 1.0\n")),
        expected
    );
    assert_eq!(matrix(file("3 1 1 1", "(1P3F6.1)", "134\n122\n  20.0 -10.0  30.0\n")), expected);
    assert_eq!(matrix(file("3 1 1 1", "(3E8.1)", "134\n122\n 0.2E 01-0.1E 01 0.3E 01\n")), expected);
}

#[test]
fn harwell_boeing_gives_its_loads_in_full_or_compressed() {
    let file = |description: &str, loads: &str| {
        format!(
            "title\n9 1 1 1 6\nRSA 2 2 3 0\n(3I1) (3I1) (3F4.1) (3F5.1)\n{description}\n134\n122\n 2.0-1.0 3.0\n{loads}"
        )
    };
    let (full, expected) = ("  5.0  0.0  6.0\n  7.0\n", Ok(vec![vec![5.0, 6.0], vec![0.0, 7.0]]));
    assert_eq!(table(file("F 2 0", full)), expected);
    assert_eq!(table(file("F X 2", &format!("{full}  1.0  1.0  1.0\n  1.0\n"))), expected);
    assert_eq!(table(file("MNN 2 3", "124\n112\n  5.0  6.0  7.0\n")), expected);
    assert_refused(table(file("F 2 0", "  5.0  0.0  6.0\n")), 9, "cut short");
    assert_refused(table(file("Q 2 0", full)), 5, "F or M");
    assert_refused(table(file("F 2 0", full).replace(" (3F5.1)", "")), 4, "four formats");
}

#[test]
fn calculix_lists_its_unknowns() {
    let read = |text: &str| read_dofs(source(text.as_bytes()), &Threads::ONE);
    assert_eq!(
        read("13.1\r\n 140.3\r\n"),
        Ok(vec![Dof { node: 13, direction: 1 }, Dof { node: 140, direction: 3 }])
    );
    assert_refused(read("13.1\n14\n").map(|_| Vec::new()), 2, "a node, a point and a direction");
}
