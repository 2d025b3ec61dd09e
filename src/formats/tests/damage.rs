//! Damaged and ambiguous files are refused with their place, and none makes a reader panic.

use super::writers::{as_binaries, as_texts, entries, gzipped, market, npy, petsc, random_matrix};
use super::*;
use crate::sparse::random;

#[test]
fn matrices_are_refused_with_the_line_and_the_cause() {
    let general = |rest: &str| format!("%%MatrixMarket matrix coordinate real general\n{rest}");
    let boeing = |kind: &str, rest: &str| format!("title\n3 1 1 1\n{kind}\n(3I2) (3I2) (3E9.2)\n{rest}");
    let csr = |rest: &str| format!("%%CSR matrix real general\n2 2 2\n{rest}");
    for (text, line, cause) in [
        (String::new(), NO_LINE, "empty"),
        ("Dear colleague,\n".into(), 1, "no matrix in a known format"),
        ("% a note\n2 2 2\n1 1 1.0\n2 2 1.0\n".into(), 2, "without its banner"),
        ("1 1 1.0\n1 2 1.0\n2 1 1.0\n".into(), 3, "is in both"),
        ("1 1 1.0\n2000000000 1 1.0\n".into(), 2, "far more than 2 entries"),
        ("1 1 1.0\n1 2 1.0\n".into(), 2, "before its last diagonal entry"),
        (general("1 1 2\n1 1 1e308\n1 1 1e308\n"), NO_LINE, "add up to more"),
        (general(""), 1, "ends before its sizes"),
        (general("2 2\n"), 2, "expected the numbers of rows, columns and entries"),
        (general("0 0 0\n"), 2, "empty"),
        (general("2 3 1\n1 1 1\n"), NO_LINE, "square"),
        (general("2 2 2\n\n1 1 1\n0 1 1\n"), 5, "counts from 1"),
        (general("2 2 2\n1 1 1\n1 3 1\n"), 4, "column 3 lies beyond"),
        (general("2 2 2\n1 1 1\n1.5 1 1\n"), 4, "not a size or an index"),
        (general("2 2 2\n1 1 1\n2 2 NaN\n"), 4, "not a finite number"),
        (general("2 2 2\n1 1 1\n2 2 1,5\n"), 4, "decimal points"),
        (general("2 2 2\n1 1 1\n2 2\n"), 4, "a row, a column and a value"),
        (general("2 2 2\n1 1 1\n2 2 1 0\n"), 4, "a row, a column and a value"),
        (general("2 2 2\n1 1 1\n"), 3, "after 1 of the 2 entries"),
        (general("2 2 1\n1 1 1\n2 2 1\n"), 4, "more entries than the 1"),
        (general("1 1 0").replace("real", "complex"), 1, "real or integer"),
        (general("1 1 0").replace("real", "pattern"), 1, "real or integer"),
        (general("1 1 0").replace("general", "skew-symmetric"), 1, "general or symmetric"),
        (general("2 2\n1 2\n3 4\n").replace("coordinate", "array"), 3, "one value a line"),
        (boeing("PSA 2 2 3", ""), 3, "assembled real matrix"),
        (boeing("RSA 2 2 3", " 1 4 3\n"), 5, "must rise from 1 to 4"),
        (boeing("RSA 2 2 3", " 1 3 4\n 1 2 3\n"), 6, "row 3 lies beyond"),
        (boeing("RSA 2 2 3", " 1 3 4\n 1 2 2\n"), 6, "ends before its last value"),
        (boeing("RSA 2 2 3", " 1 3 4\n 1 2 2\n 1.0 2.0\n"), 7, "expected 3 numbers"),
        (boeing("RSA 2 2 3", " 1 3 4\n 1 2 2\n 1.0 2.0 3\n"), 7, "lacks a decimal point"),
        (boeing("RSA 2 2 3", " 1 3 4\n 1 2 2\n 1.0 2.0 3.0\n4.0\n"), 8, "more values"),
        (csr("0\n1\n3\n"), 5, "must rise from 0 to 2"),
        (csr("0\n1\n2\n1\n0.5\n"), 7, "expected an index"),
        (csr("0\n1\n2\n1\n2\n0.5\n"), 8, "after 1 of its 2 values"),
        (csr("0\n1\n2\n1\n2\n0.5\n0.5\n0.5\n"), 10, "more values"),
    ] {
        assert_refused(matrix(text), line, cause);
    }
}

#[test]
fn tables_are_refused_with_the_line_and_the_cause() {
    for (text, line, cause) in [
        ("%%MatrixMarket matrix coordinate real general\n1000000 134 1\n1 1 1\n", NO_LINE, "are no vectors"),
        ("x,y\n", NO_LINE, "no line that begins with a number"),
        ("1 2\n3\n", 2, "has 1 values, but line 1 has 2"),
        ("1.0,2,3\n4,,6\n", 2, "a value is missing"),
        ("x,y\nN/A,2.5\n1.0,2.0\n", 2, "not a number"),
        ("x,y\n,2.5\n1.0,2.0\n", 2, "a value is missing"),
        ("nan\n1\n", 1, "not a finite number"),
        ("1.0x\n2\n", 1, "not a number"),
        ("1\n2\nTotal\n", 3, "not a number"),
        ("load\n1,5\n-2,25\n", 2, "two columns, or one with a decimal comma"),
        ("Force, N\n10,5\n2,25\n", 2, "two columns, or one with a decimal comma"),
        ("1,000.0\n-2,050.5\n", 1, "thousands separator"),
        ("0.1E+02\n0.2E+02\n0.3E+02\n0.4E+02\n0.5E+0", 5, "cut short"),
        ("1,234;5\n", 1, "decimals or thousands"),
        ("1.234;5\n2,5;1\n", 2, "one in line 1 a point"),
        ("\"1,234.5\",2\n", 1, "thousands separators"),
    ] {
        assert_refused(table(text), line, cause);
    }
}

#[test]
fn lines_are_counted_across_blocks() {
    let text = market(40, "general", &entries(&random_matrix(40, 1), |_, _| true));
    for (line, end) in [(4, "\n"), (97, "\r\n"), (250, "\r"), (text.lines().count(), "\r\n")] {
        let mut lines: Vec<&str> = text.lines().collect();
        lines[line - 1] = "1 1 one";
        assert_refused(matrix(lines.join(end)), line, "'one' is not a number");
    }
}

#[test]
fn headers_that_claim_too_much_are_refused_at_once() {
    let huge = 2_000_000_000;
    for (bytes, line) in [
        (format!("%%MatrixMarket matrix coordinate real general\n9 9 {}\n", u64::MAX).into_bytes(), 2),
        (format!("%%MatrixMarket matrix array real symmetric\n{huge} {huge}\n1\n").into_bytes(), 2),
        (format!("%%Block-CSR matrix real general\n1 1 1 {huge}\n").into_bytes(), 2),
        (format!("title\n3 1 1 1\nRSA 2 2 {huge}\n(3I2) (3I2) (3E9.2)\n").into_bytes(), 3),
        (petsc(&[1_211_216, 2, 2, huge], &[], 4), NO_LINE),
        (petsc(&[1_211_216, huge, huge, -1], &[], 8), NO_LINE),
        (petsc(&[1_211_214, huge], &[1.0], 4), NO_LINE),
        (npy("<f8", "False", &format!("{0}, {0}", u64::MAX), &[]), NO_LINE),
    ] {
        for bytes in [gzipped(&bytes), bytes] {
            assert_refused(matrix(bytes), line, "more than the file could hold");
        }
    }
    assert_refused(
        matrix(format!("%%MatrixMarket matrix coordinate real general\n{huge} {huge} 1\n1 1 1\n")),
        2,
        "far more than",
    );
}

#[test]
fn binary_files_of_other_kinds_are_named() {
    let vector = petsc(&[1_211_214, 1], &[1.0], 4);
    let square = petsc(&[1_211_216, 1, 1, 1, 1, 0], &[2.0], 4);
    for (bytes, cause) in [
        (b"PK\x03\x04".to_vec(), "zip archive"),
        (vec![0; 100], "neither PETSc's nor NumPy's"),
        (vector.clone(), "holds vectors"),
        (square.repeat(2), "more than one matrix"),
        (petsc(&[1_211_216, 1, 1, 1, 1, 0], &[2.0, 0.5], 4), "real scalars in double precision"),
        (petsc(&[1_211_216, 1, 1, 1, 1, 1], &[2.0], 4), "in column 1"),
        (petsc(&[1_211_216, 1, 1, 1, 1, 0], &[f64::NAN], 4), "not a finite number"),
        (npy("<c16", "False", "1,", &[0; 16]), "real or integer"),
        (npy("<f8", "False", "1, 1, 1", &[0; 8]), "one or two dimensions"),
    ] {
        assert_refused(matrix(bytes), NO_LINE, cause);
    }
}

/// But for CalculiX's, whose matrix has no stated size, and may merely come out smaller.
#[test]
fn no_file_that_is_cut_short_passes_for_another() {
    let dense: Dense = (0..6).map(|i| (0..6).map(|j| f64::from(1 + i * j) * 1e5).collect()).collect();
    let (mut texts, binaries) = (as_texts(&dense), as_binaries(&dense));
    // The shortest spelling of numbers shows no cut.
    texts.retain(|text| !text.contains("array") && !text.starts_with('1'));
    let packed = gzipped(texts[0].as_bytes());
    for bytes in texts.into_iter().map(String::into_bytes).chain(binaries).chain([packed]) {
        for length in 0..bytes.len() {
            let outcome = matrix(&bytes[..length]);
            assert!(
                outcome.is_err() || outcome == Ok(dense.clone()),
                "{}",
                String::from_utf8_lossy(&bytes[..length])
            );
        }
    }
}

/// Mutates valid files at random. `MODALITH_FUZZ_CASES` lengthens the run.
#[test]
fn no_mutation_makes_a_reader_panic() {
    const WORDS: [&[u8]; 16] = [
        b"0",
        b"-1",
        b"\n",
        b"\r",
        b" ",
        b",",
        b";",
        b"\"",
        b"%",
        b"(",
        b"1e308",
        b"999999",
        b"4294967296",
        b"18446744073709551615",
        b"\xff\xff\xff\xff",
        b"\x7f\xff\xff\xff",
    ];
    let dense = random_matrix(4, 1);
    let with_load =
        "t\n5 1 1 1 2\nRSA 2 2 2\n(3I2) (2I2) (2F4.1) (1F4.1)\nF 1\n 1 2 3\n 1 2\n 1.0 2.0\n 3.0\n 4.0\n";
    let tables = [
        with_load,
        "# Fz (N) F(y) m_x\n1 2 3\n",
        "id;x;y\n1;0,5;2\n2;1;3\n",
        "\"a\",\"b\"\n1.5,2\n3,4\n",
        "1.1\n1.2\n",
    ]
    .map(String::from);
    let mut seeds: Vec<Vec<u8>> = as_texts(&dense)
        .into_iter()
        .chain(tables)
        .map(String::into_bytes)
        .chain(as_binaries(&dense))
        .collect();
    seeds.extend([petsc(&[1_211_214, 2], &[1.0, 2.0], 4), gzipped(&seeds[0])]);

    let cases = std::env::var("MODALITH_FUZZ_CASES").map_or(30_000, |cases| cases.parse().unwrap());
    let mut draws = (0..).map(random);
    let mut below = |limit: usize| ((draws.next().unwrap().abs() * limit as f64) as usize).min(limit - 1);
    let mut accepted = 0;
    for _ in 0..cases {
        let mut bytes = seeds[below(seeds.len())].clone();
        for _ in 0..=below(3) {
            // Headers decide the most, so they get most of the changes.
            let reach = 1 + below(bytes.len() + 1);
            let at = below(reach);
            let end = bytes.len().min(at + below(5));
            let word = match below(4) {
                0 => (at..end).map(|_| below(256) as u8).collect(),
                1 => seeds[below(seeds.len())].iter().copied().skip(below(200)).take(below(40)).collect(),
                _ => WORDS[below(WORDS.len())].to_vec(),
            };
            bytes.splice(at..end, word);
        }
        // A pipe has no length to hold a header to.
        let length = Some(bytes.len() as u64).filter(|_| below(2) == 0);
        let source = || Source::new("file".into(), Cursor::new(bytes.clone()), length);
        if let Ok(Recognised { content: sparse, .. }) = read_matrix(source(), None, &Threads::ONE) {
            assert!(
                sparse.csr.starts.is_sorted() && sparse.csr.starts.last() == Some(&sparse.csr.values.len())
            );
            assert!(sparse.csr.columns.iter().all(|&column| (column as usize) < sparse.rows()));
            accepted += 1;
        }
        if let Ok(table) = read_loads(source(), 0, &Threads::ONE) {
            assert!(table.rows() > 0 && table.rows() * table.width == table.values.len());
        }
        let _ = read_dofs(source(), &Threads::ONE);
    }
    assert!(accepted > cases / 100 && accepted < cases / 2, "{accepted} of {cases} mutants were accepted");
}
