//! PETSc's arrays as matrices and hints, without copying where the types agree.

use std::borrow::Cow;
use std::ffi::{c_int, c_void};

use super::boundary::called;
use crate::api::Hints;
use crate::memory::offsets;
use crate::sparse::Csr;
use crate::symsor::Images;
use crate::{Matrix, Result};

/// PETSc passes null for arrays of no length.
pub(super) unsafe fn slice<'a, T>(data: *const T, len: usize) -> &'a [T] {
    if len == 0 { &[] } else { unsafe { std::slice::from_raw_parts(data, len) } }
}

pub(super) unsafe fn slice_mut<'a, T>(data: *mut T, len: usize) -> &'a mut [T] {
    if len == 0 { &mut [] } else { unsafe { std::slice::from_raw_parts_mut(data, len) } }
}

/// Non-negative `PetscInt`s.
#[repr(C)]
pub struct mdl_indices {
    data: *const c_void,
    len: usize,
    /// The bytes of an index, or 0 for a list that is absent.
    width: usize,
}

impl mdl_indices {
    pub(super) unsafe fn to_vec(&self) -> Vec<usize> {
        unsafe {
            match self.width {
                4 => slice(self.data.cast::<u32>(), self.len).iter().map(|&index| index as usize).collect(),
                _ => slice(self.data.cast::<u64>(), self.len).iter().map(|&index| index as usize).collect(),
            }
        }
    }

    /// For a list that may be absent.
    pub(super) unsafe fn given(&self) -> Option<Vec<usize>> {
        (self.width > 0).then(|| unsafe { self.to_vec() })
    }

    /// For indices that are local to a rank.
    unsafe fn narrow(&self) -> Cow<'_, [u32]> {
        unsafe {
            match self.width {
                4 => slice(self.data.cast::<u32>(), self.len).into(),
                _ => slice(self.data.cast::<u64>(), self.len).iter().map(|&index| index as u32).collect(),
            }
        }
    }
}

#[repr(C)]
pub struct mdl_csr {
    starts: mdl_indices,
    columns: mdl_indices,
    values: *const f64,
}

impl mdl_csr {
    unsafe fn borrow(&self) -> Csr<'_> {
        unsafe {
            let values = slice(self.values, self.columns.len).into();
            Csr { starts: self.starts.to_vec(), columns: self.columns.narrow(), values }
        }
    }
}

/// PETSc's own split of a rank's rows. `remote` has no starts if it is empty.
#[repr(C)]
pub struct mdl_matrix {
    ranges: mdl_indices,
    ghosts: mdl_indices,
    first: usize,
    own: mdl_csr,
    remote: mdl_csr,
}

impl mdl_matrix {
    pub(super) unsafe fn borrow(&self) -> Matrix<'_> {
        unsafe {
            let rows = self.own.starts.len - 1;
            let remote = if self.remote.starts.len == 0 { Csr::empty(rows) } else { self.remote.borrow() };
            let (ranges, ghosts) = (self.ranges.to_vec(), self.ghosts.to_vec());
            Matrix { ranges, first: self.first, own: self.own.borrow(), remote, ghosts }
        }
    }
}

#[repr(C)]
pub struct mdl_values {
    data: *const f64,
    len: usize,
}

impl mdl_values {
    pub(super) unsafe fn get(&self) -> &[f64] {
        unsafe { slice(self.data, self.len) }
    }
}

/// What a PC and its matrices tell about the model.
#[repr(C)]
pub struct mdl_hints {
    block_size: usize,
    /// The near-nullspace.
    vector_count: usize,
    vectors: *const mdl_values,
    /// 0 if there are no coordinates.
    dimension: usize,
    coordinates: mdl_values,
    subdomains: mdl_indices,
    /// The orbits, as each node's images.
    rotated: mdl_indices,
    mirrored: mdl_indices,
}

impl mdl_hints {
    pub(super) unsafe fn lend<R>(&self, user: impl FnOnce(Hints) -> R) -> R {
        unsafe {
            let labels = self.subdomains.given();
            user(Hints {
                near_nullspace: slice(self.vectors, self.vector_count)
                    .iter()
                    .map(|vector| vector.get())
                    .collect(),
                coordinates: (self.dimension > 0).then(|| (self.dimension, self.coordinates.get())),
                block_size: Some(self.block_size),
                subdomains: labels.as_deref(),
                orbits: self
                    .rotated
                    .given()
                    .map(|rotation| Images { rotation, mirror: self.mirrored.given() }),
            })
        }
    }
}

/// y = A x, on the local rows.
pub type mdl_apply = unsafe extern "C" fn(context: *mut c_void, x: *const f64, y: *mut f64) -> c_int;

/// Takes a matrix's local rows, with global columns.
pub type mdl_take_rows = unsafe extern "C" fn(
    context: *mut c_void,
    rows: usize,
    starts: *const usize,
    columns: *const usize,
    values: *const f64,
) -> c_int;

/// Hands a matrix's local rows to the shim.
pub(super) unsafe fn lend_rows(matrix: Matrix, take: mdl_take_rows, context: *mut c_void) -> Result<()> {
    let rows = 0..matrix.local_rows();
    let starts = offsets(rows.clone().map(|row| matrix.row(row).count()));
    let (columns, values): (Vec<usize>, Vec<f64>) = rows.clone().flat_map(|row| matrix.row(row)).unzip();
    drop(matrix);
    called(unsafe { take(context, rows.len(), starts.as_ptr(), columns.as_ptr(), values.as_ptr()) })
}
