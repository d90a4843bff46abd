//! Calls one imported function.
//!
//! The engine has one list of arguments, and derivatives with respect to all of them. A library has the numbers and the
//! strings apart, and derivatives with respect to the numbers. So for `f(a, 'water', b)`, the library's second partial
//! goes to the engine's third place.

use std::ffi::CStr;
use std::ptr::{null, null_mut};

use libc::{c_char, c_int};
use moi_model::{CallArguments, FewItems, decode, triangle};
use smallvec::{SmallVec, smallvec};

use super::abi::ArgumentList;
use super::entry::CLocale;
use super::libraries::{Announced, Lease};
use super::services::Temporaries;

/// The gradient and the Hessian of up to 16 numbers fit on the stack.
type FewDerivatives = SmallVec<[f64; 256]>;

/// The arguments as a library wants them. [`ArgumentList`] describes the arrays.
#[derive(Default)]
struct Parted {
    places: FewItems<c_int>,
    numbers: FewItems<f64>,
    strings: FewItems<*const c_char>,
    is_ignored: FewItems<c_char>,
    /// For each argument that depends on a variable, its place among all arguments and among the numbers.
    varying: FewItems<(usize, usize)>,
}

impl Parted {
    fn new(arguments: CallArguments) -> Self {
        let mut parted = Self::default();
        for (at, string) in arguments.strings.iter().enumerate() {
            if let Some(string) = string {
                parted.strings.push(string.as_ptr());
                parted.places.push(-(parted.strings.len() as c_int));
                continue;
            }
            let place = parted.numbers.len();
            let is_constant = arguments.is_constant[at];
            parted.places.push(place as c_int);
            parted.numbers.push(arguments.numbers[at]);
            parted.is_ignored.push(is_constant.into());
            if !is_constant {
                parted.varying.push((at, place));
            }
        }
        parted
    }
}

/// The arguments after the first two, and the result, are those of a user function's callback.
pub fn call(
    lease: &Lease,
    function: &Announced,
    arguments: CallArguments,
    gradient: &mut [f64],
    hessian: &mut [f64],
) -> Result<f64, String> {
    let mut parted = Parted::new(arguments);
    let count = parted.numbers.len();
    // A function that has no derivatives can still be called with constants.
    let wants_gradient = !gradient.is_empty() && !parted.varying.is_empty();
    let wants_hessian = wants_gradient && !hessian.is_empty();
    // Libraries leave out the derivatives that are 0.
    let zeros = |len: usize, is_wanted: bool| -> FewDerivatives {
        smallvec![0.0; if is_wanted { len } else { 0 }]
    };
    let mut own_gradient = zeros(count, wants_gradient);
    let mut own_hessian = zeros(triangle(count), wants_hessian);
    let mut temporaries = Temporaries::default();
    let mut list = ArgumentList {
        count: parted.places.len() as c_int,
        number_count: count as c_int,
        places: parted.places.as_mut_ptr(),
        numbers: parted.numbers.as_mut_ptr(),
        strings: parted.strings.as_mut_ptr(),
        gradient: pointer_unless_empty(&mut own_gradient),
        hessian: pointer_unless_empty(&mut own_hessian),
        is_ignored: parted.is_ignored.as_mut_ptr(),
        data: function.data.get(),
        exports: lease.exports(),
        internal: [null_mut(); 2],
        message: null(),
        temporaries: (&raw mut temporaries).cast(),
        private: null_mut(),
        inputs: parted.places.len() as c_int,
        outputs: 0,
        string_inputs: parted.strings.len() as c_int,
        string_outputs: 0,
    };

    let locale = CLocale::enter();
    // SAFETY: the lease keeps the library set up, and each array has the length that the counts give.
    let value = unsafe { (function.code)(&mut list) };
    drop(locale);
    if !list.message.is_null() {
        // SAFETY: it is a C string. It may be in temporary memory, which is still there.
        return Err(complaint(unsafe { CStr::from_ptr(list.message) }));
    }

    // The derivatives with respect to a constant may be anything, so they are not copied.
    for (done, &(row, own_row)) in parted.varying.iter().enumerate() {
        if wants_gradient {
            gradient[row] = own_gradient[own_row];
        }
        if wants_hessian {
            for &(column, own_column) in &parted.varying[..=done] {
                hessian[triangle(row) + column] = own_hessian[triangle(own_row) + own_column];
            }
        }
    }
    Ok(value)
}

fn pointer_unless_empty(array: &mut [f64]) -> *mut f64 {
    if array.is_empty() {
        null_mut()
    } else {
        array.as_mut_ptr()
    }
}

/// A message that starts with one or two primes is about the derivatives of that order.
fn complaint(message: &CStr) -> String {
    let message = decode(message.to_bytes());
    let message = message.trim_end();
    if let Some(reason) = message.strip_prefix('\'') {
        format!("it has no derivative: {reason}")
    } else if let Some(reason) = message.strip_prefix('"') {
        format!("it has no second derivative: {reason}")
    } else {
        message.into()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_and_strings_are_parted() {
        let parted = Parted::new(CallArguments {
            numbers: &[0.0, 2.0, 0.0, 3.0, 4.0],
            strings: &[Some(c"a".into()), None, Some(c"b".into()), None, None],
            is_constant: &[true, false, true, true, false],
        });
        assert_eq!(*parted.places, [-1, 0, -2, 1, 2]);
        assert_eq!(*parted.numbers, [2.0, 3.0, 4.0]);
        assert_eq!(*parted.is_ignored, [0, 1, 0]);
        assert_eq!(*parted.varying, [(1, 0), (4, 2)]);
    }
}
