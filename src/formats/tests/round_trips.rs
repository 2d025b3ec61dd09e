//! What is written in any way is read back to the bit.

use std::io;
use std::path::Path;

use proptest::prelude::*;

use super::writers::{as_binaries, as_saved, as_texts, entries, gzipped, market, random_matrix};
use super::*;
use crate::sparse::random;
use crate::testing::seeded;

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn matrices_in_every_format_as_people_save_them(nodes in 1..20_usize, seed in 0..1000_u64) {
        let dense = random_matrix(2 * nodes, seed);
        let binaries = as_binaries(&dense).into_iter().flat_map(|bytes| [gzipped(&bytes), bytes]);
        for bytes in as_texts(&dense).iter().flat_map(|text| as_saved(text)).chain(binaries) {
            prop_assert_eq!(matrix(&bytes), Ok(dense.clone()), "{}", String::from_utf8_lossy(&bytes));
        }
    }

    #[test]
    fn shuffled_and_repeated_entries_add_up(order in 1..40_usize, seed in 0..1000_u64) {
        let dense = random_matrix(order, seed);
        // Each pair is in one triangle or the other.
        let either = entries(&dense, |i, j| i == j || (i < j) == ((i + j) % 3 == 0));
        for (symmetry, whole) in [("general", entries(&dense, |_, _| true)), ("symmetric", either)] {
            let mut halves: Vec<_> = whole.iter().flat_map(|&(i, j, value)| [(i, j, value / 2.0); 2]).zip(seed << 32..).collect();
            halves.sort_by(|a, b| random(a.1).total_cmp(&random(b.1)));
            let halves: Vec<_> = halves.into_iter().map(|(entry, _)| entry).collect();
            prop_assert_eq!(matrix(market(order, symmetry, &halves)), Ok(dense.clone()));
        }
    }

    #[test]
    fn results_in_every_format(rows in 1..300_usize, width in 1..4_usize, seed in 0..1000_u64) {
        let value = |at: usize| (4.0 * random(seed + at as u64)).round() * 10_f64.powi((300.0 * random(at as u64)) as i32);
        let columns: Vec<Vec<f64>> = (0..width).map(|j| (0..rows).map(|i| value(i * width + j)).collect()).collect();
        let expected: Dense = (0..rows).map(|i| columns.iter().map(|column| column[i]).collect()).collect();
        for name in ["u.mtx", "u.CSV", "u.npy", "u.bin", "u.mm.gz"] {
            let (mut bytes, vectors) = (Vec::new(), Vectors { rows, columns: &columns, is_single: width == 1 });
            Format::of(Path::new(name)).unwrap().write(&mut bytes, vectors).unwrap();
            prop_assert_eq!(table(&bytes), Ok(expected.clone()), "{}", name);
            for bytes in str::from_utf8(&bytes).iter().filter(|_| name.len() == 5 && name != "u.bin").flat_map(|text| as_saved(text)) {
                prop_assert_eq!(table(&bytes), Ok(expected.clone()), "{}", name);
            }
        }
    }
}

#[test]
fn rows_far_apart_and_in_reverse_fall_into_place() {
    let (order, rows) = (40_000, [39_999, 33_000, 1024, 1023, 0]);
    let text = market(order + 5000, "symmetric", &rows.map(|row| (row, row / 2, 1.0 + row as f64)));
    let sparse = read_matrix(source(text.as_bytes()), None, &Threads::new(2)).unwrap().content;
    let found: Vec<_> =
        (0..sparse.rows()).flat_map(|row| sparse.csr.entries(row).map(move |entry| (row, entry))).collect();
    let mut expected: Vec<_> = rows
        .iter()
        .flat_map(|&row| [(row, (row / 2, 1.0 + row as f64)), (row / 2, (row, 1.0 + row as f64))])
        .collect();
    expected.sort_by_key(|entry| entry.0);
    expected.dedup();
    assert_eq!((sparse.rows(), found), (order + 5000, expected));
}

#[test]
fn a_failed_write_leaves_the_old_file_and_nothing_else() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("u.csv");
    std::fs::write(&path, "old").unwrap();
    let destination = Destination::new(&path, &[]).unwrap();
    let failing =
        destination.write(|out| out.write_all(&[0; 1 << 20]).and(Err(io::ErrorKind::StorageFull.into())));
    assert!(failing.unwrap_err().to_string().contains("u.csv cannot be written"));
    assert_eq!(
        (std::fs::read(&path).unwrap(), folder.path().read_dir().unwrap().count()),
        (b"old".to_vec(), 1)
    );
    destination.write(|out| out.write_all(b"new")).unwrap();
    assert_eq!(
        (std::fs::read(&path).unwrap(), folder.path().read_dir().unwrap().count()),
        (b"new".to_vec(), 1)
    );
}
