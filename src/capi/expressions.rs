//! A model from whole arrays, with expressions that rows share.

use libc::{c_char, c_int};
use moi_model::memory::{collected, filled};
use moi_model::{Result, ensure};

use super::arguments::{
    self, indices, input, optional, parameter_indices, single, text, text_or_empty, write_all,
    write_count,
};
use super::build::type_of;
use super::guard::{MoiEnv, with_model, with_problem, with_state};
use super::view::write_lines;
use crate::{Problem, SharedLines};

unsafe fn lines<'a>(
    problem: &Problem,
    count: c_int,
    operators: *const c_int,
    kinds: [*const c_char; 2],
    indices: [*const c_int; 2],
    values: [*const f64; 2],
) -> Result<SharedLines<'a>> {
    let count = arguments::count("NumLines", count)?;
    Ok(SharedLines {
        operators: input("Oper", operators, count)?,
        kinds: [
            optional("ArgL", kinds[0].cast(), count)?,
            optional("ArgR", kinds[1].cast(), count)?,
        ],
        indices: [
            optional("IndexL", indices[0], count)?,
            optional("IndexR", indices[1], count)?,
        ],
        values: [
            optional("ValueL", values[0], count)?,
            optional("ValueR", values[1], count)?,
        ],
        index_base: problem.options.index_base,
    })
}

/// The number of expressions. An expression is a function that is stored once, however many rows and other expressions
/// use it. They are numbered from index_base, and last until the nonlinear part is replaced.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiGetExpressionCount(env: *mut MoiEnv, count: *mut c_int) -> c_int {
    with_problem(env, |problem| {
        write_count("count", count, problem.expression_count())
    })
}

/// Adds an expression after the others, from infix text. Later texts refer to it by name or as @1. name may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiAddExpression(
    env: *mut MoiEnv,
    name: *const c_char,
    infix: *const c_char,
) -> c_int {
    with_problem(env, |problem| {
        problem
            .add_expression(&text_or_empty("name", name)?, &text("infix", infix)?)
            .map(drop)
    })
}

/// Adds an expression for each line, after the others. The arrays are those of LoadNonLinear, but 'V' is any earlier
/// expression, also of an earlier call. An array that no line needs may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiAddLines(
    env: *mut MoiEnv,
    NumLines: c_int,
    Oper: *const c_int,
    ArgL: *const c_char,
    ArgR: *const c_char,
    IndexL: *const c_int,
    IndexR: *const c_int,
    ValueL: *const f64,
    ValueR: *const f64,
) -> c_int {
    with_problem(env, |problem| {
        let lines = lines(
            problem,
            NumLines,
            Oper,
            [ArgL, ArgR],
            [IndexL, IndexR],
            [ValueL, ValueR],
        )?;
        problem.add_lines(&lines).map(drop)
    })
}

/// The lines of a text, or empty names if it is empty.
fn names_in(text: &str, count: c_int) -> Result<Vec<&str>> {
    let count = arguments::count("count", count)?;
    if text.is_empty() {
        return filled("", count);
    }
    let names = collected(text.split('\n'))?;
    let found = names.len();
    ensure!(
        found == count,
        Argument,
        "names has {found} lines, but count is {count}"
    );
    Ok(names)
}

/// Adds count free variables after the others. names has a line for each, and may be NULL. MoiUpdateVars sets their data.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiAddVars(
    env: *mut MoiEnv,
    count: c_int,
    names: *const c_char,
    var_type: c_int,
) -> c_int {
    with_problem(env, |problem| {
        let text = text_or_empty("names", names)?;
        problem
            .add_variables(&names_in(&text, count)?, type_of(var_type)?)
            .map(drop)
    })
}

/// Adds count parameters after the others. names has a line for each, and may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiAddParams(
    env: *mut MoiEnv,
    count: c_int,
    names: *const c_char,
    values: *const f64,
) -> c_int {
    with_problem(env, |problem| {
        let text = text_or_empty("names", names)?;
        let names = names_in(&text, count)?;
        problem
            .add_parameters(&names, input("values", values, names.len())?)
            .map(drop)
    })
}

/// Adds count constraints after the others. Each is one of these expressions, with its bounds.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiAddRows(
    env: *mut MoiEnv,
    count: c_int,
    expressions: *const c_int,
    lower: *const f64,
    upper: *const f64,
) -> c_int {
    with_model(env, |problem| {
        let expressions = indices(
            problem,
            ("expressions", expressions),
            count,
            ("expression", problem.expression_count()),
        )?;
        let (lower, upper) = (
            input("lower", lower, expressions.len())?,
            input("upper", upper, expressions.len())?,
        );
        let (lower, upper) = (
            arguments::bounds(problem, lower)?,
            arguments::bounds(problem, upper)?,
        );
        problem.add_rows(&expressions, &lower, &upper).map(drop)
    })
}

/// LoadNonLinear for rows that share their lines. The lines are numbered through, and 'V' is any earlier one. Roots has
/// NumCons + 1 items: the line of the objective and of each constraint, or index_base - 1 for a row without any.
/// An array that no line needs may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiLoadGraph(
    env: *mut MoiEnv,
    NumVars: c_int,
    NumCons: c_int,
    NumLines: c_int,
    Roots: *const c_int,
    Oper: *const c_int,
    ArgL: *const c_char,
    ArgR: *const c_char,
    IndexL: *const c_int,
    IndexR: *const c_int,
    ValueL: *const f64,
    ValueR: *const f64,
) -> c_int {
    with_problem(env, |problem| {
        let roots = input("Roots", Roots, arguments::count("NumCons", NumCons)? + 1)?;
        let lines = lines(
            problem,
            NumLines,
            Oper,
            [ArgL, ArgR],
            [IndexL, IndexR],
            [ValueL, ValueR],
        )?;
        problem.load_graph(arguments::count("NumVars", NumVars)?, &lines, roots)
    })
}

/// The number of lines that MoiGetGraph gives.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiGetGraphSize(env: *mut MoiEnv, lines: *mut c_int) -> c_int {
    with_model(env, |problem| {
        let count = problem.graph()?.0.len();
        ensure!(
            count <= c_int::MAX as usize,
            Limit,
            "the graph has {count} lines"
        );
        write_count("lines", lines, count)
    })
}

/// The nonlinear part as MoiLoadGraph takes it, with what several rows share given once. Otherwise it is as
/// MoiGetNonLinear.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiGetGraph(
    env: *mut MoiEnv,
    Roots: *mut c_int,
    Oper: *mut c_int,
    ArgL: *mut c_char,
    ArgR: *mut c_char,
    IndexL: *mut c_int,
    IndexR: *mut c_int,
    ValueL: *mut f64,
    ValueR: *mut f64,
) -> c_int {
    with_model(env, |problem| {
        let (lines, roots) = problem.graph()?;
        let base = problem.options.index_base;
        write_all(
            "Roots",
            Roots,
            roots
                .iter()
                .map(|root| root.map_or(-1, |line| line as c_int) + base),
        )?;
        write_lines(
            problem,
            &lines,
            Oper,
            [ArgL, ArgR],
            [IndexL, IndexR],
            [ValueL, ValueR],
        )
    })
}

/// Creates an environment with the same variables and parameters, whose constraints are these count expressions. It
/// gives their values, derivatives, enclosures and texts. MoiFree releases it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiSelectExpressions(
    env: *mut MoiEnv,
    count: c_int,
    expressions: *const c_int,
    part: *mut *mut MoiEnv,
) -> c_int {
    with_state(env, |state| {
        let problem = &state.problem;
        problem.check_loaded()?;
        let part = single("part", part)?;
        let expressions = indices(
            problem,
            ("expressions", expressions),
            count,
            ("expression", problem.expression_count()),
        )?;
        *part = MoiEnv::create(problem.with_expressions(&expressions)?, state.ipopt.clone());
        Ok(())
    })
}

/// Creates an environment in which these count parameters are variables, after the others and in this order. Each is
/// free, and starts at its value. Its derivatives include those with respect to the parameters. MoiFree releases it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiVaryParams(
    env: *mut MoiEnv,
    count: c_int,
    params: *const c_int,
    varied: *mut *mut MoiEnv,
) -> c_int {
    with_state(env, |state| {
        let problem = &state.problem;
        problem.check_loaded()?;
        let varied = single("varied", varied)?;
        let parameters = parameter_indices(problem, ("params", params), count)?;
        *varied = MoiEnv::create(problem.with_varied(&parameters)?, state.ipopt.clone());
        Ok(())
    })
}
