//! The symmetry of the nodes alone: found from their coordinates, or stated.

use std::f64::consts::{PI, TAU};

use super::Options;
use super::action::{Frame, Vector, cross, dot, length, plus, principal_axes, unit};
use super::group::{Element, Group};
use super::locate::Cloud;
use super::tuning::{
    EQUAL_MOMENTS, OUTER_NODES, PARALLEL_AXES, PLANAR_CHORDS, SECTOR_ALLOWANCE, SHORTEST_PROJECTED_AXIS,
};
use crate::Result;
use crate::error::fail;
use crate::sparse::sorted_set;

/// A group, with the way that it permutes the nodes of the whole structure.
#[derive(Clone)]
pub(super) struct Symmetry {
    pub(super) order: usize,
    pub(super) frame: Frame,
    /// The image of each node under the rotation r.
    pub(super) rotation: Vec<u32>,
    /// The image of each node under the reflection s, if the group has one.
    pub(super) mirror: Option<Vec<u32>>,
}

impl Symmetry {
    pub(super) fn group(&self) -> Group {
        Group { order: self.order, mirror: self.mirror.is_some() }
    }

    /// The largest group of the points that the options allow. In a plane, the axis is its normal.
    ///
    /// # Errors
    /// If the points lack a symmetry that the options state.
    pub(super) fn detect(cloud: &Cloud, dimension: usize, options: &Options) -> Result<Self> {
        let axes = match options.axis {
            Some(axis) => vec![axis],
            None if dimension < 3 => vec![[0.0, 0.0, 1.0]],
            None => candidate_axes(cloud),
        };
        let mut best = Self {
            order: 1,
            frame: Frame::about(axes[0]),
            rotation: (0..cloud.points.len() as u32).collect(),
            mirror: None,
        };
        let rank =
            |found: &Self| (options.order.is_none_or(|order| found.order == order), found.group().size());
        for axis in axes {
            let found = Self::about(cloud, Frame::about(axis), options);
            if rank(&found) > rank(&best) {
                best = found;
            }
        }
        if options.order.is_some_and(|order| order != best.order)
            || (options.mirror == Some(true) && best.mirror.is_none())
        {
            let stated =
                Group { order: options.order.unwrap_or(best.order), mirror: options.mirror == Some(true) };
            fail!(
                Usage,
                "the coordinates do not have the stated symmetry {stated}: correct it, or let the solver find it"
            );
        }
        if dimension == 3 && options.axis.is_none() {
            best.fit_axis(&cloud.points);
        }
        best.fit_mirror(&cloud.points);
        Ok(best)
    }

    /// The largest group about the frame's axis. A symmetry takes the node that is farthest from the axis to
    /// another node of the same ring, which leaves few rotations and mirrors to try.
    fn about(cloud: &Cloud, frame: Frame, options: &Options) -> Self {
        let radius = |point: &Vector| dot(*point, *point) - dot(*point, frame.axis).powi(2);
        let far =
            cloud.points.iter().max_by(|a, b| radius(a).total_cmp(&radius(b))).copied().unwrap_or_default();
        let [reach, start, height] = frame.cylindrical(far);
        let on_ring = |point: &&Vector| {
            (dot(**point, frame.axis) - height).abs() <= cloud.tolerance
                && radius(point).sqrt() >= reach - cloud.tolerance
        };
        let angle = |point: &Vector| (frame.cylindrical(*point)[1] - start).rem_euclid(TAU);
        let mut angles: Vec<f64> = cloud.points.iter().filter(on_ring).map(angle).collect();
        angles.sort_by(f64::total_cmp);
        let moves = reach > 2.0 * cloud.tolerance;

        // On a ring of many nodes, rounded angles cannot tell the order, but the order divides the number of nodes.
        let by_angle =
            angles.iter().map(|angle| (TAU / angle).round() as usize).filter(|&order| order <= angles.len());
        let by_size = (2..=angles.len()).filter(|&order| angles.len().is_multiple_of(order));
        let orders = options.order.map_or_else(|| sorted_set(by_angle.chain(by_size)), |order| vec![order]);
        let turn = |order: usize| {
            let images = cloud.permutation(&frame.isometry(TAU / order as f64, false))?;
            has_order(&images, order).then_some((order, images))
        };
        let turning = orders.into_iter().rev().filter(|&order| moves && order > 1).find_map(turn);
        let (order, rotation) = turning.unwrap_or_else(|| (1, (0..cloud.points.len() as u32).collect()));

        let reflect = |angle: &f64| {
            let frame = frame.turned(start + angle / 2.0);
            let images = cloud.permutation(&frame.isometry(0.0, true))?;
            (has_order(&images, 2) && reverses(&images, &rotation)).then_some((frame, images))
        };
        let within_a_sector = angles.iter().filter(|&&angle| {
            moves && options.mirror != Some(false) && angle <= SECTOR_ALLOWANCE * TAU / order as f64
        });
        let (frame, mirror) = within_a_sector
            .clone()
            .find_map(reflect)
            .map_or((frame, None), |(frame, images)| (frame, Some(images)));
        Self { order, frame, rotation, mirror }
    }

    /// The group that the caller's permutations generate. `points` may be empty.
    ///
    /// # Errors
    /// If they are not the action of C_n or D_n.
    pub(super) fn stated(
        rotation: &[usize],
        mirror: Option<&[usize]>,
        points: &[Vector],
        options: &Options,
    ) -> Result<Self> {
        let permutation = |images: &[usize]| {
            let complete = sorted_set(images.iter().copied()).into_iter().eq(0..rotation.len())
                && images.len() == rotation.len();
            if !complete {
                fail!(Usage, "the stated images must name each of the {} nodes once", rotation.len());
            }
            Ok(images.iter().map(|&node| node as u32).collect::<Vec<_>>())
        };
        let (rotation, mirror) = (permutation(rotation)?, mirror.map(permutation).transpose()?);
        let order = cycle_lengths(&rotation).max().unwrap_or(1);
        let reflects =
            mirror.as_ref().is_none_or(|mirror| has_order(mirror, 2) && reverses(mirror, &rotation));
        if !(has_order(&rotation, order) && reflects) {
            fail!(
                Usage,
                "the stated images are no symmetry: all cycles of the rotation must have one length or a single \
                 node, and the mirror must reverse them"
            );
        }
        let mut symmetry =
            Self { order, frame: Frame::about(options.axis.unwrap_or([0.0, 0.0, 1.0])), rotation, mirror };
        if !points.is_empty() {
            if options.axis.is_none() {
                symmetry.fit_axis(points);
            }
            symmetry.fit_mirror(points);
        }
        Ok(symmetry)
    }

    /// Fits the axis, which is normal to the chords from the nodes to their images. All the chords together
    /// determine it better than a moment of inertia does.
    fn fit_axis(&mut self, points: &[Vector]) {
        let images = if self.order > 1 { Some(&self.rotation) } else { self.mirror.as_ref() };
        let Some(images) = images.filter(|_| !points.is_empty()) else { return };
        let [(_, least), (middle, _), (largest, along)] = principal_axes(chords(points, images));
        let mut axis = if middle > PLANAR_CHORDS * largest {
            least
        } else {
            plus(self.frame.axis, -dot(self.frame.axis, along), along)
        };
        if length(axis) < SHORTEST_PROJECTED_AXIS {
            axis = least;
        }
        let sense: f64 =
            points.iter().zip(images).map(|(&point, &to)| dot(cross(point, points[to as usize]), axis)).sum();
        let sense = if self.order > 2 { sense } else { dot(axis, self.frame.axis) };
        self.frame = Frame::about(axis.map(|x| x * sense.signum()));
    }

    /// Fits the mirror's normal, which is parallel to the chords from the nodes to their mirror images.
    fn fit_mirror(&mut self, points: &[Vector]) {
        if let Some(images) = &self.mirror {
            let [.., (_, normal)] = principal_axes(chords(points, images));
            self.frame.normal = unit(plus(normal, -dot(normal, self.frame.axis), self.frame.axis));
        }
    }

    /// The image of each node under an element of the group.
    pub(super) fn images(&self, Element { turns, mirrored }: Element) -> Vec<u32> {
        let compose =
            |first: &[u32], then: &[u32]| first.iter().map(|&node| then[node as usize]).collect::<Vec<_>>();
        let start = self.mirror.clone().filter(|_| mirrored);
        let (mut images, mut power) =
            (start.unwrap_or_else(|| (0..self.rotation.len() as u32).collect()), self.rotation.clone());
        for bit in 0..usize::BITS - turns.leading_zeros() {
            if turns >> bit & 1 == 1 {
                images = compose(&images, &power);
            }
            power = compose(&power, &power);
        }
        images
    }

    /// The subgroup of the given order, with r^turns s as its mirror if any.
    pub(super) fn subgroup(&self, order: usize, mirror: Option<usize>) -> Self {
        let frame = self.frame.turned(PI * mirror.unwrap_or(0) as f64 / self.order as f64);
        let rotation = self.images(Element::rotation(self.order / order));
        Self { order, frame, rotation, mirror: mirror.map(|turns| self.images(Element::mirror(turns))) }
    }
}

fn chords(points: &[Vector], images: &[u32]) -> impl Iterator<Item = Vector> {
    points.iter().zip(images).map(|(&point, &to)| plus(points[to as usize], -1.0, point))
}

fn cycle_lengths(images: &[u32]) -> impl Iterator<Item = usize> {
    let mut seen = vec![false; images.len()];
    let length = move |start: usize| {
        let cycle = std::iter::successors(Some(start), |&node| Some(images[node] as usize));
        cycle.take_while(|&node| !std::mem::replace(&mut seen[node], true)).count()
    };
    (0..images.len()).map(length).filter(|&length| length > 0)
}

/// Whether each node is fixed or lies on a cycle of length `order`, and at least one lies on such a cycle.
fn has_order(images: &[u32], order: usize) -> bool {
    let longest = cycle_lengths(images)
        .try_fold(1, |longest, length| [1, order].contains(&length).then_some(length.max(longest)));
    longest == Some(order)
}

/// Whether r s r = s.
fn reverses(mirror: &[u32], rotation: &[u32]) -> bool {
    rotation
        .iter()
        .zip(mirror)
        .all(|(&turned, &mirrored)| rotation[mirror[turned as usize] as usize] == mirrored)
}

/// The directions that may be an axis of symmetry. Such an axis is a principal axis of the points. Where all three
/// moments are equal, as for a cube or a sphere, it is normal to a triangle of the outermost nodes, or passes
/// midway between two of them.
fn candidate_axes(cloud: &Cloud) -> Vec<Vector> {
    let [(least, a), (middle, b), (largest, c)] = principal_axes(cloud.points.iter().copied());
    let mut axes = if middle - least < largest - middle { vec![c, a, b] } else { vec![a, c, b] };
    if largest - least > EQUAL_MOMENTS * largest {
        return axes;
    }
    let reach = cloud.points.iter().map(|&point| length(point)).fold(0.0, f64::max);
    let mut outer: Vec<Vector> =
        cloud.points.iter().copied().filter(|&point| length(point) > reach - cloud.tolerance).collect();
    let Some(&first) = outer.first() else { return axes };
    outer.sort_by(|a, b| dot(*b, first).total_cmp(&dot(*a, first)));
    outer.truncate(OUTER_NODES);
    let normals = outer.iter().flat_map(|&a| {
        outer.iter().map(move |&b| cross(plus(a, -1.0, first), plus(b, -1.0, first)).map(|x| x / reach))
    });
    for axis in outer
        .iter()
        .map(|&other| plus(first, 1.0, other))
        .chain(normals)
        .filter(|&axis| length(axis) > cloud.tolerance)
    {
        if axes.iter().all(|&known| length(cross(known, unit(axis))) > PARALLEL_AXES) {
            axes.push(unit(axis));
        }
    }
    axes
}
