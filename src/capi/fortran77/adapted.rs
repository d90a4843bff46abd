//! The entry points that need more than their arguments by reference.

use std::ptr::null_mut;

use libc::c_int;
use moi_model::ensure;

use super::references::{ByReference, Ref, environment, finish, read_text, store, write_text};
use super::subroutines::{call_string_subroutine, call_subroutine};
use crate::capi::arguments::output;
use crate::capi::codes::MOI_OK;
use crate::capi::data::MoiGetSuffix;
use crate::capi::environment::{
    MoiClone, MoiCreate, MoiFree, MoiLastError, MoiOperatorCode, MoiVersion,
};
use crate::capi::expressions::{MoiSelectExpressions, MoiVaryParams};
use crate::capi::files::MoiReadMemory;
use crate::capi::guard::{MoiEnv, with_model};
use crate::capi::objectives::MoiCombineObjectives;
use crate::capi::parts::{MoiFixVars, MoiSelectRows};
use crate::capi::random::MoiDeterministicEquivalent;
use crate::capi::user_functions::{MoiRegisterFunction, MoiRegisterStringFunction};

unsafe fn create(handle: Ref, status: Ref, call: impl FnOnce(&mut *mut MoiEnv) -> Option<c_int>) {
    finish(status, || {
        let mut env = null_mut();
        store(handle, 0i64)?;
        let status = call(&mut env)?;
        store(handle, env as usize as i64).map(|()| status)
    });
}

#[unsafe(no_mangle)]
unsafe extern "C" fn moicreate_(env: Ref, status: Ref) {
    create(env, status, |env| Some(MoiCreate(env)));
}

#[unsafe(no_mangle)]
unsafe extern "C" fn moiclone_(env: Ref, clone: Ref, status: Ref) {
    let env = environment(env);
    create(clone, status, |clone| Some(MoiClone(env, clone)));
}

#[unsafe(no_mangle)]
unsafe extern "C" fn moifixvars_(
    env: Ref,
    count: Ref,
    vars: Ref,
    values: Ref,
    reduced: Ref,
    kept: Ref,
    status: Ref,
) {
    let (env, count) = (environment(env), c_int::from_reference(count));
    create(reduced, status, |reduced| {
        Some(MoiFixVars(
            env,
            count?,
            vars.cast(),
            values.cast(),
            reduced,
            kept.cast(),
        ))
    });
}

/// For a function that makes an environment from a list of numbers.
unsafe fn create_from_list(
    function: unsafe extern "C" fn(*mut MoiEnv, c_int, *const c_int, *mut *mut MoiEnv) -> c_int,
    [env, count, numbers, made, status]: [Ref; 5],
) {
    let (env, count) = (environment(env), c_int::from_reference(count));
    create(made, status, |made| {
        Some(function(env, count?, numbers.cast(), made))
    });
}

#[unsafe(no_mangle)]
unsafe extern "C" fn moiselectrows_(env: Ref, count: Ref, rows: Ref, part: Ref, status: Ref) {
    create_from_list(MoiSelectRows, [env, count, rows, part, status]);
}

#[unsafe(no_mangle)]
unsafe extern "C" fn moiselectexpressions_(
    env: Ref,
    count: Ref,
    expressions: Ref,
    part: Ref,
    status: Ref,
) {
    create_from_list(
        MoiSelectExpressions,
        [env, count, expressions, part, status],
    );
}

#[unsafe(no_mangle)]
unsafe extern "C" fn moivaryparams_(env: Ref, count: Ref, params: Ref, varied: Ref, status: Ref) {
    create_from_list(MoiVaryParams, [env, count, params, varied, status]);
}

#[unsafe(no_mangle)]
unsafe extern "C" fn moideterministicequivalent_(
    env: Ref,
    branches: Ref,
    seed: Ref,
    equivalent: Ref,
    status: Ref,
) {
    let env = environment(env);
    let (branches, seed) = (c_int::from_reference(branches), c_int::from_reference(seed));
    create(equivalent, status, |equivalent| {
        Some(MoiDeterministicEquivalent(
            env, branches?, seed?, equivalent,
        ))
    });
}

#[unsafe(no_mangle)]
unsafe extern "C" fn moicombineobjectives_(env: Ref, combined: Ref, status: Ref) {
    let env = environment(env);
    create(combined, status, |combined| {
        Some(MoiCombineObjectives(env, combined))
    });
}

#[unsafe(no_mangle)]
unsafe extern "C" fn moifree_(env: Ref, status: Ref) {
    MoiFree(environment(env));
    finish(status, || store(env, 0i64).map(|()| MOI_OK));
}

#[unsafe(no_mangle)]
unsafe extern "C" fn moilasterror_(env: Ref, text: Ref, status: Ref, len: usize) {
    finish(status, || {
        write_text(text, len, MoiLastError(environment(env))).map(|()| MOI_OK)
    });
}

#[unsafe(no_mangle)]
unsafe extern "C" fn moiversion_(text: Ref, status: Ref, len: usize) {
    finish(status, || {
        write_text(text, len, MoiVersion()).map(|()| MOI_OK)
    });
}

#[unsafe(no_mangle)]
unsafe extern "C" fn moioperatorcode_(keyword: Ref, code: Ref, status: Ref, len: usize) {
    finish(status, || {
        let keyword = read_text(keyword, len)?;
        store(code, MoiOperatorCode(keyword.as_ptr())).map(|()| MOI_OK)
    });
}

#[unsafe(no_mangle)]
unsafe extern "C" fn moigetsuffix_(
    env: Ref,
    suffix: Ref,
    name: Ref,
    target: Ref,
    status: Ref,
    len: usize,
) {
    finish(status, || {
        let suffix = c_int::from_reference(suffix)?;
        let mut lent = c"".as_ptr();
        let status = MoiGetSuffix(environment(env), suffix, &mut lent, target.cast());
        write_text(name, len, lent).map(|()| status)
    });
}

/// A number of bytes, which is an `INTEGER*8`.
unsafe fn byte_count(reference: Ref) -> Option<usize> {
    i64::from_reference(reference)?.try_into().ok()
}

#[unsafe(no_mangle)]
unsafe extern "C" fn moireadmemory_(env: Ref, content: Ref, size: Ref, status: Ref) {
    finish(status, || {
        Some(MoiReadMemory(environment(env), content, byte_count(size)?))
    });
}

/// The language cannot borrow an array, so the bytes are copied. `size` is set even if they do not fit.
#[unsafe(no_mangle)]
unsafe extern "C" fn moiwritememory_(
    env: Ref,
    content: Ref,
    capacity: Ref,
    size: Ref,
    status: Ref,
) {
    finish(status, || {
        let capacity = byte_count(capacity)?;
        store(size, 0i64)?;
        Some(with_model(environment(env), |problem| {
            let bytes = problem.to_bytes()?;
            let len = bytes.len();
            store(size, len as i64);
            ensure!(
                len <= capacity,
                Limit,
                "the model takes {len} bytes, and the capacity is {capacity}"
            );
            output("content", content.cast(), len)?.copy_from_slice(&bytes);
            Ok(())
        }))
    });
}

#[unsafe(no_mangle)]
unsafe extern "C" fn moiregisterfunction_(
    env: Ref,
    name: Ref,
    arity: Ref,
    has_hessian: Ref,
    subroutine: Ref,
    code: Ref,
    status: Ref,
    len: usize,
) {
    finish(status, || {
        Some(MoiRegisterFunction(
            environment(env),
            read_text(name, len)?.as_ptr(),
            c_int::from_reference(arity)?,
            c_int::from_reference(has_hessian)?,
            (!subroutine.is_null()).then_some(call_subroutine),
            subroutine,
            code.cast(),
        ))
    });
}

#[unsafe(no_mangle)]
unsafe extern "C" fn moiregisterstringfunction_(
    env: Ref,
    name: Ref,
    arity: Ref,
    has_hessian: Ref,
    subroutine: Ref,
    status: Ref,
    len: usize,
) {
    finish(status, || {
        Some(MoiRegisterStringFunction(
            environment(env),
            read_text(name, len)?.as_ptr(),
            c_int::from_reference(arity)?,
            c_int::from_reference(has_hessian)?,
            (!subroutine.is_null()).then_some(call_string_subroutine),
            subroutine,
        ))
    });
}
