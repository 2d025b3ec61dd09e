//! Matrices in FrontISTR's layout.

use super::import::{Indexed, check_block_size, push_blocks, require_room_to_copy};
use super::{Matrix, MatrixBuilder};
use crate::error::fail;
use crate::{Result, Team};

/// FrontISTR's `hecmwST_matrix`, with its mesh's exchange tables. Nodes count from 1, and ranks from 0.
pub(crate) struct Frontistr<'a> {
    /// N: the number of internal nodes.
    pub(crate) internal: usize,
    /// NP: the number of internal and ghost nodes.
    pub(crate) all: usize,
    /// NDOF: the DOFs per node.
    pub(crate) size: usize,
    /// D: the diagonal blocks.
    pub(crate) diagonal: &'a [f64],
    /// AL and AU: the blocks below and above the diagonal.
    pub(crate) triangles: [Indexed<'a, i32>; 2],
    pub(crate) neighbours: &'a [i32],
    /// The import table and the export table, each as its index array and its item array.
    pub(crate) tables: [(&'a [i32], &'a [i32]); 2],
}

impl Frontistr<'_> {
    fn check_tables(&self, team: &Team) -> Result<()> {
        if self.internal > self.all {
            fail!(Usage, "N = {} internal nodes exceed NP = {}", self.internal, self.all);
        }
        if let Some(rank) = self
            .neighbours
            .iter()
            .find(|&&rank| usize::try_from(rank).map_or(true, |rank| rank >= team.size()))
        {
            fail!(
                Usage,
                "the neighbour {rank} is not among the team's {} ranks: give the team the mesh's communicator",
                team.size()
            );
        }
        let ranges = [("import", self.internal + 1..=self.all), ("export", 1..=self.internal)];
        for ((index, items), (name, nodes)) in self.tables.into_iter().zip(ranges) {
            if index[0] != 0
                || !index.is_sorted()
                || items.iter().any(|&node| !nodes.contains(&(node as usize)))
            {
                fail!(Usage, "the {name} index must ascend from 0, and its items lie in {nodes:?}");
            }
        }
        Ok(())
    }

    /// The global number of each node. Collective.
    fn global_nodes(&self, team: &Team) -> Result<Vec<usize>> {
        let first = team.ranges(self.internal)[team.rank()];
        let [imports, exports] = self.tables.map(|(index, items)| {
            let mut by_rank = vec![Vec::new(); team.size()];
            for (&rank, at) in self.neighbours.iter().zip(index.windows(2)) {
                by_rank[rank as usize]
                    .extend(items[at[0] as usize..at[1] as usize].iter().map(|&node| node as usize - 1));
            }
            by_rank
        });
        let sent = team.deliver(
            exports.into_iter().map(|nodes| nodes.into_iter().map(|node| first + node).collect()).collect(),
        );
        let mut global: Vec<usize> =
            (first..first + self.internal).chain((self.internal..self.all).map(|_| usize::MAX)).collect();
        imports
            .iter()
            .zip(&sent)
            .flat_map(|(nodes, numbers)| nodes.iter().zip(numbers))
            .for_each(|(&node, &number)| global[node] = number);
        if team.any(
            imports.iter().zip(&sent).any(|(nodes, numbers)| nodes.len() != numbers.len())
                || global.contains(&usize::MAX),
        ) {
            fail!(
                Usage,
                "the exchange tables disagree: each ghost node must be imported, and exported by its neighbour"
            );
        }
        Ok(global)
    }
}

impl Matrix<'static> {
    /// Checks and copies FrontISTR's arrays. Collective.
    pub(crate) fn from_frontistr(team: &Team, layout: &Frontistr) -> Result<Self> {
        let Frontistr { internal, all, size, diagonal, triangles, .. } = *layout;
        check_block_size(team, size)?;
        let check = || triangles.iter().try_for_each(|triangle| triangle.check(size, all));
        team.agree(check().and_then(|()| layout.check_tables(team)))?;
        let (ranges, global) = (team.ranges(internal), layout.global_nodes(team)?);
        let entries = diagonal.len() + triangles[0].values.len() + triangles[1].values.len();
        require_room_to_copy(team, entries, internal * size)?;
        let mut builder =
            MatrixBuilder::new(team, ranges.iter().map(|start| start * size).collect(), entries);
        for (node, block) in diagonal.chunks_exact(size * size).enumerate().take(internal) {
            let blocks =
                triangles[0].row(node, size).chain([(node, block)]).chain(triangles[1].row(node, size));
            push_blocks(&mut builder, size, blocks.map(|(column, block)| (global[column], block)));
        }
        Ok(builder.finish())
    }
}
