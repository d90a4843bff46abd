//! The routines of BLAS that Ipopt calls, on faer.
//!
//! They take only what Ipopt passes: steps are positive, triangles are lower ones, and a triangular matrix is on the
//! left and has its own diagonal. Only quasi-Newton methods use the routines for matrices.

use std::ffi::c_int;
use std::slice;

use faer::linalg::matmul::{dot, matmul};
use faer::linalg::triangular_solve::{
    solve_lower_triangular_in_place, solve_upper_triangular_in_place,
};
use faer::prelude::{Reborrow, ReborrowMut};
use faer::{Accum, ColMut, ColRef, Conj, MatMut, MatRef, Par, unzip, zip};

const TRANSPOSED: u8 = b'T';

unsafe fn vector<'a>(len: c_int, items: *const f64, step: c_int) -> ColRef<'a, f64> {
    if len <= 0 {
        return ColRef::from_slice(&[]);
    }
    ColRef::from_raw_parts(items, len as usize, step as isize)
}

unsafe fn vector_mut<'a>(len: c_int, items: *mut f64, step: c_int) -> ColMut<'a, f64> {
    if len <= 0 {
        return ColMut::from_slice_mut(&mut []);
    }
    ColMut::from_raw_parts_mut(items, len as usize, step as isize)
}

pub unsafe fn matrix<'a>(
    rows: c_int,
    columns: c_int,
    items: *const f64,
    step: c_int,
) -> MatRef<'a, f64> {
    let (rows, columns) = (rows as usize, columns as usize);
    if rows == 0 || columns == 0 {
        return MatRef::from_column_major_slice(&[], rows, columns);
    }
    MatRef::from_raw_parts(items, rows, columns, 1, step as isize)
}

pub unsafe fn matrix_mut<'a>(
    rows: c_int,
    columns: c_int,
    items: *mut f64,
    step: c_int,
) -> MatMut<'a, f64> {
    matrix(rows, columns, items, step).const_cast()
}

/// A matrix that has so many rows and columns after it is transposed, if `how` asks for that.
unsafe fn operand<'a>(
    how: u8,
    rows: c_int,
    columns: c_int,
    items: *const f64,
    step: c_int,
) -> MatRef<'a, f64> {
    if how == TRANSPOSED {
        matrix(columns, rows, items, step).transpose()
    } else {
        matrix(rows, columns, items, step)
    }
}

/// Multiplies the target of a product by `factor`. If that is 0, the target may hold anything.
fn weigh(target: MatMut<f64>, factor: f64) -> Accum {
    if factor == 0.0 {
        return Accum::Replace;
    }
    zip!(target).for_each(|unzip!(item)| *item *= factor);
    Accum::Add
}

fn multiply(mut target: MatMut<f64>, beta: f64, alpha: f64, left: MatRef<f64>, right: MatRef<f64>) {
    let accumulation = weigh(target.rb_mut(), beta);
    matmul(target, accumulation, left, right, alpha, Par::Seq);
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn moi_ddot(
    n: &c_int,
    x: *const f64,
    x_step: &c_int,
    y: *const f64,
    y_step: &c_int,
) -> f64 {
    let (x, y) = (vector(*n, x, *x_step), vector(*n, y, *y_step));
    dot::inner_prod(x.transpose(), Conj::No, y, Conj::No)
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn moi_dnrm2(n: &c_int, x: *const f64, step: &c_int) -> f64 {
    vector(*n, x, *step).norm_l2()
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn moi_dasum(n: &c_int, x: *const f64, step: &c_int) -> f64 {
    vector(*n, x, *step).norm_l1()
}

/// The place of the first item of the largest magnitude, from 1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn moi_idamax(n: &c_int, x: *const f64, step: &c_int) -> c_int {
    if *n <= 0 {
        return 0;
    }
    let largest = vector(*n, x, *step).norm_max();
    let items = slice::from_raw_parts(x, ((*n - 1) * *step + 1) as usize);
    let mut items = items.iter().step_by(*step as usize);
    let place = items.position(|item| item.abs() == largest || item.is_nan());
    place.unwrap_or(0) as c_int + 1
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn moi_dcopy(
    n: &c_int,
    x: *const f64,
    x_step: &c_int,
    y: *mut f64,
    y_step: &c_int,
) {
    if *n > 0 && (*x_step, *y_step) == (1, 1) {
        return y.copy_from(x, *n as usize);
    }
    vector_mut(*n, y, *y_step).copy_from(vector(*n, x, *x_step));
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn moi_daxpy(
    n: &c_int,
    &alpha: &f64,
    x: *const f64,
    x_step: &c_int,
    y: *mut f64,
    y_step: &c_int,
) {
    // As in BLAS, a factor of 0 keeps an infinite x out of y.
    if alpha != 0.0 {
        let (x, y) = (vector(*n, x, *x_step), vector_mut(*n, y, *y_step));
        zip!(y, x).for_each(|unzip!(y, x)| *y += alpha * *x);
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn moi_dscal(n: &c_int, &alpha: &f64, x: *mut f64, step: &c_int) {
    zip!(vector_mut(*n, x, *step)).for_each(|unzip!(x)| *x *= alpha);
}

#[unsafe(no_mangle)]
#[rustfmt::skip]
pub unsafe extern "C" fn moi_dgemv(
    how: &u8, m: &c_int, n: &c_int, alpha: &f64, a: *const f64, a_step: &c_int,
    x: *const f64, x_step: &c_int, beta: &f64, y: *mut f64, y_step: &c_int,
) {
    let (rows, columns) = if *how == TRANSPOSED { (*n, *m) } else { (*m, *n) };
    let a = operand(*how, rows, columns, a, *a_step);
    let (x, y) = (vector(columns, x, *x_step), vector_mut(rows, y, *y_step));
    multiply(y.as_mat_mut(), *beta, *alpha, a, x.as_mat());
}

#[unsafe(no_mangle)]
#[rustfmt::skip]
pub unsafe extern "C" fn moi_dsymv(
    _: &u8, n: &c_int, alpha: &f64, a: *const f64, a_step: &c_int,
    x: *const f64, x_step: &c_int, beta: &f64, y: *mut f64, y_step: &c_int,
) {
    let lower = matrix(*n, *n, a, *a_step);
    let whole = faer::Mat::from_fn(lower.nrows(), lower.ncols(), |i, j| lower[(i.max(j), i.min(j))]);
    let (x, y) = (vector(*n, x, *x_step), vector_mut(*n, y, *y_step));
    multiply(y.as_mat_mut(), *beta, *alpha, whole.rb(), x.as_mat());
}

#[unsafe(no_mangle)]
#[rustfmt::skip]
pub unsafe extern "C" fn moi_dgemm(
    how_a: &u8, how_b: &u8, m: &c_int, n: &c_int, k: &c_int, alpha: &f64, a: *const f64, a_step: &c_int,
    b: *const f64, b_step: &c_int, beta: &f64, c: *mut f64, c_step: &c_int,
) {
    let a = operand(*how_a, *m, *k, a, *a_step);
    let b = operand(*how_b, *k, *n, b, *b_step);
    multiply(matrix_mut(*m, *n, c, *c_step), *beta, *alpha, a, b);
}

#[unsafe(no_mangle)]
#[rustfmt::skip]
pub unsafe extern "C" fn moi_dsyrk(
    _: &u8, how: &u8, n: &c_int, k: &c_int, alpha: &f64, a: *const f64, a_step: &c_int,
    beta: &f64, c: *mut f64, c_step: &c_int,
) {
    // Ipopt never reads the upper triangle, so that may be written too.
    let a = operand(*how, *n, *k, a, *a_step);
    multiply(matrix_mut(*n, *n, c, *c_step), *beta, *alpha, a, a.transpose());
}

#[unsafe(no_mangle)]
#[rustfmt::skip]
pub unsafe extern "C" fn moi_dtrsm(
    _: &u8, _: &u8, how: &u8, _: &u8, m: &c_int, n: &c_int, alpha: &f64, a: *const f64, a_step: &c_int,
    b: *mut f64, b_step: &c_int,
) {
    let lower = matrix(*m, *m, a, *a_step);
    let mut b = matrix_mut(*m, *n, b, *b_step);
    zip!(b.rb_mut()).for_each(|unzip!(item)| *item *= *alpha);
    if *how == TRANSPOSED {
        solve_upper_triangular_in_place(lower.transpose(), b, Par::Seq);
    } else {
        solve_lower_triangular_in_place(lower, b, Par::Seq);
    }
}
