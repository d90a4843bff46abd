// Solves a model file that has integer variables with Bonmin, by implementing its TMINLP on moi.hpp. Options go in a
// file bonmin.opt.
//
//   bonmin MODEL
//
// Bonmin only minimises, so it gets sense * f. Its result is a global optimum if the model is convex once the integers
// are relaxed. Otherwise it is a feasible point, and "infeasible" is no proof.
//
// - The optimum is within Bonmin's cutoff_decr of 1e-5. The driver rounds the integers, and checks the point against
//   the bounds, rows and sets before it prints it. It prints no duals.
// - It refuses special ordered sets with a member whose lower bound is not 0, semi-continuous and semi-integer
//   variables, gaps in a domain, complementarity, any algorithm but B-BB, and the rules strong-branching and
//   reliability-branching.
// - It exits with 1 at a limit on time or nodes, or if Ipopt fails at a node that has a free variable. With
//   "bonmin.nlp_failure_behavior fathom", Bonmin drops that node instead, and may miss the optimum.
//
// Build it as driver.h says, with coinor-libbonmin-dev. It is tested with Bonmin 1.8.9.
//
//   c++ bonmin.cpp $(pkg-config --cflags bonmin) -lbonmin -lCbc -lCoinUtils -lipopt $MOI
#include <BonBonminSetup.hpp>
#include <BonCbc.hpp>
#include <BonTMINLP.hpp>
#include <algorithm>
#include <cmath>
#include <cstdio>
#include <memory>
#include <numeric>

#include "moi.hpp"

// How far the result may be outside a bound, relative to the bound's size. Ipopt's own default is as wide.
static const double feasibility_tolerance = 1e-4;

template <class T> static void copy(const std::vector<T> &from, T *to) { std::copy(from.begin(), from.end(), to); }

template <class T> static T *new_array(const std::vector<T> &items) {
    T *array = new T[items.size()];
    copy(items, array);
    return array;
}

static void refuse(const std::string &noun, int index, const std::string &cause) {
    throw std::runtime_error(noun + " " + std::to_string(index) + " " + cause);
}

// The bounds of the variables, with those of the integer ones moved inward to whole numbers.
static moi::Bounds whole_bounds(const moi::Env &env) {
    const std::vector<int> types = env.var_types();
    moi::Bounds bounds = env.var_bounds();
    for (int j = 0; j < env.num_vars(); j++) {
        double &lower = bounds.lower[j];
        double &upper = bounds.upper[j];
        if (types[j] == MOI_BINARY) {
            lower = std::max(lower, 0.0);
            upper = std::min(upper, 1.0);
        }
        if (types[j] != MOI_CONTINUOUS) {
            lower = std::ceil(lower);
            upper = std::floor(upper);
        }
        if (lower > upper) refuse("variable", j, "has no value between its bounds, so the model is infeasible");
    }
    return bounds;
}

// Bonmin has no way to state most of these conditions, so it would solve another model.
static void check_supported(const moi::Env &env) {
    if (env.num_vars() == 0) throw std::runtime_error("the model has no variables");
    const std::vector<int> types = env.var_types();
    for (int j = 0; j < env.num_vars(); j++) {
        if (types[j] == MOI_SEMICONTINUOUS) refuse("variable", j, "is semi-continuous");
        if (types[j] == MOI_SEMIINTEGER) refuse("variable", j, "is semi-integer");
        if (env.var_domain(j).lower.size() > 1) refuse("variable", j, "has gaps in its domain");
    }
    const std::vector<int> complements = env.complements();
    for (int i = 0; i < env.num_cons(); i++) {
        if (complements[i] >= 0) refuse("constraint", i, "is a complementarity constraint");
        if (env.con_domain(i).lower.size() > 1) refuse("constraint", i, "has gaps in its domain");
    }

    // Bonmin takes a negative member of a set for 0, and fails on a branch that forbids a member which cannot be 0.
    const std::vector<double> lower = whole_bounds(env).lower;
    for (const moi::Sos &set : env.sos())
        for (const int j : set.vars)
            if (lower[j] != 0) refuse("variable", j, "is in a special ordered set (SOS), but its lower bound is not 0");
}

// SosInfo owns its arrays, and releases them with delete[].
static void fill_sos(const std::vector<moi::Sos> &sets, Bonmin::TMINLP::SosInfo &info) {
    std::vector<char> types;
    std::vector<int> starts(1, 0);
    std::vector<int> members;
    for (const moi::Sos &set : sets) {
        // A set this small rules nothing out.
        if (static_cast<int>(set.vars.size()) <= set.type) continue;
        types.push_back(static_cast<char>(set.type));
        members.insert(members.end(), set.vars.begin(), set.vars.end());
        starts.push_back(static_cast<int>(members.size()));
    }
    if (types.empty()) return;

    // Bonmin branches between two weights, so it needs distinct ones. The members are already in order.
    std::vector<double> weights(members.size());
    std::iota(weights.begin(), weights.end(), 1.0);

    info.num = static_cast<int>(types.size());
    info.numNz = static_cast<int>(members.size());
    info.types = new_array(types);
    info.priorities = new_array(std::vector<int>(types.size(), 0));
    info.starts = new_array(starts);
    info.indices = new_array(members);
    info.weights = new_array(weights);
}

class Model : public Bonmin::TMINLP {
public:
    SolverReturn status = MINLP_ERROR;

    explicit Model(moi::Env &env)
        : env(env), sense(env.sense()), var_bounds(whole_bounds(env)), con_bounds(env.con_bounds()) {
        fill_sos(env.sos(), sos);
    }

    // A user function may lack second derivatives.
    bool has_hessian() const { return (env.features() & MOI_FEATURE_HESS) != 0; }

    bool get_nlp_info(int &n, int &m, int &jac_size, int &hess_size, Ipopt::TNLP::IndexStyleEnum &style) override {
        n = env.num_vars();
        m = env.num_cons();
        jac_size = env.jac_size();
        hess_size = has_hessian() ? env.hess_size() : 0;
        style = Ipopt::TNLP::C_STYLE;
        return true;
    }

    bool get_variables_types(int n, VariableType *bonmin_types) override {
        const std::vector<int> types = env.var_types();
        for (int j = 0; j < n; j++) {
            const bool is_zero_or_one = var_bounds.lower[j] == 0 && var_bounds.upper[j] == 1;
            if (types[j] == MOI_CONTINUOUS) bonmin_types[j] = CONTINUOUS;
            else bonmin_types[j] = is_zero_or_one ? BINARY : INTEGER;
        }
        return true;
    }

    // A variable is linear if all its partial derivatives are constant.
    bool get_variables_linearity(int n, Ipopt::TNLP::LinearityType *linearity) override {
        std::fill_n(linearity, n, Ipopt::TNLP::LINEAR);
        for (int row = moi::objective_row; row < env.num_cons(); row++) {
            const std::vector<int> vars = env.row_structure(row);
            const std::vector<int> is_constant = env.row_constants(row).is_constant;
            for (std::size_t k = 0; k < vars.size(); k++)
                if (!is_constant[k]) linearity[vars[k]] = Ipopt::TNLP::NON_LINEAR;
        }
        return true;
    }

    bool get_constraints_linearity(int m, Ipopt::TNLP::LinearityType *linearity) override {
        for (int i = 0; i < m; i++) linearity[i] = is_linear(i) ? Ipopt::TNLP::LINEAR : Ipopt::TNLP::NON_LINEAR;
        return true;
    }

    bool get_bounds_info(int, double *var_lower, double *var_upper, int, double *con_lower,
                         double *con_upper) override {
        copy(var_bounds.lower, var_lower);
        copy(var_bounds.upper, var_upper);
        copy(con_bounds.lower, con_lower);
        copy(con_bounds.upper, con_upper);
        return true;
    }

    bool get_starting_point(int, bool wants_x, double *x, bool wants_bound_duals, double *, double *, int,
                            bool wants_duals, double *) override {
        if (wants_x) copy(env.start(), x);
        return !wants_bound_duals && !wants_duals;
    }

    // Returning false makes Ipopt shorten its step. But at a node where all variables are fixed, Bonmin evaluates the
    // point itself and ignores what is returned. So eval_f and eval_g also give values that rule the point out.
    bool eval_f(int, const double *x, bool, double &f) override {
        const bool has_value = env.try_eval_f(x, &f);
        f = has_value ? sense * f : HUGE_VAL;
        return has_value;
    }

    bool eval_g(int, const double *x, bool, int m, double *g) override {
        if (env.try_eval_cons(x, g)) return true;
        for (int i = 0; i < m; i++) g[i] = std::isfinite(con_bounds.lower[i]) ? -HUGE_VAL : HUGE_VAL;
        return false;
    }

    bool eval_grad_f(int n, const double *x, bool, double *grad) override {
        if (!env.try_eval_grad(x, grad)) return false;
        for (int j = 0; j < n; j++) grad[j] *= sense;
        return true;
    }

    bool eval_jac_g(int, const double *x, bool, int, int, int *rows, int *cols, double *values) override {
        if (values) return env.try_eval_jac(x, values);
        const moi::Structure structure = env.jac_structure();
        copy(structure.rows, rows);
        copy(structure.cols, cols);
        return true;
    }

    bool eval_h(int, const double *x, bool, double sigma, int, const double *mu, bool, int, int *rows, int *cols,
                double *values) override {
        if (!has_hessian()) return false;
        if (values) return env.try_eval_hess(x, sense * sigma, mu, values);
        const moi::Structure structure = env.hess_structure();
        copy(structure.rows, rows);
        copy(structure.cols, cols);
        return true;
    }

    void finalize_solution(SolverReturn final_status, int, const double *, double) override { status = final_status; }

    const BranchingInfo *branchingInfo() const override { return nullptr; }
    const SosInfo *sosConstraints() const override { return &sos; }

private:
    moi::Env &env;
    const int sense;
    const moi::Bounds var_bounds;
    const moi::Bounds con_bounds;
    SosInfo sos;

    bool is_linear(int row) const { return env.row_class(row) <= MOI_ROW_LINEAR; }
};

static std::string describe(Model::SolverReturn status) {
    switch (status) {
    case Model::INFEASIBLE: return "Bonmin found the model infeasible";
    case Model::CONTINUOUS_UNBOUNDED: return "Bonmin found the continuous relaxation unbounded";
    case Model::LIMIT_EXCEEDED: return "Bonmin reached a limit";
    case Model::USER_INTERRUPT: return "Bonmin was interrupted";
    default: return "Bonmin failed";
    }
}

static void set_options(Bonmin::BonminSetup &setup, bool has_hessian) {
    setup.initializeOptionsAndJournalist();
    setup.readOptionsFile();
    const Ipopt::SmartPtr<Ipopt::OptionsList> options = setup.options();
    if (!has_hessian) options->SetStringValue("hessian_approximation", "limited-memory");

    // In Bonmin 1.8.9 with Cbc 2.10, the default rule for branching aborts on some models, and the pump never ends
    // on others. The file can still ask for them.
    options->SetStringValueIfUnset("variable_selection", "osi-strong");
    options->SetStringValueIfUnset("heuristic_feasibility_pump", "no");

    // With those versions, the other algorithms call points optimal that are not, even on small convex models.
    if (setup.getAlgorithm() != Bonmin::B_BB) throw std::runtime_error("this driver takes only the algorithm B-BB");
}

// Under the rules strong-branching and reliability-branching, Cbc tries out branches in its own way. That can crash or
// cut off the optimum, even without libmoi. Two counts turn most-fractional into the same thing.
static void check_branching(Bonmin::BonminSetup &setup) {
    using Setup = Bonmin::BabSetupBase;
    int rule;
    setup.options()->GetEnumValue("variable_selection", rule, setup.prefix());
    const bool has_counts = setup.getIntParameter(Setup::NumberStrong) || setup.getIntParameter(Setup::MinReliability);
    const bool is_named = rule == Setup::STRONG_BRANCHING || rule == Setup::RELIABILITY_BRANCHING;
    if (is_named || (rule == Setup::MOST_FRACTIONAL && has_counts))
        throw std::runtime_error("Bonmin can crash or miss the optimum if variable_selection is strong-branching, "
                                 "reliability-branching, or most-fractional with number_strong_branch or "
                                 "number_before_trust; use osi-strong");
}

// Returns the best point of a search that ran to its end, and throws otherwise.
static std::vector<double> search(moi::Env &env) {
    Model *model = new Model(env);
    const Ipopt::SmartPtr<Bonmin::TMINLP> owner = model;
    Bonmin::BonminSetup setup;
    Bonmin::Bab tree;
    try {
        set_options(setup, model->has_hessian());
        setup.initialize(owner);
        check_branching(setup);
        tree(setup);
    } catch (Bonmin::TNLPSolver::UnsolvedError *thrown) {
        // Bonmin throws this one as a pointer, and none of the three is a std::exception.
        const std::unique_ptr<Bonmin::TNLPSolver::UnsolvedError> error(thrown);
        throw std::runtime_error("Ipopt failed on a relaxation: " + error->errorName() + ". " + env.last_error());
    } catch (const CoinError &error) {
        throw std::runtime_error("Bonmin failed: " + error.message() + ". " + env.last_error());
    } catch (const Ipopt::IpoptException &error) {
        throw std::runtime_error("Bonmin failed: " + error.Message() + ". " + env.last_error());
    }
    const double *best = tree.bestSolution();
    if (model->status != Model::SUCCESS || !best)
        throw std::runtime_error(describe(model->status) + ". " + env.last_error());
    return std::vector<double>(best, best + env.num_vars());
}

static void check_within(const std::string &noun, const std::vector<double> &values, const moi::Bounds &bounds) {
    for (std::size_t k = 0; k < values.size(); k++) {
        const double nearest = std::min(std::max(values[k], bounds.lower[k]), bounds.upper[k]);
        const double allowed = feasibility_tolerance * std::max(1.0, std::abs(nearest));
        if (std::abs(values[k] - nearest) > allowed) refuse(noun, k, "is outside its bounds at Bonmin's point");
    }
}

// Bonmin enforces the sets only by branching, which an option can turn off and a heuristic can bypass.
static void check_sets(const std::vector<moi::Sos> &sets, const std::vector<double> &x) {
    for (const moi::Sos &set : sets) {
        int first_nonzero = -1;
        for (int place = 0; place < static_cast<int>(set.vars.size()); place++) {
            const int j = set.vars[place];
            if (std::abs(x[j]) <= feasibility_tolerance) continue;
            if (first_nonzero < 0) first_nonzero = place;
            if (place - first_nonzero >= set.type) refuse("variable", j, "breaks its SOS at Bonmin's point");
        }
    }
}

static void print_values(const char *name, const std::vector<double> &values) {
    std::printf("%s =", name);
    for (double value : values) std::printf(" %.15g", value);
    std::putchar('\n');
}

static void solve_and_print(moi::Env &env) {
    check_supported(env);
    std::vector<double> x = search(env);

    // Bonmin's integers are whole only within a tolerance. A large coefficient can turn that into a real violation.
    const std::vector<int> types = env.var_types();
    for (std::size_t j = 0; j < x.size(); j++)
        if (types[j] != MOI_CONTINUOUS) x[j] = std::round(x[j]);
    check_within("variable", x, env.var_bounds());
    check_within("constraint", env.eval_cons(x), env.con_bounds());
    check_sets(env.sos(), x);
    print_values("f", {env.eval_f(x)});
    print_values("x", x);
}

int main(int argc, char **argv) try {
    if (argc != 2) throw std::runtime_error("give one argument, a model file");
    moi::Env env;
    env.set_int_option("accept_sos", 1);
    env.read_file(argv[1]);
    solve_and_print(env);
    return 0;
} catch (const std::exception &error) {
    std::fprintf(stderr, "error: %s\n", error.what());
    return 1;
}
