//! What CalculiX writes for `*FREQUENCY,SOLVER=MATRIXSTORAGE`: one triangle of K (`.sti`) and of M (`.mas`) with
//! an entry a line and no header, and the node and direction of each row (`.dof`).

use super::assembler::{Assembler, Sparse, check_shape};
use super::number::{LARGEST_ORDER, quoted, sizes, triplet, whole};
use super::text::{Text, words};
use super::{NOWHERE, Purpose, Reading, refuse};
use crate::comm::Threads;

/// What a row of the matrices stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Unknown {
    pub(crate) node: usize,
    /// 1 to 3 are displacements, and 4 to 6 rotations.
    pub(crate) direction: usize,
}

pub(super) fn read_matrix(mut text: Text, purpose: Purpose, threads: &Threads) -> Reading<Sparse> {
    let Some((line, first)) = text.peek()? else { refuse!(NOWHERE, "the file is empty") };
    // Read as an entry, the sizes of such a file would add to the last diagonal entry.
    let is_all_digits = words(&first).flatten().all(u8::is_ascii_digit);
    if is_all_digits && sizes(&first, "").is_ok_and(|[rows, columns, _]| rows > 1 && rows == columns) {
        refuse!(
            line,
            "{} looks like the sizes of a Matrix Market file without its banner: put '%%MatrixMarket matrix \
             coordinate real symmetric' (or 'general') above it",
            quoted(&first)
        );
    }
    if words(&first).count() != 3 || words(&first).take(2).any(|word| whole(word).is_err()) {
        refuse!(
            line,
            "{} begins no matrix in a known format: Matrix Market, Harwell-Boeing, PETSc binary, FrontISTR's or \
             CalculiX's. Save it as one of these, as scipy.io.mmwrite does",
            quoted(&first)
        );
    }
    let (mut assembler, mut entries, (mut order, mut order_line)) = (Assembler::new(true), 0, (0, line));
    let parse =
        |line: &[u8], items: &mut Vec<_>| triplet(line, [LARGEST_ORDER; 2]).map(|entry| items.push(entry));
    text.parse_rest(threads, parse, |entry, line| {
        if entry.0.max(entry.1) as usize >= order {
            (order, order_line) = (entry.0.max(entry.1) as usize + 1, line);
        }
        entries += 1;
        assembler.push(entry, line);
        Ok(())
    })?;
    check_shape(order_line, [order; 2], entries, purpose)?;
    let sparse = assembler.finish([order; 2], threads)?;
    if sparse.csr.columns(order - 1).last() != Some(&(order as u32 - 1)) {
        refuse!(
            text.line,
            "the file ends before its last diagonal entry, ({order}, {order}): it is cut short"
        );
    }
    Ok(sparse)
}

pub(super) fn read_unknowns(mut text: Text, threads: &Threads) -> Reading<Vec<Unknown>> {
    let parse = |line: &[u8], items: &mut Vec<Unknown>| {
        let numbers: Vec<_> = line.split(|&byte| byte == b'.').map(whole).collect();
        let [Ok(node), Ok(direction @ 0..=9)] = numbers[..] else {
            return Err(format!(
                "expected a node, a point and a direction, as in '12.3', not {}",
                quoted(line)
            ));
        };
        items.push(Unknown { node, direction });
        Ok(())
    };
    let mut unknowns = Vec::new();
    text.parse_rest(threads, parse, |unknown, _| {
        unknowns.push(unknown);
        Ok(())
    })?;
    Ok(unknowns)
}
