//! The set-up of a solver for a matrix, and the preconditioner that it gives.

use std::sync::Arc;

use super::adapted::{Adapted, Trees};
use super::condensed::{Condensed, Symbolic};
use super::confirm::{Confirmed, FreePart};
use super::geometry::Geometry;
use super::orbits::Orbits;
use super::rings::Orders;
use super::sor::Relaxation;
use super::tuning::{BYTES_PER_FACTOR_ENTRY, NULL_PIVOT};
use super::unsymmetric::Unsymmetric;
use super::{Options, Sweep};
use crate::comm::Team;
use crate::error::fail;
use crate::factor::{Direct, Pivots, Tree};
use crate::krylov::{Phase, Preconditioner, SetUpCounts, Substitution, map_columns};
use crate::sparse::{Asymmetry, Constraints, Matrix, Nodes, Panel, RowSums, Symmetrised};
use crate::{Error, Result};

/// What one set-up leaves for the next.
#[derive(Default)]
pub(super) struct Reusable {
    geometry: Option<Arc<Geometry>>,
    trees: Trees,
    condensation: Option<Symbolic>,
    /// A hash of the sparsity pattern and the geometry of the last set-up.
    key: u64,
    pub(super) counts: SetUpCounts,
}

impl Reusable {
    /// The nodes and their symmetry, which are found anew only if they have changed. Collective.
    pub(super) fn geometry(
        &mut self,
        team: &Team,
        options: &Options,
        matrix: &Matrix,
        coordinates: Option<(usize, &[f64])>,
    ) -> Result<Option<Arc<Geometry>>> {
        self.geometry = Geometry::find(team, options, matrix, coordinates, self.geometry.take())?;
        Ok(self.geometry.clone())
    }
}

/// The result of a successful set-up.
pub(super) struct Ready {
    pub(super) method: Method,
    pub(super) geometry: Option<Arc<Geometry>>,
    pub(super) constraints: Constraints,
    /// Why the matrix does not suit a caller's conjugate gradients, if it does not.
    pub(super) unsuitable_for_cg: Option<Error>,
    /// `None` if the matrix is symmetric.
    pub(super) unsymmetric: Option<Unsymmetric>,
    /// The absolute sum of each row.
    pub(super) row_sizes: Vec<f64>,
}

/// How K is inverted.
pub(super) enum Method {
    /// By its blocks in the symmetry-adapted basis of the confirmed group.
    Blocks(Box<Adapted>, Confirmed),
    /// By the same blocks, which share the factor of the sector's interior.
    Condensed(Box<Condensed>, Confirmed),
    /// By a factor of the whole matrix, since there is no symmetry to use.
    Whole(Direct),
}

impl Method {
    /// The method for a matrix that has the `confirmed` symmetry. Collective.
    fn symmetric(
        team: &Team,
        options: &Options,
        part: &FreePart,
        geometry: &Geometry,
        confirmed: Confirmed,
        reusable: &mut Reusable,
    ) -> Result<Self> {
        let points = &geometry.cloud.points;
        if let Some(condensed) =
            Condensed::new(team, part, &confirmed, points, options, &mut reusable.condensation)?
        {
            reusable.trees.clear();
            return Ok(Self::Condensed(Box::new(condensed), confirmed));
        }
        let orders = if options.wants_local_blocks() {
            Orders::local(team, part, &geometry.cloud, &confirmed)
        } else {
            Orders::uniform(&confirmed)
        };
        let orbits = Orbits::new(&confirmed, &orders, points);
        let adapted = Adapted::new(team, part, &confirmed, orbits, options, &mut reusable.trees);
        Ok(Self::Blocks(Box::new(adapted), confirmed))
    }
}

impl Ready {
    /// Collective.
    pub(super) fn new(
        team: &Team,
        options: &Options,
        matrix: &Matrix,
        coordinates: Option<(usize, &[f64])>,
        reusable: &mut Reusable,
        announce: &mut dyn FnMut(Phase),
    ) -> Result<Self> {
        team.agree(options.check())?;
        matrix.require_room_to_set_up(team)?;
        let row_sums = RowSums::of_symmetric(team, matrix)?;
        let Symmetrised { matrix: symmetric, row_sums: symmetric_sums, asymmetry } =
            Symmetrised::of(team, matrix, &row_sums);
        let unsymmetric = asymmetry.map(|asymmetry| Unsymmetric::new(team, matrix, &row_sums, asymmetry));
        announce(Phase::Symbolic);
        let geometry = reusable.geometry(team, options, matrix, coordinates)?;
        let part = FreePart::new(team, &symmetric, &symmetric_sums);
        let confirmed = geometry.as_ref().and_then(|of| Some((of, of.confirm(team, &part, options)?)));
        let unsuitable_for_cg =
            row_sums.check_signs(team, matrix.first).err().or(asymmetry.map(Asymmetry::unsuitable_for_cg));
        let fingerprint = symmetric.fingerprint();
        let key = fingerprint ^ geometry.as_ref().map_or(0, |geometry| geometry.key);
        reusable.counts.symbolic += usize::from(team.any(std::mem::replace(&mut reusable.key, key) != key));
        reusable.counts.numeric += 1;

        announce(Phase::Numeric);
        let method = match confirmed {
            Some((geometry, confirmed)) => {
                Method::symmetric(team, options, &part, geometry, confirmed, reusable)?
            }
            None => {
                let width = geometry.as_ref().map(|geometry| geometry.width).or(options.block_size);
                Method::Whole(factor_whole(team, &part, width, fingerprint, &mut reusable.trees)?)
            }
        };
        let constraints = Constraints::new(team, &row_sums, matrix.first);
        let row_sizes = (0..matrix.local_rows()).map(|row| part.size(row)).collect();
        Ok(Self { method, geometry, constraints, unsuitable_for_cg, unsymmetric, row_sizes })
    }

    /// Whether the set-up found rigid-body modes or mechanisms that no support holds.
    pub(super) fn is_floating(&self) -> bool {
        match &self.method {
            Method::Blocks(adapted, _) => adapted.totals.null_pivots > 0,
            Method::Condensed(condensed, _) => condensed.totals.null_pivots > 0,
            Method::Whole(direct) => direct.zero_energy_modes > 0,
        }
    }
}

/// Factors the whole matrix, whose pattern has the given `fingerprint`. `width` is the number of DOFs per node, if it
/// is known. `trees` holds the dissections of the previous set-up, and is left with this one's. Collective.
fn factor_whole(
    team: &Team,
    part: &FreePart,
    width: Option<usize>,
    fingerprint: u64,
    trees: &mut Trees,
) -> Result<Direct> {
    let matrix = part.matrix;
    let tree = team.unanimous(trees.remove(&fingerprint)).unwrap_or_else(|| {
        let width = width.filter(|&width| width > 1);
        let nodes = width.map_or_else(|| Nodes::infer(team, matrix), |width| Nodes::uniform(matrix, width));
        Arc::new(Tree::new(team, &[matrix], &nodes))
    });
    *trees = Trees::from([(fingerprint, tree.clone())]);
    if !team.has_room(BYTES_PER_FACTOR_ENTRY * tree.owned_entries()) {
        fail!(
            Memory,
            "no symmetry was found, and the factor of the whole matrix does not fit in memory: use cgcg, or more \
             machines"
        );
    }
    Ok(Direct::new(team, tree, matrix, part.row_sums, Pivots::Signed(NULL_PIVOT)))
}

/// A method as a preconditioner.
pub(super) struct Inverse<'a> {
    pub(super) team: &'a Team,
    pub(super) method: &'a mut Method,
    /// Whether one symmetric sweep replaces any forward sweeps, as conjugate gradients need.
    pub(super) must_be_symmetric: bool,
}

impl Preconditioner for Inverse<'_> {
    fn apply(&mut self, r: &[f64], z: &mut [f64]) -> Result<()> {
        match self.method {
            Method::Whole(direct) => direct.solve(self.team, r, z),
            Method::Condensed(condensed, _) => condensed.apply(self.team, r, z),
            Method::Blocks(adapted, _) => {
                let relaxation = match adapted.relaxation.sweep {
                    Sweep::Forward if self.must_be_symmetric => {
                        Relaxation { sweep: Sweep::Symmetric, sweeps: 1, omega: 1.0 }
                    }
                    _ => adapted.relaxation,
                };
                adapted.apply(self.team, relaxation, r, z);
            }
        }
        Ok(())
    }

    fn apply_block(&mut self, block: &mut Panel) -> Result<()> {
        match self.method {
            Method::Whole(factor) => Substitution { team: self.team, factor }.apply_block(block),
            Method::Blocks(..) | Method::Condensed(..) => map_columns(block, |r, z| self.apply(r, z)),
        }
    }
}
