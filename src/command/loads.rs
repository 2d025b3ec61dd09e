//! Right-hand sides, from the various forms of table that files hold.

use std::collections::HashMap;
use std::path::Path;

use super::files::{MatrixFile, open};
use super::layout::Layout;
use super::points::is_number;
use crate::error::fail;
use crate::formats::{self, Dof, Heading, Table, WIDEST_NODE_ROW};
use crate::sparse::sorted_set;
use crate::{Result, Team};

#[derive(Default)]
pub(super) struct Loads {
    pub(super) vectors: Vec<Vec<f64>>,
    /// What has been assumed about the files, for the report.
    pub(super) notes: Vec<String>,
}

impl Loads {
    /// Adds the loads of a file. It may have a column for each load, a row for each load, or one load with a row for
    /// each node.
    pub(super) fn read(
        &mut self,
        team: &Team,
        path: &Path,
        stiffness: &MatrixFile,
        layout: &Layout,
    ) -> Result<()> {
        let (order, name) = (stiffness.order(), path.display());
        let mut table = formats::read_loads(open(path)?, order, &team.threads)?;
        if table.rows() == order + 1 && table.drop_counting_header() {
            self.notes
                .push(format!("the first row of {name} is taken for a header, as there is one row too many"));
        }
        // With a row for each DOF, the columns are loads, and keep their order whatever they are called.
        if table.rows() != order && table.width <= WIDEST_NODE_ROW && table.sort_columns(&name)? {
            self.notes.push(format!("the columns of {name} are put in the order x, y, z by their headings"));
        }
        let names_nodes = table.headings.first() == Some(&Heading::Node) && table.directions().is_some();
        let is_at_nodes = table.rows() != order && (names_nodes || table.width == 4);
        if let Some(dofs) = layout.unknowns.as_ref().filter(|_| is_at_nodes) {
            return self.add_at_nodes(path, &table, dofs);
        }
        if table.is_numbered() {
            if !first_column_counts_up(&table) {
                fail!(
                    Input,
                    "{name}: the header says that the first column numbers the rows, but it does not count up \
                     from 0 or 1: give every row, in order"
                );
            }
            table = table.split_first().1;
        } else if table.width > 1 && table.rows() == order && first_column_could_number_rows(&table) {
            self.notes.push(format!(
                "the first column of {name} is taken for a load: if it numbers the rows, head it 'id'"
            ));
        }

        let (rows, width) = (table.rows(), table.width);
        let is_by_nodes = || {
            rows * width == order
                && layout.mixed_dofs().is_none()
                && (table.directions().is_some() || !could_be_force_list(&table))
                && width == layout.dofs_per_node(team, stiffness)
        };
        if rows == order && width == order && order > 1 {
            self.notes.push(format!(
                "{name} is a square matrix, each of whose {order} columns is taken for a load"
            ));
        }
        if rows == order {
            self.vectors.extend((0..width).map(|load| table.column(load).collect()));
        } else if width == order {
            self.vectors.extend(table.values.chunks_exact(order).map(<[_]>::to_vec));
        } else if is_by_nodes() {
            self.vectors.push(table.values);
        } else {
            fail!(
                Input,
                "{name} has {}, but {} has {order} unknowns: give a row for each unknown, and a column \
                 for each load",
                table.shape(),
                stiffness.name
            );
        }
        Ok(())
    }

    /// Adds a load from rows of a node's number and its forces, which are along x, y and z unless the headings say
    /// otherwise.
    fn add_at_nodes(&mut self, path: &Path, table: &Table, dofs: &[Dof]) -> Result<()> {
        let (name, mut rows) = (path.display(), HashMap::<_, Vec<usize>>::new());
        for (row, dof) in dofs.iter().enumerate() {
            rows.entry((dof.node, dof.direction)).or_default().push(row);
        }
        let (mut load, mut dropped) = (vec![0.0; dofs.len()], Vec::new());
        let directions = table.directions().filter(|directions| directions.len() + 1 == table.width);
        let directions = directions.unwrap_or(vec![0, 1, 2]);
        let has_rotations = dofs.iter().any(|dof| dof.direction > 3);
        for row in table.values.chunks_exact(table.width) {
            let (node, forces) = (row[0], &row[1..]);
            if !is_number(node) {
                fail!(
                    Input,
                    "{name}: {node} is no node's number: give a number and three forces, or a row for each unknown"
                );
            }
            for (&direction, force) in directions.iter().zip(forces).filter(|&(_, &force)| force != 0.0) {
                match rows.get(&(node as usize, direction + 1)).map(Vec::as_slice) {
                    None if direction >= 3 && !has_rotations => fail!(
                        Input,
                        "{name}: node {node} has a moment, but the .dof file has no rotations: apply it as forces"
                    ),
                    None => dropped.push(node),
                    Some(&[row]) => load[row] += force,
                    Some(_) => fail!(
                        Input,
                        "{name}: CalculiX has made several nodes of node {node}, as for shells and beams: give a row \
                         for each unknown"
                    ),
                }
            }
        }
        if let Some(first) = dropped.first() {
            if load.iter().all(|&force| force == 0.0) {
                fail!(
                    Input,
                    "{name}: no force falls on an unknown: check the nodes' numbers, or give a row for each unknown"
                );
            }
            self.notes.push(format!(
                "the .dof file has no unknown for {} of the forces of {name}, the first at node {first}: they are \
                 taken to fall on supports",
                dropped.len()
            ));
        }
        self.vectors.push(load);
        Ok(())
    }
}

/// Whether the first column counts up from 0 or 1.
fn first_column_counts_up(table: &Table) -> bool {
    [0, 1]
        .into_iter()
        .any(|first| table.column(0).eq((first..first + table.rows()).map(|number| number as f64)))
}

/// Whether the first column could number the rows in some way.
fn first_column_could_number_rows(table: &Table) -> bool {
    first_column_counts_up(table)
        || (table.column(0).all(is_number)
            && sorted_set(table.column(0).map(f64::to_bits)).len() == table.rows())
}

/// Whether the rows could each name a row, or a node and a direction, and then give a force. Such a list can have
/// as many values as a row for each node would.
fn could_be_force_list(table: &Table) -> bool {
    let has_directions =
        table.width == 3 && table.column(1).all(|direction| is_number(direction) && direction <= 6.0);
    first_column_could_number_rows(table) || (table.column(0).all(is_number) && has_directions)
}
