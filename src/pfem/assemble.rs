//! The assembly of an operator into a sparse matrix, by applying the element kernels to unit vectors.

use super::Operator;
use super::kernels::{Scratch, packs, packs_mut};
use super::restriction::Tensors;
use super::space::require_memory;
use super::tensor::volume;
use super::tuning::{BYTES_PER_ASSEMBLED_ENTRY, LANES, SPARSE_ROW_ENTRIES};
use crate::graph::NONE;
use crate::memory::range_of;
use crate::sparse::MatrixBuilder;
use crate::{Matrix, Result};

impl Operator {
    /// The operator as a sparse matrix.
    ///
    /// # Errors
    /// If that does not fit in memory.
    pub fn assemble(&self) -> Result<Matrix<'static>> {
        let (space, elements) = (&*self.space.0, &self.elements);
        let (team, mesh, width, ranges) = (&space.team, &space.mesh, space.width(), space.row_ranges());
        let of_cell = |cell: usize| {
            let size = volume(mesh.grid.shape(mesh.cell(cell)));
            width * width * size * if elements.are_sparse() { size.min(SPARSE_ROW_ENTRIES) } else { size }
        };
        let estimate: usize = space.own_cells().map(of_cell).sum();
        require_memory(
            team,
            estimate * BYTES_PER_ASSEMBLED_ENTRY,
            "the assembled matrix",
            "solve with the operator itself, which needs no matrix",
        )?;

        let (first, scales) =
            (ranges[team.rank()], space.scales.as_ref().map(|scales| space.cells.extend(team, scales)));
        let scale = |row: usize| {
            scales.as_ref().map_or(1.0, |scales| scales[space.cells.offset(row / width) + row % width])
        };
        let mut rows: Vec<Vec<(usize, f64)>> =
            (first..ranges[team.rank() + 1]).map(|row| vec![(row, 0.0)]).collect();
        let mut parcels = vec![Vec::<[f64; 3]>::new(); team.size()];
        let (mut tensors, mut scratch) = (Scratch::new(), Scratch::new());
        for (index, batch) in space.cells.batches().enumerate() {
            let size = volume(batch.shape);
            let mut nodes = vec![[NONE; LANES]; size];
            for (lane, &cell) in batch.cells()[..batch.centres.len()].iter().enumerate() {
                mesh.nodes(&mesh.window(cell), |entry, node| nodes[entry][lane] = node as u32);
            }
            let unknown = |at: usize, lane: usize| {
                Some(nodes[at % size][lane])
                    .filter(|&node| node != NONE)
                    .map(|node| node as usize * width + at / size)
            };
            for at in 0..width * size {
                let (x, y) = tensors.take(2 * width * batch.len()).split_at_mut(width * batch.len());
                x.fill(0.0);
                packs_mut(x)[at] = [1.0; LANES];
                elements.apply(&mesh.grid, index, batch, Tensors { x, y, scratch: &mut scratch });
                let nonzero: Vec<_> =
                    packs(y).iter().enumerate().filter(|(_, pack)| **pack != [0.0; LANES]).collect();
                for (lane, row) in (0..LANES).filter_map(|lane| Some((lane, unknown(at, lane)?))) {
                    let entries =
                        nonzero.iter().filter_map(|&(other, pack)| Some((unknown(other, lane)?, pack[lane])));
                    let entries = entries.map(|(column, value)| (column, scale(row) * scale(column) * value));
                    match rows.get_mut(row.wrapping_sub(first)) {
                        Some(own) => own.extend(entries),
                        None => parcels[range_of(&ranges, row)]
                            .extend(entries.map(|(j, value)| [row as f64, j as f64, value])),
                    }
                }
            }
        }
        for [row, column, value] in team.deliver(parcels).into_iter().flatten() {
            rows[row as usize - first].push((column as usize, value));
        }
        let mut builder = MatrixBuilder::new(team, ranges, rows.iter().map(Vec::len).sum());
        for mut row in rows {
            row.sort_by_key(|entry| entry.0);
            builder.push_row(
                row.chunk_by(|a, b| a.0 == b.0)
                    .map(|same| (same[0].0, same.iter().map(|entry| entry.1).sum())),
            );
        }
        Ok(builder.finish())
    }
}
