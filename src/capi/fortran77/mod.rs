//! Entry points for FORTRAN 77: the C function's name in lower case with an underscore, every argument by reference,
//! and the status last. The environment is an `INTEGER*8`. The lengths of texts follow as hidden arguments.

mod adapted;
mod references;
mod subroutines;

use std::ptr::null_mut;

use libc::c_int;

use super::guard::MoiEnv;
use super::{
    ampl::*, boxes::*, build::*, conditions::*, data::*, diagnose::*, environment::*, evaluate::*,
    expressions::*, files::*, load::*, objectives::*, optimum::*, parameters::*, parts::*,
    solve::*, structure::*, user_functions::*, view::*,
};
use references::{ByReference, Ref, environment, finish, read_text, write_text};

/// `name[len]` is a text that goes in, and `-> text` one that comes out.
macro_rules! entry_points {
    ($($entry:ident = $function:ident($($argument:ident $([$len:ident])?),*) $(-> $text:ident)?;)*) => {$(
        entry_points!(@one $entry = $function($($argument $([$len])?),*) $(-> $text)?);
    )*};
    (@one $entry:ident = $function:ident($($argument:ident $([$len:ident])?),*)) => {
        #[unsafe(no_mangle)]
        unsafe extern "C" fn $entry(env: Ref, $($argument: Ref,)* status: Ref $($(, $len: usize)?)*) {
            finish(status, || Some($function(environment(env), $(entry_points!(@argument $argument $($len)?)),*)));
        }
    };
    (@one $entry:ident = $function:ident($($argument:ident $([$len:ident])?),*) -> $text:ident) => {
        #[unsafe(no_mangle)]
        unsafe extern "C" fn $entry(
            env: Ref, $($argument: Ref,)* $text: Ref, status: Ref,
            $($($len: usize,)?)* len: usize,
        ) {
            finish(status, || {
                let mut lent = c"".as_ptr();
                let status = $function(environment(env), $(entry_points!(@argument $argument $($len)?),)* &mut lent);
                write_text($text, len, lent).map(|()| status)
            });
        }
    };
    (@argument $argument:ident) => { ByReference::from_reference($argument)? };
    (@argument $argument:ident $len:ident) => { read_text($argument, $len)?.as_ptr() };
}

entry_points! {
    moisetintoption_ = MoiSetIntOption(name[len], value);
    moigetintoption_ = MoiGetIntOption(name[len], value);
    loadnonlinear_ = LoadNonLinear(n, m, stacks, begin, oper, argl, argr, indexl, indexr, valuel, valuer);
    loadlinear_ = LoadLinear(n, m, obj, constant, begin, rows, values);
    moiclear_ = MoiClear();
    moireadfile_ = MoiReadFile(path[len]);
    moisetinputfolder_ = MoiSetInputFolder(folder[len]);
    moiwritefile_ = MoiWriteFile(path[len]);
    moigetwarningcount_ = MoiGetWarningCount(count);
    moigetwarning_ = MoiGetWarning(warning) -> text;
    moiaddvar_ = MoiAddVar(name[len], kind, lower, upper);
    moiaddrow_ = MoiAddRow(name[name_len], lower, upper, count, vars, coefs, infix[infix_len]);
    moiaddrelation_ = MoiAddRelation(name[name_len], text[text_len]);
    moiaddconstraint_ = MoiAddConstraint(name[name_len], text[text_len]);
    moisetrow_ = MoiSetRow(row, count, vars, coefs, infix[len]);
    moisetrowtext_ = MoiSetRowText(row, notation, text[len]);

    moigetsize_ = MoiGetSize(n, m);
    moigetvarbounds_ = MoiGetVarBounds(lower, upper);
    moisetvarbounds_ = MoiSetVarBounds(lower, upper);
    moigetconbounds_ = MoiGetConBounds(lower, upper);
    moisetconbounds_ = MoiSetConBounds(lower, upper);
    moigetstart_ = MoiGetStart(x);
    moisetstart_ = MoiSetStart(x);
    moigetdualstart_ = MoiGetDualStart(y);
    moisetdualstart_ = MoiSetDualStart(y);
    moigetsense_ = MoiGetSense(sense);
    moisetsense_ = MoiSetSense(sense);
    moigetvartypes_ = MoiGetVarTypes(types);
    moisetvartypes_ = MoiSetVarTypes(types);
    moicheckcontinuous_ = MoiCheckContinuous();
    moigetvarname_ = MoiGetVarName(var) -> name;
    moisetvarname_ = MoiSetVarName(var, name[len]);
    moigetrowname_ = MoiGetRowName(row) -> name;
    moisetrowname_ = MoiSetRowName(row, name[len]);
    moigetobjectivecount_ = MoiGetObjectiveCount(count);
    moigetobjective_ = MoiGetObjective(objective);
    moisetobjective_ = MoiSetObjective(objective);
    moiaddobjective_ = MoiAddObjective(name[name_len], sense, count, vars, coefs, infix[infix_len]);
    moigetobjectiveweights_ = MoiGetObjectiveWeights(weights);
    moisetobjectiveweights_ = MoiSetObjectiveWeights(weights);
    moigetsuffixcount_ = MoiGetSuffixCount(count);
    moigetsuffixvalues_ = MoiGetSuffixValues(suffix, values);
    moisetsuffix_ = MoiSetSuffix(name[len], target, values);
    moigetcomplements_ = MoiGetComplements(vars);
    moisetcomplements_ = MoiSetComplements(vars);
    moigetsossize_ = MoiGetSosSize(count, members);
    moigetsos_ = MoiGetSos(types, begin, vars, weights);
    moisetsos_ = MoiSetSos(count, types, begin, vars, weights);
    moigetlinearsize_ = MoiGetLinearSize(count);
    moigetlinear_ = MoiGetLinear(obj, constant, begin, rows, values);
    moigetlinearrows_ = MoiGetLinearRows(begin, cols, values);
    moiupdatevars_ = MoiUpdateVars(count, vars, lower, upper, start);
    moiupdateparams_ = MoiUpdateParams(count, params, values);
    moigetexpressioncount_ = MoiGetExpressionCount(count);
    moiaddexpression_ = MoiAddExpression(name[name_len], infix[infix_len]);
    moiaddlines_ = MoiAddLines(lines, oper, argl, argr, indexl, indexr, valuel, valuer);
    moiaddvars_ = MoiAddVars(count, names[len], kind);
    moiaddparams_ = MoiAddParams(count, names[len], values);
    moiaddrows_ = MoiAddRows(count, expressions, lower, upper);
    moiloadgraph_ = MoiLoadGraph(n, m, lines, roots, oper, argl, argr, indexl, indexr, valuel, valuer);
    moigetgraphsize_ = MoiGetGraphSize(lines);
    moigetgraph_ = MoiGetGraph(roots, oper, argl, argr, indexl, indexr, valuel, valuer);
    moigetnonlinearsize_ = MoiGetNonLinearSize(lines);
    moigetnonlinear_ = MoiGetNonLinear(begin, oper, argl, argr, indexl, indexr, valuel, valuer);
    moigetquadsize_ = MoiGetQuadSize(row, count);
    moigetquadterms_ = MoiGetQuadTerms(row, first, second, coefs);
    moigetinfo_ = MoiGetInfo(key[key_len]) -> text;
    moisetinfo_ = MoiSetInfo(key[key_len], text[text_len]);
    moigetrowtext_ = MoiGetRowText(row, notation) -> text;

    moigetfeatures_ = MoiGetFeatures(features);
    moigetrowclass_ = MoiGetRowClass(row, class);
    moigetjacsize_ = MoiGetJacSize(count);
    moigetjacstructure_ = MoiGetJacStructure(rows, cols);
    moigetjacconstants_ = MoiGetJacConstants(constant, values);
    moigetjaccolstructure_ = MoiGetJacColStructure(begin, rows);
    moigetjaccolconstants_ = MoiGetJacColConstants(constant, values);
    moigethesssize_ = MoiGetHessSize(count);
    moigethessstructure_ = MoiGetHessStructure(rows, cols);
    moigetrowsize_ = MoiGetRowSize(row, count);
    moigetrowstructure_ = MoiGetRowStructure(row, cols);
    moigetrowconstants_ = MoiGetRowConstants(row, constant, values);

    evalf_ = EvalF(x, f);
    evalgrad_ = EvalGrad(x, grad);
    evalcons_ = EvalCons(x, g);
    evaljac_ = EvalJac(x, values);
    evaljaccols_ = EvalJacCols(x, values);
    evaljacdense_ = EvalJacDense(x, values, leading);
    evaljacvec_ = EvalJacVec(x, v, product);
    evaljactransvec_ = EvalJacTransVec(x, w, product);
    evalhess_ = EvalHess(x, sigma, mu, values);
    evalhessvec_ = EvalHessVec(x, sigma, mu, v, product);
    evalrow_ = EvalRow(row, x, value);
    evalrowgrad_ = EvalRowGrad(row, x, value, grad);
    evalrows_ = EvalRows(num_rows, rows, x, nonlinear_only, values, grads);
    evalall_ = EvalAll(x, sigma, mu, f, grad, g, jac, hess);
    evalbatch_ = EvalBatch(points, x, f, grad, g, jac);

    evalinterval_ = EvalInterval(x_lower, x_upper, f_lower, f_upper, g_lower, g_upper);
    evalgradinterval_ = EvalGradInterval(x_lower, x_upper, lower, upper);
    evaljacinterval_ = EvalJacInterval(x_lower, x_upper, lower, upper);
    evalrowinterval_ = EvalRowInterval(row, x_lower, x_upper, lower, upper);
    evalrowgradinterval_ = EvalRowGradInterval(row, x_lower, x_upper, lower, upper);
    moitightenbounds_ = MoiTightenBounds(tolerance, lower, upper, infeasible);
    moigetvardomain_ = MoiGetVarDomain(var, count, lower, upper);
    moigetcondomain_ = MoiGetConDomain(row, count, lower, upper);
    moisplitrows_ = MoiSplitRows(parts, begin);
    moiimportfunctions_ = MoiImportFunctions(path[len], thread_safe);
    moiaddparam_ = MoiAddParam(name[len], value);
    moigetparamcount_ = MoiGetParamCount(count);
    moigetparams_ = MoiGetParams(values);
    moisetparams_ = MoiSetParams(values);
    moisetparam_ = MoiSetParam(param, value);
    moigetparamname_ = MoiGetParamName(param) -> name;
    moigetparamkind_ = MoiGetParamKind(param, kind, stage);
    moigetdistribution_ = MoiGetDistribution(param, count, values) -> name;
    moigetcovariances_ = MoiGetCovariances(param, values);
    moigetrowstage_ = MoiGetRowStage(row, stage);

    moigetsolverversion_ = MoiGetSolverVersion() -> text;
    moisetsolveroption_ = MoiSetSolverOption(name[name_len], value[value_len]);
    moisetsolvernumber_ = MoiSetSolverNumber(name[len], value);
    moiresetsolveroption_ = MoiResetSolverOption(name[len]);
    moisolve_ = solve_quietly(outcome);
    moisolvefrom_ = solve_quietly_from(x, duals, reduced_costs, outcome);
    moigetsolution_ = MoiGetSolution(objective, x, duals, reduced_costs);
    moigetsolvereport_ = MoiGetSolveReport(iterations) -> text;
    moigetsolvewarnings_ = MoiGetSolveWarnings() -> text;
    moigetsensitivity_ = MoiGetSensitivity(x, duals, reduced_costs, num_params, params, num_vars, vars, num_cons, cons, d_objective, d_x, d_duals);
    moigetfitcovariance_ = MoiGetFitCovariance(x, duals, reduced_costs, observations, count, vars, covariance);
    moigeterrorrow_ = MoiGetErrorRow(row);
    moisetinfinity_ = MoiSetInfinity(infinity);
    moideleterows_ = MoiDeleteRows(count, rows);
    moitightenbox_ = MoiTightenBox(tolerance, cutoff, sweeps, count, changed, lower, upper, ending);
    moideclareoption_ = MoiDeclareOption(name[name_len], kind, initial[initial_len], description[description_len]);
    moistartampl_ = MoiStartAmpl(name[name_len], version[version_len], arguments[arguments_len], has_model) -> text;
    moigetoptionnumber_ = MoiGetOptionNumber(name[name_len], value);
    moigetoptiontext_ = MoiGetOptionText(name[name_len]) -> text;
    moisetsolutionsuffix_ = MoiSetSolutionSuffix(name[name_len], target, values);
    moiwritesolution_ = MoiWriteSolution(report[report_len], code, x, duals) -> text;
    moidiagnose_ = diagnose_quietly(x, seconds, count, complete) -> text;
    moigetfinding_ = MoiGetFinding(finding, kind, severity, proved, num_rows, num_vars) -> text;
    moigetfindingitems_ = MoiGetFindingItems(finding, rows, vars);
    moichecksolution_ = MoiCheckSolution(x, duals, reduced_costs, figures, passed) -> text;
}

unsafe fn solve_quietly(env: *mut MoiEnv, outcome: *mut c_int) -> c_int {
    MoiSolve(env, None, null_mut(), outcome)
}

unsafe fn diagnose_quietly(
    env: *mut MoiEnv,
    x: *const f64,
    seconds: f64,
    count: *mut c_int,
    complete: *mut c_int,
    text: *mut *const libc::c_char,
) -> c_int {
    MoiDiagnose(env, x, seconds, None, null_mut(), count, complete, text)
}

unsafe fn solve_quietly_from(
    env: *mut MoiEnv,
    x: *const f64,
    duals: *const f64,
    reduced_costs: *const f64,
    outcome: *mut c_int,
) -> c_int {
    MoiSolveFrom(env, x, duals, reduced_costs, None, null_mut(), outcome)
}
