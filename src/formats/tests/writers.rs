//! Writers of each format for the tests, which share no code with the readers.

use std::io::Write;

use super::Dense;
use crate::sparse::random;

/// Symmetric, with a full diagonal and values of all sizes.
pub(super) fn random_matrix(order: usize, seed: u64) -> Dense {
    let entry = |i: usize, j: usize| {
        let draw = |part: u64| random((seed << 32) + ((i.max(j) * order + i.min(j)) as u64) * 4 + part);
        if i == j || draw(0) > 0.5 {
            (1.5 + draw(1)).copysign(draw(2)) * 10_f64.powi((120.0 * draw(3)) as i32)
        } else {
            0.0
        }
    };
    (0..order).map(|i| (0..order).map(|j| entry(i, j)).collect()).collect()
}

/// By rows, from 0.
pub(super) fn entries(dense: &Dense, keep: fn(usize, usize) -> bool) -> Vec<(usize, usize, f64)> {
    let all = dense
        .iter()
        .enumerate()
        .flat_map(|(i, row)| row.iter().enumerate().map(move |(j, &value)| (i, j, value)));
    all.filter(|&(i, j, value)| value != 0.0 && keep(i, j)).collect()
}

/// Fortran's E25.16, which drops the letter before an exponent of three digits.
fn fortran(value: f64, letter: &str) -> String {
    let spelt = format!("{value:.16e}");
    let (mantissa, exponent) = spelt.split_once('e').unwrap();
    let exponent: i32 = exponent.parse().unwrap();
    format!("{mantissa}{}{exponent:+03}", if exponent.abs() < 100 { letter } else { "" })
}

fn triplets(entries: &[(usize, usize, f64)]) -> String {
    entries.iter().map(|(i, j, value)| format!("{} {} {}\n", i + 1, j + 1, fortran(*value, "D"))).collect()
}

pub(super) fn market(order: usize, symmetry: &str, entries: &[(usize, usize, f64)]) -> String {
    format!(
        "%%MatrixMarket matrix coordinate real {symmetry}\n% note\n{order} {order} {}\n{}",
        entries.len(),
        triplets(entries)
    )
}

fn market_array(dense: &Dense, symmetry: &str) -> String {
    let (order, is_whole) = (dense.len(), symmetry == "general");
    let columns = (0..order)
        .flat_map(|j| (if is_whole { 0 } else { j }..order).map(move |i| format!("{:e}\n", dense[i][j])));
    format!("%%MatrixMarket matrix array real {symmetry}\n{order} {order}\n{}", columns.collect::<String>())
}

/// Where each row starts, from `base`.
fn pointers(order: usize, entries: &[(usize, usize, f64)], base: usize) -> Vec<usize> {
    (0..=order).map(|row| base + entries.iter().filter(|entry| entry.0 < row).count()).collect()
}

/// The fields touch wherever they are full.
fn harwell_boeing(dense: &Dense, kind: &str) -> String {
    let entries = entries(dense, if kind == "RSA" { |i, j| j >= i } else { |_, _| true });
    let cards = |fields: Vec<String>, a_line: usize| {
        fields.chunks(a_line).map(|line| line.concat() + "\n").collect::<String>()
    };
    let parts = [
        cards(pointers(dense.len(), &entries, 1).iter().map(|pointer| format!("{pointer:4}")).collect(), 20),
        cards(entries.iter().map(|entry| format!("{:2}", entry.1 + 1)).collect(), 40),
        cards(entries.iter().map(|entry| format!("{:>23}", fortran(entry.2, "E"))).collect(), 3),
    ];
    let [a, b, c] = parts.each_ref().map(|part| part.lines().count());
    let (order, count) = (dense.len(), entries.len());
    format!(
        "{:72}KEY\n{:14}{a:14}{b:14}{c:14}{:14}\n{kind:14}{order:14}{order:14}{count:14}{:14}\n{:16}{:16}(1P,3E23.16)\n{}",
        "A title",
        a + b + c,
        0,
        0,
        "(20I4)",
        "(40I2)",
        parts.concat()
    )
}

fn frontistr(dense: &Dense, size: usize) -> String {
    let nodes = dense.len() / size;
    let block = |a: usize, b: usize| {
        (0..size * size).map(move |at| dense[a * size + at / size][b * size + at % size])
    };
    let pairs = (0..nodes * nodes).map(|at| (at / nodes, at % nodes, 0.0));
    let blocks: Vec<_> = pairs.filter(|&(a, b, _)| block(a, b).any(|value| value != 0.0)).collect();
    let (name, width) = if size == 1 { ("CSR", String::new()) } else { ("Block-CSR", format!(" {size}")) };
    let mut text =
        format!("%%{name} matrix real general\n% sizes\n{nodes} {nodes} {}{width}\n% index\n", blocks.len());
    text.extend(pointers(nodes, &blocks, 0).iter().map(|pointer| format!("{pointer}\n")));
    text.extend(blocks.iter().map(|(_, b, _)| format!("{}\n", b + 1)));
    text.extend(
        blocks.iter().flat_map(|&(a, b, _)| block(a, b)).map(|value| format!(" {}\n", fortran(value, "E"))),
    );
    text
}

pub(super) fn petsc(integers: &[i64], values: &[f64], bytes: usize) -> Vec<u8> {
    let integers = integers.iter().flat_map(|integer| integer.to_be_bytes().into_iter().skip(8 - bytes));
    integers.chain(values.iter().flat_map(|value| value.to_be_bytes())).collect()
}

fn petsc_matrix(dense: &Dense, bytes: usize) -> Vec<u8> {
    let (entries, order) = (entries(dense, |_, _| true), dense.len() as i64);
    let mut integers = vec![1_211_216, order, order, entries.len() as i64];
    integers.extend(pointers(dense.len(), &entries, 0).windows(2).map(|pair| (pair[1] - pair[0]) as i64));
    integers.extend(entries.iter().map(|entry| entry.1 as i64));
    petsc(&integers, &entries.iter().map(|entry| entry.2).collect::<Vec<_>>(), bytes)
}

pub(super) fn npy(kind: &str, by_columns: &str, shape: &str, data: &[u8]) -> Vec<u8> {
    let header = format!("{{'descr': '{kind}', 'fortran_order': {by_columns}, 'shape': ({shape}), }}\n");
    [b"\x93NUMPY\x01\x00", &(header.len() as u16).to_le_bytes()[..], header.as_bytes(), data].concat()
}

/// A symmetric matrix of even order below 100, in each format of text.
pub(super) fn as_texts(dense: &Dense) -> Vec<String> {
    let (order, [all, lower, upper]) =
        (dense.len(), [|_, _| true, |i, j| j <= i, |i, j| j >= i].map(|keep| entries(dense, keep)));
    vec![
        market(order, "general", &all),
        market(order, "symmetric", &lower),
        market(order, "symmetric", &upper),
        market_array(dense, "general"),
        market_array(dense, "symmetric"),
        harwell_boeing(dense, "RSA"),
        harwell_boeing(dense, "RUA"),
        frontistr(dense, 1),
        frontistr(dense, 2),
        triplets(&upper),
    ]
}

pub(super) fn as_binaries(dense: &Dense) -> Vec<Vec<u8>> {
    let (order, values) = (dense.len(), dense.concat());
    vec![
        petsc_matrix(dense, 4),
        petsc_matrix(dense, 8),
        petsc(&[1_211_216, order as i64, order as i64, -1], &values, 4),
        npy(
            "<f8",
            "False",
            &format!("{order}, {order}"),
            &values.iter().flat_map(|value| value.to_le_bytes()).collect::<Vec<_>>(),
        ),
    ]
}

pub(super) fn gzipped(bytes: &[u8]) -> Vec<u8> {
    let mut packed = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    packed.write_all(bytes).unwrap();
    packed.finish().unwrap()
}

/// A text as editors and other systems save it.
pub(super) fn as_saved(text: &str) -> Vec<Vec<u8>> {
    let utf16 = |mark: &str, bytes: fn(u16) -> [u8; 2]| {
        format!("{mark}{}", text.replace('\n', "\r\n")).encode_utf16().flat_map(bytes).collect()
    };
    let (first, second) = text.as_bytes().split_at(text.len() / 2);
    vec![
        text.into(),
        text.replace('\n', "\r\n").into(),
        text.replace('\n', "\r").into(),
        text.replace('\n', "  \n\n \t\n").into(),
        format!("\n\n{text}\x1a").into(),
        format!("\u{feff}{text}").into(),
        text.to_uppercase().into(),
        text.to_lowercase().into(),
        text.replace(' ', "\t").into(),
        utf16("\u{feff}", u16::to_le_bytes),
        utf16("\u{feff}", u16::to_be_bytes),
        utf16("", u16::to_le_bytes),
        gzipped(&utf16("\u{feff}", u16::to_le_bytes)),
        [gzipped(first), gzipped(second)].concat(),
    ]
}
