//! What the rows of a matrix stand for: nodes, their positions and their directions.

use std::path::{Path, PathBuf};

use super::arguments::Model;
use super::files::{MatrixFile, open};
use super::points::{self, Numbered};
use crate::error::fail;
use crate::formats::{self, Table, Unknown};
use crate::sparse::{Nodes, RowSums};
use crate::{Result, Team};

/// Points that would give a node more unknowns are too few, unless the user says so.
const MOST_UNKNOWNS: usize = 7;

/// Each part is there only if the user or a file gave it.
#[derive(Default)]
pub(super) struct Layout {
    /// Unknowns a node, the same at all.
    pub(super) block_size: Option<usize>,
    /// Whether the block size comes from the number of points, and the pattern suggests another.
    pub(super) is_doubtful: bool,
    /// A point for each node or for each row.
    pub(super) points: Option<Table>,
    /// CalculiX's list. Its nodes may differ, as those with a support in one direction do.
    pub(super) unknowns: Option<Vec<Unknown>>,
    /// The number from which the list's nodes are CalculiX's own, and do not move with the structure.
    pub(super) first_internal: Option<usize>,
    /// Whether the rows are the real and then the imaginary parts of the list's unknowns, as for a sector of a model
    /// with cyclic symmetry. They then have no rigid-body modes, and the list and the points are of no use.
    is_cyclic: bool,
    /// The file of coordinates, if its headings have moved its columns.
    reordered: Option<PathBuf>,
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
        let mut reordered = None;
        let table = |path: &PathBuf| {
            let mut table = formats::read_coordinates(open(path)?, order, &team.threads)?;
            reordered = table.sort_columns(path.display())?.then(|| path.clone());
            Ok((path.clone(), table))
        };
        let coordinates: Option<(PathBuf, Table)> = model.coordinates.as_ref().map(table).transpose()?;
        let list = model
            .dof
            .clone()
            .or_else(|| list_beside(&model.stiffness, stiffness).filter(|_| block_size.is_none()));
        if let Some(list) = list {
            return Ok(Self { reordered, ..Self::from_list(team, &list, stiffness, coordinates)? });
        }
        let Some((path, table)) = coordinates else { return Ok(Self { block_size, ..Self::default() }) };

        let width = block_size.unwrap_or_else(|| Nodes::infer(team, &stiffness.matrix).width);
        let mut points = points::in_order(&path, table, order, width)?;
        if points.rows() == order && width > 1 {
            points = points::by_nodes(&points, width).unwrap_or(points);
        }
        let size = order / points.rows();
        if size * points.rows() != order
            || block_size.map_or(size > MOST_UNKNOWNS, |stated| size != stated && size != 1)
        {
            fail!(
                Input,
                "{} has {}, which do not fit the {order} rows of {}: give a point for each row, or for each node if \
                 all have the same unknowns, and check --block-size",
                path.display(),
                points.shape(),
                stiffness.name
            );
        }
        Ok(Self {
            block_size: block_size.or((size > 1).then_some(size)),
            is_doubtful: size > 1 && width > 1 && size != width,
            points: Some(points),
            reordered,
            ..Self::default()
        })
    }

    fn from_list(
        team: &Team,
        path: &Path,
        stiffness: &MatrixFile,
        coordinates: Option<(PathBuf, Table)>,
    ) -> Result<Self> {
        let unknowns = formats::read_unknowns(open(path)?, &team.threads)?;
        if 2 * unknowns.len() == stiffness.order() && repeats_its_diagonal(team, stiffness) {
            return Ok(Self { is_cyclic: true, ..Self::default() });
        }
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
        let numbered =
            coordinates.map(|(path, table)| Ok((Numbered::new(&path, table)?, path))).transpose()?;
        let first_internal = numbered.as_ref().map(|(numbered, _)| numbered.last.saturating_add(1));
        let first_internal =
            first_internal.filter(|&first| unknowns.iter().any(|unknown| unknown.node >= first));
        let is_uniform = first_internal.is_none() && unknowns.chunks(3).all(is_whole);
        let nodes = unknowns.iter().step_by(if is_uniform { 3 } else { 1 }).map(|unknown| unknown.node);
        let points = numbered.map(|(numbered, path)| numbered.of(&path, nodes)).transpose()?;
        Ok(Self {
            block_size: is_uniform.then_some(3),
            is_doubtful: false,
            points,
            unknowns: Some(unknowns),
            first_internal,
            ..Self::default()
        })
    }

    /// CalculiX's list, if a block size cannot stand for it.
    pub(super) fn mixed_unknowns(&self) -> Option<&[Unknown]> {
        self.unknowns.as_deref().filter(|_| self.block_size.is_none())
    }

    /// The dimension and the values, as the solvers take them.
    pub(super) fn coordinates(&self) -> Option<(usize, &[f64])> {
        self.points
            .as_ref()
            .filter(|_| self.mixed_unknowns().is_none())
            .map(|points| (points.width, &points.values[..]))
    }

    /// What has been assumed.
    pub(super) fn notes(&self) -> Vec<String> {
        let moved = self.reordered.iter().map(|path| {
            format!("the columns of {} are put in the order x, y, z by their headings", path.display())
        });
        moved.chain(self.note_on_nodes()).collect()
    }

    fn note_on_nodes(&self) -> Option<String> {
        if self.is_cyclic {
            return Some(
                "the matrix is that of one nodal diameter of a model with cyclic symmetry: its rows are the real and \
                 then the imaginary parts of the .dof file's unknowns, and its frequencies come in pairs"
                    .into(),
            );
        }
        let doubt = self.block_size.filter(|_| self.is_doubtful).map(|size| {
            format!(
                "the number of points gives {size} unknowns a node, and the matrix's pattern does not: \
                 confirm with --block-size"
            )
        });
        doubt.or(self.first_internal.map(|first| {
            format!("nodes from {first} on have no coordinates, and are taken for internal ones of CalculiX's elements")
        }))
    }
}

/// Whether the second half of the diagonal is the first again, as in the real form [A −B; B A] of a Hermitian matrix.
fn repeats_its_diagonal(team: &Team, stiffness: &MatrixFile) -> bool {
    let diagonal = RowSums::unchecked(team, &stiffness.matrix).diagonal;
    let (real, imaginary) = diagonal.split_at(diagonal.len() / 2);
    real.iter().zip(imaginary).all(|(a, b)| (a - b).abs() <= 1e-10 * a.abs())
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
