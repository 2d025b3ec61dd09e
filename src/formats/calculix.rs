//! What CalculiX writes for `*FREQUENCY,SOLVER=MATRIXSTORAGE`: one triangle of K (`.sti`) and of M (`.mas`) with
//! an entry a line and no header, and the node and direction of each row (`.dof`).

use super::assembler::Assembler;
use super::error::{FileResult, NO_LINE, refuse};
use super::expected::{Expected, LARGEST_ORDER, Shape};
use super::number::{Triplet, integer, quoted, sizes, triplet};
use super::sparse::Sparse;
use super::text::{Line, Text, words};
use crate::comm::Threads;

/// The degree of freedom that a row of the matrices stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Dof {
    pub(crate) node: usize,
    /// 1 to 3 are displacements, and 4 to 6 rotations.
    pub(crate) direction: usize,
}

pub(super) fn read_matrix(mut text: Text, expected: Expected, threads: &Threads) -> FileResult<Sparse> {
    let Some(Line { number: line, content: first }) = text.peek()? else {
        refuse!(NO_LINE, "the file is empty")
    };
    // A Matrix Market file without its banner starts with its sizes, which would be added to the last diagonal entry.
    let is_all_digits = words(&first).flatten().all(u8::is_ascii_digit);
    if is_all_digits && sizes(&first, "").is_ok_and(|[rows, columns, _]| rows > 1 && rows == columns) {
        refuse!(
            line,
            "{} looks like the sizes of a Matrix Market file without its banner: put '%%MatrixMarket matrix \
             coordinate real symmetric' (or 'general') above it",
            quoted(&first)
        );
    }
    if words(&first).count() != 3 || words(&first).take(2).any(|word| integer(word).is_err()) {
        refuse!(
            line,
            "{} begins no matrix in a known format: Matrix Market, Harwell-Boeing, PETSc binary, FrontISTR's or \
             CalculiX's. Save it as one of these, as scipy.io.mmwrite does",
            quoted(&first)
        );
    }
    let (mut assembler, mut entries) = (Assembler::new(true), 0);
    // The largest index so far gives the order.
    let (mut order, mut order_line) = (0, line);
    let parse = |line: &[u8], items: &mut Vec<_>| {
        triplet(line, Shape::square(LARGEST_ORDER)).map(|entry| items.push(entry))
    };
    text.parse_rest(threads, parse, |entry: Triplet, line| {
        let index = entry.row.max(entry.column) as usize;
        if index >= order {
            (order, order_line) = (index + 1, line);
        }
        entries += 1;
        assembler.push(entry, line);
        Ok(())
    })?;
    Shape::square(order).check(order_line, entries, expected)?;
    let sparse = assembler.finish(Shape::square(order), threads)?;
    if sparse.csr.columns(order - 1).last() != Some(&(order as u32 - 1)) {
        refuse!(
            text.line,
            "the file ends before its last diagonal entry, ({order}, {order}): it is cut short"
        );
    }
    Ok(sparse)
}

pub(super) fn read_dofs(mut text: Text, threads: &Threads) -> FileResult<Vec<Dof>> {
    let parse = |line: &[u8], items: &mut Vec<Dof>| {
        let numbers: Vec<_> = line.split(|&byte| byte == b'.').map(integer).collect();
        let [Ok(node), Ok(direction @ 0..=9)] = numbers[..] else {
            return Err(format!(
                "expected a node, a point and a direction, as in '12.3', not {}",
                quoted(line)
            ));
        };
        items.push(Dof { node, direction });
        Ok(())
    };
    let mut dofs = Vec::new();
    text.parse_rest(threads, parse, |dof, _| {
        dofs.push(dof);
        Ok(())
    })?;
    Ok(dofs)
}
