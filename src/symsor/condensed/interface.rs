//! The interface problem of one harmonic: its assembly, its multifrontal L D Lᴴ factor, and solves with that.
//!
//! In the harmonic k of n sectors, the DOFs of a node are those of its image t sectors before times exp(2πi kt/n).

use std::f64::consts::TAU;

use faer::{Mat, MatMut, c64};

use super::hermitian::{Scalar, eliminate, scratch};
use super::plan::{Front, Plan};
use crate::comm::Threads;
use crate::graph::NONE;
use crate::memory::{bytes, reserved};
use crate::sparse::vector::vectorised;
use crate::symsor::group::Element;
use crate::symsor::orbits::Orbits;
use crate::symsor::sector::Sector;

/// What the interface problems of all harmonics are made of.
#[derive(Clone, Copy)]
pub(super) struct Ingredients<'a> {
    pub(super) plan: &'a Plan,
    pub(super) orbits: &'a Orbits,
    pub(super) sector: &'a Sector,
    /// What each substructure's interior adds to its boundary: a lower triangle, packed by rows.
    pub(super) complements: &'a [Vec<f64>],
}

/// A thread's scratch space, which serves one harmonic after the other.
#[derive(Default)]
pub(super) struct Work {
    front: Vec<f64>,
    panel: Vec<f64>,
}

/// The factor of a harmonic's interface problem, whatever its numbers are.
pub(super) trait InterfaceSolver: Send + Sync {
    /// Replaces the harmonic's loads on the interface by its displacements.
    fn solve(&self, plan: &Plan, x: &mut [c64]);

    /// The diagonal of D⁻¹, with zero for a null pivot.
    fn inverse_pivots(&self) -> &[f64];

    fn bytes(&self) -> usize;
}

pub(super) struct InterfaceFactor<T> {
    /// The columns of L below their diagonal, front after front.
    columns: Vec<T>,
    inverse_pivots: Vec<f64>,
    /// A node on the axis has only those displacements in a harmonic that a rotation multiplies by the harmonic's
    /// phase. This is the projector onto them.
    axis_projector: Mat<T>,
}

impl<T: Scalar> InterfaceFactor<T> {
    /// Factors the harmonic with `wave` nodal diameters.
    pub(super) fn new(threads: &Threads, from: Ingredients, wave: usize, work: &mut Work) -> Self {
        let (plan, width, sectors) = (from.plan, from.plan.width, from.plan.links.sectors);
        let phase =
            |turns: usize| T::narrow(c64::cis(TAU * (wave * turns % sectors) as f64 / sectors as f64));
        let phases: Vec<T> = (0..sectors).map(phase).collect();
        let mut factor = Self {
            columns: reserved(factor_entries(plan)),
            inverse_pivots: diagonal_magnitudes(from),
            axis_projector: axis_projector(from.orbits, &phases),
        };
        let (mut updates, mut rows) = (vec![Vec::new(); plan.fronts.len()], vec![0; plan.interface.len()]);
        for (index, front) in plan.fronts.iter().enumerate() {
            front.nodes().enumerate().for_each(|(node, position)| rows[position] = node * width);
            let (order, pivots) = (front.len() * width, front.pivots.len() * width);
            let entries = scratch::<T>(&mut work.front, order * order);
            (0..order).for_each(|j| entries[j * order..][j..order].fill(T::from(0.0)));
            let mut frontal = Frontal { from, front, phases: &phases, rows: &rows, entries, order };
            frontal.add_links();
            if let Some(substructure) = front.substructure {
                frontal.add_complement(substructure);
            }
            for &child in &front.children {
                frontal.add_update(&plan.fronts[child], &std::mem::take(&mut updates[child]));
            }
            axis_rows(plan, front).for_each(|row| frontal.project(row, &factor.axis_projector));

            let own_pivots = &mut factor.inverse_pivots[front.pivots.start * width..][..pivots];
            eliminate(
                threads,
                MatMut::from_column_major_slice_mut(entries, order, order),
                own_pivots,
                &mut work.panel,
            );
            (0..pivots).for_each(|j| factor.columns.extend_from_slice(&entries[j * order..][j + 1..order]));
            updates[index].reserve_exact(triangle(order - pivots));
            (pivots..order).for_each(|j| updates[index].extend_from_slice(&entries[j * order..][j..order]));
        }
        factor
    }
}

impl<T: Scalar> InterfaceSolver for InterfaceFactor<T> {
    fn solve(&self, plan: &Plan, x: &mut [c64]) {
        let width = plan.width;
        let dofs = |position: usize| position * width..(position + 1) * width;
        let gather = |front: &Front, x: &[c64]| -> Vec<T> {
            front.nodes().flat_map(dofs).map(|dof| T::narrow(x[dof])).collect()
        };
        let scatter = |front: &Front, values: &[T], x: &mut [c64]| {
            front.nodes().flat_map(dofs).zip(values).for_each(|(dof, value)| x[dof] = value.widen())
        };
        let mut at = 0;
        for front in &plan.fronts {
            let mut values = gather(front, x);
            for row in axis_rows(plan, front) {
                project(&self.axis_projector, &mut values[row..row + width]);
            }
            for (j, inverse) in
                self.inverse_pivots[front.pivots.start * width..front.pivots.end * width].iter().enumerate()
            {
                let (value, column) = (values[j], &self.columns[at..][..values.len() - j - 1]);
                subtract_scaled(&mut values[j + 1..], value, column);
                values[j] = value * *inverse;
                at += column.len();
            }
            scatter(front, &values, x);
        }
        for front in plan.fronts.iter().rev() {
            let mut values = gather(front, x);
            for j in (0..front.pivots.len() * width).rev() {
                at -= values.len() - j - 1;
                let known = conjugate_inner(&self.columns[at..], &values[j + 1..]);
                values[j] -= known;
            }
            scatter(front, &values, x);
        }
    }

    fn inverse_pivots(&self) -> &[f64] {
        &self.inverse_pivots
    }

    fn bytes(&self) -> usize {
        bytes(&self.columns) + bytes(&self.inverse_pivots)
    }
}

/// y −= factor · x
fn subtract_scaled<T: Scalar>(y: &mut [T], factor: T, x: &[T]) {
    vectorised(
        #[inline(always)]
        || y.iter_mut().zip(x).for_each(|(y, x)| *y -= x.times(factor)),
    );
}

/// xᴴ y, for the length of y.
fn conjugate_inner<T: Scalar>(x: &[T], y: &[T]) -> T {
    let row = faer::RowRef::from_slice(&x[..y.len()]);
    faer::linalg::matmul::dot::inner_prod(row, faer::Conj::Yes, faer::ColRef::from_slice(y), faer::Conj::No)
}

/// The entries of a lower triangle, with its diagonal.
pub(super) fn triangle(order: usize) -> usize {
    order * (order + 1) / 2
}

/// The entries of L for one harmonic.
pub(super) fn factor_entries(plan: &Plan) -> usize {
    let below_diagonal = |nodes: usize| triangle(nodes * plan.width) - nodes * plan.width;
    plan.fronts.iter().map(|front| below_diagonal(front.len()) - below_diagonal(front.boundary.len())).sum()
}

/// The magnitudes of K's diagonal entries on the interface.
fn diagonal_magnitudes(Ingredients { plan, sector, .. }: Ingredients) -> Vec<f64> {
    let of_orbit = |&orbit: &u32| {
        let own = plan.links.of(orbit).iter().find(|link| link.other == orbit && link.turns == 0);
        let entries = own.map(|link| link.entries(sector, plan.width));
        (0..plan.width).map(move |i| entries.as_ref().map_or(0.0, |entry| entry(i, i).abs()))
    };
    plan.interface.iter().flat_map(of_orbit).collect()
}

/// The mean over all rotations of their conjugate phase times the transpose of their action on a node's DOFs.
fn axis_projector<T: Scalar>(orbits: &Orbits, phases: &[T]) -> Mat<T> {
    let (width, share) = (orbits.width, 1.0 / phases.len() as f64);
    Mat::from_fn(width, width, |i, j| {
        let mut mean = T::from(0.0);
        for (turns, phase) in phases.iter().enumerate() {
            mean += phase.conjugate()
                * (share * orbits.levels[0].action(Element::rotation(turns))[j * width + i]);
        }
        mean
    })
}

/// The first row of each of a front's pivot nodes that lies on the axis.
fn axis_rows(plan: &Plan, front: &Front) -> impl Iterator<Item = usize> {
    let orbits = plan.interface[front.pivots.clone()].iter().enumerate();
    orbits.filter(|(_, orbit)| plan.links.is_on_axis[**orbit as usize]).map(|(node, _)| node * plan.width)
}

/// x ← projector · x
fn project<T: Scalar>(projector: &Mat<T>, x: &mut [T]) {
    let old = x.to_vec();
    for (i, x) in x.iter_mut().enumerate() {
        *x = T::from(0.0);
        old.iter().enumerate().for_each(|(j, &old)| *x += projector[(i, j)].times(old));
    }
}

/// The frontal matrix of one front, of which the lower triangle is assembled.
struct Frontal<'a, T> {
    from: Ingredients<'a>,
    front: &'a Front,
    /// The harmonic's phase for each number of turns.
    phases: &'a [T],
    /// The first row of each of the front's nodes, by its position in the interface.
    rows: &'a [usize],
    /// The square matrix, by columns.
    entries: &'a mut [T],
    order: usize,
}

impl<T: Scalar> Frontal<'_, T> {
    /// Adds the entries of K between the pivots and the later nodes of the interface.
    fn add_links(&mut self) {
        let (plan, width) = (self.from.plan, self.from.plan.width);
        for position in self.front.pivots.clone() {
            for link in plan.links.of(plan.interface[position]) {
                let other = plan.positions[link.other as usize];
                if other == NONE || (other as usize) < position {
                    continue;
                }
                let (top, left) = (self.rows[other as usize], self.rows[position]);
                let (entry, phase) =
                    (link.entries(self.from.sector, width), self.phases[link.turns as usize].conjugate());
                for j in 0..width {
                    for i in (0..width).filter(|i| top + i >= left + j) {
                        self.entries[(left + j) * self.order + top + i] += phase * entry(j, i);
                    }
                }
            }
        }
    }

    /// Adds Φᴴ S Φ, where S is a substructure's Schur complement and Φ gives its boundary from the front's DOFs.
    fn add_complement(&mut self, substructure: usize) {
        let (plan, order) = (self.from.plan, self.order);
        let boundary: Vec<(usize, T)> = (plan.substructures[substructure].boundary.iter())
            .flat_map(|node| {
                let (first, phase) = (self.rows[node.position as usize], self.phases[node.turns as usize]);
                (first..first + plan.width).map(move |row| (row, phase.conjugate()))
            })
            .collect();
        for (i, &(column, phase)) in boundary.iter().enumerate() {
            let (values, phase) = (&self.from.complements[substructure][triangle(i)..], phase.conjugate());
            self.entries[column * order + column] += T::from(values[i]);
            for (&(row, conjugate), &value) in boundary[..i].iter().zip(values) {
                let term = conjugate.times(phase) * value;
                // Where two images of one node are coupled, both triangles of S reach the front's lower one.
                if row <= column {
                    self.entries[row * order + column] += term.conjugate();
                }
                if row >= column {
                    self.entries[column * order + row] += term;
                }
            }
        }
    }

    /// The extend-add of a child's update matrix, whose lower triangle is packed by columns.
    fn add_update(&mut self, child: &Front, mut update: &[T]) {
        let dofs = |&position: &u32| (self.rows[position as usize]..).take(self.from.plan.width);
        let rows: Vec<usize> = child.boundary.iter().flat_map(dofs).collect();
        for (j, &column) in rows.iter().enumerate() {
            let (sums, terms) =
                (&mut self.entries[column * self.order..], update.split_off(..rows.len() - j));
            rows[j..].iter().zip(terms.unwrap_or_default()).for_each(|(&row, &term)| sums[row] += term);
        }
    }

    /// Replaces the matrix A by Π A Π + s (I − Π), where Π projects the DOFs of the node whose rows start at `first`.
    /// The displacements that the node lacks are thus decoupled, with the typical stiffness s.
    fn project(&mut self, first: usize, projector: &Mat<T>) {
        let (order, width) = (self.order, projector.nrows());
        let node = first..first + width;
        let get = |entries: &[T], i: usize, j: usize| {
            if i >= j { entries[j * order + i] } else { entries[i * order + j].conjugate() }
        };
        // The node's rows, by columns.
        let mut rows: Vec<T> = (0..order)
            .flat_map(|j| node.clone().map(move |i| (i, j)))
            .map(|(i, j)| get(self.entries, i, j))
            .collect();
        rows.chunks_exact_mut(width).for_each(|column| project(projector, column));
        // Π A Π = Π (Π A)ᴴ in the diagonal block.
        let block = &mut rows[first * width..][..width * width];
        let adjoint: Vec<T> =
            (0..width * width).map(|at| block[at % width * width + at / width].conjugate()).collect();
        block.copy_from_slice(&adjoint);
        for (j, column) in block.chunks_exact_mut(width).enumerate() {
            project(projector, column);
            column[j] += T::from(self.from.sector.stiffness);
            (0..width).for_each(|i| column[i] -= projector[(i, j)] * self.from.sector.stiffness);
        }
        for (j, column) in rows.chunks_exact(width).enumerate() {
            for (i, &value) in node.clone().zip(column) {
                let (at, value) =
                    if i >= j { (j * order + i, value) } else { (i * order + j, value.conjugate()) };
                self.entries[at] = value;
            }
        }
    }
}
