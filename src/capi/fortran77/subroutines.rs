//! Subroutines as user functions. Each is registered as the `user` pointer of one of the C functions here.

use std::ffi::CStr;
use std::iter::repeat_n;

use libc::{c_char, c_int, c_void};
use moi_model::{FewItems, triangle};
use smallvec::{Array, SmallVec};

use crate::capi::user_functions::MOI_MESSAGE_SIZE;

/// The status of a call for which there is no memory.
const FAILURE: c_int = 1;

/// `SUBROUTINE F(N, ARGS, ORDER, VALUE, GRAD, HESS, IERR)`
type Subroutine = unsafe extern "C" fn(
    *const c_int,
    *const f64,
    *const c_int,
    *mut f64,
    *mut f64,
    *mut f64,
    *mut c_int,
);

/// `SUBROUTINE F(N, ARGS, STRS, LENS, ORDER, VALUE, GRAD, HESS, MSG, IERR)`, and the hidden lengths of its two texts.
type StringSubroutine = unsafe extern "C" fn(
    *const c_int,
    *const f64,
    *const u8,
    *const c_int,
    *const c_int,
    *mut f64,
    *mut f64,
    *mut f64,
    *mut c_char,
    *mut c_int,
    usize,
    usize,
);

/// `None` if there is no memory for it.
fn filled<A: Array<Item: Clone>>(item: A::Item, len: usize) -> Option<SmallVec<A>> {
    let mut items = SmallVec::new();
    items.try_reserve_exact(len).ok()?;
    items.extend(repeat_n(item, len));
    Some(items)
}

/// Gives `call` the order, and places for the gradient and the Hessian.
///
/// A subroutine cannot test for NULL, so it is told the highest order of derivative that is wanted. It also gets room
/// for the others, as old codes often fill them in regardless.
unsafe fn with_all_derivatives(
    count: usize,
    grad: *mut f64,
    hess: *mut f64,
    call: impl FnOnce(c_int, *mut f64, *mut f64) -> c_int,
) -> c_int {
    /// The gradient and the Hessian of up to 20 arguments fit on the stack.
    const STACK_ITEMS: usize = 256;
    let order = if !hess.is_null() {
        2
    } else {
        (!grad.is_null()).into()
    };
    let Some(mut room) = filled::<[f64; STACK_ITEMS]>(0.0, count + triangle(count)) else {
        return FAILURE;
    };
    let spare = room.as_mut_ptr();
    let grad = if grad.is_null() { spare } else { grad };
    let hess = if hess.is_null() {
        spare.add(count)
    } else {
        hess
    };
    call(order, grad, hess)
}

pub unsafe extern "C" fn call_subroutine(
    subroutine: *mut c_void,
    count: c_int,
    args: *const f64,
    value: *mut f64,
    grad: *mut f64,
    hess: *mut f64,
) -> c_int {
    let subroutine: Subroutine = std::mem::transmute(subroutine);
    with_all_derivatives(count as usize, grad, hess, |order, grad, hess| {
        let mut failure = 0;
        subroutine(&count, args, &order, value, grad, hess, &mut failure);
        failure
    })
}

/// The items of an array of texts have one length, so the strings are filled up with blanks. `LENS` has their own
/// lengths, and -1 for a number.
pub unsafe extern "C" fn call_string_subroutine(
    subroutine: *mut c_void,
    count: c_int,
    args: *const f64,
    strings: *const *const c_char,
    value: *mut f64,
    grad: *mut f64,
    hess: *mut f64,
    message: *mut c_char,
) -> c_int {
    const STACK_BYTES: usize = 1024;
    let subroutine: StringSubroutine = std::mem::transmute(subroutine);
    let pointers = std::slice::from_raw_parts(strings, count as usize);
    let bytes_of =
        |&pointer: &*const c_char| (!pointer.is_null()).then(|| CStr::from_ptr(pointer).to_bytes());
    let strings: FewItems<Option<&[u8]>> = pointers.iter().map(bytes_of).collect();
    let length_of = |string: &Option<&[u8]>| string.map_or(-1, |bytes| bytes.len() as c_int);
    let lengths: FewItems<c_int> = strings.iter().map(length_of).collect();
    // The language has no empty texts.
    let width = lengths.iter().copied().fold(1, c_int::max) as usize;
    let table_len = width.saturating_mul(strings.len());
    let Some(mut table) = filled::<[u8; STACK_BYTES]>(b' ', table_len) else {
        return FAILURE;
    };
    for (item, string) in table.chunks_mut(width).zip(&strings) {
        let bytes = string.unwrap_or_default();
        item[..bytes.len()].copy_from_slice(bytes);
    }
    with_all_derivatives(strings.len(), grad, hess, |order, grad, hess| {
        // The last byte stays the NUL.
        let message_len = MOI_MESSAGE_SIZE as usize - 1;
        message.write_bytes(b' ', message_len);
        let mut failure = 0;
        subroutine(
            &count,
            args,
            table.as_ptr(),
            lengths.as_ptr(),
            &order,
            value,
            grad,
            hess,
            message,
            &mut failure,
            width,
            message_len,
        );
        failure
    })
}
