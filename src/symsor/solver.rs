//! The solver as its callers see it.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

use super::action::{Kind, Vector};
use super::adapted::{Adapted, NULL_PIVOT, Trees};
use super::confirm::{Confirmed, FreePart, confirm};
use super::detect::Symmetry;
use super::group::Group;
use super::locate::Cloud;
use super::orbits::Orbits;
use super::rings::Orders;
use super::{Options, Sweep};
use crate::advice::Advice;
use crate::comm::Team;
use crate::error::{UNWATCHED, Watch, error, fail};
use crate::factor::{Direct, Pivots, Tree};
use crate::krylov::{
    Assembled, Definiteness, Layout, Operator, Phase, Preconditioner, Recurrence, SetUpCounts, Substitution,
    map_columns, not_set_up,
};
use crate::sparse::floating;
use crate::sparse::vector::{combine, dot};
use crate::sparse::{Asymmetry, Matrix, Nodes, Panel, Points, Restraints, RowSums};
use crate::{Error, Result};

/// The bytes that it takes to make a factor, for each of its entries.
const FACTOR_BYTES: usize = 14;

/// [`Solver::solve`] accepts this backward error, and aims for a hundredth of it.
const BACKWARD_ERROR: f64 = 1e-12;

/// Symmetry-block SOR. Its methods are collective, and it prints as a description of what it found.
pub struct Solver {
    pub(super) team: Team,
    pub(crate) options: Options,
    pub(super) ready: Option<Ready>,
    /// The nodes and their symmetry, with a hash of what that was found from.
    geometry: Option<(u64, Arc<Geometry>)>,
    trees: Trees,
    pub(super) set_ups: SetUpCounts,
    key: u64,
}

pub(super) struct Geometry {
    pub(super) cloud: Cloud,
    pub(super) found: Symmetry,
    dimension: usize,
    width: usize,
}

impl Geometry {
    /// The part of the nodes' symmetry that the matrix shares, unless that is none. Collective.
    fn confirm(&self, team: &Team, part: &FreePart, options: &Options) -> Option<Confirmed> {
        let confirmed = (self.found.group().size() > 1)
            .then(|| confirm(team, part, &self.found, Kind::candidates(self.dimension, self.width), options));
        confirmed.filter(|confirmed| confirmed.symmetry.group().size() > 1)
    }
}

/// What a set-up leaves.
pub(super) struct Ready {
    pub(super) method: Method,
    pub(super) geometry: Option<Arc<Geometry>>,
    restraints: Restraints,
    /// Why the matrix does not suit conjugate gradients, if it does not.
    pub(super) objection: Option<Error>,
    /// The absolute sum of each row.
    row_sizes: Vec<f64>,
}

pub(super) enum Method {
    Blocks(Box<Adapted>, Confirmed),
    /// There is no symmetry to use.
    Whole(Direct),
}

impl Solver {
    /// A solver that is yet to be set up.
    pub fn new(team: &Team, options: Options) -> Self {
        Self {
            team: team.clone(),
            options,
            ready: None,
            geometry: None,
            trees: Trees::new(),
            set_ups: SetUpCounts::default(),
            key: 0,
        }
    }

    /// Prepares for `matrix`. `coordinates` are a dimension, and that many values for each local node.
    /// What depends only on the coordinates and the pattern is kept from the previous call.
    ///
    /// # Errors
    /// If the coordinates or a stated symmetry do not fit, or the matrix has NaN or a zero diagonal entry.
    pub fn set_up(&mut self, matrix: &Matrix, coordinates: Option<(usize, &[f64])>) -> Result<()> {
        self.set_up_in_phases(matrix, coordinates, &mut |_| {})
    }

    /// [`Self::set_up`], which announces the detection of the symmetry and then the factorisation.
    pub(crate) fn set_up_in_phases(
        &mut self,
        matrix: &Matrix,
        coordinates: Option<(usize, &[f64])>,
        announce: &mut dyn FnMut(Phase),
    ) -> Result<()> {
        let team = &self.team.clone();
        self.ready = None;
        team.agree(self.options.check())?;
        matrix.require_room_to_set_up(team)?;
        let row_sums = RowSums::of_symmetric(team, matrix)?;
        announce(Phase::Symbolic);
        let geometry = self.geometry(matrix, coordinates)?;
        let (part, options) = (FreePart::new(team, matrix, &row_sums), &self.options);
        let confirmed = geometry.as_ref().and_then(|of| Some((of, of.confirm(team, &part, options)?)));
        let asymmetry = Asymmetry::of(team, matrix, &row_sums, |row| row_sums.is_decoupled(row));
        let objection =
            row_sums.check_signs(team, matrix.first).err().or(asymmetry.map(Asymmetry::objection));
        let fingerprint = matrix.fingerprint();
        let key = fingerprint ^ self.geometry.as_ref().map_or(0, |(key, _)| *key);
        self.set_ups.symbolic += usize::from(team.any(std::mem::replace(&mut self.key, key) != key));
        self.set_ups.numeric += 1;

        let method = match confirmed {
            Some((geometry, confirmed)) => {
                let orders = if options.wants_local_blocks() {
                    Orders::local(team, &part, &geometry.cloud, &confirmed)
                } else {
                    Orders::uniform(&confirmed)
                };
                let orbits = Orbits::new(&confirmed, &orders, &geometry.cloud.points);
                announce(Phase::Numeric);
                Method::Blocks(
                    Box::new(Adapted::new(team, &part, &confirmed, orbits, options, &mut self.trees)),
                    confirmed,
                )
            }
            None => {
                announce(Phase::Numeric);
                let tree = team.unanimous(self.trees.remove(&fingerprint)).unwrap_or_else(|| {
                    let width = geometry
                        .as_ref()
                        .map(|geometry| geometry.width)
                        .or(options.block_size)
                        .filter(|&width| width > 1);
                    let nodes = width
                        .map_or_else(|| Nodes::infer(team, matrix), |width| Nodes::uniform(matrix, width));
                    Arc::new(Tree::new(team, &[matrix], &nodes))
                });
                self.trees = Trees::from([(fingerprint, tree.clone())]);
                if !team.has_room(FACTOR_BYTES * tree.owned_entries()) {
                    fail!(
                        Memory,
                        "no symmetry was found, and the factor of the whole matrix does not fit in memory: use \
                         cgcg, or more machines"
                    );
                }
                Method::Whole(Direct::new(team, tree, matrix, &row_sums, Pivots::Signed(NULL_PIVOT)))
            }
        };
        let (restraints, row_sizes) = (
            Restraints::new(team, &row_sums, matrix.first),
            (0..matrix.local_rows()).map(|row| part.size(row)).collect(),
        );
        self.ready = Some(Ready { method, geometry, restraints, objection, row_sizes });
        Ok(())
    }

    /// The symmetry of the nodes, if there are coordinates or stated orbits.
    fn geometry(
        &mut self,
        matrix: &Matrix,
        coordinates: Option<(usize, &[f64])>,
    ) -> Result<Option<Arc<Geometry>>> {
        let (team, options, previous) = (&self.team, &self.options, self.geometry.take());
        let points = Points::new(team, matrix, coordinates)?;
        let stated = team.any(options.images.is_some());
        let nodes = options.images.as_ref().map_or(0, |images| images.rotation.len());
        let width = match &points {
            _ if stated => matrix.order() / team.total(nodes).max(1),
            Some(points) if points.rows_a_point == 1 => options.block_size.unwrap_or(1),
            Some(points) => points.rows_a_point,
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
        let geometry = match team.unanimous(previous.filter(|(old, _)| *old == key)) {
            Some((_, geometry)) => geometry,
            None => {
                let (cloud, dimension) =
                    (Cloud::new(team.gather(&own)), points.map_or(2, |points| points.dimension));
                let found = if stated {
                    let rotation =
                        team.gather(options.images.as_ref().map_or(&[][..], |images| &images.rotation));
                    let mirror = team
                        .any(mirrors.is_some())
                        .then(|| team.gather(mirrors.map_or(&[][..], Vec::as_slice)));
                    Symmetry::stated(&rotation, mirror.as_deref(), &cloud.points, options)?
                } else {
                    Symmetry::detect(&cloud, dimension, options)?
                };
                Arc::new(Geometry { cloud, found, dimension, width })
            }
        };
        self.geometry = Some((key, geometry.clone()));
        Ok(Some(geometry))
    }

    /// The order of the group that is used and whether it has mirrors, if one is.
    pub fn group(&self) -> Option<(usize, bool)> {
        self.symmetry_group().map(|group| (group.order, group.mirror))
    }

    /// The group that is used, if one is. It prints as its name, such as D12.
    pub(crate) fn symmetry_group(&self) -> Option<Group> {
        let Method::Blocks(_, confirmed) = &self.ready.as_ref()?.method else { return None };
        Some(confirmed.symmetry.group())
    }

    /// `correction` = M `residual`, where M is K⁻¹ if the symmetry is exact and not local.
    ///
    /// # Errors
    /// If the solver is not set up, or a length is not the number of local rows.
    pub fn precondition(&mut self, residual: &[f64], correction: &mut [f64]) -> Result<()> {
        self.check_lengths(&[residual.len(), correction.len()])?;
        self.apply(residual, correction)
    }

    /// Solves `matrix` · `solution` = `load` as accurately as a direct solver would, whatever the
    /// symmetry. `matrix` is the one that was set up, and may be indefinite. Returns the iterations.
    ///
    /// # Errors
    /// If the system has no solution that the method can find.
    pub fn solve(&mut self, matrix: &Matrix, load: &[f64], solution: &mut [f64]) -> Result<usize> {
        self.solve_watched(matrix, load, solution, UNWATCHED)
    }

    /// [`Self::solve`], which tells `watch` each iteration and its backward error.
    pub(crate) fn solve_watched(
        &mut self,
        matrix: &Matrix,
        load: &[f64],
        solution: &mut [f64],
        watch: Watch,
    ) -> Result<usize> {
        self.check_lengths(&[matrix.local_rows(), load.len(), solution.len()])?;
        self.solve_with(&Assembled::new(&self.team, matrix), watch, load, solution)
    }

    /// [`Self::solve`] with the caller's operator: conjugate gradients, restarted from the true residual.
    pub(crate) fn solve_with(
        &mut self,
        operator: &dyn Operator,
        watch: Watch,
        b: &[f64],
        x: &mut [f64],
    ) -> Result<usize> {
        let (team, threads, is_floating) = (&self.team, &self.team.threads, self.is_floating());
        let Ready { method, restraints, objection, row_sizes: sizes, .. } = ready(&mut self.ready)?;
        restraints.check_load(team, b)?;
        x.fill(0.0);
        restraints.impose(team, b, x);
        // Rows weigh alike, so that penalties hide nothing.
        let size =
            |v: &[f64]| team.sum([v.iter().zip(&*sizes).map(|(v, size)| (v / size).powi(2)).sum()])[0].sqrt();
        let backward_error = |r: &[f64], x: &[f64]| {
            size(r) / (team.sum([dot(threads, x, x)])[0].sqrt() + size(b)).max(f64::MIN_POSITIVE)
        };
        let preconditioner = &mut Application { team, method, is_symmetric: true };
        let mut recurrence = Recurrence::new(team, Layout::Rows(b.len()), operator, preconditioner);
        let (mut iterations, mut previous) = (0, f64::INFINITY);
        loop {
            let r = recurrence.restart();
            operator.apply(team, x, r)?;
            combine(threads, r, -1.0, 1.0, b);
            let error = backward_error(r, x);
            if error <= 0.01 * BACKWARD_ERROR || error.is_nan() || error > 0.5 * previous {
                // A load that no displacement balances would make x huge, and so the backward error small.
                if error <= BACKWARD_ERROR && size(r) <= 1e-3 * size(b) {
                    return Ok(iterations);
                }
                if is_floating && objection.is_none() {
                    return Err(floating());
                }
                let failure = error!(NoConvergence, "the solve stalls at the backward error {error:.1e}");
                return Err(failure.cure("look for a missing support").cure(Advice::CheckSymmetry));
            }
            previous = error;
            for _ in 0..2000 {
                if recurrence.step(Definiteness::Indefinite, x)?.is_none() {
                    break;
                }
                iterations += 1;
                let error = backward_error(recurrence.residual(), x);
                watch(iterations, error)?;
                if error <= 0.003 * BACKWARD_ERROR {
                    break;
                }
            }
        }
    }

    /// The matrix HᵀKH that the solver works with, block by block, with the blocks spread over the
    /// ranks. It is larger than K: a node on a mirror or on the axis has as many unknowns in a block as any
    /// other, and the combinations of them that it lacks are decoupled.
    ///
    /// # Errors
    /// If the solver is not set up, or has found no symmetry.
    pub fn block_matrix(&self) -> Result<Matrix<'static>> {
        let Some(Ready { method: Method::Blocks(adapted, _), .. }) = &self.ready else {
            fail!(
                Usage,
                "there are no blocks: set the solver up, with the coordinates of a symmetric structure"
            );
        };
        Ok(adapted.matrix(&self.team))
    }

    /// Whether the set-up found motions that cost no energy.
    pub(crate) fn is_floating(&self) -> bool {
        self.ready.as_ref().is_some_and(|ready| match &ready.method {
            Method::Blocks(adapted, _) => adapted.defects[0] > 0,
            Method::Whole(direct) => direct.null_motions > 0,
        })
    }

    fn check_lengths(&mut self, lengths: &[usize]) -> Result<()> {
        let rows = ready(&mut self.ready)?.row_sizes.len();
        self.team.check_lengths(rows, lengths)
    }
}

/// The preconditioner is symmetric unless the options ask for forward sweeps.
impl Preconditioner for Solver {
    fn apply(&mut self, r: &[f64], z: &mut [f64]) -> Result<()> {
        Application { team: &self.team, method: &mut ready(&mut self.ready)?.method, is_symmetric: false }
            .apply(r, z)
    }

    fn apply_block(&mut self, block: &mut Panel) -> Result<()> {
        match &mut ready(&mut self.ready)?.method {
            Method::Whole(factor) => Substitution { team: &self.team, factor }.apply_block(block),
            Method::Blocks(..) => map_columns(block, |r, z| self.apply(r, z)),
        }
    }
}

/// A method as a preconditioner.
struct Application<'a> {
    team: &'a Team,
    method: &'a mut Method,
    /// Whether one symmetric sweep replaces forward sweeps, as conjugate gradients need.
    is_symmetric: bool,
}

impl Preconditioner for Application<'_> {
    fn apply(&mut self, r: &[f64], z: &mut [f64]) -> Result<()> {
        match self.method {
            Method::Whole(direct) => direct.solve(self.team, r, z),
            Method::Blocks(adapted, _) => {
                let relaxation = if self.is_symmetric && adapted.relaxation.0 == Sweep::Forward {
                    (Sweep::Symmetric, 1, 1.0)
                } else {
                    adapted.relaxation
                };
                adapted.apply(self.team, relaxation, r, z);
            }
        }
        Ok(())
    }
}

/// A group that the nodes and the matrix have.
#[derive(Clone, Copy)]
pub(crate) struct Found {
    pub(crate) group: Group,
    pub(crate) is_exact: bool,
}

impl Solver {
    /// The group that [`Self::set_up`] would use, found without a factorisation.
    pub(crate) fn find_symmetry(
        &mut self,
        matrix: &Matrix,
        row_sums: &RowSums,
        coordinates: Option<(usize, &[f64])>,
    ) -> Result<Option<Found>> {
        let geometry = self.geometry(matrix, coordinates)?;
        let confirmed = geometry.and_then(|of| {
            of.confirm(&self.team, &FreePart::new(&self.team, matrix, row_sums), &self.options)
        });
        Ok(confirmed.map(|Confirmed { symmetry, deviation, .. }| Found {
            group: symmetry.group(),
            is_exact: deviation <= super::confirm::EXACT,
        }))
    }
}

/// What only a host such as PETSc needs.
impl Solver {
    /// Takes effect at the next set-up.
    pub(crate) fn reconfigure(&mut self, options: Options, threads: usize) {
        (self.team, self.options) = (self.team.with_threads(threads), options);
    }

    pub(crate) fn safeguard(&mut self) -> Result<crate::sparse::Safeguard<'_>> {
        let is_floating = self.is_floating();
        let Ready { restraints, objection, .. } = ready(&mut self.ready)?;
        Ok(crate::sparse::Safeguard {
            team: &self.team,
            restraints,
            objection: objection.clone(),
            is_floating,
        })
    }
}

fn ready(ready: &mut Option<Ready>) -> Result<&mut Ready> {
    ready.as_mut().ok_or_else(not_set_up)
}
