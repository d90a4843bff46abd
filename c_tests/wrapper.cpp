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
    CHECK(!env.try_eval_batch(2, points, nullptr, nullptr, out, nullptr) && std::isnan(out[0]) && out[3] == 3);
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

int main(int argc, char **argv) {
    CHECK(argc == 2 && moi::version() == MOI_VERSION && moi::operator_code("sin") == OpSIN);
    evaluates_into_vectors();
    evaluates_into_arrays();
    describes_structure();
    builds_and_edits();
    reads_and_writes(argv[1]);
    refuses_wrong_sizes();
    copies_and_moves();
}
