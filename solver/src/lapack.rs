//! The routines of LAPACK that Ipopt's quasi-Newton methods call, on faer. Their matrices have about a dozen rows.

use std::ffi::c_int;
use std::slice;

use faer::linalg::triangular_solve as triangular;
use faer::prelude::{Reborrow, ReborrowMut};
use faer::{Par, Side};

use crate::blas::{matrix, matrix_mut};

const FAILED: c_int = 1;

/// Cholesky's factorisation.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn moi_dpotrf(
    _: &u8,
    n: &c_int,
    a: *mut f64,
    step: &c_int,
    info: *mut c_int,
) {
    let mut a = matrix_mut(*n, *n, a, *step);
    *info = FAILED;
    if let Ok(factor) = a.rb().llt(Side::Lower) {
        a.copy_from_triangular_lower(factor.L());
        *info = 0;
    }
}

#[unsafe(no_mangle)]
#[rustfmt::skip]
pub unsafe extern "C" fn moi_dpotrs(
    _: &u8, n: &c_int, count: &c_int, a: *const f64, a_step: &c_int, b: *mut f64, b_step: &c_int, info: *mut c_int,
) {
    let lower = matrix(*n, *n, a, *a_step);
    let mut b = matrix_mut(*n, *count, b, *b_step);
    triangular::solve_lower_triangular_in_place(lower, b.rb_mut(), Par::Seq);
    triangular::solve_upper_triangular_in_place(lower.transpose(), b, Par::Seq);
    *info = 0;
}

/// Eigenvalues in rising order, and their vectors in place of the matrix.
#[unsafe(no_mangle)]
#[rustfmt::skip]
pub unsafe extern "C" fn moi_dsyev(
    _: &u8, _: &u8, n: &c_int, a: *mut f64, step: &c_int, values: *mut f64,
    work: *mut f64, work_len: &c_int, info: *mut c_int,
) {
    *info = 0;
    let asks_for_work_len = *work_len == -1;
    if asks_for_work_len {
        *work = 1.0;
        return;
    }
    let mut a = matrix_mut(*n, *n, a, *step);
    match a.rb().self_adjoint_eigen(Side::Lower) {
        Ok(eigen) => {
            a.copy_from(eigen.U());
            matrix_mut(*n, 1, values, *n).copy_from(eigen.S().column_vector().as_mat());
        }
        Err(_) => *info = FAILED,
    }
}

/// LU with exchanges of rows. Only `moi_dgetrs` reads `order`, so it holds the rows' order, and not LAPACK's swaps.
#[unsafe(no_mangle)]
#[rustfmt::skip]
pub unsafe extern "C" fn moi_dgetrf(_: &c_int, n: &c_int, a: *mut f64, step: &c_int, order: *mut c_int, info: *mut c_int) {
    let mut a = matrix_mut(*n, *n, a, *step);
    let factors = a.rb().partial_piv_lu();
    a.copy_from(factors.U());
    a.copy_from_strict_triangular_lower(factors.L());
    for (place, &row) in factors.P().arrays().0.iter().enumerate() {
        *order.add(place) = row as c_int;
    }
    let is_regular = a.rb().diagonal().column_vector().iter().all(|pivot| pivot.is_normal());
    *info = if is_regular { 0 } else { FAILED };
}

#[unsafe(no_mangle)]
#[rustfmt::skip]
pub unsafe extern "C" fn moi_dgetrs(
    _: &u8, n: &c_int, count: &c_int, a: *const f64, a_step: &c_int, order: *const c_int,
    b: *mut f64, b_step: &c_int, info: *mut c_int,
) {
    *info = 0;
    if *n == 0 {
        return;
    }
    let factors = matrix(*n, *n, a, *a_step);
    let order = slice::from_raw_parts(order, *n as usize);
    let mut b = matrix_mut(*n, *count, b, *b_step);
    let ordered = faer::Mat::from_fn(b.nrows(), b.ncols(), |i, j| b[(order[i] as usize, j)]);
    b.copy_from(ordered);
    triangular::solve_unit_lower_triangular_in_place(factors, b.rb_mut(), Par::Seq);
    triangular::solve_upper_triangular_in_place(factors, b, Par::Seq);
}
