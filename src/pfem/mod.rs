//! Matrix-free operators of high order on box elements.
//!
//! A [`Grid`] and a basis make a [`Space`]. An [`Operator`] applies a sum of [`Terms`] on it, element by
//! element, and a [`Solver`] inverts that without assembling it. A [`Field`] looks at the result.
//!
//! ```
//! use std::f64::consts::PI;
//!
//! use modalith::Team;
//! use modalith::pfem::{Data, Grid, Operator, Options, Solver, Space, Terms};
//!
//! // −Δu = f on the unit square, with u = 0 around it.
//! let space = Space::new(&Team::default(), Grid::unit(&[3, 3], 8)?, Options::default())?;
//! let laplace = Operator::new(&space, &Terms::default().laplace(1.0))?;
//! let exact = |[x, y, _]: [f64; 3], _| (PI * x).sin() * (PI * y).sin();
//! let load = laplace.load(&Data::default().source(&|at, c| 2.0 * PI * PI * exact(at, c)))?;
//!
//! let mut u = vec![0.0; space.local_rows()];
//! Solver::new(&laplace)?.solve(&laplace, &load, &mut u, 1e-12)?;
//! assert!(space.field(&u, None)?.error(&exact) < 1e-9);
//! # Ok::<(), modalith::Error>(())
//! ```

mod assemble;
mod basis;
mod coarse;
mod definition;
mod field;
mod grid;
mod kernels;
mod kronecker;
mod load;
mod mesh;
mod operator;
mod patches;
mod quadrature;
mod restriction;
mod solver;
mod space;
mod terms;
#[cfg(test)]
mod tests;
mod vtu;

pub use basis::Basis;
pub(crate) use definition::{COEFFICIENTS, Definition, TABLE, Variation, Varying, load_of};
pub use field::Field;
pub use grid::{Grid, MAX_DEGREE};
pub use load::Data;
pub use operator::Operator;
pub use solver::Solver;
pub use space::{Options, Space};
pub use terms::{Coefficient, Terms};

/// A position, with zeros beyond the grid's dimension.
pub type Point = [f64; 3];

/// A component of a function at a point.
pub type Function<'a> = &'a dyn Fn(Point, usize) -> f64;

/// The extents of a tensor, whose first index runs fastest.
type Shape = [usize; 3];

fn volume(shape: Shape) -> usize {
    shape.iter().product()
}

/// A tensor's indices, in the order of its entries.
fn indices([a, b, c]: Shape) -> impl Iterator<Item = [usize; 3]> + Clone {
    // Nested `flat_map`s compile to a branch on the unset range of an absent inner iterator, which valgrind reports.
    (0..a * b * c).scan([0; 3], move |next: &mut [usize; 3], _| {
        let [i, j, k] = *next;
        *next = match (i + 1 < a, j + 1 < b) {
            (true, _) => [i + 1, j, k],
            (false, true) => [0, j + 1, k],
            (false, false) => [0, 0, k + 1],
        };
        Some([i, j, k])
    })
}

fn each<T>(of_direction: impl FnMut(usize) -> T) -> [T; 3] {
    std::array::from_fn(of_direction)
}
