// libmoi for C++11 and later: a thin wrapper of moi.h, which documents each function.
//
// Names     MoiGetVarBounds is var_bounds, MoiSetVarBounds is set_var_bounds, EvalF is eval_f, and so on.
// Errors    A failure throws moi::Error. A vector of the wrong size is MOI_ERROR_ARGUMENT.
// Numbers   Everything is numbered from 0, and the objective is row moi::objective_row.
// Solvers   Each eval_ at a point has a try_eval_ form on the caller's arrays, which allocates nothing itself. It
//           returns false where a result is not finite, and throws on any other failure.
// Threads   An Env serves one thread at a time, even if it is const. A copy can go to another thread.

#ifndef MOI_HPP
#define MOI_HPP

#include <climits>
#include <cstddef>
#include <exception>
#include <functional>
#include <memory>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#include "moi.h"

#if __cplusplus >= 201703L
#define MOI_NODISCARD [[nodiscard]]
#else
#define MOI_NODISCARD
#endif

namespace moi {

constexpr int objective_row = -1;

class Error : public std::runtime_error {
public:
    Error(int status, const std::string &message) : std::runtime_error(message), status_(status) {}
    // A MOI_ERROR_ code.
    int status() const noexcept { return status_; }

private:
    int status_;
};

struct Bounds { std::vector<double> lower, upper; };
// The position of each entry of a sparse matrix.
struct Structure { std::vector<int> rows, cols; };
struct ColStructure { std::vector<int> col_begin, rows; };
struct Constants { std::vector<int> is_constant; std::vector<double> values; };
struct QuadTerms { std::vector<int> first, second; std::vector<double> coefs; };
struct RowGrad { double value; std::vector<double> grad; };
struct RowGrads { std::vector<double> values, grads; };
struct AllResults { double f; std::vector<double> grad, g, jac, hess; };
struct Batch { std::vector<double> f, grad, g, jac; };
struct Suffix { std::string name; int target; std::vector<double> values; };
// A special ordered set of type 1 or 2, with a weight for each variable.
struct Sos { int type; std::vector<int> vars; std::vector<double> weights; };
struct LinearRows { std::vector<int> row_begin, cols; std::vector<double> values; };
struct Interval { double lower, upper; };
struct Enclosure { Interval f; Bounds g; };
struct Tightened { bool infeasible; Bounds box; };
struct AmplStart { bool has_model; std::string text; };
struct ParamKind { int kind, stage; };
struct Distribution { std::string name; std::vector<double> arguments; };
struct Reduced;

// A MoiFunction that returns whether args is in its domain. grad and hess are null unless they are wanted.
using UserFunction = std::function<bool(int count, const double *args, double *value, double *grad, double *hess)>;
// A MoiStringFunction likewise. If it returns false, it may say why in message.
using StringFunction = std::function<bool(int count, const double *args, const char *const *strings, double *value,
                                          double *grad, double *hess, std::string &message)>;

struct Solution {
    int outcome, iterations;
    std::string message;
    double objective;
    std::vector<double> x, duals, reduced_costs;
};
// The text has the warnings if the point has passed, and else says which check fails.
struct Check {
    double feasibility, stationarity, complementarity, curvature;
    bool passed;
    std::string text;
};
// kind is a MOI_FINDING_ constant, and severity a MOI_SEVERITY_ one.
struct Finding { int kind, severity; bool proved; std::string message; std::vector<int> rows, vars; };
struct Diagnosis { std::vector<Finding> findings; std::string summary; bool complete; };
struct Iteration { int number; double objective, primal_infeasibility, dual_infeasibility; };

// The arrays of LoadLinear. One that may be NULL there may be empty here.
struct Linear {
    std::vector<double> objective;
    double constant;
    std::vector<int> col_begin, rows;
    std::vector<double> values;
};

// The arrays of LoadNonLinear, likewise.
struct NonLinear {
    std::vector<int> begin, oper;
    std::string left, right;
    std::vector<int> left_index, right_index;
    std::vector<double> left_value, right_value;
};

// The arrays of MoiAddLines, likewise.
struct Lines {
    std::vector<int> oper;
    std::string left, right;
    std::vector<int> left_index, right_index;
    std::vector<double> left_value, right_value;
};
// roots has the line of the objective and of each constraint, or -1.
struct Graph { std::vector<int> roots; Lines lines; };
// Each has an item for each parameter: x for one variable after the other, and duals for one constraint after the other.
struct Sensitivity { std::vector<double> objective, x, duals; };

inline std::string version() { return MoiVersion(); }
// -1 if there is no such operator.
inline int operator_code(const std::string &keyword) { return MoiOperatorCode(keyword.c_str()); }

// Owns a MoiEnv. A copy is a MoiClone. After a move, calls on the source throw until it is assigned to.
class Env {
    using Reals = std::vector<double>;
    using Ints = std::vector<int>;

public:
    Env() {
        MoiEnv *created = nullptr;
        check(MoiCreate(&created));
        env_.reset(created);
        set_int_option("index_base", 0);
    }
    Env(const Env &other) : Env(other.get<MoiEnv *>(MoiClone), other) {}
    Env(Env &&) noexcept = default;
    Env &operator=(const Env &other) { return *this = Env(other); }
    Env &operator=(Env &&) noexcept = default;

    // For any C function: env.check(SomeFunction(env.handle(), ...)). Leave "index_base" at 0.
    MoiEnv *handle() const noexcept { return env_.get(); }
    void check(int status) const {
        if (status != MOI_OK) throw Error(status, last_error());
    }
    std::string last_error() const { return MoiLastError(handle()); }
    // The row that the last failure has blamed, or -2.
    int error_row() const { return get<int>(MoiGetErrorRow); }
    void set_infinity(double infinity) { call(MoiSetInfinity, infinity); }

    // Options

    int int_option(const std::string &name) const { return get<int>(MoiGetIntOption, name.c_str()); }
    void set_int_option(const std::string &name, int value) {
        if (name == "index_base" && value != 0) throw Error(MOI_ERROR_ARGUMENT, "index_base is always 0 in C++");
        if ((name == "column_base" || name == "objective_row") && value != 0)
            throw Error(MOI_ERROR_ARGUMENT, name + " is always 0 in C++");
        call(MoiSetIntOption, name.c_str(), value);
    }

    // Loading and files

    void load_nonlinear(int num_vars, int num_cons, const NonLinear &part) {
        const int *begin = sized(part.begin, extent(num_cons) + 2, "begin");
        const std::size_t lines = extent(part.begin.back());
        call(LoadNonLinear, num_vars, num_cons, part.begin.back(), begin, sized(part.oper, lines, "oper"),
             optional(part.left, lines, "left"), optional(part.right, lines, "right"),
             optional(part.left_index, lines, "left_index"), optional(part.right_index, lines, "right_index"),
             optional(part.left_value, lines, "left_value"), optional(part.right_value, lines, "right_value"));
    }
    void load_graph(int num_vars, const Graph &graph) {
        const Lines &lines = graph.lines;
        const std::size_t count = lines.oper.size();
        call(MoiLoadGraph, num_vars, count_of(graph.roots) - 1, count_of(lines.oper), graph.roots.data(),
             lines.oper.data(), optional(lines.left, count, "left"), optional(lines.right, count, "right"),
             optional(lines.left_index, count, "left_index"), optional(lines.right_index, count, "right_index"),
             optional(lines.left_value, count, "left_value"), optional(lines.right_value, count, "right_value"));
    }
    void load_linear(int num_vars, int num_cons, const Linear &part) {
        const int *col_begin = optional(part.col_begin, extent(num_vars) + 1, "col_begin");
        const std::size_t entries = col_begin ? extent(part.col_begin.back()) : 0;
        call(LoadLinear, num_vars, num_cons, optional(part.objective, extent(num_vars), "objective"), part.constant,
             col_begin, sized(part.rows, entries, "rows"), sized(part.values, entries, "values"));
    }
    void clear() { call(MoiClear); }
    void read_file(const std::string &path) { call(MoiReadFile, path.c_str()); }
    void read_memory(const void *content, std::size_t size) { call(MoiReadMemory, content, size); }
    void set_input_folder(const std::string &folder) { call(MoiSetInputFolder, folder.c_str()); }
    void write_file(const std::string &path) const { call(MoiWriteFile, path.c_str()); }
    std::vector<unsigned char> write_memory() const {
        const void *content;
        const std::size_t size = get<std::size_t>(MoiWriteMemory, &content);
        const unsigned char *bytes = static_cast<const unsigned char *>(content);
        return std::vector<unsigned char>(bytes, bytes + size);
    }
    std::vector<std::string> warnings() const {
        std::vector<std::string> all;
        for (int k = 0, count = get<int>(MoiGetWarningCount); k < count; k++) all.push_back(text(MoiGetWarning, k));
        return all;
    }

    // Building piece by piece. An empty name or infix is none; the add_ functions return the new number.

    int add_var(const std::string &name, int type, double lower, double upper) {
        call(MoiAddVar, or_null(name), type, lower, upper);
        return num_vars() - 1;
    }
    int add_row(const std::string &name, double lower, double upper, const Ints &vars, const Reals &coefs,
                const std::string &infix = "") {
        call(MoiAddRow, or_null(name), lower, upper, count_of(vars), vars.data(), sized(coefs, vars.size(), "coefs"),
             or_null(infix));
        return num_cons() - 1;
    }
    int add_relation(const std::string &name, const std::string &relation) {
        call(MoiAddRelation, or_null(name), relation.c_str());
        return num_cons() - 1;
    }
    // Another name for add_relation.
    int add_constraint(const std::string &name, const std::string &relation) { return add_relation(name, relation); }
    void set_row_text(int row, const std::string &function, int notation = MOI_INFIX) {
        call(MoiSetRowText, row, notation, function.c_str());
    }
    void set_row(int row, const Ints &vars, const Reals &coefs, const std::string &infix = "") {
        call(MoiSetRow, row, count_of(vars), vars.data(), sized(coefs, vars.size(), "coefs"), or_null(infix));
    }
    void delete_rows(const Ints &rows) { call(MoiDeleteRows, count_of(rows), rows.data()); }

    // Expressions that rows share. The add_ functions return the first new number.

    int expression_count() const { return get<int>(MoiGetExpressionCount); }
    int add_expression(const std::string &name, const std::string &infix) {
        call(MoiAddExpression, or_null(name), infix.c_str());
        return expression_count() - 1;
    }
    int add_lines(const Lines &lines) {
        const std::size_t count = lines.oper.size();
        call(MoiAddLines, count_of(lines.oper), lines.oper.data(), optional(lines.left, count, "left"),
             optional(lines.right, count, "right"), optional(lines.left_index, count, "left_index"),
             optional(lines.right_index, count, "right_index"), optional(lines.left_value, count, "left_value"),
             optional(lines.right_value, count, "right_value"));
        return expression_count() - count_of(lines.oper);
    }
    // names has a line for each, or is empty.
    int add_vars(int count, const std::string &names = "", int type = MOI_CONTINUOUS) {
        call(MoiAddVars, count, or_null(names), type);
        return num_vars() - count;
    }
    int add_params(const Reals &values, const std::string &names = "") {
        call(MoiAddParams, count_of(values), or_null(names), values.data());
        return param_count() - count_of(values);
    }
    int add_rows(const Ints &expressions, const Bounds &bounds) {
        call(MoiAddRows, count_of(expressions), expressions.data(), sized(bounds.lower, expressions.size(), "lower"),
             sized(bounds.upper, expressions.size(), "upper"));
        return num_cons() - count_of(expressions);
    }
    Env select_expressions(const Ints &expressions) const {
        return Env(get<MoiEnv *>(MoiSelectExpressions, count_of(expressions), expressions.data()), *this);
    }

    // The model's data

    int num_vars() const {
        int vars, cons;
        call(MoiGetSize, &vars, &cons);
        return vars;
    }
    int num_cons() const {
        int vars;
        return get<int>(MoiGetSize, &vars);
    }
    Bounds var_bounds() const { return two_arrays<Bounds, double, double>(num_vars(), MoiGetVarBounds); }
    Bounds con_bounds() const { return two_arrays<Bounds, double, double>(num_cons(), MoiGetConBounds); }
    void set_var_bounds(const Bounds &bounds) {
        call(MoiSetVarBounds, per_var(bounds.lower, "lower"), per_var(bounds.upper, "upper"));
    }
    void set_con_bounds(const Bounds &bounds) {
        call(MoiSetConBounds, per_con(bounds.lower, "lower"), per_con(bounds.upper, "upper"));
    }
    Bounds var_domain(int var) const { return domain(MoiGetVarDomain, var); }
    Bounds con_domain(int row) const { return domain(MoiGetConDomain, row); }
    Reals start() const { return array<double>(num_vars(), MoiGetStart); }
    void set_start(const Reals &x) { call(MoiSetStart, per_var(x, "x")); }
    // An empty vector leaves its values as they are.
    void update_vars(const Ints &vars, const Bounds &bounds, const Reals &start = {}) {
        call(MoiUpdateVars, count_of(vars), vars.data(), optional(bounds.lower, vars.size(), "lower"),
             optional(bounds.upper, vars.size(), "upper"), optional(start, vars.size(), "start"));
    }
    Reals dual_start() const { return array<double>(num_cons(), MoiGetDualStart); }
    void set_dual_start(const Reals &y) { call(MoiSetDualStart, per_con(y, "y")); }
    int sense() const { return get<int>(MoiGetSense); }
    void set_sense(int sense) { call(MoiSetSense, sense); }
    Ints var_types() const { return array<int>(num_vars(), MoiGetVarTypes); }
    void set_var_types(const Ints &types) { call(MoiSetVarTypes, sized(types, num_vars(), "types")); }
    void check_continuous() const { call(MoiCheckContinuous); }
    std::string var_name(int var) const { return text(MoiGetVarName, var); }
    void set_var_name(int var, const std::string &name) { call(MoiSetVarName, var, name.c_str()); }
    std::string row_name(int row) const { return text(MoiGetRowName, row); }
    void set_row_name(int row, const std::string &name) { call(MoiSetRowName, row, name.c_str()); }
    int objective_count() const { return get<int>(MoiGetObjectiveCount); }
    int objective() const { return get<int>(MoiGetObjective); }
    void set_objective(int objective) { call(MoiSetObjective, objective); }
    int add_objective(const std::string &name, int sense, const Ints &vars, const Reals &coefs,
                      const std::string &infix = "") {
        call(MoiAddObjective, or_null(name), sense, count_of(vars), vars.data(), sized(coefs, vars.size(), "coefs"),
             or_null(infix));
        return objective_count() - 1;
    }
    Reals objective_weights() const { return array<double>(objective_count(), MoiGetObjectiveWeights); }
    void set_objective_weights(const Reals &weights) {
        call(MoiSetObjectiveWeights, sized(weights, objective_count(), "weights"));
    }
    Env combine_objectives() const { return Env(get<MoiEnv *>(MoiCombineObjectives), *this); }
    std::string info(const std::string &key) const { return text(MoiGetInfo, key.c_str()); }
    void set_info(const std::string &key, const std::string &value) { call(MoiSetInfo, key.c_str(), value.c_str()); }
    std::vector<Suffix> suffixes() const {
        std::vector<Suffix> all;
        for (int k = 0, count = get<int>(MoiGetSuffixCount); k < count; k++) {
            const char *name;
            const int target = get<int>(MoiGetSuffix, k, &name);
            all.push_back({name, target, array<double>(suffix_size(target), MoiGetSuffixValues, k)});
        }
        return all;
    }
    void set_suffix(const Suffix &suffix) {
        call(MoiSetSuffix, suffix.name.c_str(), suffix.target,
             sized(suffix.values, suffix_size(suffix.target), "values"));
    }

    // Complementarity and special ordered sets. A plain constraint complements variable -1.

    Ints complements() const { return array<int>(num_cons(), MoiGetComplements); }
    void set_complements(const Ints &vars) { call(MoiSetComplements, sized(vars, num_cons(), "vars")); }
    std::vector<Sos> sos() const {
        int count = 0, members = 0;
        call(MoiGetSosSize, &count, &members);
        Ints types(count), begin(count + 1), vars(members);
        Reals weights(members);
        call(MoiGetSos, types.data(), begin.data(), vars.data(), weights.data());
        std::vector<Sos> sets;
        for (int k = 0; k < count; k++)
            sets.push_back({types[k], Ints(vars.begin() + begin[k], vars.begin() + begin[k + 1]),
                            Reals(weights.begin() + begin[k], weights.begin() + begin[k + 1])});
        return sets;
    }
    void set_sos(const std::vector<Sos> &sets) {
        Ints types, begin(1, 0), vars;
        Reals weights;
        for (const Sos &set : sets) {
            sized(set.weights, set.vars.size(), "weights");
            types.push_back(set.type);
            vars.insert(vars.end(), set.vars.begin(), set.vars.end());
            weights.insert(weights.end(), set.weights.begin(), set.weights.end());
            begin.push_back(count_of(vars));
        }
        call(MoiSetSos, count_of(types), types.data(), begin.data(), vars.data(), weights.data());
    }

    // Parameters. An empty name is none; add_param returns the new number.

    int add_param(const std::string &name, double value) {
        call(MoiAddParam, or_null(name), value);
        return param_count() - 1;
    }
    int param_count() const { return get<int>(MoiGetParamCount); }
    Reals params() const { return array<double>(param_count(), MoiGetParams); }
    void set_params(const Reals &values) { call(MoiSetParams, sized(values, param_count(), "values")); }
    void set_param(int param, double value) { call(MoiSetParam, param, value); }
    void update_params(const Ints &params, const Reals &values) {
        call(MoiUpdateParams, count_of(params), params.data(), sized(values, params.size(), "values"));
    }
    Env vary_params(const Ints &params) const {
        return Env(get<MoiEnv *>(MoiVaryParams, count_of(params), params.data()), *this);
    }
    std::string param_name(int param) const { return text(MoiGetParamName, param); }
    ParamKind param_kind(int param) const {
        ParamKind result{};
        call(MoiGetParamKind, param, &result.kind, &result.stage);
        return result;
    }
    Distribution distribution(int param) const {
        int count = 0;
        Distribution result{text(MoiGetDistribution, param, &count, nullptr), {}};
        result.arguments.resize(count);
        text(MoiGetDistribution, param, &count, result.arguments.data());
        return result;
    }
    Reals covariances(int param) const { return array<double>(param_count(), MoiGetCovariances, param); }
    int row_stage(int row) const { return get<int>(MoiGetRowStage, row); }

    // User functions

    // Returns the operator's code. Copies and smaller models share the one function object, on whatever threads they
    // serve, and it lives until the last of them ends. What it throws comes out of the method that led to the call;
    // to the library, which may remember it, those arguments are outside the domain. So a C function called on
    // handle() gives MOI_ERROR_EVALUATION. An environment that such a function derives does not keep the object alive.
    int register_function(const std::string &name, int arity, bool has_hessian, UserFunction function) {
        if (!function) throw Error(MOI_ERROR_ARGUMENT, "function is empty");
        const auto shared = std::make_shared<UserFunction>(std::move(function));
        // Nothing may fail once the library has the address.
        functions_.reserve(functions_.size() + 1);
        const int code = get<int>(MoiRegisterFunction, name.c_str(), arity, has_hessian, apply, shared.get());
        functions_.push_back(shared);
        return code;
    }
    void register_string_function(const std::string &name, int arity, bool has_hessian, StringFunction function) {
        if (!function) throw Error(MOI_ERROR_ARGUMENT, "function is empty");
        const auto shared = std::make_shared<StringFunction>(std::move(function));
        functions_.reserve(functions_.size() + 1);
        call(MoiRegisterStringFunction, name.c_str(), arity, has_hessian, apply_to_strings, shared.get());
        functions_.push_back(shared);
    }
    void import_functions(const std::string &path, bool thread_safe = false) {
        call(MoiImportFunctions, path.c_str(), thread_safe);
    }

    // Stochastic programs

    Env deterministic_equivalent(int branches = 0, int seed = 0) const {
        return Env(get<MoiEnv *>(MoiDeterministicEquivalent, branches, seed), *this);
    }

    // Smaller models

    Reduced fix_vars(const Ints &vars, const Reals &values) const;
    Env select_rows(const Ints &rows) const {
        return Env(get<MoiEnv *>(MoiSelectRows, count_of(rows), rows.data()), *this);
    }
    Ints split_rows(int parts) const {
        Ints begin(extent(parts) + 1);
        call(MoiSplitRows, parts, begin.data());
        return begin;
    }

    // The model's functions

    NonLinear nonlinear() const {
        const std::size_t lines = get<int>(MoiGetNonLinearSize);
        NonLinear part{Ints(num_cons() + 2), Ints(lines), std::string(lines, ' '), std::string(lines, ' '),
                       Ints(lines),          Ints(lines), Reals(lines),            Reals(lines)};
        call(MoiGetNonLinear, part.begin.data(), part.oper.data(), &part.left[0], &part.right[0],
             part.left_index.data(), part.right_index.data(), part.left_value.data(), part.right_value.data());
        return part;
    }
    Graph graph() const {
        const std::size_t count = get<int>(MoiGetGraphSize);
        Ints roots(num_cons() + 1);
        Lines lines{Ints(count), std::string(count, ' '), std::string(count, ' '), Ints(count), Ints(count),
                    Reals(count), Reals(count)};
        call(MoiGetGraph, roots.data(), lines.oper.data(), &lines.left[0], &lines.right[0], lines.left_index.data(),
             lines.right_index.data(), lines.left_value.data(), lines.right_value.data());
        return {std::move(roots), std::move(lines)};
    }
    Linear linear() const {
        const int entries = get<int>(MoiGetLinearSize);
        Linear part{Reals(num_vars()), 0, Ints(num_vars() + 1), Ints(entries), Reals(entries)};
        call(MoiGetLinear, part.objective.data(), &part.constant, part.col_begin.data(), part.rows.data(),
             part.values.data());
        return part;
    }
    LinearRows linear_rows() const {
        const int entries = get<int>(MoiGetLinearSize);
        LinearRows part{Ints(num_cons() + 1), Ints(entries), Reals(entries)};
        call(MoiGetLinearRows, part.row_begin.data(), part.cols.data(), part.values.data());
        return part;
    }
    QuadTerms quad_terms(int row) const {
        const int count = get<int>(MoiGetQuadSize, row);
        QuadTerms terms{Ints(count), Ints(count), Reals(count)};
        call(MoiGetQuadTerms, row, terms.first.data(), terms.second.data(), terms.coefs.data());
        return terms;
    }
    std::string row_text(int row, int notation = MOI_INFIX) const { return text(MoiGetRowText, row, notation); }
    int features() const { return get<int>(MoiGetFeatures); }
    int row_class(int row) const { return get<int>(MoiGetRowClass, row); }

    // Sparse structure

    int jac_size() const { return get<int>(MoiGetJacSize); }
    Structure jac_structure() const { return two_arrays<Structure, int, int>(jac_size(), MoiGetJacStructure); }
    Constants jac_constants() const { return two_arrays<Constants, int, double>(jac_size(), MoiGetJacConstants); }
    ColStructure jac_col_structure() const {
        ColStructure structure{Ints(num_vars() + 1), Ints(jac_size())};
        call(MoiGetJacColStructure, structure.col_begin.data(), structure.rows.data());
        return structure;
    }
    Constants jac_col_constants() const {
        return two_arrays<Constants, int, double>(jac_size(), MoiGetJacColConstants);
    }
    int hess_size() const { return get<int>(MoiGetHessSize); }
    Structure hess_structure() const { return two_arrays<Structure, int, int>(hess_size(), MoiGetHessStructure); }
    int row_size(int row) const { return get<int>(MoiGetRowSize, row); }
    Ints row_structure(int row) const { return array<int>(row_size(row), MoiGetRowStructure, row); }
    Constants row_constants(int row) const {
        return two_arrays<Constants, int, double>(row_size(row), MoiGetRowConstants, row);
    }

    // Evaluation into new vectors

    double eval_f(const Reals &x) { return get<double>(EvalF, per_var(x, "x")); }
    Reals eval_grad(const Reals &x) { return array<double>(num_vars(), EvalGrad, per_var(x, "x")); }
    Reals eval_cons(const Reals &x) { return array<double>(num_cons(), EvalCons, per_var(x, "x")); }
    Reals eval_jac(const Reals &x) { return array<double>(jac_size(), EvalJac, per_var(x, "x")); }
    Reals eval_jac_cols(const Reals &x) { return array<double>(jac_size(), EvalJacCols, per_var(x, "x")); }
    // By columns, with num_cons() items in each.
    Reals eval_jac_dense(const Reals &x) {
        Reals values(product(num_vars(), num_cons()));
        call(EvalJacDense, per_var(x, "x"), values.data(), num_cons());
        return values;
    }
    Reals eval_jac_vec(const Reals &x, const Reals &v) {
        return array<double>(num_cons(), EvalJacVec, per_var(x, "x"), per_var(v, "v"));
    }
    Reals eval_jac_trans_vec(const Reals &x, const Reals &w) {
        return array<double>(num_vars(), EvalJacTransVec, per_var(x, "x"), per_con(w, "w"));
    }
    Reals eval_hess(const Reals &x, double sigma, const Reals &mu) {
        return array<double>(hess_size(), EvalHess, per_var(x, "x"), sigma, per_con(mu, "mu"));
    }
    Reals eval_hess_vec(const Reals &x, double sigma, const Reals &mu, const Reals &v) {
        return array<double>(num_vars(), EvalHessVec, per_var(x, "x"), sigma, per_con(mu, "mu"), per_var(v, "v"));
    }
    double eval_row(int row, const Reals &x) { return get<double>(EvalRow, row, per_var(x, "x")); }
    RowGrad eval_row_grad(int row, const Reals &x) {
        RowGrad result{0, Reals(row_size(row))};
        call(EvalRowGrad, row, per_var(x, "x"), &result.value, result.grad.data());
        return result;
    }
    // Throws if any row fails. try_eval_rows keeps the other rows' results, and can leave the gradients out.
    RowGrads eval_rows(const Ints &rows, const Reals &x, bool nonlinear_only = false) {
        std::size_t entries = 0;
        for (const int row : rows) {
            entries += extent(row_size(row));
            if (!nonlinear_only) continue;
            for (const int is_constant : row_constants(row).is_constant) entries -= is_constant != 0;
        }
        RowGrads result{Reals(rows.size()), Reals(entries)};
        call(EvalRows, count_of(rows), rows.data(), per_var(x, "x"), nonlinear_only, result.values.data(),
             result.grads.data());
        return result;
    }
    // try_eval_all can leave outputs out.
    AllResults eval_all(const Reals &x, double sigma, const Reals &mu) {
        AllResults all{0, Reals(num_vars()), Reals(num_cons()), Reals(jac_size()), Reals(hess_size())};
        call(EvalAll, per_var(x, "x"), sigma, per_con(mu, "mu"), &all.f, all.grad.data(), all.g.data(), all.jac.data(),
             all.hess.data());
        return all;
    }
    // Throws if any point fails. try_eval_batch keeps the other points' results, and can leave outputs out.
    Batch eval_batch(int points, const Reals &x) {
        const double *all_x = sized(x, product(points, num_vars()), "x");
        Batch batch{Reals(points), Reals(x.size()), Reals(product(points, num_cons())),
                    Reals(product(points, jac_size()))};
        call(EvalBatch, points, all_x, batch.f.data(), batch.grad.data(), batch.g.data(), batch.jac.data());
        return batch;
    }

    // Evaluation into the caller's arrays, with the arguments of the C functions

    MOI_NODISCARD bool try_eval_f(const double *x, double *f) { return attempt(EvalF, x, f); }
    MOI_NODISCARD bool try_eval_grad(const double *x, double *grad) { return attempt(EvalGrad, x, grad); }
    MOI_NODISCARD bool try_eval_cons(const double *x, double *g) { return attempt(EvalCons, x, g); }
    MOI_NODISCARD bool try_eval_jac(const double *x, double *values) { return attempt(EvalJac, x, values); }
    MOI_NODISCARD bool try_eval_jac_cols(const double *x, double *values) { return attempt(EvalJacCols, x, values); }
    MOI_NODISCARD bool try_eval_jac_dense(const double *x, double *values, int leading) {
        return attempt(EvalJacDense, x, values, leading);
    }
    MOI_NODISCARD bool try_eval_jac_vec(const double *x, const double *v, double *result) {
        return attempt(EvalJacVec, x, v, result);
    }
    MOI_NODISCARD bool try_eval_jac_trans_vec(const double *x, const double *w, double *result) {
        return attempt(EvalJacTransVec, x, w, result);
    }
    MOI_NODISCARD bool try_eval_hess(const double *x, double sigma, const double *mu, double *values) {
        return attempt(EvalHess, x, sigma, mu, values);
    }
    MOI_NODISCARD bool try_eval_hess_vec(const double *x, double sigma, const double *mu, const double *v,
                                         double *result) {
        return attempt(EvalHessVec, x, sigma, mu, v, result);
    }
    MOI_NODISCARD bool try_eval_row(int row, const double *x, double *value) { return attempt(EvalRow, row, x, value); }
    MOI_NODISCARD bool try_eval_row_grad(int row, const double *x, double *value, double *grad) {
        return attempt(EvalRowGrad, row, x, value, grad);
    }
    MOI_NODISCARD bool try_eval_rows(int num_rows, const int *rows, const double *x, bool nonlinear_only,
                                     double *values, double *grads) {
        return attempt(EvalRows, num_rows, rows, x, nonlinear_only, values, grads);
    }
    MOI_NODISCARD bool try_eval_all(const double *x, double sigma, const double *mu, double *f, double *grad, double *g,
                                    double *jac, double *hess) {
        return attempt(EvalAll, x, sigma, mu, f, grad, g, jac, hess);
    }
    MOI_NODISCARD bool try_eval_batch(int points, const double *x, double *f, double *grad, double *g, double *jac) {
        return attempt(EvalBatch, points, x, f, grad, g, jac);
    }

    // The model over a box

    Enclosure eval_interval(const Bounds &box) {
        Enclosure result{{}, {Reals(num_cons()), Reals(num_cons())}};
        call(EvalInterval, per_var(box.lower, "lower"), per_var(box.upper, "upper"), &result.f.lower, &result.f.upper,
             result.g.lower.data(), result.g.upper.data());
        return result;
    }
    Bounds eval_grad_interval(const Bounds &box) { return enclose(box, num_vars(), EvalGradInterval); }
    Bounds eval_jac_interval(const Bounds &box) { return enclose(box, jac_size(), EvalJacInterval); }
    Interval eval_row_interval(int row, const Bounds &box) {
        const Bounds value = enclose(box, 1, EvalRowInterval, row);
        return {value.lower[0], value.upper[0]};
    }
    Bounds eval_row_grad_interval(int row, const Bounds &box) {
        return enclose(box, row_size(row), EvalRowGradInterval, row);
    }
    // The model's own bounds stay as they are.
    Tightened tighten_bounds(double tolerance, Bounds box) {
        per_var(box.lower, "lower"), per_var(box.upper, "upper");
        const bool infeasible = get<int>(MoiTightenBounds, tolerance, box.lower.data(), box.upper.data()) != 0;
        return {infeasible, std::move(box)};
    }
    // Narrows the box in place, and returns a MOI_BOX_ constant. Without changed, it visits all rows.
    int tighten_box(double tolerance, double cutoff, double sweeps, Bounds &box, const Ints *changed = nullptr) {
        per_var(box.lower, "lower"), per_var(box.upper, "upper");
        return get<int>(MoiTightenBox, tolerance, cutoff, sweeps, changed ? count_of(*changed) : -1,
                        changed ? changed->data() : nullptr, box.lower.data(), box.upper.data());
    }

    // As an AMPL solver

    void declare_option(const std::string &name, int kind, const std::string &initial, const std::string &description) {
        call(MoiDeclareOption, name.c_str(), kind, initial.c_str(), description.c_str());
    }
    AmplStart start_ampl(const std::string &name, const std::string &version, const std::string &arguments = "") {
        int has_model = 0;
        std::string shown = text(MoiStartAmpl, name.c_str(), version.c_str(), arguments.c_str(), &has_model);
        return {has_model != 0, std::move(shown)};
    }
    double option_number(const std::string &name) const { return get<double>(MoiGetOptionNumber, name.c_str()); }
    std::string option_text(const std::string &name) const { return text(MoiGetOptionText, name.c_str()); }
    void set_solution_suffix(const std::string &name, int target, const Reals &values) {
        call(MoiSetSolutionSuffix, name.c_str(), target, sized(values, suffix_size(target), "values"));
    }
    // Returns the lines to print. x and duals may be empty.
    std::string write_solution(const std::string &report, int result_code, const Reals &x, const Reals &duals = {}) {
        return text(MoiWriteSolution, report.c_str(), result_code, optional(x, num_vars(), "x"),
                    optional(duals, num_cons(), "duals"));
    }

    // Solving with Ipopt

    std::string solver_version() const { return text(MoiGetSolverVersion); }
    void set_solver_option(const std::string &name, const std::string &value) {
        call(MoiSetSolverOption, name.c_str(), value.c_str());
    }
    void set_solver_option(const std::string &name, double value) { call(MoiSetSolverNumber, name.c_str(), value); }
    void reset_solver_option(const std::string &name) { call(MoiResetSolverOption, name.c_str()); }
    // proceed ends the solve by returning false, or by throwing.
    Solution solve(const std::function<bool(const Iteration &)> &proceed = nullptr) {
        Watcher watcher{proceed};
        const int outcome = get<int>(MoiSolve, watch, &watcher);
        return solution(outcome, num_vars(), num_cons());
    }
    Solution solve_from(const Solution &start, const std::function<bool(const Iteration &)> &proceed = nullptr) {
        Watcher watcher{proceed};
        const int outcome = get<int>(MoiSolveFrom, per_var(start.x, "x"), optional(start.duals, num_cons(), "duals"),
                                     optional(start.reduced_costs, num_vars(), "reduced_costs"), watch, &watcher);
        return solution(outcome, num_vars(), num_cons());
    }
    std::string solve_warnings() const { return text(MoiGetSolveWarnings); }
    Check check_solution(const Reals &x, const Reals &duals = {}, const Reals &reduced_costs = {}) {
        double figures[4];
        int passed;
        std::string words = text(MoiCheckSolution, per_var(x, "x"), optional(duals, num_cons(), "duals"),
                                 optional(reduced_costs, num_vars(), "reduced_costs"), figures, &passed);
        return {figures[0], figures[1], figures[2], figures[3], passed != 0, std::move(words)};
    }
    Sensitivity sensitivity(const Solution &at, const Ints &params, const Ints &vars, const Ints &cons = {}) {
        const int count = count_of(params);
        Sensitivity found{Reals(count), Reals(product(count_of(vars), count)), Reals(product(count_of(cons), count))};
        at_optimum(MoiGetSensitivity, at, count, params.data(), count_of(vars), vars.data(), count_of(cons),
                   cons.data(), found.objective.data(), found.x.data(), found.duals.data());
        return found;
    }
    Reals fit_covariance(const Solution &at, int observations, const Ints &vars) {
        Reals covariance(product(count_of(vars), count_of(vars)));
        at_optimum(MoiGetFitCovariance, at, observations, count_of(vars), vars.data(), covariance.data());
        return covariance;
    }
    // An empty x is the model's start.
    Diagnosis diagnose(const Reals &x = {}, double seconds = 60,
                       const std::function<bool(const Iteration &)> &proceed = nullptr) {
        Watcher watcher{proceed};
        int count, complete;
        std::string summary = text(MoiDiagnose, optional(x, num_vars(), "x"), seconds, watch, &watcher, &count, &complete);
        std::vector<Finding> findings(count);
        for (int k = 0; k < count; k++) {
            Finding &found = findings[k];
            int proved, rows, vars;
            found.message = text(MoiGetFinding, k, &found.kind, &found.severity, &proved, &rows, &vars);
            found.proved = proved != 0, found.rows.resize(rows), found.vars.resize(vars);
            call(MoiGetFindingItems, k, found.rows.data(), found.vars.data());
        }
        return {std::move(findings), std::move(summary), complete != 0};
    }

    // CAPE-OPEN

    // The table lives until the last copy of the pointer ends. Its methods are C functions, which throw nothing.
    std::shared_ptr<MoiCape> create_cape() const {
        const auto functions = functions_;
        std::shared_ptr<MoiCape> cape(new MoiCape(), [functions](MoiCape *table) { MoiFreeCape(table), delete table; });
        call(MoiCreateCape, cape.get());
        return cape;
    }
    Solution solve_cape(const MoiCape &cape, const std::function<bool(const Iteration &)> &proceed = nullptr) {
        Watcher watcher{proceed};
        const int outcome = get<int>(MoiSolveCape, &cape, watch, &watcher);
        int s[10] = {};
        const int status =
            cape.GetMINLPSize(cape.model, s, s + 1, s + 2, s + 3, s + 4, s + 5, s + 6, s + 7, s + 8, s + 9);
        if (status != MOI_OK) throw Error(status, "GetMINLPSize fails after the solve");
        return solution(outcome, s[0], s[4]);
    }

private:
    // An exception must not cross the library's frames, so the first one waits here until the C function returns.
    // It goes by thread, since environments share their user functions. A direct call on handle() has no Catcher.
    struct Catcher {
        std::exception_ptr thrown;
        Catcher *const outer;
        Catcher() : outer(innermost()) { innermost() = this; }
        ~Catcher() { innermost() = outer; }
        static Catcher *&innermost() noexcept {
            static thread_local Catcher *catcher = nullptr;
            return catcher;
        }
        static bool has_caught() noexcept { return innermost() && innermost()->thrown; }
        static void keep_current() noexcept {
            if (innermost() && !has_caught()) innermost()->thrown = std::current_exception();
        }
    };
    static int apply(void *user, int count, const double *args, double *value, double *grad, double *hess) noexcept {
        try {
            return !(*static_cast<UserFunction *>(user))(count, args, value, grad, hess);
        } catch (...) {
            Catcher::keep_current();
            return 1;
        }
    }
    static int apply_to_strings(void *user, int count, const double *args, const char *const *strings, double *value,
                                double *grad, double *hess, char *message) noexcept {
        try {
            std::string reason;
            if ((*static_cast<StringFunction *>(user))(count, args, strings, value, grad, hess, reason)) return 0;
            message[reason.copy(message, MOI_MESSAGE_SIZE - 1)] = '\0';
        } catch (...) {
            Catcher::keep_current();
        }
        return 1;
    }
    struct Watcher { const std::function<bool(const Iteration &)> &proceed; };
    static int watch(void *user, int number, double objective, double primal, double dual) noexcept {
        Watcher &watcher = *static_cast<Watcher *>(user);
        if (Catcher::has_caught()) return 1;
        try {
            return watcher.proceed && !watcher.proceed(Iteration{number, objective, primal, dual});
        } catch (...) {
            Catcher::keep_current();
            return 1;
        }
    }

    Solution solution(int outcome, int vars, int cons) const {
        Solution found{outcome, 0, "", 0, Reals(vars), Reals(cons), Reals(vars)};
        call(MoiGetSolution, &found.objective, found.x.data(), found.duals.data(), found.reduced_costs.data());
        found.message = text(MoiGetSolveReport, &found.iterations);
        return found;
    }

    struct Free {
        void operator()(MoiEnv *env) const noexcept { MoiFree(env); }
    };
    std::unique_ptr<MoiEnv, Free> env_;
    std::vector<std::shared_ptr<void>> functions_;

    Env(MoiEnv *derived, const Env &origin) : env_(derived), functions_(origin.functions_) {}

    template <class Function, class... Args> int status_of(Function function, Args... args) const {
        Catcher catcher;
        const int status = function(handle(), args...);
        if (catcher.thrown) std::rethrow_exception(catcher.thrown);
        return status;
    }
    template <class Function, class... Args> void call(Function function, Args... args) const {
        check(status_of(function, args...));
    }
    template <class Function, class... Args> bool attempt(Function function, Args... args) {
        const int status = status_of(function, args...);
        if (status != MOI_ERROR_EVALUATION) check(status);
        return status == MOI_OK;
    }

    template <class Function, class... Args> void at_optimum(Function function, const Solution &at, Args... args) {
        call(function, per_var(at.x, "x"), optional(at.duals, num_cons(), "duals"),
             optional(at.reduced_costs, num_vars(), "reduced_costs"), args...);
    }

    // These call a function whose last arguments are its outputs.
    template <class T, class Function, class... Args> T get(Function function, Args... args) const {
        T value{};
        call(function, args..., &value);
        return value;
    }
    template <class Function, class... Args> std::string text(Function function, Args... args) const {
        return get<const char *>(function, args...);
    }
    template <class T, class Function, class... Args>
    std::vector<T> array(int size, Function function, Args... args) const {
        std::vector<T> values(size);
        call(function, args..., values.data());
        return values;
    }
    template <class Result, class First, class Second, class Function, class... Args>
    Result two_arrays(int size, Function function, Args... args) const {
        std::vector<First> first(size);
        std::vector<Second> second(size);
        call(function, args..., first.data(), second.data());
        return {std::move(first), std::move(second)};
    }
    template <class Function, class... Args>
    Bounds enclose(const Bounds &box, int size, Function function, Args... args) const {
        return two_arrays<Bounds, double, double>(size, function, args..., per_var(box.lower, "lower"),
                                                  per_var(box.upper, "upper"));
    }
    template <class Function> Bounds domain(Function function, int index) const {
        int count = 0;
        call(function, index, &count, nullptr, nullptr);
        return two_arrays<Bounds, double, double>(count, function, index, &count);
    }

    template <class Array>
    static const typename Array::value_type *sized(const Array &items, std::size_t size, const char *name) {
        if (items.size() == size) return items.data();
        throw Error(MOI_ERROR_ARGUMENT,
                    name + (" has " + std::to_string(items.size())) + " items, not " + std::to_string(size));
    }
    template <class Array>
    static const typename Array::value_type *optional(const Array &items, std::size_t size, const char *name) {
        return items.empty() ? nullptr : sized(items, size, name);
    }
    const double *per_var(const Reals &items, const char *name) const { return sized(items, num_vars(), name); }
    const double *per_con(const Reals &items, const char *name) const { return sized(items, num_cons(), name); }
    int suffix_size(int target) const {
        return target == MOI_SUFFIX_VARIABLES     ? num_vars()
               : target == MOI_SUFFIX_CONSTRAINTS ? num_cons()
               : target == MOI_SUFFIX_OBJECTIVES  ? objective_count()
                                                  : 1;
    }
    static const char *or_null(const std::string &string) { return string.empty() ? nullptr : string.c_str(); }

    static std::size_t extent(int count) {
        if (count < 0) throw Error(MOI_ERROR_ARGUMENT, "a count is negative: " + std::to_string(count));
        return static_cast<std::size_t>(count);
    }
    static std::size_t product(int count, int each) {
        if (extent(each) != 0 && extent(count) > Reals().max_size() / extent(each))
            throw Error(MOI_ERROR_LIMIT, "the result is too large");
        return extent(count) * extent(each);
    }
    template <class Array> static int count_of(const Array &items) {
        if (items.size() > INT_MAX) throw Error(MOI_ERROR_LIMIT, "there are too many items");
        return static_cast<int>(items.size());
    }
};

// kept has the number that each variable of env has in the original.
struct Reduced { Env env; std::vector<int> kept; };

inline Reduced Env::fix_vars(const Ints &vars, const Reals &values) const {
    Ints kept(num_vars());
    MoiEnv *reduced = nullptr;
    call(MoiFixVars, count_of(vars), vars.data(), sized(values, vars.size(), "values"), &reduced, kept.data());
    Env smaller(reduced, *this);
    kept.resize(smaller.num_vars());
    return {std::move(smaller), std::move(kept)};
}

}  // namespace moi

#undef MOI_NODISCARD

#endif  // MOI_HPP
