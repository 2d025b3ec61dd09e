//! The nodes of the whole structure and their symmetry, before the matrix has been looked at.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

use super::Options;
use super::action::{NodeKind, Vector};
use super::confirm::{Confirmed, FreePart, confirm};
use super::detect::Symmetry;
use super::locate::Cloud;
use crate::Result;
use crate::comm::Team;
use crate::error::fail;
use crate::sparse::{Matrix, Points};

/// The nodes and their symmetry, which are the same on every rank.
pub(super) struct Geometry {
    pub(super) cloud: Cloud,
    /// The symmetry of the nodes alone.
    pub(super) found: Symmetry,
    dimension: usize,
    /// The DOFs per node.
    pub(super) width: usize,
    /// A hash of this rank's coordinates and of the options that the symmetry was found with.
    pub(super) key: u64,
}

impl Geometry {
    /// Finds the symmetry of the nodes, or returns `previous` if that was found from the same input. There is no
    /// geometry without coordinates or stated orbits. Collective.
    pub(super) fn find(
        team: &Team,
        options: &Options,
        matrix: &Matrix,
        coordinates: Option<(usize, &[f64])>,
        previous: Option<Arc<Self>>,
    ) -> Result<Option<Arc<Self>>> {
        let points = Points::new(team, matrix, coordinates)?;
        let stated = team.any(options.images.is_some());
        let nodes = options.images.as_ref().map_or(0, |images| images.rotation.len());
        let width = match &points {
            _ if stated => matrix.order() / team.total(nodes).max(1),
            Some(points) if points.rows_per_point == 1 => options.block_size.unwrap_or(1),
            Some(points) => points.rows_per_point,
            None => return Ok(None),
        };
        let (rows, mirrors) =
            (matrix.local_rows(), options.images.as_ref().and_then(|images| images.mirror.as_ref()));
        if team.any(width == 0 || rows % width != 0 || (stated && rows != nodes * width)) {
            let images = if stated { ", and the stated images one entry for each of them" } else { "" };
            fail!(Usage, "each rank must have whole nodes of one size{images}");
        }
        if matrix.order() == 0 {
            return Ok(None);
        }
        let own: Vec<Vector> =
            points.iter().flat_map(|points| (0..rows).step_by(width).map(|row| points.of_row(row))).collect();
        let mut hasher = DefaultHasher::new();
        (bytemuck::cast_slice::<_, u8>(&own), width, options.order, options.mirror, &options.images)
            .hash(&mut hasher);
        options.axis.map(|axis| axis.map(f64::to_bits)).hash(&mut hasher);
        let key = hasher.finish();
        if let Some(previous) = team.unanimous(previous.filter(|previous| previous.key == key)) {
            return Ok(Some(previous));
        }
        let (cloud, dimension) = (Cloud::new(team.gather(&own)), points.map_or(2, |points| points.dimension));
        let found = if stated {
            let rotation = team.gather(options.images.as_ref().map_or(&[][..], |images| &images.rotation));
            let mirror =
                team.any(mirrors.is_some()).then(|| team.gather(mirrors.map_or(&[][..], Vec::as_slice)));
            Symmetry::stated(&rotation, mirror.as_deref(), &cloud.points, options)?
        } else {
            Symmetry::detect(&cloud, dimension, options)?
        };
        Ok(Some(Arc::new(Self { cloud, found, dimension, width, key })))
    }

    /// The part of the nodes' symmetry that the matrix shares, if there is any. Collective.
    pub(super) fn confirm(&self, team: &Team, part: &FreePart, options: &Options) -> Option<Confirmed> {
        let confirmed = (self.found.group().size() > 1).then(|| {
            confirm(team, part, &self.found, NodeKind::candidates(self.dimension, self.width), options)
        });
        confirmed.filter(|confirmed| confirmed.symmetry.group().size() > 1)
    }
}
