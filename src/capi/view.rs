//! The model's functions back out.

use libc::{c_char, c_int};
use moi_model::memory::BYTES_TO_COPY;
use moi_model::sparse::Matrix;
use moi_model::{Result, ensure, error};

use super::arguments::{self, output, single, write_all, write_count};
use super::codes::Coded;
use super::guard::{MoiEnv, with_model, with_text};
use crate::{Argument, Line, Notation, Problem, Row};

/// A line of a stack machine, in its row's list and then in that of all rows.
const BYTES_PER_LINE: usize = 128;

fn constraints(problem: &Problem) -> impl Iterator<Item = Row> + use<> {
    (0..problem.constraint_count()).map(Row::Constraint)
}

/// Where the lines of each row begin and the last end, and the lines.
fn machines(problem: &Problem) -> Result<(Vec<c_int>, Vec<Line>)> {
    problem
        .model
        .functions
        .check_machines(&problem.options.limits, BYTES_PER_LINE)?;
    let (mut begin, mut lines) = (vec![0], Vec::new());
    for row in [Row::Objective].into_iter().chain(constraints(problem)) {
        lines.extend(problem.stack_machine(row)?);
        ensure!(
            lines.len() <= c_int::MAX as usize,
            Limit,
            "the stack machines have more than {} lines",
            c_int::MAX
        );
        begin.push(lines.len() as c_int);
    }
    Ok((begin, lines))
}

/// The constraints' linear part, without its zeros.
fn linear_matrix(problem: &Problem) -> Result<Matrix> {
    problem.check_room(BYTES_TO_COPY)?;
    let triplets = problem
        .model
        .functions
        .constraints
        .linear
        .triplets()
        .filter(|triplet| triplet.2 != 0.0);
    Matrix::from_triplets(problem.constraint_count(), triplets.collect())
}

unsafe fn write_matrix(
    problem: &Problem,
    matrix: &Matrix,
    names: [&str; 2],
    [begin, indices]: [*mut c_int; 2],
    values: *mut f64,
) -> Result<()> {
    write_all(
        names[0],
        begin,
        matrix
            .pattern()
            .starts()
            .iter()
            .map(|&start| start as c_int),
    )?;
    write_all(
        names[1],
        indices,
        matrix
            .pattern()
            .columns()
            .iter()
            .map(|&index| index as c_int + problem.options.index_base),
    )?;
    write_all("Value", values, matrix.values().iter().copied())
}

pub(super) unsafe fn write_lines(
    problem: &Problem,
    lines: &[Line],
    operators: *mut c_int,
    kinds: [*mut c_char; 2],
    indices: [*mut c_int; 2],
    values: [*mut f64; 2],
) -> Result<()> {
    write_all("Oper", operators, lines.iter().map(|line| line.op as c_int))?;
    let sides = [
        (
            ["ArgL", "IndexL", "ValueL"],
            kinds[0],
            indices[0],
            values[0],
        ),
        (
            ["ArgR", "IndexR", "ValueR"],
            kinds[1],
            indices[1],
            values[1],
        ),
    ];
    for (side, (names, kinds, indices, values)) in sides.into_iter().enumerate() {
        let items = lines
            .iter()
            .map(|line| match [Some(line.left), line.right][side] {
                Some(Argument::Parameter(index)) => {
                    (b'P', index as c_int + problem.options.index_base, 0.0)
                }
                Some(Argument::Variable(index)) => {
                    (b'X', index as c_int + problem.options.index_base, 0.0)
                }
                Some(Argument::Line(index)) => {
                    (b'V', index as c_int + problem.options.index_base, 0.0)
                }
                Some(Argument::Constant(value)) => (b'C', 0, value),
                None => (b' ', 0, 0.0),
                #[cfg(not(clippy))]
                _ => unreachable!(),
            });
        write_all(names[0], kinds, items.clone().map(|item| item.0 as c_char))?;
        write_all(names[1], indices, items.clone().map(|item| item.1))?;
        write_all(names[2], values, items.map(|item| item.2))?;
    }
    Ok(())
}

/// The number of lines that MoiGetNonLinear gives.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiGetNonLinearSize(env: *mut MoiEnv, lines: *mut c_int) -> c_int {
    with_model(env, |problem| {
        write_count("lines", lines, machines(problem)?.1.len())
    })
}

/// The nonlinear part as LoadNonLinear takes it. Items without a meaning are ' ' or 0. What several rows share is
/// repeated in each. With MoiGetLinear's arrays, these load as the same functions. A row that calls a user function, or
/// has an expectation, is refused.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiGetNonLinear(
    env: *mut MoiEnv,
    NlBegin: *mut c_int,
    Oper: *mut c_int,
    ArgL: *mut c_char,
    ArgR: *mut c_char,
    IndexL: *mut c_int,
    IndexR: *mut c_int,
    ValueL: *mut f64,
    ValueR: *mut f64,
) -> c_int {
    with_model(env, |problem| {
        let (begin, lines) = machines(problem)?;
        write_all("NlBegin", NlBegin, begin.into_iter())?;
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

/// The number of entries in the constraints' linear part.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiGetLinearSize(env: *mut MoiEnv, count: *mut c_int) -> c_int {
    with_model(env, |problem| {
        write_count("count", count, linear_matrix(problem)?.pattern().len())
    })
}

/// The linear part as LoadLinear takes it, by columns.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiGetLinear(
    env: *mut MoiEnv,
    Obj: *mut f64,
    ObjConstant: *mut f64,
    ColBegin: *mut c_int,
    RowIndex: *mut c_int,
    Value: *mut f64,
) -> c_int {
    with_model(env, |problem| {
        let objective = output("Obj", Obj, problem.variable_count())?;
        objective.fill(0.0);
        problem
            .linear_part(Row::Objective)?
            .for_each(|(variable, factor)| objective[variable] = factor);
        *single("ObjConstant", ObjConstant)? = problem.objective_constant();
        let matrix = linear_matrix(problem)?.transpose(problem.variable_count())?;
        write_matrix(
            problem,
            &matrix,
            ["ColBegin", "RowIndex"],
            [ColBegin, RowIndex],
            Value,
        )
    })
}

/// The constraints' linear part by rows. RowBegin has NumCons + 1 offsets from 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiGetLinearRows(
    env: *mut MoiEnv,
    RowBegin: *mut c_int,
    ColIndex: *mut c_int,
    Value: *mut f64,
) -> c_int {
    with_model(env, |problem| {
        write_matrix(
            problem,
            &linear_matrix(problem)?,
            ["RowBegin", "ColIndex"],
            [RowBegin, ColIndex],
            Value,
        )
    })
}

/// The number of terms that MoiGetQuadTerms gives for this row.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiGetQuadSize(env: *mut MoiEnv, row: c_int, count: *mut c_int) -> c_int {
    with_model(env, |problem| {
        write_count(
            "count",
            count,
            problem
                .quadratic_terms(arguments::row(problem, row)?)?
                .len(),
        )
    })
}

/// The terms coefs[k] * x[first[k]] * x[second[k]] of a row of class MOI_ROW_QUADRATIC, once it is multiplied out;
/// first[k] >= second[k], and they are sorted. Other rows have none. EvalRowGrad at 0 gives the rest of the row.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiGetQuadTerms(
    env: *mut MoiEnv,
    row: c_int,
    first: *mut c_int,
    second: *mut c_int,
    coefs: *mut f64,
) -> c_int {
    with_model(env, |problem| {
        let terms = problem.quadratic_terms(arguments::row(problem, row)?)?;
        write_all(
            "first",
            first,
            terms
                .iter()
                .map(|term| term.0 as c_int + problem.options.index_base),
        )?;
        write_all(
            "second",
            second,
            terms
                .iter()
                .map(|term| term.1 as c_int + problem.options.index_base),
        )?;
        write_all("coefs", coefs, terms.iter().map(|term| term.2))
    })
}

/// A whole row as text, in MOI_INFIX, MOI_PREFIX or MOI_POSTFIX notation. It is valid until the next call on env. The
/// text holds no interval of an uncertain constant, shows a string that is not UTF-8 as Latin-1, and repeats a shared
/// expression. It shows an expectation as expect(...), which cannot be read back.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiGetRowText(
    env: *mut MoiEnv,
    row: c_int,
    notation: c_int,
    text: *mut *const c_char,
) -> c_int {
    with_text(env, text, |problem| {
        problem.check_loaded()?;
        let known = Notation::from_code(notation)
            .ok_or_else(|| error!(Argument, "notation is {notation}, which is none"))?;
        problem.row_text(arguments::row(problem, row)?, known)
    })
}

/// An entry of the model's header: "name", "source", "description", "fileCreator", "version" or "licence". The
/// text is "" if there is none, and is valid until the next call on env.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiGetInfo(
    env: *mut MoiEnv,
    key: *const c_char,
    text: *mut *const c_char,
) -> c_int {
    with_text(env, text, |problem| {
        problem
            .check_loaded()
            .and_then(|()| Ok(problem.info(&arguments::text("key", key)?)?.into()))
    })
}

/// Sets an entry of the model's header.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiSetInfo(
    env: *mut MoiEnv,
    key: *const c_char,
    text: *const c_char,
) -> c_int {
    with_model(env, |problem| {
        problem.set_info(
            &arguments::text("key", key)?,
            &arguments::text("text", text)?,
        )
    })
}
