//! Files of whole numbers that describe the model: the user's subdomains and orbits.

use std::path::Path;

use super::files::{MatrixFile, open};
use super::layout::Layout;
use crate::error::fail;
use crate::symsor::Images;
use crate::{Result, Team, formats};

/// The columns of a table of whole numbers from `least` up, which has a row for each node or for each DOF.
fn read_columns(
    team: &Team,
    path: &Path,
    stiffness: &MatrixFile,
    layout: &Layout,
    least: usize,
) -> Result<Vec<Vec<usize>>> {
    let (order, name) = (stiffness.order(), path.display());
    let table = formats::read_loads(open(path)?, order, &team.threads)?;
    if table.rows() == 0
        || (table.rows() != order && table.rows() * layout.dofs_per_node(team, stiffness) != order)
    {
        fail!(
            Input,
            "{name} has {}, which do not fit the {order} rows of {}: give a row for each node, and check --block-size",
            table.shape(),
            stiffness.name
        );
    }
    if let Some(at) = table.values.iter().position(|&value| value.fract() != 0.0 || value < least as f64) {
        let (row, value) = (at / table.width + 1, table.values[at]);
        fail!(Input, "{name} has {value} in row {row}: give whole numbers from {least} up");
    }
    let column =
        |index| table.values.iter().skip(index).step_by(table.width).map(|&value| value as usize).collect();
    Ok((0..table.width).map(column).collect())
}

/// The label of each row's subdomain.
pub(super) fn read_subdomains(
    team: &Team,
    path: &Path,
    stiffness: &MatrixFile,
    layout: &Layout,
) -> Result<Vec<usize>> {
    let [labels] = &read_columns(team, path, stiffness, layout, 0)?[..] else {
        fail!(Input, "{} has several columns: give one, of subdomain labels", path.display());
    };
    Ok(labels
        .iter()
        .flat_map(|&label| std::iter::repeat_n(label, stiffness.order() / labels.len()))
        .collect())
}

/// The file counts the nodes from 1.
pub(super) fn read_orbits(
    team: &Team,
    path: &Path,
    stiffness: &MatrixFile,
    layout: &Layout,
) -> Result<Images> {
    let from_zero = |nodes: &[usize]| nodes.iter().map(|node| node - 1).collect();
    match &read_columns(team, path, stiffness, layout, 1)?[..] {
        [rotated] => Ok(Images { rotation: from_zero(rotated), mirror: None }),
        [rotated, mirrored] => Ok(Images { rotation: from_zero(rotated), mirror: Some(from_zero(mirrored)) }),
        _ => fail!(
            Input,
            "{} has too many columns: give each node's rotated image, and its mirror image if it has one",
            path.display()
        ),
    }
}
