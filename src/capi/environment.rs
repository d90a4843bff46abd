//! Environments and their options.

use libc::{c_char, c_int};
use moi_model::limits::Limits;
use moi_model::memory::BYTES_TO_COPY;
use moi_model::{Error, ensure, error};

use super::arguments::{row_number, single, text};
use super::codes::{Coded, MOI_ERROR_ARGUMENT, MOI_OK};
use super::guard::{MoiEnv, with_problem, with_state};
use crate::{Op, Problem, VectorPath};

/// The version of the library that is running, such as "0.3.0".
#[unsafe(no_mangle)]
pub extern "C" fn MoiVersion() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}

/// Creates an environment with no model. MoiFree releases it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiCreate(env: *mut *mut MoiEnv) -> c_int {
    let Ok(env) = single("env", env) else {
        return MOI_ERROR_ARGUMENT;
    };
    let mut problem = Problem::new();
    problem.options.index_base = 1;
    *env = MoiEnv::create(problem, Default::default());
    MOI_OK
}

/// Creates an environment with the same model and options, for another thread. The two share the compiled
/// model, but later changes to one do not reach the other, and they can be freed in any order.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiClone(env: *mut MoiEnv, clone: *mut *mut MoiEnv) -> c_int {
    with_state(env, |state| {
        state.problem.check_room(BYTES_TO_COPY)?;
        single("clone", clone)
            .map(|clone| *clone = MoiEnv::create(state.problem.clone(), state.ipopt.clone()))
    })
}

/// Releases an environment. NULL is fine. From within one of its own callbacks, this does nothing.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiFree(env: *mut MoiEnv) {
    if !env.is_null() && !(*env).is_busy {
        drop(Box::from_raw(env));
    }
}

/// The message of the last call that failed, or "" if none has. It is never NULL, and is valid until the next
/// call on env.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiLastError(env: *const MoiEnv) -> *const c_char {
    if env.is_null() {
        c"the environment is NULL".as_ptr()
    } else {
        (*env).message.as_ptr()
    }
}

/// The row that the last call which failed has blamed: the one without a value or a derivative after
/// MOI_ERROR_EVALUATION. It is index_base - 1 for the objective, and index_base - 2 if no row was to blame.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiGetErrorRow(env: *mut MoiEnv, row: *mut c_int) -> c_int {
    let failed_row = if env.is_null() {
        None
    } else {
        (*env).failed_row
    };
    with_problem(env, |problem| {
        let base = problem.options.index_base;
        *single("row", row)? = failed_row.map_or(base - 2, |row| row_number(problem, row));
        Ok(())
    })
}

/// Sets your own number for an absent bound, such as 1e30. MoiGetVarBounds and MoiGetConBounds then give that in place
/// of HUGE_VAL, and any bound that you pass counts as absent from this magnitude on, or from 1e20 if that is less.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiSetInfinity(env: *mut MoiEnv, infinity: f64) -> c_int {
    with_problem(env, |problem| {
        ensure!(
            infinity > 0.0,
            Argument,
            "infinity is {infinity}, but must be positive"
        );
        problem.options.infinity = infinity;
        Ok(())
    })
}

/// Sets an option:
///   "index_base"   the number of the first variable, constraint and line: 1 (the default) or 0
///   "column_base"  the first offset of MoiGetJacColStructure: 0 (the default) or 1
///   "objective_row"  1 to have the objective's gradient as a last row of the Jacobian (default 0). That holds for
///                  EvalJac, EvalJacCols, EvalJacDense and the functions MoiGetJac..., and for no others
///   "threads"      the most threads that a call may use, the caller's included (default 1)
///   "vector_path"  a MOI_PATH_ constant (default MOI_PATH_BEST)
///   "binary_nl"    1 if MoiWriteFile is to write .nl in its binary form (default 0)
///   "accept_complementarity"  1 if files may have complementarity constraints (default 0); see MoiGetComplements
///   "accept_sos"   1 if files may have special ordered sets (default 0); see MoiGetSos
///   "use_means"    1 if a model may be solved with its random variables at their means (default 0)
/// or a limit, beyond which a call gives MOI_ERROR_LIMIT:
///   "max_size"       the most variables, and the most constraints (default 100,000,000)
///   "max_entries"    the most entries in a matrix of derivatives (default 500,000,000)
///   "max_expansion"  how many times its own size an input may unpack to (default 200)
///   "max_file_mib"   the largest file in MiB, once unpacked (default 8192)
///   "max_scenarios"  the most scenarios of a deterministic equivalent (default 100,000)
///
/// Helper threads start when a model is large enough to gain from them, 15 at most, and end with the environment. After
/// a call they look for more work for 2 ms before they sleep. The processor must have the vector path; one that it
/// lacks is ignored in the environment variable MOI_VECTOR_PATH.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiSetIntOption(
    env: *mut MoiEnv,
    name: *const c_char,
    value: c_int,
) -> c_int {
    with_problem(env, |problem| match text("name", name)?.as_str() {
        name @ ("index_base" | "column_base" | "objective_row") => {
            ensure!(
                value == 0 || value == 1,
                Argument,
                "{name} is {value}, but must be 0 or 1"
            );
            match name {
                "index_base" => problem.options.index_base = value,
                "column_base" => problem.options.column_base = value,
                _ => problem.options.objective_row = value == 1,
            }
            Ok(())
        }
        "binary_nl" => {
            problem.set_binary_nl(value != 0);
            Ok(())
        }
        "accept_complementarity" => {
            problem.set_accept_complementarity(value != 0);
            Ok(())
        }
        "accept_sos" => {
            problem.set_accept_sos(value != 0);
            Ok(())
        }
        "use_means" => {
            problem.set_use_means(value != 0);
            Ok(())
        }
        "threads" => problem.set_threads(value.max(0) as usize),
        "vector_path" => {
            let path = VectorPath::from_code(value);
            problem.set_vector_path(
                path.ok_or_else(|| error!(Argument, "vector_path is {value}, which is no path"))?,
            )
        }
        limit if Limits::NAMES.contains(&limit) => problem.set_limit(limit, value.max(0) as usize),
        unknown => Err(no_such_option(unknown)),
    })
}

/// Gets an option.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiGetIntOption(
    env: *mut MoiEnv,
    name: *const c_char,
    value: *mut c_int,
) -> c_int {
    with_problem(env, |problem| {
        *single("value", value)? = match text("name", name)?.as_str() {
            "index_base" => problem.options.index_base,
            "column_base" => problem.options.column_base,
            "objective_row" => problem.options.objective_row.into(),
            "binary_nl" => problem.options.binary_nl.into(),
            "accept_complementarity" => problem.options.accepted.complementarity.into(),
            "accept_sos" => problem.options.accepted.sos.into(),
            "use_means" => problem.options.use_means.into(),
            "threads" => problem.threads() as c_int,
            "vector_path" => problem.vector_path().code(),
            limit if Limits::NAMES.contains(&limit) => problem.limit(limit)? as c_int,
            unknown => return Err(no_such_option(unknown)),
        };
        Ok(())
    })
}

/// The code of the operator with this keyword, in any letter case, or -1 if there is none.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiOperatorCode(keyword: *const c_char) -> c_int {
    text("keyword", keyword)
        .ok()
        .and_then(|keyword| Op::from_keyword(&keyword))
        .map_or(-1, |op| op as c_int)
}

fn no_such_option(name: &str) -> Error {
    let limits = Limits::NAMES.join(", ");
    error!(
        Argument,
        "there is no option {name:?}; the options are index_base, column_base, objective_row, threads, vector_path, binary_nl, \
         accept_complementarity, accept_sos, use_means, {limits}"
    )
}
