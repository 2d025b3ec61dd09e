//! How rotations and reflections move points, and how they transform the DOFs of a node.

use faer::{Mat, Side};

use super::group::{Element, Group};

pub(super) type Vector = [f64; 3];

pub(super) fn dot(a: Vector, b: Vector) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

pub(super) fn cross(a: Vector, b: Vector) -> Vector {
    std::array::from_fn(|i| a[(i + 1) % 3] * b[(i + 2) % 3] - a[(i + 2) % 3] * b[(i + 1) % 3])
}

/// a + factor · b
pub(super) fn plus(a: Vector, factor: f64, b: Vector) -> Vector {
    std::array::from_fn(|i| a[i] + factor * b[i])
}

pub(super) fn length(a: Vector) -> f64 {
    dot(a, a).sqrt()
}

pub(super) fn unit(a: Vector) -> Vector {
    a.map(|x| x / length(a))
}

/// The eigenvalues of Σ v vᵀ, ascending, with their directions.
pub(super) fn principal_axes(vectors: impl Iterator<Item = Vector>) -> [(f64, Vector); 3] {
    let mut sums = [[0.0; 3]; 3];
    vectors.for_each(|v| sums = std::array::from_fn(|i| plus(sums[i], v[i], v)));
    match Mat::from_fn(3, 3, |i, j| sums[i][j]).self_adjoint_eigen(Side::Lower) {
        Ok(eigen) => std::array::from_fn(|k| (eigen.S()[k], std::array::from_fn(|i| eigen.U()[(i, k)]))),
        Err(_) => std::array::from_fn(|k| (0.0, std::array::from_fn(|i| f64::from(i == k)))),
    }
}

/// An orthogonal map of space, by rows.
#[derive(Clone, Copy)]
pub(super) struct Isometry {
    rows: [Vector; 3],
    reflects: bool,
}

impl Isometry {
    pub(super) fn apply(&self, point: Vector) -> Vector {
        self.rows.map(|row| dot(row, point))
    }
}

/// The axis of a group, and the normal of the mirror s, which contains the axis.
#[derive(Clone, Copy, Debug)]
pub(super) struct Frame {
    pub(super) axis: Vector,
    pub(super) normal: Vector,
}

impl Frame {
    /// A frame about `axis`, with an arbitrary mirror.
    pub(super) fn about(axis: Vector) -> Self {
        // Any direction will do that is far from parallel to the axis.
        let other = if axis[0].abs() < 0.6 * length(axis) { [1.0, 0.0, 0.0] } else { [0.0, 1.0, 0.0] };
        Self { axis: unit(axis), normal: unit(cross(axis, other)) }
    }

    /// A rotation by `angle`, after the reflection if `mirrored`.
    pub(super) fn isometry(&self, angle: f64, mirrored: bool) -> Isometry {
        let (sin, cos) = angle.sin_cos();
        let columns: [Vector; 3] = std::array::from_fn(|j| {
            let mut x = std::array::from_fn(|i| f64::from(i == j));
            x = plus(x, if mirrored { -2.0 * self.normal[j] } else { 0.0 }, self.normal);
            plus(
                plus(x.map(|x| cos * x), sin, cross(self.axis, x)),
                (1.0 - cos) * dot(self.axis, x),
                self.axis,
            )
        });
        Isometry { rows: std::array::from_fn(|i| columns.map(|column| column[i])), reflects: mirrored }
    }

    /// The isometry of an element of the group.
    pub(super) fn element(&self, group: Group, g: Element) -> Isometry {
        self.isometry(std::f64::consts::TAU * g.turns as f64 / group.order as f64, g.mirrored)
    }

    /// The radius, the angle from the mirror, and the height of a point.
    pub(super) fn cylindrical(&self, point: Vector) -> Vector {
        let (x, y) = (dot(point, cross(self.normal, self.axis)), dot(point, self.normal));
        [x.hypot(y), y.atan2(x), dot(point, self.axis)]
    }

    /// The same axis, with the mirror turned by `angle`.
    pub(super) fn turned(&self, angle: f64) -> Self {
        Self { normal: self.isometry(angle, false).apply(self.normal), ..*self }
    }
}

/// The physical meaning of a DOF.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Dof {
    Scalar,
    /// Along a coordinate axis.
    Displacement(usize),
    /// About a coordinate axis; as an axial vector it has the opposite sign in a mirror.
    Rotation(usize),
}

/// The meaning of all the DOFs of a node.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct NodeKind {
    pub(super) name: &'static str,
    pub(super) dofs: Vec<Dof>,
}

impl NodeKind {
    /// What `width` DOFs per node may mean at points of the given dimension, with the likeliest meaning first.
    pub(super) fn candidates(dimension: usize, width: usize) -> Vec<Self> {
        use Dof::{Displacement as U, Rotation as R, Scalar};
        let kinds: [(_, _, &[Dof]); 6] = [
            ("vectors", 2, &[U(0), U(1)]),
            ("vectors", 3, &[U(0), U(1), U(2)]),
            ("plane frames", 2, &[U(0), U(1), R(2)]),
            ("plates", 2, &[U(2), R(0), R(1)]),
            ("vectors with a scalar", 3, &[U(0), U(1), U(2), Scalar]),
            ("shells", 3, &[U(0), U(1), U(2), R(0), R(1), R(2)]),
        ];
        let fitting = kinds.into_iter().filter(|(_, most, dofs)| dimension <= *most && dofs.len() == width);
        let scalars = Self { name: "scalars", dofs: vec![Scalar; width] };
        fitting.map(|(name, _, dofs)| Self { name, dofs: dofs.to_vec() }).chain([scalars]).collect()
    }

    pub(super) fn width(&self) -> usize {
        self.dofs.len()
    }

    /// The matrix T, by rows, that transforms a node's DOFs as the isometry transforms space.
    pub(super) fn action(&self, isometry: &Isometry) -> Vec<f64> {
        let entry = |a: usize, b: usize| match (self.dofs[a], self.dofs[b]) {
            (Dof::Displacement(i), Dof::Displacement(j)) => isometry.rows[i][j],
            (Dof::Rotation(i), Dof::Rotation(j)) if isometry.reflects => -isometry.rows[i][j],
            (Dof::Rotation(i), Dof::Rotation(j)) => isometry.rows[i][j],
            _ => f64::from(a == b),
        };
        (0..self.width().pow(2)).map(|at| entry(at / self.width(), at % self.width())).collect()
    }
}
