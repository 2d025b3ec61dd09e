//! The entry points of `MATPFEM`.

use std::ffi::{c_char, c_int, c_void};

use mpi::ffi::MPI_Comm;

use super::arrays::{lend_rows, mdl_indices, mdl_take_rows, slice, slice_mut};
use super::boundary::{from_c, guard, modalith_status, set_text, with_callers_traps};
use super::pc::mdl_pc;
use super::settings::mdl_settings;
use crate::api::{Solver, build_operator};
use crate::options::Settings;
use crate::pfem::{COEFFICIENTS, Field, Function, Operator, Point, Variation, load_of};
use crate::{Result, Team};

/// A matrix-free operator. The vectors that go with it have its local rows.
pub struct mdl_pfem(Operator);

/// A user's function of a point. `call` is NULL if there is none.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct mdl_function {
    call: Option<unsafe extern "C" fn(point: *const f64, index: c_int, context: *mut c_void) -> f64>,
    context: *mut c_void,
}

impl mdl_function {
    fn get(self) -> Option<impl Fn(Point, usize) -> f64> {
        // SAFETY: the user's function takes three coordinates and its own context.
        self.call.map(|call| {
            move |point: Point, index: usize| {
                with_callers_traps(|| unsafe { call(point.as_ptr(), index as c_int, self.context) })
            }
        })
    }
}

fn erased(function: &Option<impl Fn(Point, usize) -> f64>) -> Option<Function<'_>> {
    function.as_ref().map(|function| function as Function)
}

/// What varies over the grid. Each part counts only while the option that it stands for is not given.
#[repr(C)]
pub struct mdl_variation {
    /// By cell and direction.
    degrees: mdl_indices,
    /// By `MatPFEMCoefficient`.
    coefficients: [mdl_function; 5],
}

impl mdl_variation {
    unsafe fn beside(&self, settings: &Settings) -> Variation {
        let function = |at: usize| {
            let call = self.coefficients[at].get().filter(|_| !settings.is_given(COEFFICIENTS[at]))?;
            Some(Box::new(move |point| call(point, 0)) as Box<_>)
        };
        let cell_degrees = unsafe { self.degrees.given() }.filter(|_| !settings.is_given("degree"));
        Variation { cell_degrees, functions: std::array::from_fn(function) }
    }
}

#[repr(C)]
pub struct mdl_sizes {
    local_rows: usize,
    order: usize,
    components: usize,
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn mdl_pfem_create(
    communicator: &MPI_Comm,
    settings: &mdl_settings,
    variation: &mdl_variation,
    operator: &mut Option<Box<mdl_pfem>>,
    sizes: *mut mdl_sizes,
) -> modalith_status {
    guard(|| unsafe {
        let built =
            build_operator(Team::from_mpi(*communicator), &settings.0, &variation.beside(&settings.0))?;
        let space = operator.insert(Box::new(mdl_pfem(built))).0.space();
        sizes.write(mdl_sizes {
            local_rows: space.local_rows(),
            order: space.order(),
            components: space.components(),
        });
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn mdl_pfem_destroy(operator: Option<Box<mdl_pfem>>) {
    drop(operator);
}

#[unsafe(no_mangle)]
pub extern "C" fn mdl_pfem_describe(operator: &mdl_pfem) -> modalith_status {
    guard(|| {
        set_text(&operator.0);
        Ok(())
    })
}

unsafe fn output<'a>(operator: &mdl_pfem, values: *mut f64) -> &'a mut [f64] {
    unsafe { slice_mut(values, operator.0.space().local_rows()) }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn mdl_pfem_multiply(
    operator: &mdl_pfem,
    x: *const f64,
    y: *mut f64,
) -> modalith_status {
    guard(|| {
        unsafe { operator.0.apply(slice(x, operator.0.space().local_rows()), output(operator, y)) };
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn mdl_pfem_diagonal(operator: &mdl_pfem, diagonal: *mut f64) -> modalith_status {
    guard(|| {
        unsafe { output(operator, diagonal) }.copy_from_slice(&operator.0.diagonal());
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn mdl_pfem_assemble(
    operator: &mdl_pfem,
    take: mdl_take_rows,
    context: *mut c_void,
) -> modalith_status {
    guard(|| unsafe { lend_rows(operator.0.assemble()?, take, context) })
}

#[unsafe(no_mangle)]
pub extern "C" fn mdl_pfem_precondition(
    operator: &mdl_pfem,
    scale: f64,
    shift: f64,
    pc: &mut Option<Box<mdl_pc>>,
) -> modalith_status {
    guard(|| {
        *pc = Some(Box::new(mdl_pc(Solver::matrix_free(&operator.0, scale, shift)?)));
        Ok(())
    })
}

/// The index of `flux` is 3 * face + component.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mdl_pfem_load(
    operator: &mdl_pfem,
    source: mdl_function,
    boundary: mdl_function,
    flux: mdl_function,
    load: *mut f64,
) -> modalith_status {
    guard(|| {
        let functions = [source, boundary, flux].map(mdl_function::get);
        unsafe { output(operator, load) }
            .copy_from_slice(&load_of(&operator.0, functions.each_ref().map(erased))?);
        Ok(())
    })
}

/// A vector as a function, with its values on the Dirichlet faces.
#[repr(C)]
pub struct mdl_field<'a> {
    pfem: &'a mdl_pfem,
    coefficients: *const f64,
    boundary: mdl_function,
}

impl mdl_field<'_> {
    unsafe fn lend(&self, user: impl FnOnce(Field) -> Result<()>) -> modalith_status {
        let (space, boundary) = (self.pfem.0.space(), self.boundary.get());
        guard(|| {
            user(space.field(unsafe { slice(self.coefficients, space.local_rows()) }, erased(&boundary))?)
        })
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn mdl_pfem_evaluate(
    field: &mdl_field,
    count: usize,
    points: *const f64,
    values: *mut f64,
) -> modalith_status {
    unsafe {
        field.lend(|field| {
            let found = field.evaluate(slice(points.cast::<Point>(), count))?;
            slice_mut(values, found.len()).copy_from_slice(&found);
            Ok(())
        })
    }
}

/// The index of `gradient` is 3 * direction + component. An absent function is zero.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mdl_pfem_errors(
    field: &mdl_field,
    exact: mdl_function,
    gradient: mdl_function,
    value_error: &mut f64,
    gradient_error: &mut f64,
) -> modalith_status {
    let [exact, gradient] =
        [exact, gradient].map(|raw| move |point, index| raw.get().map_or(0.0, |call| call(point, index)));
    unsafe {
        field.lend(|field| {
            *value_error = field.error(&exact);
            *gradient_error = field.gradient_error(&|point, component, d| gradient(point, 3 * d + component));
            Ok(())
        })
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn mdl_pfem_write(field: &mdl_field, path: *const c_char) -> modalith_status {
    unsafe { field.lend(|field| field.write_vtu(&*from_c(path))) }
}
