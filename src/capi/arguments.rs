//! C's arguments as Rust's. Each helper takes the argument's name, for its message.

use std::borrow::Cow;
use std::ffi::CStr;
use std::path::PathBuf;
use std::slice;

use libc::{c_char, c_int};
use moi_model::memory::collected;
use moi_model::{Bounds, Error, Result, decode, error};

use crate::{Problem, Row};

#[inline(always)]
fn check_pointer<T>(name: &str, pointer: *const T) -> Result<()> {
    #[cold]
    #[inline(never)]
    fn unusable(name: &str, is_null: bool) -> Error {
        error!(
            Argument,
            "{name} is {}",
            if is_null {
                "NULL"
            } else {
                "not aligned for its type"
            }
        )
    }
    if pointer.is_null() {
        return Err(unusable(name, true));
    }
    if !pointer.is_aligned() {
        return Err(unusable(name, false));
    }
    Ok(())
}

#[inline]
pub unsafe fn input<'a, T>(name: &str, pointer: *const T, len: usize) -> Result<&'a [T]> {
    if len == 0 {
        Ok(&[])
    } else {
        check_pointer(name, pointer).map(|()| slice::from_raw_parts(pointer, len))
    }
}

/// NULL is an empty array.
pub unsafe fn optional<'a, T>(name: &str, pointer: *const T, len: usize) -> Result<&'a [T]> {
    input(name, pointer, if pointer.is_null() { 0 } else { len })
}

#[inline]
pub unsafe fn output<'a, T>(name: &str, pointer: *mut T, len: usize) -> Result<&'a mut [T]> {
    if len == 0 {
        Ok(&mut [])
    } else {
        check_pointer(name, pointer).map(|()| slice::from_raw_parts_mut(pointer, len))
    }
}

/// NULL is an output that the caller does not want.
#[inline]
pub unsafe fn wanted<'a, T>(
    name: &str,
    pointer: *mut T,
    len: usize,
) -> Result<Option<&'a mut [T]>> {
    (!pointer.is_null())
        .then(|| output(name, pointer, len))
        .transpose()
}

#[inline]
pub unsafe fn single<'a, T>(name: &str, pointer: *mut T) -> Result<&'a mut T> {
    check_pointer(name, pointer).map(|()| &mut *pointer)
}

/// The point `x`.
#[inline]
pub unsafe fn point<'a>(problem: &Problem, x: *const f64) -> Result<&'a [f64]> {
    input("x", x, problem.variable_count())
}

pub unsafe fn write_all<T>(
    name: &str,
    pointer: *mut T,
    items: impl ExactSizeIterator<Item = T>,
) -> Result<()> {
    output(name, pointer, items.len())?
        .iter_mut()
        .zip(items)
        .for_each(|(place, item)| *place = item);
    Ok(())
}

/// The library's limits keep every count within a C `int`.
pub unsafe fn write_count(name: &str, pointer: *mut c_int, count: usize) -> Result<()> {
    single(name, pointer).map(|place| *place = count as c_int)
}

/// UTF-8, or else Latin-1.
pub unsafe fn text(name: &str, pointer: *const c_char) -> Result<String> {
    check_pointer(name, pointer).map(|()| decode(CStr::from_ptr(pointer).to_bytes()).into())
}

pub unsafe fn path(name: &str, pointer: *const c_char) -> Result<PathBuf> {
    #[cfg(unix)]
    use std::{ffi::OsStr, os::unix::ffi::OsStrExt};
    #[cfg(unix)]
    return check_pointer(name, pointer)
        .map(|()| OsStr::from_bytes(CStr::from_ptr(pointer).to_bytes()).into());
    #[cfg(not(unix))]
    return text(name, pointer).map(PathBuf::from);
}

pub fn count(name: &str, value: c_int) -> Result<usize> {
    usize::try_from(value)
        .map_err(|_| error!(Argument, "{name} is {value}, but cannot be negative"))
}

/// The number of one of `count` things, as an index from 0.
#[inline]
pub fn index(problem: &Problem, noun: &str, number: c_int, count: usize) -> Result<usize> {
    let base = problem.options.index_base;
    let index = usize::try_from(i64::from(number) - i64::from(base))
        .ok()
        .filter(|&index| index < count);
    index.ok_or_else(|| {
        error!(
            Argument,
            "there is no {noun} {number}: there are {count}, numbered from {base}"
        )
    })
}

#[inline]
pub fn row(problem: &Problem, number: c_int) -> Result<Row> {
    if number == problem.options.index_base - 1 {
        return Ok(Row::Objective);
    }
    index(problem, "constraint", number, problem.constraint_count()).map(Row::Constraint)
}

/// NULL is the empty text.
pub unsafe fn text_or_empty(name: &str, pointer: *const c_char) -> Result<String> {
    if pointer.is_null() {
        Ok(String::new())
    } else {
        text(name, pointer)
    }
}

/// Variables, each with a number.
pub unsafe fn terms(
    problem: &Problem,
    count: c_int,
    vars: *const c_int,
    (name, values): (&str, *const f64),
) -> Result<Vec<(usize, f64)>> {
    let count = self::count("count", count)?;
    let terms = input("vars", vars, count)?
        .iter()
        .zip(input(name, values, count)?)
        .enumerate();
    let variable = |at, number| {
        index(problem, "variable", number, problem.variable_count())
            .map_err(|error| error.at(format_args!("vars[{at}]")))
    };
    terms
        .map(|(at, (&number, &factor))| Ok((variable(at, number)?, factor)))
        .collect()
}

/// An array of `count` numbers, as indices from 0. Each must be that of one of `known` things.
pub unsafe fn indices(
    problem: &Problem,
    (name, numbers): (&str, *const c_int),
    count: c_int,
    (noun, known): (&str, usize),
) -> Result<Vec<usize>> {
    let count = self::count("a count", count).map_err(|error| error.at(name))?;
    let each = input(name, numbers, count)?.iter().enumerate();
    each.map(|(at, &number)| {
        index(problem, noun, number, known).map_err(|error| error.at(format_args!("{name}[{at}]")))
    })
    .collect()
}

pub fn row_number(problem: &Problem, row: Row) -> c_int {
    match row {
        Row::Objective => problem.options.index_base - 1,
        Row::Constraint(index) => problem.options.index_base + index as c_int,
    }
}

pub unsafe fn variable_indices(
    problem: &Problem,
    list: (&str, *const c_int),
    count: c_int,
) -> Result<Vec<usize>> {
    indices(problem, list, count, ("variable", problem.variable_count()))
}

pub unsafe fn parameter_indices(
    problem: &Problem,
    list: (&str, *const c_int),
    count: c_int,
) -> Result<Vec<usize>> {
    indices(
        problem,
        list,
        count,
        ("parameter", problem.parameters().len()),
    )
}

/// A bound that the caller has passed, which may be its own number for infinity.
pub fn bound(problem: &Problem, bound: f64) -> f64 {
    if bound.abs() >= problem.options.infinity {
        f64::INFINITY.copysign(bound)
    } else {
        bound
    }
}

/// Likewise, for an array.
pub fn bounds<'a>(problem: &Problem, given: &'a [f64]) -> Result<Cow<'a, [f64]>> {
    if problem.options.infinity >= Bounds::INFINITE {
        return Ok(given.into());
    }
    collected(given.iter().map(|&item| bound(problem, item))).map(Cow::from)
}
