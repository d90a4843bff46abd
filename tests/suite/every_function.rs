//! Calls every exported function with NULL in each pointer, with no model, and with models of no rows or no
//! variables. The calls are written from the header, so a new function cannot be left out.

use std::fmt::Write;

use crate::support::c_build::{
    build, build_library, compiler, link_flags, output_of, project, under_runner,
};
use crate::support::declarations::{Function, functions};
use moi::{ErrorKind, Problem, Row, VarType};

/// The pointers that may be NULL although the model has items for them. The header says so for each.
const OPTIONAL: &str = "MoiAddVar.name MoiAddRow.name MoiAddRow.infix MoiSetRow.infix MoiAddParam.name \
    MoiAddRelation.name MoiAddConstraint.name MoiSetInputFolder.folder \
    LoadLinear.Obj EvalBatch.f EvalBatch.grad EvalBatch.g EvalBatch.jac MoiFixVars.kept MoiRegisterFunction.user \
    MoiRegisterFunction.code MoiGetDistribution.values MoiSolve.progress MoiSolve.user MoiSolveCape.progress \
    MoiAddObjective.name MoiAddObjective.infix \
    MoiSolveCape.user MoiGetSolution.objective MoiGetSolution.x MoiGetSolution.duals MoiGetSolution.reduced_costs \
    MoiSolveFrom.x MoiSolveFrom.duals MoiSolveFrom.reduced_costs MoiSolveFrom.progress MoiSolveFrom.user \
    MoiCheckSolution.duals MoiCheckSolution.reduced_costs MoiRegisterStringFunction.user EvalRows.grads \
    MoiDiagnose.x MoiDiagnose.progress MoiDiagnose.user MoiAddVars.names MoiAddParams.names MoiAddExpression.name MoiUpdateVars.lower MoiUpdateVars.upper MoiUpdateVars.start MoiGetSensitivity.duals \
    MoiGetSensitivity.reduced_costs MoiGetFitCovariance.duals MoiGetFitCovariance.reduced_costs \
    EvalAll.f EvalAll.grad EvalAll.g EvalAll.jac EvalAll.hess MoiWriteSolution.x MoiWriteSolution.duals";

/// A value that is right for the full model of `c_tests/every_function.h`.
fn argument(function: &str, at: usize, kind: &str, name: &str) -> String {
    let value = match (kind, name) {
        ("MoiEnv*" | "const MoiEnv*", _) | (_, "EnvironPtr") => "env",
        ("MoiEnv**", _) => "&made",
        ("MoiCape*" | "const MoiCape*", _) => "&cape",
        ("MoiProgress", _) => "watch",
        ("MoiFunction", _) => "identity",
        ("MoiStringFunction", _) => "no_value",
        ("const char**", _) => "&lent_text",
        ("const void**", _) => "&lent_bytes",
        ("size_t*", _) => "&size",
        ("const void*", _) => "MPS",
        ("size_t", _) => "sizeof MPS - 1",
        ("const char*", _) => match (function, name) {
            ("MoiSetIntOption" | "MoiGetIntOption", _) => "\"threads\"",
            ("MoiSetSolverOption" | "MoiSetSolverNumber", "name") => "\"max_iter\"",
            ("MoiImportFunctions", _) => "library",
            ("MoiResetSolverOption", _) => "\"warm_start\"",
            ("MoiStartAmpl", "arguments") => "\"-v\"",
            ("MoiDeclareOption" | "MoiGetOptionNumber" | "MoiGetOptionText", "name") => "\"steps\"",
            ("MoiSetSolutionSuffix", _) => "\"rank\"",
            (_, "path") => "scratch",
            (_, "folder") => "\".\"",
            ("MoiAddRelation" | "MoiAddConstraint", "text") => "\"1 <= 2\"",
            (_, "key") => "\"name\"",
            (_, "ArgL") => "\"XC\"",
            (_, "ArgR") => "\"CX\"",
            _ => "\"1\"",
        },
        (_, "NlBegin") if function == "LoadNonLinear" => "((int[]){0, 1, 2, 2})",
        (_, "begin") if function == "MoiSetSos" => "((int[]){0, 1})",
        (_, "ColBegin") if function == "LoadLinear" => "((int[]){0, 1, 2})",
        ("int", "NumVars" | "NumCons" | "NumStacks" | "NumLines" | "leading") => "2",
        ("int", "observations") => "0",
        ("double", "infinity") => "1e30",
        ("int" | "double", _) => "1",
        ("const int*" | "int*", _) => return format!("integers[{at}]"),
        ("const double*" | "double*" | "char*" | "void*", _) => {
            return format!("(void *)reals[{at}]");
        }
        _ => panic!("{function} has an argument of the new type {kind}"),
    };
    value.into()
}

fn is_pointer(kind: &str) -> bool {
    kind.ends_with('*') || kind.starts_with("Moi")
}

/// The arguments, with that at `null` replaced.
fn arguments(function: &Function, null: Option<usize>) -> Vec<String> {
    let each = function.parameters.iter().enumerate();
    each.map(|(at, (kind, name))| {
        if Some(at) == null {
            "NULL".into()
        } else {
            argument(&function.name, at, kind, name)
        }
    })
    .collect()
}

fn c_calls(function: &Function, program: &mut String) {
    let pointers =
        (0..function.parameters.len()).filter(|&at| is_pointer(&function.parameters[at].0));
    for null in [None].into_iter().chain(pointers.map(Some)) {
        let call = format!(
            "{}({})",
            function.name,
            arguments(function, null).join(", ")
        );
        // That would follow this program's own arguments.
        if call.starts_with("MoiStartAmpl(") && null == Some(3) {
            continue;
        }
        let key = null.map(|at| format!("{}.{}", function.name, function.parameters[at].1));
        let is_refused =
            key.is_some_and(|key| !OPTIONAL.split_whitespace().any(|optional| optional == key));
        let line = match (function.name.as_str(), function.result.as_str()) {
            ("MoiFree", _) if null.is_none() => format!("SURVIVES({call}; env = NULL)"),
            ("MoiOperatorCode", _) => format!("SURVIVES(CHECK({call} == -1))"),
            (_, "void") => format!("SURVIVES({call})"),
            (_, "int") => format!(
                "GIVES({call}, {})",
                if is_refused {
                    "MOI_ERROR_ARGUMENT"
                } else {
                    "MOI_OK"
                }
            ),
            _ => format!("SURVIVES(CHECK({call} != NULL))"),
        };
        writeln!(program, "    {line};").unwrap();
    }
}

/// Everything goes by reference, and the lengths of texts follow the status.
fn fortran_calls(function: &Function, program: &mut String) {
    let (entry, mut references, mut lengths) =
        (function.name.to_lowercase() + "_", Vec::new(), Vec::new());
    for ((kind, name), value) in function.parameters.iter().zip(arguments(function, None)) {
        match (kind.as_str(), name.as_str()) {
            (_, "progress" | "user") => {}
            (_, "env" | "EnvironPtr") if function.name != "MoiCreate" => {
                references.push("&env".into())
            }
            ("const void**", _) => {
                references.extend(["(void *)reals".into(), "&(size_t){sizeof reals}".into()])
            }
            ("MoiFunction", _) => references.push("(void *)(size_t)identity".into()),
            ("MoiStringFunction", _) => references.push("(void *)(size_t)no_value".into()),
            ("int" | "double" | "size_t", _) => references.push(format!("&({kind}){{{value}}}")),
            ("const char**", _) => [(&mut references, "(void *)reals[0]"), (&mut lengths, "9")]
                .into_iter()
                .for_each(|(list, item)| list.push(item.into())),
            ("const char*", _) if !name.starts_with("Arg") => {
                lengths.push(format!("strlen({value})"));
                references.push(value);
            }
            _ => references.push(value),
        }
    }
    // What a C function returns in place of a status is one more argument.
    if function.result == "const char*" {
        references.push("(void *)reals[0]".into());
        lengths.push("9".into());
    } else if function.name == "MoiOperatorCode" {
        references.push("integers[0]".into());
    }
    references.push("&status".into());
    let types = [
        vec!["const void *"; references.len()],
        vec!["size_t"; lengths.len()],
    ]
    .concat()
    .join(", ");
    writeln!(program, "    extern void {entry}({types});").unwrap();
    for null in 0..=references.len() {
        let given = references
            .iter()
            .enumerate()
            .map(|(at, reference)| if at == null { "NULL" } else { reference });
        let list: Vec<_> = given.chain(lengths.iter().map(String::as_str)).collect();
        writeln!(program, "    SURVIVES({entry}({}));", list.join(", ")).unwrap();
    }
}

#[test]
fn no_function_fails_on_null_or_on_an_empty_model() {
    let mut program =
        String::from("#include \"c_tests/every_function.h\"\n\nstatic void call_all(void) {\n");
    let (_, without_entry) = include_str!("../../docs/languages.md")
        .split_once("have no such entry point")
        .unwrap();
    for function in functions() {
        c_calls(&function, &mut program);
        if !without_entry.contains(&format!("`{}`", function.name)) {
            fortran_calls(&function, &mut program);
        }
    }
    let source = std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join("calls.c");
    std::fs::write(&source, program + "}\n").unwrap();
    let program = build(
        compiler().args(["-std=c11", "-O0", "-I."]),
        &source,
        &link_flags(),
    );
    let mut command = under_runner(&program);
    // Ipopt's own allocations are not for a memory checker to judge here.
    if std::env::var_os("MOI_TEST_RUNNER").is_some() {
        command.env("MOI_IPOPT", "none");
    }
    let minimal = project("c_tests/imported/minimal.c");
    let library = build_library(&mut compiler(), &minimal, "minimal");
    command.arg(source.with_extension("xmps")).arg(library);
    assert_eq!(output_of(&mut command), "");
}

#[test]
fn rust_calls_that_fail_for_want_of_a_model_say_so() {
    let mut problem = Problem::new();
    let row = Row::Constraint(0);
    let failures = [
        problem.set_variable_bounds(&[0.0], &[1.0]).err(),
        problem.set_constraint_bounds(&[0.0], &[1.0]).err(),
        problem.set_start(&[0.0]).err(),
        problem.set_dual_start(&[0.0]).err(),
        problem.set_variable_types(&[VarType::Binary]).err(),
        problem.variable_name(0).err(),
        problem.set_variable_name(0, "x").err(),
        problem.variable_domain(0).err(),
        problem.row_name(row).err(),
        problem.set_row_name(row, "g").err(),
        problem.constraint_domain(0).err(),
        problem.row_stage(row).err(),
        problem.select_objective(1).err(),
        problem.set_row(row, &[], "1").err(),
        problem.set_row(Row::Objective, &[(0, 1.0)], "").err(),
        problem.parameter_name(0).err(),
        problem.stochastic(0).err(),
        problem.set_parameters(0, &[1.0]).err(),
        problem.row_enclosure(row, &[], &[]).err(),
        problem.row_gradient_enclosure(row, &[], &[], &mut []).err(),
    ];
    for (at, failure) in failures.into_iter().enumerate() {
        let kind = failure.map(|error| error.kind());
        assert_eq!(kind, Some(ErrorKind::NoModel), "call {at}");
    }
    problem.set_start(&[]).unwrap();
    problem.set_row_name(Row::Objective, "cost").unwrap();
}
