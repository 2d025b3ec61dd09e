//! What the rows of a matrix stand for: nodes, their positions and their directions.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use super::arguments::Model;
use super::files::{MatrixFile, open, without_numbers};
use crate::error::fail;
use crate::formats::{self, Table, Unknown};
use crate::sparse::Nodes;
use crate::{Result, Team};

/// Each part is there only if the user or a file gave it.
#[derive(Default)]
pub(super) struct Layout {
    /// Unknowns a node, the same at all.
    pub(super) block_size: Option<usize>,
    /// A point for each node if there is a block size, and else for each row.
    pub(super) points: Option<Table>,
    /// From CalculiX's list, where its nodes differ, as those with a support in one direction do.
    pub(super) unknowns: Option<Vec<Unknown>>,
}

impl Model {
    pub(super) fn paths(&self) -> Vec<&Path> {
        [&self.stiffness]
            .into_iter()
            .chain(&self.coordinates)
            .chain(&self.dof)
            .map(PathBuf::as_path)
            .collect()
    }
}

impl Layout {
    pub(super) fn read(team: &Team, model: &Model, stiffness: &MatrixFile) -> Result<Self> {
        let (order, block_size) = (stiffness.order(), model.block_size.or(stiffness.block_size));
        if let Some(size) = block_size.filter(|&size| !order.is_multiple_of(size)) {
            fail!(
                Input,
                "{} has {order} rows, which make no whole nodes of {size}: check --block-size",
                stiffness.name
            );
        }
        let table =
            |path: &PathBuf| Ok((path.clone(), formats::read_table(open(path)?, order, &team.threads)?));
        let coordinates: Option<(PathBuf, Table)> = model.coordinates.as_ref().map(table).transpose()?;
        let list = model
            .dof
            .clone()
            .or_else(|| list_beside(&model.stiffness, stiffness).filter(|_| block_size.is_none()));
        if let Some(list) = list {
            return Self::from_list(team, &list, stiffness, coordinates);
        }
        let Some((path, table)) = coordinates else { return Ok(Self { block_size, ..Self::default() }) };

        let width = block_size.unwrap_or_else(|| Nodes::infer(team, &stiffness.matrix).width);
        let points = as_points(&path, table, order, width)?;
        let size = order / points.rows();
        if size * points.rows() != order || block_size.is_some_and(|stated| size != stated) {
            fail!(
                Input,
                "{} has {} points, which do not fit the {order} rows of {}: give a point for each node, with the \
                 same number of unknowns at all of them, or a point for each row",
                path.display(),
                points.rows(),
                stiffness.name
            );
        }
        let is_by_rows = size == 1 && block_size.is_none();
        Ok(Self { block_size: Some(size).filter(|_| !is_by_rows), points: Some(points), unknowns: None })
    }

    fn from_list(
        team: &Team,
        path: &Path,
        stiffness: &MatrixFile,
        coordinates: Option<(PathBuf, Table)>,
    ) -> Result<Self> {
        let unknowns = formats::read_unknowns(open(path)?, &team.threads)?;
        if unknowns.len() != stiffness.order() {
            fail!(
                Input,
                "{} lists {} unknowns, but {} has {} rows: one is cut short, or they are of different runs",
                path.display(),
                unknowns.len(),
                stiffness.name,
                stiffness.order()
            );
        }
        let is_whole = |node: &[Unknown]| {
            node.iter().map(|row| (row.node, row.direction)).eq((1..=3).map(|at| (node[0].node, at)))
        };
        let is_uniform = unknowns.chunks(3).all(is_whole);
        let nodes = unknowns.iter().step_by(if is_uniform { 3 } else { 1 }).map(|unknown| unknown.node);
        let points = coordinates.map(|(path, table)| look_up(&path, table, nodes)).transpose()?;
        Ok(Self {
            block_size: is_uniform.then_some(3),
            points,
            unknowns: Some(unknowns).filter(|_| !is_uniform),
        })
    }

    /// The dimension and the values, as the solvers take them.
    pub(super) fn coordinates(&self) -> Option<(usize, &[f64])> {
        self.points
            .as_ref()
            .filter(|_| self.unknowns.is_none())
            .map(|points| (points.width, &points.values[..]))
    }
}

/// `job.dof` for `job.sti`, gzipped or not.
fn list_beside(path: &Path, stiffness: &MatrixFile) -> Option<PathBuf> {
    let plain = if path.extension().is_some_and(|ending| ending == "gz") {
        path.with_extension("")
    } else {
        path.into()
    };
    let mut lists = ["dof", "DOF", "dof.gz"].into_iter().map(|ending| plain.with_extension(ending));
    lists.find(|list| stiffness.format == formats::CALCULIX && list.is_file())
}

/// A row for each point, from any of the shapes in which coordinates are kept. Nodes have about `width` unknowns.
fn as_points(path: &Path, mut table: Table, order: usize, width: usize) -> Result<Table> {
    if table.rows() <= 3 && table.width > 4 {
        table = table.transposed();
    }
    if table.is_numbered || table.width == 4 {
        table = without_numbers(path, table)?;
    }
    let count = table.values.len();
    if table.width == 1 {
        // x, y and z follow each other, as in PETSc's vectors.
        let fits =
            |&dimension: &usize| count.is_multiple_of(dimension) && order.is_multiple_of(count / dimension);
        let exact = (1..=3).find(|dimension| count * width == order * dimension);
        table.width = exact.or([3, 2].into_iter().find(fits)).unwrap_or(1);
    }
    if table.width > 3 {
        fail!(
            Input,
            "{} has {} columns, but coordinates are x, y and z, after a node number at most",
            path.display(),
            table.width
        );
    }
    Ok(table)
}

/// The points of `nodes`, from a table with node numbers, or with a row for each number from 1.
fn look_up(path: &Path, table: Table, nodes: impl Iterator<Item = usize>) -> Result<Table> {
    let (numbers, table) = match table.width {
        4 => table.split_first(),
        3 if !table.is_numbered => ((1..=table.rows()).map(|number| number as f64).collect(), table),
        _ => fail!(
            Input,
            "{}: with a .dof file, each row of coordinates is a node number, x, y and z",
            path.display()
        ),
    };
    let points: HashMap<usize, &[f64]> =
        numbers.iter().map(|&number| number as usize).zip(table.values.chunks_exact(3)).collect();
    let mut values = Vec::new();
    for node in nodes {
        let Some(point) = points.get(&node) else {
            fail!(
                Input,
                "{} lacks node {node}, which the .dof file names: give all nodes, or no coordinates",
                path.display()
            );
        };
        values.extend(*point);
    }
    Ok(Table::by_rows(values, 3))
}
