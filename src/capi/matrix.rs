//! Matrices, and the Sturm count.

use std::ffi::c_int;

use super::arguments::{array, count, create, destroy, give, handle, in_and_out};
use super::{guard, modalith_status, modalith_team};
use crate::api::objects;
use crate::error::fail;
use crate::sparse::{Frontistr, Indexed};
use crate::{Matrix, Result, Stored, Team};

/// Flags of a matrix: its indices count from 1, not from 0.
pub const MODALITH_ONE_BASED: c_int = 1;
/// Flags of a matrix: only its lower or its upper triangle is given, with whole diagonal blocks.
pub const MODALITH_ONE_TRIANGLE: c_int = 2;

/// A symmetric sparse matrix. Each rank has consecutive rows, in the order of the ranks.
pub struct modalith_matrix(pub(super) objects::Matrix);

/// Collective.
pub(super) fn from_arrays<I: Copy + TryInto<i64>>(
    team: &Team,
    block_size: c_int,
    flags: c_int,
    arrays: Result<(&[I], &[I], &[f64])>,
) -> Result<objects::Matrix> {
    let checked = arrays.and_then(|(starts, columns, values)| {
        if starts.is_empty() || flags & !(MODALITH_ONE_BASED | MODALITH_ONE_TRIANGLE) != 0 {
            fail!(Usage, "a matrix needs a start for each row and one more, and flags from 0 to 3");
        }
        Ok(Indexed { starts, columns, values, bases: [(flags & MODALITH_ONE_BASED).into(); 2] })
    });
    let (stored, size) = (
        if flags & MODALITH_ONE_TRIANGLE != 0 { Stored::Triangle } else { Stored::Both },
        block_size as usize,
    );
    Ok(objects::Matrix::new(team, Matrix::from_blocks(team, team.agree(checked)?, size, stored)?, size))
}

unsafe fn arrays<'a, I>(
    rows: i64,
    entries: i64,
    size: c_int,
    starts: *const I,
    columns: *const I,
    values: *const f64,
) -> Result<(&'a [I], &'a [I], &'a [f64])> {
    count("the number of rows", rows)?;
    let scalars = entries.saturating_mul(i64::from(size).pow(2));
    unsafe {
        Ok((
            array("the row starts", starts, rows + 1)?,
            array("the columns", columns, entries)?,
            array("the values", values, scalars)?,
        ))
    }
}

/// Copies this rank's `rows` of a CSR matrix, or of a block CSR matrix, whose rows, entries and columns count
/// blocks, each stored by rows. Columns are global and in any order; repeated ones add up. Collective.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn modalith_matrix_create(
    team: *const modalith_team,
    rows: i64,
    entries: i64,
    block_size: c_int,
    flags: c_int,
    starts: *const i32,
    columns: *const i32,
    values: *const f64,
    matrix: *mut *mut modalith_matrix,
) -> modalith_status {
    guard(|| unsafe {
        let arrays = arrays(rows, entries, block_size, starts, columns, values);
        create(matrix, || {
            from_arrays(&handle("the team", team)?.0, block_size, flags, arrays).map(modalith_matrix)
        })
    })
}

/// The same for indices of 64 bits.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn modalith_matrix_create_64(
    team: *const modalith_team,
    rows: i64,
    entries: i64,
    block_size: c_int,
    flags: c_int,
    starts: *const i64,
    columns: *const i64,
    values: *const f64,
    matrix: *mut *mut modalith_matrix,
) -> modalith_status {
    guard(|| unsafe {
        let arrays = arrays(rows, entries, block_size, starts, columns, values);
        create(matrix, || {
            from_arrays(&handle("the team", team)?.0, block_size, flags, arrays).map(modalith_matrix)
        })
    })
}

/// Copies FrontISTR's `hecmwST_matrix`, given its mesh's exchange tables, which may be NULL without
/// neighbours. The matrix has the rows of the `n` internal nodes. Collective.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn modalith_matrix_create_frontistr(
    team: *const modalith_team,
    n: i32,
    np: i32,
    ndof: i32,
    d: *const f64,
    al: *const f64,
    au: *const f64,
    index_l: *const i32,
    item_l: *const i32,
    index_u: *const i32,
    item_u: *const i32,
    n_neighbor_pe: i32,
    neighbor_pe: *const i32,
    import_index: *const i32,
    import_item: *const i32,
    export_index: *const i32,
    export_item: *const i32,
    matrix: *mut *mut modalith_matrix,
) -> modalith_status {
    let scalars = |blocks: usize| (blocks as i64).saturating_mul(i64::from(ndof).pow(2));
    let indexed = |name: &str, index: *const i32, count: usize, items: *const i32| unsafe {
        let index =
            if count == 0 { &[0] } else { array(&format!("the {name} index"), index, count as i64 + 1)? };
        Ok((index, array(&format!("the {name} items"), items, index[count].into())?))
    };
    let layout = || unsafe {
        let (internal, all, size) =
            (count("N", n.into())?, count("NP", np.into())?, count("NDOF", ndof.into())?);
        let triangle = |name, index, items, values| {
            let (starts, columns) = indexed(name, index, all, items)?;
            Ok(Indexed {
                starts,
                columns,
                values: array(&format!("the {name} blocks"), values, scalars(columns.len()))?,
                bases: [0, 1],
            })
        };
        let neighbours = array("the neighbours", neighbor_pe, n_neighbor_pe.into())?;
        Ok(Frontistr {
            diagonal: array("D", d, scalars(all))?,
            triangles: [triangle("lower", index_l, item_l, al)?, triangle("upper", index_u, item_u, au)?],
            tables: [
                indexed("import", import_index, neighbours.len(), import_item)?,
                indexed("export", export_index, neighbours.len(), export_item)?,
            ],
            internal,
            all,
            size,
            neighbours,
        })
    };
    guard(|| unsafe {
        create(matrix, || {
            let team = &handle("the team", team)?.0;
            let layout = team.agree(layout())?;
            Ok(modalith_matrix(objects::Matrix::new(
                team,
                Matrix::from_frontistr(team, &layout)?,
                layout.size,
            )))
        })
    })
}

/// y = A x, on `n` local rows. Collective.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn modalith_matrix_multiply(
    matrix: *const modalith_matrix,
    n: i64,
    x: *const f64,
    y: *mut f64,
) -> modalith_status {
    guard(|| unsafe {
        let matrix = &handle("the matrix", matrix)?.0;
        let (x, y) = matrix.team.agree(in_and_out(n, x, y))?;
        matrix.multiply(&x, y)
    })
}

/// How many eigenvalues of K x = lambda M x lie below `value`. `mass` is NULL for the identity. Collective.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn modalith_sturm_count(
    stiffness: *const modalith_matrix,
    mass: *const modalith_matrix,
    value: f64,
    count: *mut i64,
) -> modalith_status {
    guard(|| unsafe {
        let stiffness = &handle("the stiffness", stiffness)?.0;
        stiffness.team.agree(handle("the place for the count", count))?;
        give(count, stiffness.count_below(mass.as_ref().map(|mass| &mass.0), value)? as i64);
        Ok(())
    })
}

/// Solvers that were set up for the matrix keep it for as long as they need it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn modalith_matrix_destroy(matrix: *mut modalith_matrix) {
    unsafe { destroy(matrix) }
}
