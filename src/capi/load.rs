//! Models in.

use libc::{c_char, c_int, c_void};

use super::arguments::{count, input, optional};
use super::guard::{MoiEnv, with_problem};
use crate::{LinearPart, StackMachines};

/// Loads the nonlinear part of a model, in place of any before it. EnvironPtr is a MoiEnv.
///
/// The objective and each constraint have a stack machine, a list of lines, whose last line is added to the
/// row's linear part. NlBegin has NumCons + 2 offsets from 0: where the lines of the objective and of each
/// constraint begin, and where the last end. NumStacks is the number of lines, NlBegin[NumCons + 1]; the number
/// of stack machines (all, or those with lines) is accepted too.
///
/// The other arrays have an item for each line. Oper is its operator. ArgL and ArgR are the kinds of its
/// arguments, in either case: 'X' the variable, 'P' the parameter, or 'V' the earlier line of the same row, whose
/// number is in IndexL or IndexR; 'C' the constant in ValueL or ValueR. A unary operator ignores its right argument.
/// Lines are numbered anew in each row. An array that no line needs may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn LoadNonLinear(
    EnvironPtr: *mut c_void,
    NumVars: c_int,
    NumCons: c_int,
    NumStacks: c_int,
    NlBegin: *const c_int,
    Oper: *const c_int,
    ArgL: *const c_char,
    ArgR: *const c_char,
    IndexL: *const c_int,
    IndexR: *const c_int,
    ValueL: *const f64,
    ValueR: *const f64,
) -> c_int {
    with_problem(EnvironPtr.cast(), |problem| {
        let variables = count("NumVars", NumVars)?;
        let begin = input("NlBegin", NlBegin, count("NumCons", NumCons)? + 2)?;
        let lines = StackMachines::count_lines(begin)?;
        StackMachines::check_stack_count(begin, count("NumStacks", NumStacks)?)?;
        problem.load_nonlinear(&StackMachines {
            variables,
            begin,
            operators: input("Oper", Oper, lines)?,
            kinds: [
                optional("ArgL", ArgL.cast(), lines)?,
                optional("ArgR", ArgR.cast(), lines)?,
            ],
            indices: [
                optional("IndexL", IndexL, lines)?,
                optional("IndexR", IndexR, lines)?,
            ],
            values: [
                optional("ValueL", ValueL, lines)?,
                optional("ValueR", ValueR, lines)?,
            ],
            index_base: problem.options.index_base,
        })
    })
}

/// Loads the linear part of a model, in place of any before it.
///
/// Obj has the objective's coefficient of each variable, or is NULL if all are 0. The constraints' matrix comes by
/// columns: ColBegin has NumVars + 1 offsets from 0 into RowIndex and Value, and may be NULL if NumCons is 0.
/// A column's entries may be in any order, and those at the same position are added up.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn LoadLinear(
    env: *mut MoiEnv,
    NumVars: c_int,
    NumCons: c_int,
    Obj: *const f64,
    ObjConstant: f64,
    ColBegin: *const c_int,
    RowIndex: *const c_int,
    Value: *const f64,
) -> c_int {
    with_problem(env, |problem| {
        let (variables, constraints) = (count("NumVars", NumVars)?, count("NumCons", NumCons)?);
        let offsets = if constraints == 0 && ColBegin.is_null() {
            0
        } else {
            variables + 1
        };
        let column_begin = input("ColBegin", ColBegin, offsets)?;
        let entries = LinearPart::count_entries(column_begin)?;
        problem.load_linear(&LinearPart {
            variables,
            constraints,
            objective: optional("Obj", Obj, variables)?,
            objective_constant: ObjConstant,
            column_begin,
            rows: input("RowIndex", RowIndex, entries)?,
            values: input("Value", Value, entries)?,
            index_base: problem.options.index_base,
        })
    })
}

/// Drops the model, so that one of another size can be loaded. The options stay.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiClear(env: *mut MoiEnv) -> c_int {
    with_problem(env, |problem| {
        problem.clear();
        Ok(())
    })
}
