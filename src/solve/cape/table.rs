//! The table. Its doc comments become those of `moi.h`.

#![allow(non_snake_case, clippy::type_complexity)]

use libc::{c_char, c_int, c_void};

/// The methods of CAPE-OPEN's ICapeMINLP. Each takes the member model first, and returns a status.
///
/// Variables and constraints are numbered from 1, whatever index_base is. A method with count and ids is about those
/// items, or about all if count is 0. The caller provides the arrays. terms is "LINEAR" for the entries that are
/// coefficients of linear terms, "NONLINEAR" for the derivatives of the rest, or "BOTH" for whole rows.
///
/// A row is the sum of its LINEAR terms, which are asked for once, and its nonlinear value; a variable may be in both.
/// The multipliers are minus the duals and reduced costs, and the Hessian may be either triangle. "The IPOPT Interface
/// to CAPE-OPEN" leaves numbering, errors, multipliers, the Hessian and attributes open, and the choices here have not
/// been checked against the standard. The layout stays the same in every release.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct MoiCape {
    /// The object that the methods belong to.
    pub model: *mut c_void,
    /// The message of the last method that failed. CAPE-OPEN has exceptions in its place.
    pub LastError: Option<unsafe extern "C" fn(model: *mut c_void) -> *const c_char>,
    /// The numbers of variables, integer ones, linear ones, linear integer ones; of constraints, linear ones; of LINEAR
    /// and NONLINEAR entries in the Jacobian; of LINEAR and NONLINEAR entries in the objective's gradient.
    pub GetMINLPSize: Option<
        unsafe extern "C" fn(
            model: *mut c_void,
            nv: *mut c_int,
            niv: *mut c_int,
            nlv: *mut c_int,
            nliv: *mut c_int,
            nc: *mut c_int,
            nlc: *mut c_int,
            nlz: *mut c_int,
            nnz: *mut c_int,
            nlzof: *mut c_int,
            nnzof: *mut c_int,
        ) -> c_int,
    >,
    /// The positions of the Jacobian's entries, and of those of the objective's gradient.
    pub GetMINLPStructure: Option<
        unsafe extern "C" fn(
            model: *mut c_void,
            terms: *const c_char,
            rows: *mut c_int,
            cols: *mut c_int,
            obj_cols: *mut c_int,
        ) -> c_int,
    >,
    /// The model owns the names.
    pub GetMINLPVariableNames: Option<
        unsafe extern "C" fn(
            model: *mut c_void,
            count: c_int,
            ids: *const c_int,
            names: *mut *const c_char,
        ) -> c_int,
    >,
    /// 1 for an integer variable, else 0.
    pub GetMINLPVariableTypes: Option<
        unsafe extern "C" fn(
            model: *mut c_void,
            count: c_int,
            ids: *const c_int,
            is_integer: *mut c_int,
        ) -> c_int,
    >,
    /// 1 where the attribute is not 0.
    pub GetMINLPVariableBooleanAttribute: Option<
        unsafe extern "C" fn(
            model: *mut c_void,
            count: c_int,
            ids: *const c_int,
            name: *const c_char,
            values: *mut c_int,
        ) -> c_int,
    >,
    /// An attribute of whole numbers.
    pub GetMINLPVariableIntegerAttribute: Option<
        unsafe extern "C" fn(
            model: *mut c_void,
            count: c_int,
            ids: *const c_int,
            name: *const c_char,
            values: *mut c_int,
        ) -> c_int,
    >,
    /// An attribute of numbers.
    pub GetMINLPVariableDoubleAttribute: Option<
        unsafe extern "C" fn(
            model: *mut c_void,
            count: c_int,
            ids: *const c_int,
            name: *const c_char,
            values: *mut f64,
        ) -> c_int,
    >,
    /// An attribute of texts, which the model owns.
    pub GetMINLPVariableStringAttribute: Option<
        unsafe extern "C" fn(
            model: *mut c_void,
            count: c_int,
            ids: *const c_int,
            name: *const c_char,
            values: *mut *const c_char,
        ) -> c_int,
    >,
    /// A magnitude of 1e20 or more is infinite.
    pub GetMINLPVariableBounds: Option<
        unsafe extern "C" fn(
            model: *mut c_void,
            count: c_int,
            ids: *const c_int,
            lower: *mut f64,
            upper: *mut f64,
        ) -> c_int,
    >,
    /// The current point, which at first is the start.
    pub GetMINLPVariableValues: Option<
        unsafe extern "C" fn(
            model: *mut c_void,
            count: c_int,
            ids: *const c_int,
            values: *mut f64,
        ) -> c_int,
    >,
    /// Moves the current point.
    pub SetMINLPVariableValues: Option<
        unsafe extern "C" fn(
            model: *mut c_void,
            count: c_int,
            ids: *const c_int,
            values: *const f64,
        ) -> c_int,
    >,
    /// The model owns the names.
    pub GetMINLPConstraintNames: Option<
        unsafe extern "C" fn(
            model: *mut c_void,
            count: c_int,
            ids: *const c_int,
            names: *mut *const c_char,
        ) -> c_int,
    >,
    /// A magnitude of 1e20 or more is infinite.
    pub GetMINLPConstraintBounds: Option<
        unsafe extern "C" fn(
            model: *mut c_void,
            count: c_int,
            ids: *const c_int,
            lower: *mut f64,
            upper: *mut f64,
        ) -> c_int,
    >,
    /// 1 for a constraint without NONLINEAR entries, else 0.
    pub GetMINLPConstraintLinearity: Option<
        unsafe extern "C" fn(
            model: *mut c_void,
            count: c_int,
            ids: *const c_int,
            is_linear: *mut c_int,
        ) -> c_int,
    >,
    /// 1 where the attribute is not 0.
    pub GetMINLPConstraintBooleanAttribute: Option<
        unsafe extern "C" fn(
            model: *mut c_void,
            count: c_int,
            ids: *const c_int,
            name: *const c_char,
            values: *mut c_int,
        ) -> c_int,
    >,
    /// An attribute of whole numbers.
    pub GetMINLPConstraintIntegerAttribute: Option<
        unsafe extern "C" fn(
            model: *mut c_void,
            count: c_int,
            ids: *const c_int,
            name: *const c_char,
            values: *mut c_int,
        ) -> c_int,
    >,
    /// An attribute of numbers.
    pub GetMINLPConstraintDoubleAttribute: Option<
        unsafe extern "C" fn(
            model: *mut c_void,
            count: c_int,
            ids: *const c_int,
            name: *const c_char,
            values: *mut f64,
        ) -> c_int,
    >,
    /// An attribute of texts, which the model owns.
    pub GetMINLPConstraintStringAttribute: Option<
        unsafe extern "C" fn(
            model: *mut c_void,
            count: c_int,
            ids: *const c_int,
            name: *const c_char,
            values: *mut *const c_char,
        ) -> c_int,
    >,
    /// The constraints at the current point, without their LINEAR terms but with their constants.
    pub GetMINLPNonlinearConstraintValues: Option<
        unsafe extern "C" fn(
            model: *mut c_void,
            count: c_int,
            ids: *const c_int,
            values: *mut f64,
        ) -> c_int,
    >,
    /// The entries of these constraints, in the order of GetMINLPStructure.
    pub GetMINLPConstraintDerivativeValues: Option<
        unsafe extern "C" fn(
            model: *mut c_void,
            terms: *const c_char,
            count: c_int,
            ids: *const c_int,
            values: *mut f64,
        ) -> c_int,
    >,
    /// MOI_MINIMIZE or MOI_MAXIMIZE. MoiSolveCape also maximises for 0, as in CAPE-OPEN's enumeration {MAX, MIN}.
    pub GetMINLPObjectiveFunctionType:
        Option<unsafe extern "C" fn(model: *mut c_void, sense: *mut c_int) -> c_int>,
    /// The objective as written, without its LINEAR terms but with its constant.
    pub GetMINLPNonlinearObjectiveFunctionValue:
        Option<unsafe extern "C" fn(model: *mut c_void, value: *mut f64) -> c_int>,
    /// The entries of the objective's gradient, in the order of GetMINLPStructure.
    pub GetMINLPObjectiveFunctionDerivativeValues: Option<
        unsafe extern "C" fn(model: *mut c_void, terms: *const c_char, values: *mut f64) -> c_int,
    >,
    /// 1 where the attribute is not 0.
    pub GetMINLPObjectiveFunctionBooleanAttribute: Option<
        unsafe extern "C" fn(model: *mut c_void, name: *const c_char, values: *mut c_int) -> c_int,
    >,
    /// An attribute of whole numbers.
    pub GetMINLPObjectiveFunctionIntegerAttribute: Option<
        unsafe extern "C" fn(model: *mut c_void, name: *const c_char, values: *mut c_int) -> c_int,
    >,
    /// An attribute of numbers.
    pub GetMINLPObjectiveFunctionDoubleAttribute: Option<
        unsafe extern "C" fn(model: *mut c_void, name: *const c_char, values: *mut f64) -> c_int,
    >,
    /// An attribute of texts, which the model owns.
    pub GetMINLPObjectiveFunctionStringAttribute: Option<
        unsafe extern "C" fn(
            model: *mut c_void,
            name: *const c_char,
            values: *mut *const c_char,
        ) -> c_int,
    >,
    /// kind is "CONSTRAINT" or "VARIABLE". The Lagrangian is the objective as written, plus each constraint and each
    /// variable times its multiplier.
    pub SetMINLPLagrangeMultipliers: Option<
        unsafe extern "C" fn(
            model: *mut c_void,
            kind: *const c_char,
            count: c_int,
            ids: *const c_int,
            values: *const f64,
        ) -> c_int,
    >,
    /// The multipliers that were last set, or the starting ones.
    pub GetMINLPLagrangeMultipliers: Option<
        unsafe extern "C" fn(
            model: *mut c_void,
            kind: *const c_char,
            count: c_int,
            ids: *const c_int,
            values: *mut f64,
        ) -> c_int,
    >,
    /// The number of entries in a triangle of the Lagrangian's Hessian and, unless rows and cols are NULL, their
    /// positions. MOI_ERROR_UNSUPPORTED says that there is no Hessian.
    pub GetMINLPHessianStructure: Option<
        unsafe extern "C" fn(
            model: *mut c_void,
            size: *mut c_int,
            rows: *mut c_int,
            cols: *mut c_int,
        ) -> c_int,
    >,
    /// Takes a solver's estimate of the Hessian. The library neither calls nor supports it.
    pub SetMINLPHessianValues:
        Option<unsafe extern "C" fn(model: *mut c_void, values: *const f64) -> c_int>,
    /// The entries at the current point and multipliers.
    pub GetMINLPHessianValues:
        Option<unsafe extern "C" fn(model: *mut c_void, values: *mut f64) -> c_int>,
}
