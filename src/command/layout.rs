//! What the rows of a matrix stand for: nodes, their positions and their directions.

use std::cell::OnceCell;
use std::path::{Path, PathBuf};

use super::arguments::Model;
use super::files::{MatrixFile, open};
use super::points::{self, Numbered};
use crate::error::fail;
use crate::formats::{self, Dof, Table};
use crate::multipliers::Multipliers;
use crate::sparse::{Nodes, RowSums};
use crate::{Matrix, Result, Team};

/// If the coordinates would give a node more DOFs than this, some are missing, unless `--block-size` says otherwise.
const MOST_DOFS_PER_NODE: usize = 7;

/// Each part is there only if the user or a file gave it.
#[derive(Default)]
pub(super) struct Layout {
    /// DOFs per node, if all nodes have the same number.
    pub(super) block_size: Option<usize>,
    /// Whether the block size comes from the number of points, and the pattern suggests another.
    pub(super) is_doubtful: bool,
    /// A point for each node or for each row.
    pub(super) points: Option<Table>,
    /// The DOF of each row, from CalculiX's `.dof` file. Nodes may have different numbers of DOFs, since supported DOFs
    /// have no row.
    pub(super) unknowns: Option<Vec<Dof>>,
    /// The first of the nodes that CalculiX has added inside its elements. Their DOFs are not displacements of the
    /// structure.
    pub(super) first_internal: Option<usize>,
    /// Whether the rows are the real and then the imaginary parts of the `.dof` file's DOFs, as for a sector of a model
    /// with cyclic symmetry. They then have no rigid-body modes, and neither file is of use.
    is_cyclic: bool,
    /// The file of coordinates, if its headings have moved its columns.
    reordered: Option<PathBuf>,
    /// The DOFs per node that the matrix's pattern suggests, once they have been needed.
    inferred_block_size: OnceCell<usize>,
}

/// A file of coordinates, as it was read.
struct CoordinateFile<'a> {
    path: &'a Path,
    table: Table,
    is_reordered: bool,
}

impl<'a> CoordinateFile<'a> {
    fn read(team: &Team, path: &'a Path, order: usize) -> Result<Self> {
        let mut table = formats::read_coordinates(open(path)?, order, &team.threads)?;
        let is_reordered = table.sort_columns(path.display())?;
        Ok(Self { path, table, is_reordered })
    }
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
        let block_size = model.block_size.or(stiffness.block_size);
        let coordinates = model
            .coordinates
            .as_ref()
            .map(|path| CoordinateFile::read(team, path, stiffness.order()))
            .transpose()?;
        // The rows that the nodes must account for. Those of multipliers may belong to no node.
        let mut order = stiffness.order();
        let table = coordinates.as_ref().map(|file| &file.table);
        let is_ragged = block_size
            .into_iter()
            .chain(table.map(Table::rows))
            .any(|divisor| !order.is_multiple_of(divisor));
        let mut multipliers = Vec::new();
        if is_ragged || table.is_some() {
            let rows = rows_between_nodes(team, &stiffness.matrix, block_size);
            if is_ragged
                || table.is_some_and(|table| points::fit_nodes(table, order - rows.len(), block_size))
            {
                order -= rows.len();
                multipliers = rows;
            }
        }
        if let Some(size) = block_size.filter(|&size| !order.is_multiple_of(size)) {
            fail!(
                Input,
                "{} has {order} rows, which make no whole nodes of {size}: check --block-size",
                stiffness.name
            );
        }

        let reordered = coordinates.as_ref().filter(|file| file.is_reordered).map(|file| file.path.into());
        let dof_file = model
            .dof
            .clone()
            .or_else(|| dof_file_beside(&model.stiffness, stiffness).filter(|_| block_size.is_none()));
        if let Some(dof_file) = dof_file {
            return Ok(Self { reordered, ..Self::from_dof_file(team, &dof_file, stiffness, coordinates)? });
        }
        let layout = Self { block_size, reordered, ..Self::default() };
        let Some(CoordinateFile { path, table, .. }) = coordinates else { return Ok(layout) };

        let width = layout.dofs_per_node(team, stiffness);
        let mut points = match points::fit_rows(&table, stiffness.order()) {
            true => points::without(
                points::in_order(path, table, stiffness.order(), width)?,
                stiffness.order(),
                &multipliers,
            ),
            false => points::in_order(path, table, order, width)?,
        };
        if points.rows() == order && width > 1 {
            points = points::by_nodes(&points, width).unwrap_or(points);
        }
        let size = order / points.rows();
        if size * points.rows() != order
            || block_size.map_or(size > MOST_DOFS_PER_NODE, |stated| size != stated && size != 1)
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
            ..layout
        })
    }

    /// The block size if the user or a file gave one, and else the one that the pattern of `stiffness` suggests.
    pub(super) fn dofs_per_node(&self, team: &Team, stiffness: &MatrixFile) -> usize {
        let infer = || Nodes::infer(team, &stiffness.matrix).width;
        self.block_size.unwrap_or_else(|| *self.inferred_block_size.get_or_init(infer))
    }

    fn from_dof_file(
        team: &Team,
        path: &Path,
        stiffness: &MatrixFile,
        coordinates: Option<CoordinateFile>,
    ) -> Result<Self> {
        let dofs = formats::read_dofs(open(path)?, &team.threads)?;
        if 2 * dofs.len() == stiffness.order() && repeats_its_diagonal(team, stiffness) {
            return Ok(Self { is_cyclic: true, ..Self::default() });
        }
        if dofs.len() != stiffness.order() {
            fail!(
                Input,
                "{} lists {} unknowns, but {} has {} rows: one is cut short, or they are of different runs",
                path.display(),
                dofs.len(),
                stiffness.name,
                stiffness.order()
            );
        }
        let has_three_displacements = |node: &[Dof]| {
            node.iter().map(|row| (row.node, row.direction)).eq((1..=3).map(|at| (node[0].node, at)))
        };
        let numbered = coordinates.map(|file| Numbered::new(file.path, file.table)).transpose()?;
        let first_internal = numbered.as_ref().map(|numbered| numbered.last.saturating_add(1));
        let first_internal = first_internal.filter(|&first| dofs.iter().any(|dof| dof.node >= first));
        let is_uniform = first_internal.is_none() && dofs.chunks(3).all(has_three_displacements);
        let nodes = dofs.iter().step_by(if is_uniform { 3 } else { 1 }).map(|dof| dof.node);
        let points = numbered.map(|numbered| numbered.of(nodes)).transpose()?;
        Ok(Self {
            block_size: is_uniform.then_some(3),

            points,
            unknowns: Some(dofs),
            first_internal,
            ..Self::default()
        })
    }

    /// The DOF of each row, if the nodes have different numbers of DOFs.
    pub(super) fn mixed_dofs(&self) -> Option<&[Dof]> {
        self.unknowns.as_deref().filter(|_| self.block_size.is_none())
    }

    /// The dimension and the values, as the solvers take them.
    pub(super) fn coordinates(&self) -> Option<(usize, &[f64])> {
        self.points
            .as_ref()
            .filter(|_| self.mixed_dofs().is_none())
            .map(|points| (points.width, &points.values[..]))
    }

    /// What has been assumed about the files, for the report.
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

/// The rows of the Lagrange multipliers in `stiffness`, ascending, unless they are among the DOFs of its nodes.
pub(super) fn rows_between_nodes(
    team: &Team,
    stiffness: &Matrix,
    dofs_per_node: Option<usize>,
) -> Vec<usize> {
    let found = Multipliers::find(team, stiffness, &RowSums::unchecked(team, stiffness), |_| false);
    let between = found.ok().flatten().filter(|multipliers| multipliers.block_to_keep(dofs_per_node) == 1);
    between.map_or_else(Vec::new, |multipliers| multipliers.rows())
}

/// Whether the second half of the diagonal is the first again, as in the real form [A −B; B A] of a Hermitian matrix.
fn repeats_its_diagonal(team: &Team, stiffness: &MatrixFile) -> bool {
    let diagonal = RowSums::unchecked(team, &stiffness.matrix).diagonal;
    let (real, imaginary) = diagonal.split_at(diagonal.len() / 2);
    real.iter().zip(imaginary).all(|(a, b)| (a - b).abs() <= 1e-10 * a.abs())
}

/// `job.dof` for `job.sti`, gzipped or not.
fn dof_file_beside(path: &Path, stiffness: &MatrixFile) -> Option<PathBuf> {
    let plain = if path.extension().is_some_and(|ending| ending == "gz") {
        path.with_extension("")
    } else {
        path.into()
    };
    let mut candidates = ["dof", "DOF", "dof.gz"].into_iter().map(|ending| plain.with_extension(ending));
    candidates.find(|dof_file| stiffness.format == formats::CALCULIX && dof_file.is_file())
}
