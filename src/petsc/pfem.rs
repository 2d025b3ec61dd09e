//! The entry points of `MATPFEM`.

use std::ffi::{CStr, c_char, c_int, c_void};

use mpi::ffi::MPI_Comm;

use super::arrays::{Indices, TakeRows, Values, lend_rows, slice, slice_mut};
use super::boundary::{guard, set_text};
use super::pc::Pc;
use crate::error::fail;
use crate::pfem::{
    Basis, Coefficient, Data, Field, Function, Grid, Operator, Options, Point, Solver, Space, Terms,
};
use crate::{Result, Team};

#[repr(C)]
#[derive(Clone, Copy)]
struct RawFunction {
    call: Option<unsafe extern "C" fn(*const Point, c_int, *mut c_void) -> f64>,
    context: *mut c_void,
}

impl RawFunction {
    fn get(self) -> Option<impl Fn(Point, usize) -> f64> {
        // SAFETY: the user's function takes three coordinates and its own context.
        self.call.map(|call| {
            move |point: Point, index: usize| unsafe { call(&raw const point, index as c_int, self.context) }
        })
    }
}

fn erased(function: &Option<impl Fn(Point, usize) -> f64>) -> Option<Function<'_>> {
    function.as_ref().map(|function| function as Function)
}

#[repr(C)]
struct RawOptions {
    dimension: usize,
    cells: [usize; 3],
    breaks: [Values; 3],
    degree: usize,
    degrees: Indices,
    basis: usize,
    mass_form: usize,
    components: usize,
    threads: usize,
    dirichlet: [bool; 7],
    /// The Laplacian, the mass and elasticity.
    terms: [bool; 3],
    /// Diffusion, density, potential, Young's modulus and Poisson's ratio.
    constants: [f64; 5],
    functions: [RawFunction; 5],
}

impl RawOptions {
    unsafe fn grid(&self) -> Result<Grid> {
        let (dimension, mut grid) = (self.dimension, Grid::unit(&self.cells[..self.dimension], self.degree)?);
        let given = self.breaks.each_ref().map(|breaks| unsafe { breaks.get() });
        if given[dimension..].iter().any(|breaks| !breaks.is_empty()) {
            fail!(
                Usage,
                "there are cell boundaries for a direction that a grid of dimension {dimension} lacks"
            );
        }
        if given.iter().any(|breaks| !breaks.is_empty()) {
            let even =
                self.cells.map(|count| (0..=count).map(|at| at as f64 / count as f64).collect::<Vec<_>>());
            let breaks: Vec<&[f64]> =
                (0..dimension).map(|d| if given[d].is_empty() { &even[d] } else { given[d] }).collect();
            grid = Grid::new(&breaks, self.degree)?;
        }
        let (Some(degrees), [a, b, c]) = (unsafe { self.degrees.given() }, grid.counts()) else {
            return Ok(grid);
        };
        if degrees.len() != dimension * a * b * c {
            fail!(
                Usage,
                "{} cells need {dimension} degrees each, but there are {} in all",
                a * b * c,
                degrees.len()
            );
        }
        let of = |[i, j, k]: [usize; 3]| &degrees[dimension * (i + a * (j + b * k))..][..dimension];
        let is_missing = |cell| of(cell).iter().all(|&degree| degree == 0);
        let degrees =
            |cell| std::array::from_fn(|d| if is_missing(cell) { 1 } else { of(cell)[d % dimension] });
        grid.without(is_missing).with_degrees(degrees)
    }

    fn options(&self) -> Options {
        let usual = if self.terms[2] { self.dimension } else { 1 };
        Options {
            basis: [Basis::Legendre, Basis::Lobatto][self.basis],
            components: if self.components == 0 { usual } else { self.components },
            dirichlet: std::array::from_fn(|face| self.dirichlet[face]),
            dirichlet_holes: self.dirichlet[6],
            diagonal_mass: self.mass_form == 1,
            unit_mass: self.mass_form == 2,
        }
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn mdl_pfem_create(
    communicator: &MPI_Comm,
    options: &RawOptions,
    operator: &mut Option<Box<Operator>>,
    sizes: &mut [usize; 3],
) -> c_int {
    guard(|| {
        let team = unsafe { Team::from_mpi(*communicator) }.with_threads(options.threads);
        let space = Space::new(&team, team.agree(unsafe { options.grid() })?, options.options())?;
        let functions =
            options.functions.map(|function| function.get().map(|call| move |point| call(point, 0)));
        let [diffusion, density, potential, young, poisson] = std::array::from_fn(|at| {
            functions[at].as_ref().map_or(Coefficient::Constant(options.constants[at]), Coefficient::from)
        });
        let [laplace, mass, elasticity] = options.terms;
        let terms = Terms::default().potential(potential);
        let terms = if laplace { terms.laplace(diffusion) } else { terms };
        let terms = if mass { terms.mass(density) } else { terms };
        let terms = if elasticity { terms.elasticity(young, poisson) } else { terms };
        *operator = Some(Box::new(Operator::new(&space, &terms)?));
        *sizes = [space.local_rows(), space.order(), options.options().components];
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn mdl_pfem_destroy(operator: Option<Box<Operator>>) {
    drop(operator);
}

#[unsafe(no_mangle)]
extern "C" fn mdl_pfem_describe(operator: &Operator) -> c_int {
    guard(|| {
        set_text(operator);
        Ok(())
    })
}

unsafe fn output<'a>(operator: &Operator, values: *mut f64) -> &'a mut [f64] {
    unsafe { slice_mut(values, operator.space().local_rows()) }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn mdl_pfem_multiply(operator: &Operator, x: *const f64, y: *mut f64) -> c_int {
    guard(|| {
        unsafe { operator.apply(slice(x, operator.space().local_rows()), output(operator, y)) };
        Ok(())
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn mdl_pfem_diagonal(operator: &Operator, diagonal: *mut f64) -> c_int {
    guard(|| {
        unsafe { output(operator, diagonal) }.copy_from_slice(&operator.diagonal());
        Ok(())
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn mdl_pfem_assemble(operator: &Operator, take: TakeRows, context: *mut c_void) -> c_int {
    guard(|| unsafe { lend_rows(operator.assemble()?, take, context) })
}

#[unsafe(no_mangle)]
extern "C" fn mdl_pfem_precondition(operator: &Operator, pc: &mut Option<Box<Pc>>) -> c_int {
    guard(|| {
        *pc = Some(Box::new(Pc::Pfem(Solver::new(operator)?)));
        Ok(())
    })
}

/// The functions are the source, the boundary values, and the flux by 3 × face + component.
#[unsafe(no_mangle)]
unsafe extern "C" fn mdl_pfem_load(
    operator: &Operator,
    functions: &[RawFunction; 3],
    load: *mut f64,
) -> c_int {
    guard(|| {
        let [source, boundary, flux] = functions.map(RawFunction::get);
        let flux = flux.map(|flux| {
            move |point, normal: Point, component| {
                let direction = normal.iter().position(|&part| part != 0.0).unwrap_or(0);
                flux(point, 3 * (2 * direction + usize::from(normal[direction] > 0.0)) + component)
            }
        });
        let data = erased(&source).into_iter().fold(Data::default(), Data::source);
        let data = erased(&boundary).into_iter().fold(data, Data::boundary);
        let data = flux.iter().fold(data, |data, flux| data.flux(flux));
        unsafe { output(operator, load) }.copy_from_slice(&operator.load(&data)?);
        Ok(())
    })
}

#[repr(C)]
struct RawField<'a> {
    operator: &'a Operator,
    coefficients: *const f64,
    boundary: RawFunction,
}

impl RawField<'_> {
    unsafe fn lend(&self, user: impl FnOnce(Field) -> Result<()>) -> c_int {
        let (space, boundary) = (self.operator.space(), self.boundary.get());
        guard(|| {
            user(space.field(unsafe { slice(self.coefficients, space.local_rows()) }, erased(&boundary))?)
        })
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn mdl_pfem_evaluate(
    field: &RawField,
    count: usize,
    points: *const Point,
    values: *mut f64,
) -> c_int {
    unsafe {
        field.lend(|field| {
            let found = field.evaluate(slice(points, count))?;
            slice_mut(values, found.len()).copy_from_slice(&found);
            Ok(())
        })
    }
}

/// The functions are the exact one, and its gradient by 3 × direction + component. Absent ones are zero.
#[unsafe(no_mangle)]
unsafe extern "C" fn mdl_pfem_errors(
    field: &RawField,
    functions: &[RawFunction; 2],
    errors: &mut [f64; 2],
) -> c_int {
    let [exact, gradient] =
        functions.map(|raw| move |point, index| raw.get().map_or(0.0, |call| call(point, index)));
    unsafe {
        field.lend(|field| {
            *errors = [
                field.error(&exact),
                field.gradient_error(&|point, component, d| gradient(point, 3 * d + component)),
            ];
            Ok(())
        })
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn mdl_pfem_write(field: &RawField, path: *const c_char) -> c_int {
    unsafe { field.lend(|field| field.write_vtu(&*CStr::from_ptr(path).to_string_lossy())) }
}
