//! The constants of the C interface. Their values never change.

use libc::c_int;

use crate::{
    ErrorKind, FindingKind, Notation, OptionKind, Outcome, RowClass, Sense, Severity, SuffixTarget,
    Tightened, VarType, VectorPath,
};

/// Status: success.
pub const MOI_OK: c_int = 0;
/// Status: an argument is NULL or out of range.
pub const MOI_ERROR_ARGUMENT: c_int = 1;
/// Status: the arrays do not describe a valid model.
pub const MOI_ERROR_MODEL: c_int = 2;
/// Status: a file cannot be read or is malformed.
pub const MOI_ERROR_FILE: c_int = 3;
/// Status: the input is valid, but uses a feature that the library does not have.
pub const MOI_ERROR_UNSUPPORTED: c_int = 4;
/// Status: the model or a result is too large.
pub const MOI_ERROR_LIMIT: c_int = 5;
/// Status: a result is not finite at this point. Other points may be fine.
pub const MOI_ERROR_EVALUATION: c_int = 6;
/// Status: no model is loaded.
pub const MOI_ERROR_NO_MODEL: c_int = 7;
/// Status: a fault in the library. Please report it.
pub const MOI_ERROR_INTERNAL: c_int = 8;

/// Sense: smaller is better.
pub const MOI_MINIMIZE: c_int = 1;
/// Sense: larger is better.
pub const MOI_MAXIMIZE: c_int = -1;

/// Variable type: any real number.
pub const MOI_CONTINUOUS: c_int = 0;
/// Variable type: whole numbers.
pub const MOI_INTEGER: c_int = 1;
/// Variable type: 0 or 1.
pub const MOI_BINARY: c_int = 2;
/// Variable type: any real number between the bounds, or else 0.
pub const MOI_SEMICONTINUOUS: c_int = 3;
/// Variable type: whole numbers between the bounds, or else 0.
pub const MOI_SEMIINTEGER: c_int = 4;

/// Notation: 2*x + sin(y)
pub const MOI_INFIX: c_int = 0;
/// Notation: ADD MULT 2 x SIN y
pub const MOI_PREFIX: c_int = 1;
/// Notation: 2 x MULT y SIN ADD
pub const MOI_POSTFIX: c_int = 2;

/// Row class: it depends on no variable.
pub const MOI_ROW_CONSTANT: c_int = 0;
/// Row class: its gradient is the same at every point.
pub const MOI_ROW_LINEAR: c_int = 1;
/// Row class: its Hessian is the same at every point.
pub const MOI_ROW_QUADRATIC: c_int = 2;
/// Row class: anything else.
pub const MOI_ROW_GENERAL: c_int = 3;

/// Suffix target: a value for each variable.
pub const MOI_SUFFIX_VARIABLES: c_int = 0;
/// Suffix target: a value for each constraint.
pub const MOI_SUFFIX_CONSTRAINTS: c_int = 1;
/// Suffix target: a value for each objective.
pub const MOI_SUFFIX_OBJECTIVES: c_int = 2;
/// Suffix target: a single value.
pub const MOI_SUFFIX_PROBLEM: c_int = 3;

/// Feature: EvalGrad.
pub const MOI_FEATURE_GRAD: c_int = 1;
/// Feature: EvalJac, in all its forms.
pub const MOI_FEATURE_JAC: c_int = 2;
/// Feature: EvalJacVec and EvalJacTransVec.
pub const MOI_FEATURE_JAC_VEC: c_int = 4;
/// Feature: EvalHess.
pub const MOI_FEATURE_HESS: c_int = 8;
/// Feature: EvalHessVec.
pub const MOI_FEATURE_HESS_VEC: c_int = 16;

/// Vector path: the best that the processor has.
pub const MOI_PATH_BEST: c_int = 0;
/// Vector path: what every processor of the architecture has.
pub const MOI_PATH_PORTABLE: c_int = 1;
/// Vector path: AVX2 with FMA.
pub const MOI_PATH_AVX2: c_int = 2;
/// Vector path: AVX-512, as of Ice Lake and Zen 4.
pub const MOI_PATH_AVX512: c_int = 3;
/// Vector path: NEON.
pub const MOI_PATH_NEON: c_int = 4;

/// Parameter kind: a constant.
pub const MOI_PARAM_CONSTANT: c_int = 0;
/// Parameter kind: a random variable.
pub const MOI_PARAM_RANDOM_REAL: c_int = 1;
/// Parameter kind: a random variable with whole values.
pub const MOI_PARAM_RANDOM_INTEGER: c_int = 2;

/// Outcome: the point is a local optimum.
pub const MOI_OUTCOME_OPTIMAL: c_int = 0;
/// Outcome: the point is a local optimum by the looser, "acceptable" tolerances.
pub const MOI_OUTCOME_ACCEPTABLE: c_int = 1;
/// Outcome: no point nearby meets the constraints.
pub const MOI_OUTCOME_INFEASIBLE: c_int = 2;
/// Outcome: the iterates grew without bound.
pub const MOI_OUTCOME_UNBOUNDED: c_int = 3;
/// Outcome: the iterations or the time ran out.
pub const MOI_OUTCOME_LIMIT: c_int = 4;
/// Outcome: the progress callback asked for the end.
pub const MOI_OUTCOME_STOPPED: c_int = 5;
/// Outcome: the solver could not go on. MoiGetSolveReport says why.
pub const MOI_OUTCOME_FAILED: c_int = 6;

/// Finding: rows, and bounds of variables, that cannot hold together.
pub const MOI_FINDING_CONFLICT: c_int = 0;
/// Finding: rows without a value or a derivative at the point.
pub const MOI_FINDING_DOMAIN: c_int = 1;
/// Finding: variables that run away as the objective improves.
pub const MOI_FINDING_UNBOUNDED: c_int = 2;
/// Finding: more equations than variables in them.
pub const MOI_FINDING_OVERDETERMINED: c_int = 3;
/// Finding: variables that neither the equations nor the objective settle.
pub const MOI_FINDING_UNDERDETERMINED: c_int = 4;
/// Finding: active rows whose gradients are dependent.
pub const MOI_FINDING_DEPENDENT: c_int = 5;
/// Finding: rows or variables so small or so large that the tolerances mean little.
pub const MOI_FINDING_SCALING: c_int = 6;

/// Severity: it keeps the model from being solved.
pub const MOI_SEVERITY_ERROR: c_int = 0;
/// Severity: it can make a solve fail, or its result mean little.
pub const MOI_SEVERITY_WARNING: c_int = 1;
/// Severity: it does no harm by itself.
pub const MOI_SEVERITY_NOTE: c_int = 2;

/// Tightening: more work would gain next to nothing.
pub const MOI_BOX_SETTLED: c_int = 0;
/// Tightening: no point of the box is feasible, and it stays as it was.
pub const MOI_BOX_INFEASIBLE: c_int = 1;
/// Tightening: the work ran out. The box is valid, but may not be the tightest.
pub const MOI_BOX_UNSETTLED: c_int = 2;

/// Option kind: a whole number that fits an int.
pub const MOI_OPTION_INTEGER: c_int = 0;
/// Option kind: any number.
pub const MOI_OPTION_REAL: c_int = 1;
/// Option kind: any text.
pub const MOI_OPTION_TEXT: c_int = 2;

/// An enum that C sees as constants.
pub(super) trait Coded: Copy + PartialEq + 'static {
    const CODES: &[(Self, c_int)];

    fn code(self) -> c_int {
        Self::CODES
            .iter()
            .find(|pair| pair.0 == self)
            .expect("every variant has a code")
            .1
    }

    fn from_code(code: c_int) -> Option<Self> {
        Self::CODES
            .iter()
            .find(|pair| pair.1 == code)
            .map(|pair| pair.0)
    }
}

macro_rules! coded {
    ($($name:ident { $($variant:ident = $code:ident),* })*) => {$(
        impl Coded for $name {
            const CODES: &[(Self, c_int)] = &[$((Self::$variant, $code)),*];
        }
        // Fails when a variant is left out. Only for clippy are the enums of the other crates exhaustive.
        #[cfg(clippy)]
        const _: fn($name) = |($($name::$variant)|*)| ();
    )*};
}

coded! {
    ErrorKind {
        Argument = MOI_ERROR_ARGUMENT, Model = MOI_ERROR_MODEL, File = MOI_ERROR_FILE,
        Unsupported = MOI_ERROR_UNSUPPORTED, Limit = MOI_ERROR_LIMIT, Evaluation = MOI_ERROR_EVALUATION,
        NoModel = MOI_ERROR_NO_MODEL
    }
    Outcome {
        Optimal = MOI_OUTCOME_OPTIMAL, Acceptable = MOI_OUTCOME_ACCEPTABLE, Infeasible = MOI_OUTCOME_INFEASIBLE,
        Unbounded = MOI_OUTCOME_UNBOUNDED, Limit = MOI_OUTCOME_LIMIT, Stopped = MOI_OUTCOME_STOPPED,
        Failed = MOI_OUTCOME_FAILED
    }
    FindingKind {
        Conflict = MOI_FINDING_CONFLICT, Domain = MOI_FINDING_DOMAIN, Unbounded = MOI_FINDING_UNBOUNDED,
        Overdetermined = MOI_FINDING_OVERDETERMINED, Underdetermined = MOI_FINDING_UNDERDETERMINED,
        Dependent = MOI_FINDING_DEPENDENT, Scaling = MOI_FINDING_SCALING
    }
    Severity { Error = MOI_SEVERITY_ERROR, Warning = MOI_SEVERITY_WARNING, Note = MOI_SEVERITY_NOTE }
    Tightened { Settled = MOI_BOX_SETTLED, Infeasible = MOI_BOX_INFEASIBLE, Unsettled = MOI_BOX_UNSETTLED }
    OptionKind { Integer = MOI_OPTION_INTEGER, Real = MOI_OPTION_REAL, Text = MOI_OPTION_TEXT }
    Sense { Minimize = MOI_MINIMIZE, Maximize = MOI_MAXIMIZE }
    VarType {
        Continuous = MOI_CONTINUOUS, Integer = MOI_INTEGER, Binary = MOI_BINARY, SemiContinuous = MOI_SEMICONTINUOUS,
        SemiInteger = MOI_SEMIINTEGER
    }
    Notation { Infix = MOI_INFIX, Prefix = MOI_PREFIX, Postfix = MOI_POSTFIX }
    RowClass {
        Constant = MOI_ROW_CONSTANT, Linear = MOI_ROW_LINEAR, Quadratic = MOI_ROW_QUADRATIC, General = MOI_ROW_GENERAL
    }
    SuffixTarget {
        Variables = MOI_SUFFIX_VARIABLES, Constraints = MOI_SUFFIX_CONSTRAINTS, Objectives = MOI_SUFFIX_OBJECTIVES,
        Problem = MOI_SUFFIX_PROBLEM
    }
    VectorPath {
        Best = MOI_PATH_BEST, Portable = MOI_PATH_PORTABLE, Avx2 = MOI_PATH_AVX2, Avx512 = MOI_PATH_AVX512,
        Neon = MOI_PATH_NEON
    }
}
