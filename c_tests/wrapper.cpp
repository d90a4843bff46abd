// moi.hpp. The argument is a path to write an OSiL file to. It passes by exiting with 0 and printing nothing.
#include "moi.hpp"

#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <type_traits>

using Reals = std::vector<double>;
using Ints = std::vector<int>;

#define CHECK(...) check((__VA_ARGS__), #__VA_ARGS__, __LINE__)
#define THROWS(call, status, text) check(throws([&] { (void)(call); }, status, text), #call, __LINE__)

static_assert(std::is_nothrow_move_constructible<moi::Env>::value, "a growing vector would clone its items");
static_assert(std::is_nothrow_move_assignable<moi::Env>::value, "a move cannot fail");

static void check(bool holds, const char *what, int line) {
    if (holds) return;
    std::fprintf(stderr, "line %d: %s\n", line, what);
    std::exit(1);
}

static bool contains(const std::string &text, const char *part) { return text.find(part) != std::string::npos; }

template <class Call> static bool throws(Call call, int status, const char *text) {
    try {
        call();
    } catch (const moi::Error &error) {
        if (error.status() == status && contains(error.what(), text)) return true;
        std::fprintf(stderr, "status %d: %s\n", error.status(), error.what());
    }
    return false;
}

static bool near(const Reals &got, const Reals &expected) {
    bool agrees = got.size() == expected.size();
    for (std::size_t k = 0; agrees && k < got.size(); k++) agrees = std::fabs(got[k] - expected[k]) <= 1e-14;
    return agrees;
}

static const Reals X = {1, 2};
static const double F = std::sin(1) + 6, F1 = std::cos(1) + 2, F11 = -std::sin(1), G2 = 4 * std::log(2) + 1;

// The paper's example, numbered from 0: f = sin(x1) + x1 x2 + 2 x2, g1 = x1 + x2, g2 = 4 ln(x1 x2) + x1.
static moi::NonLinear paper_machines() {
    return {{0, 3, 3, 6}, {OpSIN, OpMUL, OpADD, OpMUL, OpLOG, OpMUL}, "XXVXVV", " XVX C",
            {0, 0, 0, 0, 0, 1}, {0, 1, 1, 1, 0, 0}, {}, {0, 0, 0, 0, 0, 4}};
}

// A third row, x2, keeps the counts of variables and constraints apart.
static moi::Env example() {
    moi::Env env;
    env.load_nonlinear(2, 2, paper_machines());
    env.load_linear(2, 2, {{0, 2}, 0, {0, 2, 3}, {0, 1, 0}, {1, 1, 1}});
    CHECK(env.add_row("third", -1, 1, {1}, {1}) == 2);
    return env;
}

static void evaluates_into_vectors() {
    moi::Env env = example();
    CHECK(near({env.eval_f(X)}, {F}) && near(env.eval_grad(X), {F1, 3}) && near(env.eval_cons(X), {3, G2, 2}));
    CHECK(near(env.eval_jac(X), {1, 1, 5, 2, 1}) && near(env.eval_jac_cols(X), {1, 5, 1, 2, 1}));
    CHECK(near(env.eval_jac_dense(X), {1, 5, 0, 1, 2, 1}));
    CHECK(near(env.eval_jac_vec(X, {1, 3}), {4, 11, 3}) && near(env.eval_jac_trans_vec(X, {1, 2, 3}), {11, 8}));
    CHECK(near(env.eval_hess(X, 2, {0, 3, 0}), {2 * F11 - 12, 2, -3}));
    CHECK(near(env.eval_hess_vec(X, 2, {0, 3, 0}, {0, 1}), {2, -3}));
    CHECK(near({env.eval_row(moi::objective_row, X)}, {F}));
    const moi::RowGrad row = env.eval_row_grad(2, X);
    CHECK(row.value == 2 && row.grad == Reals{1});
    const moi::RowGrads whole = env.eval_rows({2, 1}, X), nonlinear = env.eval_rows({2, 1}, X, true);
    CHECK(near(whole.values, {2, G2}) && near(whole.grads, {1, 5, 2}));
    CHECK(near(nonlinear.values, {0, G2}) && near(nonlinear.grads, {5, 2}));
    const moi::AllResults all = env.eval_all(X, 2, {0, 3, 0});
    CHECK(near({all.f}, {F}) && near(all.grad, {F1, 3}) && near(all.g, {3, G2, 2}) && near(all.jac, {1, 1, 5, 2, 1}));
    CHECK(near(all.hess, {2 * F11 - 12, 2, -3}));
    const moi::Batch batch = env.eval_batch(2, {1, 2, 1, 1});
    CHECK(near(batch.f, {F, F - 3}) && near(batch.grad, {F1, 3, F1 - 1, 3}) && near(batch.g, {3, G2, 2, 2, 1, 1}));
    CHECK(near(batch.jac, {1, 1, 5, 2, 1, 1, 1, 5, 4, 1}));
}

static void evaluates_into_arrays() {
    moi::Env env = example();
    const double *x = X.data(), v[] = {0, 1}, w[] = {0, 3, 0}, points[] = {-1, 2, 1, 2};
    double value, out[8] = {};
    const auto gave = [&](const Reals &expected) { return near(Reals(out, out + expected.size()), expected); };
    CHECK(env.try_eval_jac_dense(x, out, 4) && gave({1, 5, 0, 0, 1, 2, 1, 0}));
    CHECK(env.try_eval_f(x, out) && gave({F}));
    CHECK(env.try_eval_grad(x, out) && gave({F1, 3}));
    CHECK(env.try_eval_cons(x, out) && gave({3, G2, 2}));
    CHECK(env.try_eval_jac(x, out) && gave({1, 1, 5, 2, 1}));
    CHECK(env.try_eval_jac_cols(x, out) && gave({1, 5, 1, 2, 1}));
    CHECK(env.try_eval_jac_vec(x, v, out) && gave({1, 2, 1}));
    CHECK(env.try_eval_jac_trans_vec(x, w, out) && gave({15, 6}));
    CHECK(env.try_eval_hess(x, 2, w, out) && gave({2 * F11 - 12, 2, -3}));
    CHECK(env.try_eval_hess_vec(x, 2, w, v, out) && gave({2, -3}));
    CHECK(env.try_eval_row(1, x, out) && gave({G2}));
    CHECK(env.try_eval_row_grad(1, x, &value, out) && gave({5, 2}) && near({value}, {G2}));

    CHECK(!env.try_eval_cons(points, out) && contains(env.last_error(), "LOG"));
    CHECK(!env.try_eval_all(points, 1, nullptr, nullptr, nullptr, out, nullptr, nullptr));
    CHECK(!env.try_eval_batch(2, points, nullptr, nullptr, out, nullptr) && std::isnan(out[0]) && out[3] == 3);
    const int rows[] = {1, 2};
    CHECK(!env.try_eval_rows(2, rows, points, false, out, nullptr) && std::isnan(out[0]) && out[1] == points[1]);
    THROWS(env.try_eval_f(nullptr, out), MOI_ERROR_ARGUMENT, "NULL");
}

static void describes_structure() {
    const moi::Env env = example();
    CHECK(env.num_vars() == 2 && env.num_cons() == 3 && env.jac_size() == 5 && env.hess_size() == 3);
    CHECK(env.jac_structure().rows == Ints{0, 0, 1, 1, 2} && env.jac_structure().cols == Ints{0, 1, 0, 1, 1});
    CHECK(env.jac_constants().is_constant == Ints{1, 1, 0, 0, 1} && env.jac_constants().values == Reals{1, 1, 0, 0, 1});
    CHECK(env.jac_col_structure().col_begin == Ints{0, 2, 5} && env.jac_col_structure().rows == Ints{0, 1, 0, 1, 2});
    CHECK(env.jac_col_constants().is_constant == Ints{1, 0, 1, 0, 1});
    CHECK(env.hess_structure().rows == Ints{0, 1, 1} && env.hess_structure().cols == Ints{0, 0, 1});
    CHECK(env.row_size(2) == 1 && env.row_structure(2) == Ints{1} && env.row_constants(2).values == Reals{1});
    CHECK(env.row_class(0) == MOI_ROW_LINEAR && env.features() & MOI_FEATURE_HESS);
    CHECK(env.row_text(0) == "x0 + x1" && env.row_text(0, MOI_POSTFIX) == "x0 x1 ADD");
    const moi::LinearRows rows = env.linear_rows();
    CHECK(rows.row_begin == Ints{0, 2, 3, 4} && rows.cols == Ints{0, 1, 0, 1} && rows.values == Reals{1, 1, 1, 1});

    moi::Env reloaded;
    reloaded.load_linear(2, 3, env.linear());
    reloaded.load_nonlinear(2, 3, env.nonlinear());
    CHECK(near({reloaded.eval_f(X)}, {F}) && near(reloaded.eval_cons(X), {3, G2, 2}));
}

static void builds_and_edits() {
    moi::Env env;
    CHECK(env.add_var("a", MOI_INTEGER, -1, 5) == 0 && env.add_var("b", MOI_CONTINUOUS, 0, HUGE_VAL) == 1);
    env.set_row(moi::objective_row, {0}, {10}, "3*a*b");
    CHECK(env.eval_f(X) == 16 && env.eval_cons(X).empty() && env.eval_jac_dense(X).empty());
    CHECK(env.eval_hess(X, 1, {}) == Reals{3});
    const moi::QuadTerms terms = env.quad_terms(moi::objective_row);
    CHECK(terms.first == Ints{1} && terms.second == Ints{0} && terms.coefs == Reals{3});
    CHECK(env.var_bounds().lower == Reals{-1, 0} && env.var_types() == Ints{MOI_INTEGER, MOI_CONTINUOUS});

    CHECK(env.add_row("", 1, 2, {}, {}, "a/b") == 0 && env.eval_row(0, X) == 0.5 && env.con_bounds().upper == Reals{2});
    env.set_var_bounds({{1, 2}, {3, 4}}), CHECK(env.var_bounds().upper == Reals{3, 4});
    env.set_con_bounds({{5}, {6}}), CHECK(env.con_bounds().lower == Reals{5});
    env.set_start({7, 8}), CHECK(env.start() == Reals{7, 8});
    env.set_dual_start({9}), CHECK(env.dual_start() == Reals{9});
    env.set_sense(MOI_MAXIMIZE), CHECK(env.sense() == MOI_MAXIMIZE);
    env.set_var_types({MOI_BINARY, MOI_INTEGER}), CHECK(env.var_types() == Ints{MOI_BINARY, MOI_INTEGER});
    env.set_var_name(1, "flow"), CHECK(env.var_name(1) == "flow");
    moi::Env texts(env);
    CHECK(texts.add_constraint("cube", "a^3 <= 8") == 1 && texts.con_bounds().upper == Reals{6, 8});
    texts.set_row_text(1, "a flow MULT", MOI_POSTFIX), CHECK(texts.row_text(1) == "a*flow");
    texts.set_input_folder("tests/data"), texts.read_file("tests/data/modular.nop"), CHECK(texts.num_vars() == 5);
    env.set_row_name(0, "ratio"), CHECK(env.row_name(0) == "ratio");
    env.set_info("name", "small"), CHECK(env.info("name") == "small");
    env.set_int_option("threads", 2), CHECK(env.int_option("threads") == 2);
    env.clear(), THROWS(env.num_vars(), MOI_ERROR_NO_MODEL, "model");
}

static void reads_and_writes(const std::string &path) {
    moi::Env env;
    env.read_file("tests/data/features.nl");
    const std::vector<moi::Suffix> suffixes = env.suffixes();
    CHECK(suffixes.size() == 2 && suffixes[0].name == "priority" && suffixes[0].values == Reals{0, 7, 0});
    CHECK(suffixes[1].target == MOI_SUFFIX_CONSTRAINTS && suffixes[1].values == Reals{0.25, 0});
    env.set_objective(1), CHECK(env.objective_count() == 2 && env.objective() == 1);
    CHECK(env.add_objective("third", MOI_MINIMIZE, {0}, {5}) == 2);
    env.set_objective_weights({0, 0, 2}), CHECK(env.objective_weights() == Reals{0, 0, 2});
    CHECK(env.combine_objectives().objective_count() == 1);

    example().write_file(path);
    env.read_file(path);
    CHECK(near({env.eval_f(X)}, {F}) && env.warnings().empty());
    const std::string mps = "NAME\nROWS\n N cost\nCOLUMNS\n x cost 3\nBOUNDS\n UP b x -1\nENDATA\n";
    env.read_memory(mps.data(), mps.size());
    CHECK(env.eval_f({2}) == 6 && env.warnings().size() == 1 && contains(env.warnings()[0], "is empty"));
    THROWS(env.read_file("missing.nl"), MOI_ERROR_FILE, "missing.nl");
}

static void refuses_wrong_sizes() {
    moi::Env env = example();
    THROWS(env.eval_f({1}), MOI_ERROR_ARGUMENT, "x has 1 items, not 2");
    THROWS(env.eval_hess(X, 1, X), MOI_ERROR_ARGUMENT, "mu has 2 items, not 3");
    THROWS(env.eval_jac_vec(X, {1, 2, 3}), MOI_ERROR_ARGUMENT, "v has 3 items, not 2");
    THROWS(env.eval_batch(2, X), MOI_ERROR_ARGUMENT, "x has 2 items, not 4");
    THROWS(env.eval_batch(-1, X), MOI_ERROR_ARGUMENT, "negative");
    THROWS(env.set_con_bounds({{0, 0, 0}, X}), MOI_ERROR_ARGUMENT, "upper has 2 items, not 3");
    THROWS(env.set_row(0, {0, 1}, {1}), MOI_ERROR_ARGUMENT, "coefs has 1 items, not 2");
    THROWS(env.set_int_option("index_base", 1), MOI_ERROR_ARGUMENT, "index_base");
    THROWS(env.eval_cons({-1, 2}), MOI_ERROR_EVALUATION, "LOG");

    env.clear();
    moi::NonLinear machines = paper_machines();
    THROWS(env.load_nonlinear(2, 3, machines), MOI_ERROR_ARGUMENT, "begin has 4 items, not 5");
    machines.right.pop_back();
    THROWS(env.load_nonlinear(2, 2, machines), MOI_ERROR_ARGUMENT, "right has 5 items, not 6");
    THROWS(env.load_linear(2, 1, {{}, 0, {0, 1, 2}, {0}, {1}}), MOI_ERROR_ARGUMENT, "has 1 items, not 2");
    THROWS(env.load_linear(2, 1, {{}, 0, {0, 9, 1}, {0}, {1}}), MOI_ERROR_MODEL, "ColBegin");
}

static void copies_and_moves() {
    moi::Env original = example(), copy = original;
    copy.set_row(moi::objective_row, {1}, {5});
    CHECK(copy.eval_f(X) == 10 && near({original.eval_f(X)}, {F}) && copy.int_option("index_base") == 0);
    original = copy;
    CHECK(original.eval_f(X) == 10 && original.handle() != copy.handle());

    MoiEnv *const handle = original.handle();
    moi::Env moved = std::move(original);
    CHECK(moved.handle() == handle);
    THROWS(original.num_vars(), MOI_ERROR_ARGUMENT, "NULL");
    original = std::move(moved);
    double f;
    original.check(EvalF(original.handle(), X.data(), &f));
    CHECK(f == 10 && original.handle() == handle);
    THROWS(original.check(MoiSetSense(handle, 7)), MOI_ERROR_ARGUMENT, "7");
}

static bool encloses(const moi::Bounds &got, const Reals &lower, const Reals &upper) {
    bool holds = got.lower.size() == lower.size() && got.upper.size() == upper.size();
    for (std::size_t k = 0; holds && k < lower.size(); k++)
        holds = got.lower[k] <= lower[k] && got.upper[k] >= upper[k];
    return holds && near(got.lower, lower) && near(got.upper, upper);
}

static bool encloses(moi::Interval got, double lower, double upper) {
    return encloses(moi::Bounds{{got.lower}, {got.upper}}, Reals{lower}, Reals{upper});
}

// Minimise a b subject to a + b <= 1, a^2 >= 0 and 1 <= b <= 2.
static moi::Env bilinear() {
    moi::Env env;
    env.add_var("a", MOI_CONTINUOUS, -0.5, 4), env.add_var("b", MOI_CONTINUOUS, 0, 4);
    env.set_row(moi::objective_row, {}, {}, "a*b");
    env.add_row("", -HUGE_VAL, 1, {0, 1}, {1, 1}), env.add_row("", 0, HUGE_VAL, {}, {}, "a^2");
    env.add_row("", 1, 2, {1}, {1});
    return env;
}

static void encloses_and_tightens() {
    moi::Env env = bilinear();
    const moi::Bounds box{{-0.5, 1}, {0.25, 2}};
    const moi::Enclosure all = env.eval_interval(box);
    CHECK(encloses(all.f, -1, 0.5) && encloses(all.g, {0.5, 0, 1}, {2.25, 0.25, 2}));
    CHECK(encloses(env.eval_grad_interval(box), {1, -0.5}, {2, 0.25}));
    CHECK(encloses(env.eval_jac_interval(box), {1, 1, -1, 1}, {1, 1, 0.5, 1}));
    CHECK(encloses(env.eval_row_interval(1, box), 0, 0.25));
    CHECK(encloses(env.eval_row_grad_interval(1, box), {-1}, {0.5}));
    THROWS(env.eval_interval({X, {1}}), MOI_ERROR_ARGUMENT, "upper has 1 items, not 2");
    THROWS(env.eval_jac_interval({{1}, X}), MOI_ERROR_ARGUMENT, "lower has 1 items, not 2");
    THROWS(env.tighten_bounds(0, {X, {}}), MOI_ERROR_ARGUMENT, "upper has 0 items, not 2");

    const moi::Tightened exact = env.tighten_bounds(0, env.var_bounds());
    CHECK(!exact.infeasible && encloses(exact.box, {-0.5, 1}, {0, 1.5}) && env.var_bounds().upper == Reals{4, 4});
    CHECK(encloses(env.tighten_bounds(0.25, env.var_bounds()).box, {-0.5, 0.75}, {0.5, 1.75}));
    CHECK(env.tighten_bounds(0, {{1, 0}, {4, 4}}).infeasible);
    CHECK(env.var_domain(0).lower == Reals{-0.5} && env.var_domain(0).upper == Reals{4});
    CHECK(env.con_domain(2).lower == Reals{1} && env.con_domain(2).upper == Reals{2});
}

static void changes_parameters() {
    moi::Env env = bilinear();
    CHECK(env.add_param("price", 3) == 0 && env.add_param("", 5) == 1 && env.param_count() == 2);
    env.set_row(moi::objective_row, {}, {}, "price*a + $1*b");
    CHECK(env.eval_f(X) == 13 && env.param_name(0) == "price" && env.param_name(1).empty());
    env.set_params({7, 11}), CHECK(env.eval_f(X) == 29);
    env.set_param(1, -1), CHECK(env.eval_f(X) == 5 && env.params() == Reals{7, -1});
    THROWS(env.set_params({1}), MOI_ERROR_ARGUMENT, "values has 1 items, not 2");

    CHECK(env.param_kind(0).kind == MOI_PARAM_CONSTANT && env.param_kind(0).stage == 0 && env.row_stage(0) == 0);
    CHECK(env.distribution(0).name.empty() && env.distribution(0).arguments.empty());
    CHECK(env.covariances(0) == Reals{0, 0});
    THROWS(env.distribution(2), MOI_ERROR_ARGUMENT, "parameter");
}

static bool cube(int, const double *args, double *value, double *grad, double *hess) {
    *value = args[0] * args[0] * args[0];
    if (grad) grad[0] = 3 * args[0] * args[0];
    if (hess) hess[0] = 6 * args[0];
    return args[0] >= 0;
}

static void calls_user_functions() {
    moi::Env env;
    const int code = env.register_function("cube", 1, true, cube);
    env.load_nonlinear(2, 0, {{0, 1}, {code}, "X", "", {1}, {}, {}, {}});
    CHECK(env.eval_f(X) == 8 && env.eval_grad(X) == Reals{0, 12} && env.eval_hess(X, 1, {}) == Reals{12});
    THROWS(env.eval_f({1, -2}), MOI_ERROR_EVALUATION, "cube");
    env.register_function("cube", 1, false, cube), CHECK(!(env.features() & MOI_FEATURE_HESS));
    THROWS(env.register_function("cube", 2, true, cube), MOI_ERROR_ARGUMENT, "already registered");
    THROWS(env.register_function("nothing", 1, true, nullptr), MOI_ERROR_ARGUMENT, "empty");
}

static void passes_strings() {
    moi::Env env;
    env.register_string_function("cube", 2, false, [](int, const double *args, const char *const *strings,
                                                      double *value, double *, double *, std::string &message) {
        if (args[1] < 0) throw moi::Error(-1, "negative");
        message = "unknown fluid" + std::string(1000, '!');
        *value = args[1] * args[1] * args[1];
        return strings[0] == std::string("water");
    });
    env.read_file("tests/data/imported-string-arg.nl");
    CHECK(env.eval_f({3}) == 27);
    THROWS(env.eval_f({-3}), -1, "negative");
    env.set_row(moi::objective_row, {}, {}, "cube('oil', x0)");
    THROWS(env.eval_f({3}), MOI_ERROR_EVALUATION, "cube('oil', 3.0) fails: unknown fluid!");
    THROWS(env.import_functions("absent.so"), MOI_ERROR_FILE, "absent.so");
}

static void passes_on_exceptions() {
    moi::Env env = bilinear(), inner = bilinear();
    int inner_results = 0;
    // Its own call must neither lose nor receive an exception that waits for the outer one.
    env.register_function("refuse", 1, true, [&](int, const double *args, double *, double *, double *) -> bool {
        inner_results += inner.eval_f(X) == 2;
        throw moi::Error(-1, "refused " + std::to_string(args[0]));
    });
    env.set_row(moi::objective_row, {}, {}, "refuse(a) + refuse(b)");
    THROWS(env.eval_f(X), -1, "refused 1");
    CHECK(inner_results >= 2);
    const double second[] = {3, 4}, third[] = {5, 6};
    double f;
    THROWS(env.try_eval_f(second, &f), -1, "refused 3");
    CHECK(EvalF(env.handle(), third, &f) == MOI_ERROR_EVALUATION && env.eval_cons(X) == Reals{3, 1, 2});
}

static void keeps_user_functions_alive() {
    using Derive = moi::Env (*)(const moi::Env &);
    const Derive ways[] = {[](const moi::Env &env) { return env; },
                           [](const moi::Env &env) { return env.select_rows({moi::objective_row}); },
                           [](const moi::Env &env) { return env.fix_vars({}, {}).env; }};
    for (const Derive derive : ways) {
        std::weak_ptr<int> captured;
        moi::Env derived;
        {
            const auto token = std::make_shared<int>();
            captured = token;
            moi::Env env = bilinear();
            env.register_function("cube", 1, true, [token](int n, const double *x, double *f, double *g, double *h) {
                return cube(n, x, f, g, h);
            });
            env.set_row(moi::objective_row, {}, {}, "cube(b)");
            derived = derive(env);
        }
        CHECK(!captured.expired() && derived.eval_f(X) == 8);
        derived = moi::Env(), CHECK(captured.expired());
    }
}

static void makes_smaller_models_and_buffers() {
    const moi::Env env = bilinear();
    moi::Reduced reduced = env.fix_vars({0}, {3});
    CHECK(reduced.kept == Ints{1} && reduced.env.eval_f({2}) == 6 && reduced.env.eval_cons({2}) == Reals{5, 9, 2});
    CHECK(reduced.env.row_class(moi::objective_row) == MOI_ROW_LINEAR);
    THROWS(env.fix_vars({0, 1}, {3}), MOI_ERROR_ARGUMENT, "values has 1 items, not 2");
    moi::Env part = env.select_rows({2, 0});
    CHECK(part.eval_f(X) == 0 && part.eval_cons(X) == Reals{2, 3});
    CHECK(env.split_rows(1) == Ints{0, 3} && env.select_rows({0, 2}).split_rows(2) == Ints{0, 1, 2});
    THROWS(env.split_rows(-1), MOI_ERROR_ARGUMENT, "negative");

    const std::vector<unsigned char> bytes = env.write_memory();
    part.read_memory(bytes.data(), bytes.size());
    CHECK(part.eval_f(X) == 2 && part.eval_cons(X) == Reals{3, 1, 2});
}

static void tells_what_nop2_adds() {
    moi::Env env;
    env.read_file("tests/data/features.nop");
    CHECK(env.var_domain(1).lower == Reals({0, 1, 4, 6}) && env.con_domain(1).upper == Reals({1, 30}));
    CHECK(env.param_kind(3).kind == MOI_PARAM_RANDOM_INTEGER && env.param_kind(3).stage == 3 && env.row_stage(1) == 2);
    CHECK(env.distribution(3).name == "binom" && env.distribution(3).arguments == Reals({12, 0.25}));
    CHECK(env.covariances(2) == Reals({0, 1, 3, 0}));
    env.read_file("tests/data/newsvendor.nop");
    CHECK(env.deterministic_equivalent(2).eval_f({1, 2, 4}) == 1 - 5 * 3);
}

static void keeps_pairs_sets_and_suffixes() {
    moi::Env env = example();
    env.set_complements({1, -1, -1});
    CHECK(env.complements() == std::vector<int>({1, -1, -1}));
    env.set_sos({{2, {0, 1}, {5, 4}}, {1, {1}, {0}}});
    const std::vector<moi::Sos> sets = env.sos();
    CHECK(sets.size() == 2 && sets[0].type == 2 && sets[0].vars == std::vector<int>({1, 0}));
    CHECK(sets[0].weights == Reals({4, 5}) && sets[1].vars == std::vector<int>({1}));
    env.set_suffix({"scale", MOI_SUFFIX_CONSTRAINTS, {0, 0.5, 0}});
    CHECK(env.suffixes().at(0).values == Reals({0, 0.5, 0}));
}

static void shares_expressions() {
    moi::Env env;
    CHECK(env.add_vars(1, "x") == 0);
    env.update_vars({0}, {{-9}, {}});
    env.add_param("p", 1);
    CHECK(env.add_expression("gap", "x - p^2") == 0);
    CHECK(env.add_lines({{OpSQR, OpMUL}, "VC", " V", {0, 0}, {0, 1}, {0, 3}, {}}) == 1 && env.expression_count() == 3);
    CHECK(env.add_rows({2, 0}, {{-1, -1}, {1, 1}}) == 0);
    env.set_row_text(moi::objective_row, "@1");
    env.update_params({0}, {2});
    env.update_vars({0}, {{}, {8}}, {6});
    CHECK(env.var_bounds().lower == Reals({-9}) && env.var_bounds().upper == Reals({8}));
    CHECK(env.eval_cons(env.start()) == Reals({12, 2}) && env.select_expressions({1}).eval_cons({7}) == Reals({9}));
    CHECK(env.vary_params({0}).eval_grad({6, 2}) == Reals({4, -16}));

    moi::Solution optimum{};
    optimum.x = {4};
    CHECK(near(env.sensitivity(optimum, {0}, {0}).x, {4}) && near(env.fit_covariance(optimum, 0, {0}), {0.5}));

    moi::Env other;
    CHECK(other.add_params({2}) == 0);
    other.load_graph(1, env.graph());
    CHECK(other.graph().lines.oper.size() == 4 && other.eval_cons({6}) == Reals({12, 2}));
}

static void serves_a_solver() {
    moi::Env env;
    env.declare_option("tol", MOI_OPTION_REAL, "1e-8", "A tolerance");
    CHECK(env.start_ampl("own", "1", "examples_c/paper\ntol=0.5").has_model);
    CHECK(env.option_number("tol") == 0.5 && env.option_text("tol") == "0.5");
    env.set_solution_suffix("rc", MOI_SUFFIX_VARIABLES, {1, 2});
    CHECK(env.write_solution("done", 0, {1, 2}) == "own 1: done\n");

    env.delete_rows({1, 0});
    env.set_row(moi::objective_row, {0, 1}, {1, 1});
    env.set_infinity(1e30);
    CHECK(env.num_cons() == 0 && env.var_bounds().upper[0] == 1e30 && env.error_row() == -2);
    moi::Bounds box{{1, 1}, {9, 9}};
    CHECK(env.tighten_box(0, 4, 100, box) == MOI_BOX_SETTLED && near(box.upper, {3, 3}));
}

int main(int argc, char **argv) {
    CHECK(argc == 2 && moi::version() == MOI_VERSION && moi::operator_code("sin") == OpSIN);
    evaluates_into_vectors();
    evaluates_into_arrays();
    describes_structure();
    builds_and_edits();
    reads_and_writes(argv[1]);
    refuses_wrong_sizes();
    copies_and_moves();
    encloses_and_tightens();
    changes_parameters();
    calls_user_functions();
    passes_strings();
    passes_on_exceptions();
    keeps_user_functions_alive();
    makes_smaller_models_and_buffers();
    tells_what_nop2_adds();
    keeps_pairs_sets_and_suffixes();
    shares_expressions();
    serves_a_solver();
}
