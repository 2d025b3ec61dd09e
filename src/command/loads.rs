//! Loads, from the shapes in which they are kept.

use std::collections::HashMap;
use std::path::Path;

use super::files::{MatrixFile, open};
use super::layout::Layout;
use crate::error::fail;
use crate::formats::{self, Table, Unknown};
use crate::sparse::Nodes;
use crate::{Result, Team};

#[derive(Default)]
pub(super) struct Loads {
    pub(super) vectors: Vec<Vec<f64>>,
    /// What may have been misunderstood.
    pub(super) notes: Vec<String>,
}

impl Loads {
    /// Adds those of a file: a column each, a row each, or one with a row for each node.
    pub(super) fn read(
        &mut self,
        team: &Team,
        path: &Path,
        stiffness: &MatrixFile,
        layout: &Layout,
    ) -> Result<()> {
        let (order, name) = (stiffness.order(), path.display());
        let mut table = formats::read_table(open(path)?, order, &team.threads)?;
        if table.rows() == order + 1 && table.drop_counting_header() {
            self.notes
                .push(format!("the first row of {name} is taken for a header, as there is one row too many"));
        }
        if let Some(unknowns) = layout.unknowns.as_ref().filter(|_| table.width == 4 && table.rows() != order)
        {
            self.vectors.push(at_nodes(path, &table, unknowns)?);
            return Ok(());
        }
        if table.is_numbered {
            if !counts(&table) {
                fail!(
                    Input,
                    "{name}: the header says that the first column numbers the rows, but it does not count up from 0 or 1: give every row, in order"
                );
            }
            table = table.split_first().1;
        } else if table.width > 1 && table.rows() == order && counts(&table) {
            self.notes.push(format!(
                "the first column of {name} is taken for a load: if it numbers the rows, head it 'id'"
            ));
        }

        let (rows, width) = (table.rows(), table.width);
        // A short list of rows and their loads can have as many numbers as a row for each node would.
        let is_by_nodes = || {
            let is_list = table.column(0).all(|number| number.fract() == 0.0)
                && table.column(0).is_sorted_by(|a, b| a < b);
            let size = || layout.block_size.unwrap_or_else(|| Nodes::infer(team, &stiffness.matrix).width);
            rows * width == order && !is_list && layout.mixed_unknowns().is_none() && width == size()
        };
        if rows == order {
            self.vectors.extend((0..width).map(|load| table.column(load).collect()));
        } else if width == order {
            self.vectors.extend(table.values.chunks_exact(order).map(<[_]>::to_vec));
        } else if is_by_nodes() {
            self.vectors.push(table.values);
        } else {
            fail!(
                Input,
                "{name} has {}, but {} has {order} unknowns: give a row for each unknown, and a column for each load",
                table.shape(),
                stiffness.name
            );
        }
        Ok(())
    }
}

/// Whether the first column counts up from 0 or 1.
fn counts(table: &Table) -> bool {
    [0, 1]
        .into_iter()
        .any(|first| table.column(0).eq((first..first + table.rows()).map(|number| number as f64)))
}

/// From rows of a node's number and its three forces. What falls on a support has no unknown.
fn at_nodes(path: &Path, table: &Table, unknowns: &[Unknown]) -> Result<Vec<f64>> {
    let mut rows: HashMap<_, Vec<usize>> = HashMap::new();
    unknowns
        .iter()
        .enumerate()
        .for_each(|(row, unknown)| rows.entry((unknown.node, unknown.direction)).or_default().push(row));
    let mut load = vec![0.0; unknowns.len()];
    for &[node, x, y, z] in table.values.as_chunks().0 {
        if node.fract() != 0.0 || node < 1.0 {
            fail!(
                Input,
                "{}: {node} is no node's number: give a number and three forces, or a row for each unknown",
                path.display()
            );
        }
        for (direction, force) in (1..).zip([x, y, z]).filter(|&(_, force)| force != 0.0) {
            match rows.get(&(node as usize, direction)).map(Vec::as_slice) {
                None => {}
                Some(&[row]) => load[row] += force,
                Some(_) => fail!(
                    Input,
                    "{}: CalculiX has made several nodes of node {node}, as for shells and beams: give a row for each unknown",
                    path.display()
                ),
            }
        }
    }
    Ok(load)
}
