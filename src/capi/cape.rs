//! A loaded model as a CAPE-OPEN table.

use libc::{c_char, c_int, c_void};
use moi_model::memory::BYTES_TO_COPY;
use moi_model::{Result, ensure, error};

use super::arguments::{self, input, output, single, text, write_all, write_count};
use super::codes::{Coded, MOI_ERROR_ARGUMENT};
use super::environment::{MoiFree, MoiLastError};
use super::guard::{MoiEnv, with_model};
use crate::solve::cape::{MoiCape, Owner, TermKind, View};
use crate::{Problem, Row, SuffixTarget, VarType};

struct Presented {
    env: *mut MoiEnv,
    view: View,
}

/// Fills a table with methods that work on a copy of the model. Its LINEAR entries are those that are the same at
/// every point, and its attributes are its suffixes. MoiFreeCape releases it. It refuses a model with a parameter or a
/// random variable that MoiSolve would want set, as those of the copy cannot be.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiCreateCape(env: *mut MoiEnv, cape: *mut MoiCape) -> c_int {
    with_model(env, |problem| {
        let cape = single("cape", cape)?;
        // The sets of a .nl file reach the table as attributes. It has no place for the others.
        problem.check_no_complementarity()?;
        ensure!(
            problem.model.listed_sets.is_empty(),
            Unsupported,
            "CAPE-OPEN cannot express special ordered sets (SOS)"
        );
        let model = &problem.model;
        let has_a_gap = |(index, kind): (usize, &VarType)| {
            let bounds = model.variable_bounds.get(index);
            kind.is_semi() && kind.hull(bounds) != bounds
        };
        ensure!(
            !model.has_gaps() && !model.types.iter().enumerate().any(has_a_gap),
            Unsupported,
            "CAPE-OPEN cannot express semi-continuous variables, or other gaps in the values of a variable or a row"
        );
        // The copy's parameters cannot be set later.
        problem.check_parameters_for_solver()?;
        problem.check_room(BYTES_TO_COPY)?;
        let mut copy = problem.clone();
        copy.options.index_base = 1;
        let presented = Presented {
            view: View::new(&copy),
            env: MoiEnv::create(copy, Default::default()),
        };
        *cape = table(Box::into_raw(Box::new(presented)).cast());
        Ok(())
    })
}

/// Releases a table that MoiCreateCape has filled, and empties it. NULL and an empty table are fine. From within
/// one of its own methods, this does nothing.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiFreeCape(cape: *mut MoiCape) {
    if let Some(cape) = cape
        .as_mut()
        .filter(|cape| !cape.model.is_null() && !(*(*cape.model.cast::<Presented>()).env).is_busy)
    {
        MoiFree(Box::from_raw(std::mem::take(cape).model.cast::<Presented>()).env);
    }
}

unsafe fn with_view(
    model: *mut c_void,
    call: impl FnOnce(&mut Problem, &mut View) -> Result<()>,
) -> c_int {
    let presented = model.cast::<Presented>();
    if presented.is_null() {
        return MOI_ERROR_ARGUMENT;
    }
    with_model((*presented).env, |problem| {
        problem
            .check_room(BYTES_TO_COPY)
            .and_then(|()| call(problem, &mut (*presented).view))
    })
}

unsafe extern "C" fn last_error(model: *mut c_void) -> *const c_char {
    MoiLastError(if model.is_null() {
        std::ptr::null()
    } else {
        (*model.cast::<Presented>()).env
    })
}

unsafe fn chosen(
    problem: &Problem,
    owner: Owner,
    count: c_int,
    ids: *const c_int,
) -> Result<Vec<usize>> {
    owner.indices(
        problem,
        input("ids", ids, arguments::count("count", count)?)?,
    )
}

unsafe fn chosen_rows(problem: &Problem, count: c_int, ids: *const c_int) -> Result<Vec<Row>> {
    Ok(chosen(problem, Owner::Constraint, count, ids)?
        .into_iter()
        .map(Row::Constraint)
        .collect())
}

unsafe fn gather(name: &str, pointer: *mut f64, indices: &[usize], from: &[f64]) -> Result<()> {
    write_all(name, pointer, indices.iter().map(|&index| from[index]))
}

unsafe fn scatter(values: *const f64, indices: &[usize], to: &mut [f64]) -> Result<()> {
    indices
        .iter()
        .zip(input("values", values, indices.len())?)
        .for_each(|(&index, &value)| to[index] = value);
    Ok(())
}

unsafe fn write_ids(
    name: &str,
    pointer: *mut c_int,
    indices: impl Iterator<Item = u32>,
) -> Result<()> {
    write_all(
        name,
        pointer,
        indices
            .map(|index| index as c_int + 1)
            .collect::<Vec<_>>()
            .into_iter(),
    )
}

/// `owner` is `None` for the objective.
unsafe fn attribute<T>(
    problem: &Problem,
    (owner, count, ids): (Option<Owner>, c_int, *const c_int),
    name: *const c_char,
    values: *mut T,
    convert: fn(f64) -> Option<T>,
) -> Result<()> {
    let (target, indices) = match owner {
        Some(Owner::Variable) => (
            SuffixTarget::Variables,
            chosen(problem, Owner::Variable, count, ids)?,
        ),
        Some(Owner::Constraint) => (
            SuffixTarget::Constraints,
            chosen(problem, Owner::Constraint, count, ids)?,
        ),
        None => (SuffixTarget::Objectives, vec![problem.selected_objective()]),
    };
    let name = text("name", name)?;
    let all = View::attribute(problem, target, &name)?;
    let converted: Option<Vec<_>> = indices.iter().map(|&index| convert(all[index])).collect();
    write_all(
        "values",
        values,
        converted
            .ok_or_else(|| error!(Argument, "the attribute {name:?} has another type"))?
            .into_iter(),
    )
}

const VARIABLE: Option<Owner> = Some(Owner::Variable);
const CONSTRAINT: Option<Owner> = Some(Owner::Constraint);
const OBJECTIVE: (Option<Owner>, c_int, *const c_int) = (None, 0, std::ptr::null());
const BOOLEAN: fn(f64) -> Option<c_int> = |value| Some((value != 0.0).into());
const INTEGER: fn(f64) -> Option<c_int> =
    |value| Some(value as c_int).filter(|&whole| f64::from(whole) == value);
const STRING: fn(f64) -> Option<*const c_char> = |_| None;

/// Makes the table from the body of each method, which sees the model and the view under the two given names.
macro_rules! methods {
    ($problem:ident, $view:ident; $($method:ident($($argument:ident: $type:ty),*) $body:block)*) => {
        fn table(model: *mut c_void) -> MoiCape {
            $(#[allow(unused_variables)]
            unsafe extern "C" fn $method(model: *mut c_void, $($argument: $type),*) -> c_int {
                with_view(model, |$problem, $view| $body)
            })*
            MoiCape { model, LastError: Some(last_error), $($method: Some($method)),* }
        }
    };
}

type Ids = *const c_int;
type Ints = *mut c_int;
type CText = *const c_char;

methods! {
    problem, view;
    GetMINLPSize(
        nv: Ints, niv: Ints, nlv: Ints, nliv: Ints, nc: Ints, nlc: Ints, nlz: Ints, nnz: Ints, nlzof: Ints, nnzof: Ints
    ) {
        let places = [nv, niv, nlv, nliv, nc, nlc, nlz, nnz, nlzof, nnzof].into_iter();
        places.zip(View::sizes(problem)?).try_for_each(|(place, size)| write_count("a size", place, size))
    }
    GetMINLPStructure(terms: CText, rows: Ints, cols: Ints, obj_cols: Ints) {
        let (terms, mut positions) = (TermKind::named(&text("terms", terms)?)?, Vec::new());
        for row in 0..problem.constraint_count() {
            positions.extend(terms.columns(problem, Row::Constraint(row))?.iter().map(|&column| (row as u32, column)));
        }
        write_ids("rows", rows, positions.iter().map(|position| position.0))?;
        write_ids("cols", cols, positions.iter().map(|position| position.1))?;
        write_ids("obj_cols", obj_cols, terms.columns(problem, Row::Objective)?.into_iter())
    }

    GetMINLPVariableNames(count: c_int, ids: Ids, names: *mut CText) {
        let indices = chosen(problem, Owner::Variable, count, ids)?.into_iter();
        write_all("names", names, indices.map(|index| problem.model.variable_names.get(index).as_ptr()))
    }
    GetMINLPVariableTypes(count: c_int, ids: Ids, is_integer: Ints) {
        let indices = chosen(problem, Owner::Variable, count, ids)?.into_iter();
        write_all("is_integer", is_integer, indices.map(|index| problem.variable_types()[index].is_integer().into()))
    }
    GetMINLPVariableBounds(count: c_int, ids: Ids, lower: *mut f64, upper: *mut f64) {
        let indices = chosen(problem, Owner::Variable, count, ids)?;
        // The solver is told only that a binary variable is an integer, so its bounds must say the rest.
        let bounds = indices.iter().map(|&index| {
            let given = problem.model.variable_bounds.get(index);
            match problem.variable_types()[index] {
                VarType::Binary => VarType::Binary.hull(given),
                _ => given,
            }
        });
        write_all("lower", lower, bounds.clone().map(|bounds| bounds.0))?;
        write_all("upper", upper, bounds.map(|bounds| bounds.1))
    }
    GetMINLPVariableValues(count: c_int, ids: Ids, values: *mut f64) {
        gather("values", values, &chosen(problem, Owner::Variable, count, ids)?, &view.x)
    }
    SetMINLPVariableValues(count: c_int, ids: Ids, values: *const f64) {
        scatter(values, &chosen(problem, Owner::Variable, count, ids)?, &mut view.x)
    }

    GetMINLPConstraintNames(count: c_int, ids: Ids, names: *mut CText) {
        let rows = chosen_rows(problem, count, ids)?.into_iter();
        write_all("names", names, rows.map(|row| problem.model.row_name(row).as_ptr()))
    }
    GetMINLPConstraintBounds(count: c_int, ids: Ids, lower: *mut f64, upper: *mut f64) {
        let (indices, bounds) = (chosen(problem, Owner::Constraint, count, ids)?, problem.constraint_bounds());
        gather("lower", lower, &indices, bounds.0).and_then(|()| gather("upper", upper, &indices, bounds.1))
    }
    GetMINLPConstraintLinearity(count: c_int, ids: Ids, is_linear: Ints) {
        let rows = chosen_rows(problem, count, ids)?;
        for (flag, row) in output("is_linear", is_linear, rows.len())?.iter_mut().zip(rows) {
            *flag = TermKind::Nonlinear.columns(problem, row)?.is_empty().into();
        }
        Ok(())
    }
    GetMINLPNonlinearConstraintValues(count: c_int, ids: Ids, values: *mut f64) {
        let rows = chosen_rows(problem, count, ids)?;
        write_all("values", values, view.nonlinear_values(problem, &rows)?.into_iter())
    }
    GetMINLPConstraintDerivativeValues(terms: CText, count: c_int, ids: Ids, values: *mut f64) {
        let (terms, rows) = (TermKind::named(&text("terms", terms)?)?, chosen_rows(problem, count, ids)?);
        write_all("values", values, view.entries(problem, terms, &rows)?.into_iter())
    }

    GetMINLPObjectiveFunctionType(sense: Ints) {
        single("sense", sense).map(|sense| *sense = problem.sense().code())
    }
    GetMINLPNonlinearObjectiveFunctionValue(value: *mut f64) {
        write_all("value", value, view.nonlinear_values(problem, &[Row::Objective])?.into_iter())
    }
    GetMINLPObjectiveFunctionDerivativeValues(terms: CText, values: *mut f64) {
        let terms = TermKind::named(&text("terms", terms)?)?;
        write_all("values", values, view.entries(problem, terms, &[Row::Objective])?.into_iter())
    }

    SetMINLPLagrangeMultipliers(kind: CText, count: c_int, ids: Ids, values: *const f64) {
        let owner = Owner::named(&text("kind", kind)?)?;
        scatter(values, &chosen(problem, owner, count, ids)?, view.multipliers(owner))
    }
    GetMINLPLagrangeMultipliers(kind: CText, count: c_int, ids: Ids, values: *mut f64) {
        let owner = Owner::named(&text("kind", kind)?)?;
        gather("values", values, &chosen(problem, owner, count, ids)?, view.multipliers(owner))
    }
    GetMINLPHessianStructure(size: Ints, rows: Ints, cols: Ints) {
        let pattern = problem.hessian_pattern()?;
        if !rows.is_null() || !cols.is_null() {
            write_ids("rows", rows, pattern.iter().map(|position| position.0))?;
            write_ids("cols", cols, pattern.iter().map(|position| position.1))?;
        }
        write_count("size", size, pattern.len())
    }
    SetMINLPHessianValues(values: *const f64) {
        Err(error!(Unsupported, "the Hessian is exact, and cannot be set"))
    }
    GetMINLPHessianValues(values: *mut f64) {
        let values = output("values", values, problem.hessian_pattern()?.len())?;
        view.hessian(problem, values)
    }

    GetMINLPVariableBooleanAttribute(count: c_int, ids: Ids, name: CText, values: Ints) {
        attribute(problem, (VARIABLE, count, ids), name, values, BOOLEAN)
    }
    GetMINLPVariableIntegerAttribute(count: c_int, ids: Ids, name: CText, values: Ints) {
        attribute(problem, (VARIABLE, count, ids), name, values, INTEGER)
    }
    GetMINLPVariableDoubleAttribute(count: c_int, ids: Ids, name: CText, values: *mut f64) {
        attribute(problem, (VARIABLE, count, ids), name, values, Some)
    }
    GetMINLPVariableStringAttribute(count: c_int, ids: Ids, name: CText, values: *mut CText) {
        attribute(problem, (VARIABLE, count, ids), name, values, STRING)
    }
    GetMINLPConstraintBooleanAttribute(count: c_int, ids: Ids, name: CText, values: Ints) {
        attribute(problem, (CONSTRAINT, count, ids), name, values, BOOLEAN)
    }
    GetMINLPConstraintIntegerAttribute(count: c_int, ids: Ids, name: CText, values: Ints) {
        attribute(problem, (CONSTRAINT, count, ids), name, values, INTEGER)
    }
    GetMINLPConstraintDoubleAttribute(count: c_int, ids: Ids, name: CText, values: *mut f64) {
        attribute(problem, (CONSTRAINT, count, ids), name, values, Some)
    }
    GetMINLPConstraintStringAttribute(count: c_int, ids: Ids, name: CText, values: *mut CText) {
        attribute(problem, (CONSTRAINT, count, ids), name, values, STRING)
    }
    GetMINLPObjectiveFunctionBooleanAttribute(name: CText, values: Ints) {
        attribute(problem, OBJECTIVE, name, values, BOOLEAN)
    }
    GetMINLPObjectiveFunctionIntegerAttribute(name: CText, values: Ints) {
        attribute(problem, OBJECTIVE, name, values, INTEGER)
    }
    GetMINLPObjectiveFunctionDoubleAttribute(name: CText, values: *mut f64) {
        attribute(problem, OBJECTIVE, name, values, Some)
    }
    GetMINLPObjectiveFunctionStringAttribute(name: CText, values: *mut CText) {
        attribute(problem, OBJECTIVE, name, values, STRING)
    }
}
