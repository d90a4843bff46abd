//! Parameters.

use libc::{c_char, c_int};
use moi_model::Result;

use super::arguments::{
    self, index, input, output, parameter_indices, single, text_or_empty, write_all, write_count,
};
use super::codes::{MOI_PARAM_CONSTANT, MOI_PARAM_RANDOM_INTEGER, MOI_PARAM_RANDOM_REAL};
use super::guard::{MoiEnv, with_model, with_problem, with_text};
use crate::{Problem, Stochastic};

fn parameter(problem: &Problem, number: c_int) -> Result<usize> {
    index(problem, "parameter", number, problem.parameters().len())
        .map_err(|error| problem.blame_missing_parameters(error))
}

fn stochastic(problem: &Problem, number: c_int) -> Result<Stochastic> {
    Ok(problem
        .stochastic(parameter(problem, number)?)?
        .cloned()
        .unwrap_or_default())
}

/// Adds a parameter after the others: a constant that can change without compiling. Infix texts refer to it by name
/// or as $1, and LoadNonLinear as an argument of kind 'P'. name may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiAddParam(env: *mut MoiEnv, name: *const c_char, value: f64) -> c_int {
    with_problem(env, |problem| {
        problem
            .add_parameter(&text_or_empty("name", name)?, value)
            .map(drop)
    })
}

/// The number of parameters.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiGetParamCount(env: *mut MoiEnv, count: *mut c_int) -> c_int {
    with_problem(env, |problem| {
        write_count("count", count, problem.parameters().len())
    })
}

/// The value of each parameter. It is NaN where a file has left it unknown.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiGetParams(env: *mut MoiEnv, values: *mut f64) -> c_int {
    with_problem(env, |problem| {
        write_all("values", values, problem.parameters().iter().copied())
    })
}

/// Sets all parameters. For random variables, this or MoiSetParam chooses a scenario. Clones, smaller models and .moi
/// files keep that choice, but .moi files do not keep the option "use_means".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiSetParams(env: *mut MoiEnv, values: *const f64) -> c_int {
    with_problem(env, |problem| {
        problem.set_parameters(0, input("values", values, problem.parameters().len())?)
    })
}

/// Sets one parameter.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiSetParam(env: *mut MoiEnv, param: c_int, value: f64) -> c_int {
    with_problem(env, |problem| {
        problem.set_parameters(parameter(problem, param)?, &[value])
    })
}

/// Sets count parameters, at a cost in proportion to those.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiUpdateParams(
    env: *mut MoiEnv,
    count: c_int,
    params: *const c_int,
    values: *const f64,
) -> c_int {
    with_model(env, |problem| {
        let parameters = parameter_indices(problem, ("params", params), count)?;
        problem.update_parameters(&parameters, input("values", values, parameters.len())?)
    })
}

/// A parameter's name, or "" if it has none. It is valid until the next call on env.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiGetParamName(
    env: *mut MoiEnv,
    param: c_int,
    name: *mut *const c_char,
) -> c_int {
    with_text(env, name, |problem| {
        let name = problem.parameter_name(parameter(problem, param)?)?;
        Ok(name.into())
    })
}

/// A parameter's MOI_PARAM_ kind, and its stage in a multistage program.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiGetParamKind(
    env: *mut MoiEnv,
    param: c_int,
    kind: *mut c_int,
    stage: *mut c_int,
) -> c_int {
    with_problem(env, |problem| {
        (*single("kind", kind)?, *single("stage", stage)?) =
            match problem.stochastic(parameter(problem, param)?)? {
                Some(random) => (
                    if random.is_integer {
                        MOI_PARAM_RANDOM_INTEGER
                    } else {
                        MOI_PARAM_RANDOM_REAL
                    },
                    random.stage,
                ),
                None => (MOI_PARAM_CONSTANT, 0),
            };
        Ok(())
    })
}

/// The number of arguments of a parameter's distribution; those arguments, unless values is NULL; and its name, or ""
/// if it has none. An argument that is unknown is NaN. The name is valid until the next call on env.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiGetDistribution(
    env: *mut MoiEnv,
    param: c_int,
    count: *mut c_int,
    values: *mut f64,
    name: *mut *const c_char,
) -> c_int {
    with_text(env, name, |problem| {
        let Stochastic {
            distribution,
            arguments,
            ..
        } = stochastic(problem, param)?;
        single("name", name)?;
        write_count("count", count, arguments.len())?;
        if values.is_null() {
            Ok(distribution)
        } else {
            write_all("values", values, arguments.into_iter()).map(|()| distribution)
        }
    })
}

/// A parameter's covariance with each parameter. It is 0 where no covariance matrix gives it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiGetCovariances(
    env: *mut MoiEnv,
    param: c_int,
    values: *mut f64,
) -> c_int {
    with_problem(env, |problem| {
        let (given, values) = (
            stochastic(problem, param)?.covariances,
            output("values", values, problem.parameters().len())?,
        );
        values.fill(0.0);
        given
            .into_iter()
            .for_each(|(other, covariance)| values[other] = covariance);
        Ok(())
    })
}

/// The highest stage among a row's variables and random variables, or 0 if it has none. The stages of the variables are
/// the suffix "stage".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiGetRowStage(env: *mut MoiEnv, row: c_int, stage: *mut c_int) -> c_int {
    with_model(env, |problem| {
        *single("stage", stage)? = problem.row_stage(arguments::row(problem, row)?)?;
        Ok(())
    })
}
