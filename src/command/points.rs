//! Node coordinates, from the various forms of table that files hold.

use std::collections::HashMap;
use std::path::Path;

use crate::Result;
use crate::error::fail;
use crate::formats::Table;

/// Brings a table to a row for each point, in the order of the file. The model has `order` DOFs, and about `width` DOFs
/// per node.
pub(super) fn in_order(path: &Path, mut table: Table, order: usize, width: usize) -> Result<Table> {
    if table.rows() <= 3 && table.width > 4 {
        table = table.transposed();
    }
    if !order.is_multiple_of(table.rows()) {
        table.drop_counting_header();
    }
    if table.is_numbered() || table.width == 4 {
        let numbers;
        (numbers, table) = table.split_first();
        if let Some(pair) = numbers.windows(2).find(|pair| pair[0] >= pair[1] || pair[1].fract() != 0.0) {
            fail!(
                Input,
                "{}: the first column seems to number the nodes, but {} follows {}: sort them as in the matrix, \
                 and drop that column",
                path.display(),
                pair[1],
                pair[0]
            );
        }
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

/// Whether a table has a line for each node of a model with `order` DOFs. Without a `block_size`, a node has at least
/// a DOF for each coordinate.
pub(super) fn fit_nodes(table: &Table, order: usize, block_size: Option<usize>) -> bool {
    let size = order / table.rows().max(1);
    size * table.rows() == order && block_size.map_or(size >= table.width.min(3), |stated| size == stated)
}

/// Whether a table, in any of its forms, has a point for each of `order` rows.
pub(super) fn fit_rows(table: &Table, order: usize) -> bool {
    table.width == order || table.rows().is_multiple_of(order)
}

/// Drops the points of the ascending `rows`, if `points` has one for each of `order` rows.
pub(super) fn without(points: Table, order: usize, rows: &[usize]) -> Table {
    if points.rows() != order || rows.is_empty() {
        return points;
    }
    let kept =
        points.values.chunks(points.width).enumerate().filter(|(row, _)| rows.binary_search(row).is_err());
    Table::by_rows(kept.flat_map(|(_, point)| point).copied().collect(), points.width)
}

/// Whether a value could be the number of a node or a row.
pub(super) fn is_number(value: f64) -> bool {
    value >= 1.0 && value.fract() == 0.0
}

/// The points of nodes, if `points` has one for each row and they repeat for every `width` rows.
pub(super) fn by_nodes(points: &Table, width: usize) -> Option<Table> {
    let nodes = points.values.chunks(width * points.width);
    let is_one_point = |node: &[f64]| {
        node.len() == width * points.width && node[points.width..] == node[..node.len() - points.width]
    };
    let firsts = nodes.clone().flat_map(|node| &node[..points.width]).copied();
    nodes.clone().all(is_one_point).then(|| Table::by_rows(firsts.collect(), points.width))
}

/// Points by their node's number.
pub(super) struct Numbered<'a> {
    /// The file, for messages.
    path: &'a Path,
    points: HashMap<usize, [f64; 3]>,
    /// The highest number.
    pub(super) last: usize,
}

impl<'a> Numbered<'a> {
    /// From a table with node numbers, or with a row for each number from 1.
    pub(super) fn new(path: &'a Path, mut table: Table) -> Result<Self> {
        table.drop_counting_header();
        let (numbers, table) = match table.width {
            4 => table.split_first(),
            3 if !table.is_numbered() => ((1..=table.rows()).map(|number| number as f64).collect(), table),
            _ => fail!(
                Input,
                "{}: with a .dof file, each row of coordinates is a node number, x, y and z",
                path.display()
            ),
        };
        let mut points = HashMap::new();
        for (number, &point) in numbers.into_iter().zip(table.values.as_chunks().0) {
            if !is_number(number)
                || points.insert(number as usize, point).is_some_and(|earlier| earlier != point)
            {
                fail!(
                    Input,
                    "{}: {number} is no node's number, or stands twice: give each node once",
                    path.display()
                );
            }
        }
        Ok(Self { path, last: points.keys().copied().max().unwrap_or(0), points })
    }

    /// The points of `nodes`. Nodes beyond the last are internal to CalculiX's elements, and get the origin.
    pub(super) fn of(&self, nodes: impl Iterator<Item = usize>) -> Result<Table> {
        let mut values = Vec::new();
        for node in nodes {
            let Some(point) = self.points.get(&node).or((node > self.last).then_some(&[0.0; 3])) else {
                fail!(
                    Input,
                    "{} lacks node {node}, which the .dof file names: give all nodes, or no coordinates",
                    self.path.display()
                );
            };
            values.extend(point);
        }
        Ok(Table::by_rows(values, 3))
    }
}
