//! What a model has besides its functions.

use libc::{c_char, c_int};
use moi_model::{Result, error};

use super::arguments::{
    self, bounds, index, input, optional, output, point, single, text, variable_indices, write_all,
    write_count,
};
use super::codes::Coded;
use super::guard::{MoiEnv, with_model};
use crate::{Problem, Sense, SuffixTarget, VarType};

pub(super) fn sense_of(code: c_int) -> Result<Sense> {
    Sense::from_code(code).ok_or_else(|| {
        error!(
            Argument,
            "sense is {code}, but must be MOI_MINIMIZE or MOI_MAXIMIZE"
        )
    })
}

unsafe fn write_bounds(
    problem: &Problem,
    bounds: (&[f64], &[f64]),
    lower: *mut f64,
    upper: *mut f64,
) -> Result<()> {
    let infinity = problem.options.infinity;
    let for_caller = |&bound: &f64| {
        if bound.is_infinite() {
            infinity.copysign(bound)
        } else {
            bound
        }
    };
    write_all("lower", lower, bounds.0.iter().map(for_caller))?;
    write_all("upper", upper, bounds.1.iter().map(for_caller))
}

/// The number of variables, and of constraints.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiGetSize(
    env: *mut MoiEnv,
    NumVars: *mut c_int,
    NumCons: *mut c_int,
) -> c_int {
    with_model(env, |problem| {
        write_count("NumVars", NumVars, problem.variable_count())?;
        write_count("NumCons", NumCons, problem.constraint_count())
    })
}

/// The bounds of the variables. An absent bound is -HUGE_VAL or HUGE_VAL, unless MoiSetInfinity says otherwise.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiGetVarBounds(
    env: *mut MoiEnv,
    lower: *mut f64,
    upper: *mut f64,
) -> c_int {
    with_model(env, |problem| {
        write_bounds(problem, problem.variable_bounds(), lower, upper)
    })
}

/// Sets the bounds of the variables. A magnitude of 1e20 or more is infinite.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiSetVarBounds(
    env: *mut MoiEnv,
    lower: *const f64,
    upper: *const f64,
) -> c_int {
    with_model(env, |problem| {
        let len = problem.variable_count();
        problem.set_variable_bounds(
            &bounds(problem, input("lower", lower, len)?)?,
            &bounds(problem, input("upper", upper, len)?)?,
        )
    })
}

/// The bounds of the constraints. An absent bound is -HUGE_VAL or HUGE_VAL, unless MoiSetInfinity says otherwise.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiGetConBounds(
    env: *mut MoiEnv,
    lower: *mut f64,
    upper: *mut f64,
) -> c_int {
    with_model(env, |problem| {
        write_bounds(problem, problem.constraint_bounds(), lower, upper)
    })
}

/// Sets the bounds of the constraints. A magnitude of 1e20 or more is infinite.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiSetConBounds(
    env: *mut MoiEnv,
    lower: *const f64,
    upper: *const f64,
) -> c_int {
    with_model(env, |problem| {
        let len = problem.constraint_count();
        problem.set_constraint_bounds(
            &bounds(problem, input("lower", lower, len)?)?,
            &bounds(problem, input("upper", upper, len)?)?,
        )
    })
}

/// The starting point. It is 0 where none was given.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiGetStart(env: *mut MoiEnv, x: *mut f64) -> c_int {
    with_model(env, |problem| {
        write_all("x", x, problem.start().iter().copied())
    })
}

/// Sets the starting point.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiSetStart(env: *mut MoiEnv, x: *const f64) -> c_int {
    with_model(env, |problem| problem.set_start(point(problem, x)?))
}

/// Sets the bounds and the starting values of count variables, at a cost in proportion to those. Any of lower, upper and
/// start may be NULL, to leave its values as they are.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiUpdateVars(
    env: *mut MoiEnv,
    count: c_int,
    vars: *const c_int,
    lower: *const f64,
    upper: *const f64,
    start: *const f64,
) -> c_int {
    with_model(env, |problem| {
        let variables = variable_indices(problem, ("vars", vars), count)?;
        let array = |name, values| optional(name, values, variables.len());
        problem.update_variables(
            &variables,
            &bounds(problem, array("lower", lower)?)?,
            &bounds(problem, array("upper", upper)?)?,
            array("start", start)?,
        )
    })
}

/// The starting multiplier of each constraint, with the sign that the modeler gave it. It is 0 where none was given.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiGetDualStart(env: *mut MoiEnv, y: *mut f64) -> c_int {
    with_model(env, |problem| {
        write_all("y", y, problem.dual_start().iter().copied())
    })
}

/// Sets the starting multipliers.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiSetDualStart(env: *mut MoiEnv, y: *const f64) -> c_int {
    with_model(env, |problem| {
        problem.set_dual_start(input("y", y, problem.constraint_count())?)
    })
}

/// MOI_MINIMIZE or MOI_MAXIMIZE. The objective is evaluated as written either way.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiGetSense(env: *mut MoiEnv, sense: *mut c_int) -> c_int {
    with_model(env, |problem| {
        single("sense", sense).map(|sense| *sense = problem.sense().code())
    })
}

/// Sets the sense of the objective in use.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiSetSense(env: *mut MoiEnv, sense: c_int) -> c_int {
    with_model(env, |problem| {
        problem.set_sense(sense_of(sense)?);
        Ok(())
    })
}

/// The type of each variable: MOI_CONTINUOUS, MOI_INTEGER, MOI_BINARY, MOI_SEMICONTINUOUS or MOI_SEMIINTEGER.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiGetVarTypes(env: *mut MoiEnv, types: *mut c_int) -> c_int {
    with_model(env, |problem| {
        write_all(
            "types",
            types,
            problem.variable_types().iter().map(|kind| kind.code()),
        )
    })
}

/// Sets the type of each variable. The bounds stay as they are.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiSetVarTypes(env: *mut MoiEnv, types: *const c_int) -> c_int {
    with_model(env, |problem| {
        let types = input("types", types, problem.variable_count())?
            .iter()
            .enumerate()
            .map(|(at, &code)| {
                VarType::from_code(code)
                    .ok_or_else(|| error!(Argument, "types[{at}] is {code}, which is no type"))
            });
        problem.set_variable_types(&types.collect::<Result<Vec<_>>>()?)
    })
}

/// For solvers of continuous models: gives MOI_ERROR_UNSUPPORTED, with the cause, if the bounds and the rows are not
/// the whole model. That is so with a variable of another type, a gap in a domain, a complementarity constraint or a
/// special ordered set. It is also so with a random variable whose value has not been set, unless the option
/// "use_means" is 1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiCheckContinuous(env: *mut MoiEnv) -> c_int {
    with_model(env, |problem| problem.check_continuous())
}

/// A variable's name in UTF-8, or "" if it has none. It is valid until that name or the model changes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiGetVarName(
    env: *mut MoiEnv,
    var: c_int,
    name: *mut *const c_char,
) -> c_int {
    with_model(env, |problem| {
        let variable = index(problem, "variable", var, problem.variable_count())?;
        single("name", name).map(|name| *name = problem.model.variable_names.get(variable).as_ptr())
    })
}

/// Names a variable. Text that is not UTF-8 is taken as Latin-1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiSetVarName(env: *mut MoiEnv, var: c_int, name: *const c_char) -> c_int {
    with_model(env, |problem| {
        problem.set_variable_name(
            index(problem, "variable", var, problem.variable_count())?,
            &text("name", name)?,
        )
    })
}

/// A row's name in UTF-8, or "" if it has none. It is valid until that name or the model changes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiGetRowName(
    env: *mut MoiEnv,
    row: c_int,
    name: *mut *const c_char,
) -> c_int {
    with_model(env, |problem| {
        let row = arguments::row(problem, row)?;
        single("name", name).map(|name| *name = problem.model.row_name(row).as_ptr())
    })
}

/// Names a row. Text that is not UTF-8 is taken as Latin-1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiSetRowName(env: *mut MoiEnv, row: c_int, name: *const c_char) -> c_int {
    with_model(env, |problem| {
        problem.set_row_name(arguments::row(problem, row)?, &text("name", name)?)
    })
}

/// The number of objectives to choose from. A model without one has the constant 0, so this is at least 1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiGetObjectiveCount(env: *mut MoiEnv, count: *mut c_int) -> c_int {
    with_model(env, |problem| {
        write_count("count", count, problem.objective_count())
    })
}

/// The number of the objective in use, counted from index_base.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiGetObjective(env: *mut MoiEnv, objective: *mut c_int) -> c_int {
    with_model(env, |problem| {
        write_count(
            "objective",
            objective,
            problem.selected_objective() + problem.options.index_base as usize,
        )
    })
}

/// Chooses the objective. This changes the Hessian's structure.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiSetObjective(env: *mut MoiEnv, objective: c_int) -> c_int {
    with_model(env, |problem| {
        problem.select_objective(index(
            problem,
            "objective",
            objective,
            problem.objective_count(),
        )?)
    })
}

/// The number of suffixes: named numbers that a file attaches to the model, such as scaling factors.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiGetSuffixCount(env: *mut MoiEnv, count: *mut c_int) -> c_int {
    with_model(env, |problem| {
        write_count("count", count, problem.suffixes().len())
    })
}

/// The name and the MOI_SUFFIX_ target of a suffix, counted from index_base. The name is valid until the model
/// or its suffixes change.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiGetSuffix(
    env: *mut MoiEnv,
    suffix: c_int,
    name: *mut *const c_char,
    target: *mut c_int,
) -> c_int {
    with_model(env, |problem| {
        let suffix =
            &problem.suffixes()[index(problem, "suffix", suffix, problem.suffixes().len())?];
        (*single("name", name)?, *single("target", target)?) =
            (suffix.name.as_ptr(), suffix.target().code());
        Ok(())
    })
}

/// A suffix's value for each item of its target. It is 0 where none was given.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiGetSuffixValues(
    env: *mut MoiEnv,
    suffix: c_int,
    values: *mut f64,
) -> c_int {
    with_model(env, |problem| {
        let suffix =
            &problem.suffixes()[index(problem, "suffix", suffix, problem.suffixes().len())?];
        let values = output("values", values, problem.model.suffix_len(suffix.target()))?;
        values.fill(0.0);
        suffix
            .entries()
            .iter()
            .for_each(|&(index, value)| values[index] = value);
        Ok(())
    })
}

/// Adds a suffix, or replaces the one with this name and MOI_SUFFIX_ target. It takes a value for each item of the
/// target.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiSetSuffix(
    env: *mut MoiEnv,
    name: *const c_char,
    target: c_int,
    values: *const f64,
) -> c_int {
    with_model(env, |problem| {
        let target = SuffixTarget::from_code(target).ok_or_else(|| {
            error!(
                Argument,
                "target is {target}, which is no MOI_SUFFIX_ target"
            )
        })?;
        let values = input("values", values, problem.model.suffix_len(target))?;
        problem.set_suffix(&text("name", name)?, target, values)
    })
}
