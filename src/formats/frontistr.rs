//! FrontISTR's dumps in compressed rows (`DUMPTYPE=CSR`) and compressed rows of blocks (`DUMPTYPE=BSR`).
//!
//! After the sizes come the pointers from 0, the columns from 1, and the values, each block by rows.

use super::assembler::Assembler;
use super::error::{FileError, FileResult, ParseResult, refuse};
use super::expected::{Expected, Role, Shape};
use super::number::{Triplet, from_one, reals, sizes};
use super::pointers::Pointers;
use super::sparse::Sparse;
use super::text::Text;
use crate::comm::Threads;

pub(super) fn recognises(first_lines: &[String]) -> bool {
    first_lines.first().is_some_and(|line| line.starts_with("%%csr") || line.starts_with("%%block-csr"))
}

pub(super) fn read(mut text: Text, threads: &Threads) -> FileResult<Sparse> {
    let has_blocks = text.next("its banner")?.to_ascii_lowercase().trim_ascii().starts_with(b"%%block");
    let line = text.next_data("its sizes")?;
    let header = if has_blocks {
        sizes(line, "the numbers of rows, columns, blocks and unknowns a node")
    } else {
        sizes(line, "the numbers of rows, columns and entries")
            .map(|[rows, columns, blocks]| [rows, columns, blocks, 1])
    };
    let [rows, columns, blocks, size] = header.map_err(FileError::at(text.line))?;
    let values = blocks.saturating_mul(size).saturating_mul(size);
    let numbers = rows as u128 + 1 + blocks as u128 + values as u128;
    text.capacity.check(text.line, numbers, "1\n".len() as u128, "numbers")?;
    let shape = Shape { rows: rows.saturating_mul(size), columns: columns.saturating_mul(size) };
    shape.check(text.line, values, Expected { role: Role::Matrix, order: 0 })?;

    let (mut pointers, mut block_columns) = (Pointers::default(), Vec::<u32>::new());
    let mut assembler = Assembler::new(false);
    // The next value is entry (i, j) of this block.
    let [mut block, mut i, mut j] = [0; 3];
    text.parse_rest(threads, reals, |number, line| {
        if pointers.len() <= rows {
            return pointers.push(index(number)?, 0, rows + 1, blocks);
        }
        if block_columns.len() < blocks {
            block_columns.push(from_one(index(number)?, columns, "column")? as u32);
            return Ok(());
        }
        let Some(&column) = block_columns.get(block) else {
            return Err(format!("there are more values than the {values} of the header"));
        };
        let row = (pointers.owner(block) * size + i) as u32;
        assembler.push(Triplet { row, column: column * size as u32 + j as u32, value: number }, line);
        [block, i, j] = match (i + 1 < size, j + 1 < size) {
            (_, true) => [block, i, j + 1],
            (true, false) => [block, i + 1, 0],
            (false, false) => [block + 1, 0, 0],
        };
        Ok(())
    })?;
    if pointers.len() <= rows || block < blocks {
        refuse!(
            text.line,
            "the file ends after {} of its {values} values: it is cut short",
            (block * size + i) * size + j
        );
    }
    drop(block_columns);
    Ok(Sparse { block_size: has_blocks.then_some(size), ..assembler.finish(shape, threads)? })
}

fn index(number: f64) -> ParseResult<usize> {
    let index = number as usize;
    if index as f64 == number {
        Ok(index)
    } else {
        Err(format!("expected an index, not {number:e}: a line before is missing"))
    }
}
