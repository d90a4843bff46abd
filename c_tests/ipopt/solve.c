/* Solving with Ipopt. The paper's optimum is from Newton's method on its active rows; the others are by hand. */
#include "../check.h"

static MoiEnv *env;
static int outcome;

static int close_to(double got, double expected) { return fabs(got - expected) <= 1e-6; }

static void bounded_paper_example(void) {
    env = paper_example();
    OK(MoiSetVarBounds(env, (double[]){0, 0}, (double[]){1e20, 1e20}));
    OK(MoiSetConBounds(env, (double[]){-1e20, 1}, (double[]){4, 1e20}));
    OK(MoiSetStart(env, (double[]){1, 1}));
}

static int solve(int expected, const char *words) {
    const char *text;
    int iterations;
    OK(MoiSolve(env, NULL, NULL, &outcome));
    OK(MoiGetSolveReport(env, &iterations, &text));
    check(outcome == expected && strstr(text, words), "the report is", text, __LINE__);
    return iterations;
}

static void the_papers_example_cold_and_warm(void) {
    double f, x[2], duals[2], costs[2];
    bounded_paper_example();
    FAILS(MoiGetSolution(env, &f, NULL, NULL, NULL), MOI_ERROR_ARGUMENT, "not been solved");
    CHECK(solve(MOI_OUTCOME_OPTIMAL, "local optimum") > 5);
    OK(MoiGetSolution(env, &f, x, duals, costs));
    CHECK(close_to(f, 0.070314790194) && close_to(x[0], 3.874176782462) && close_to(x[1], 0.125823217538));
    CHECK(close_to(duals[0], -1.0610144726) && close_to(duals[1], 0.2181520195) && close_to(costs[1], 0));

    OK(MoiSetStart(env, x));
    OK(MoiSetDualStart(env, duals));
    OK(MoiSetSolverOption(env, "warm_start", "yes"));
    CHECK(solve(MOI_OUTCOME_OPTIMAL, "") <= 2);
    OK(MoiSetIntOption(env, "max_entries", 1000));
    CHECK(MoiSetRow(env, 1, 0, NULL, NULL, "1 +") != MOI_OK);
    OK(MoiSetVarBounds(env, (double[]){0, 0}, (double[]){1, 1}));
    OK(MoiGetSolution(env, NULL, x, NULL, NULL));
    CHECK(close_to(x[0], 3.874176782462));
    OK(MoiAddVar(env, NULL, MOI_CONTINUOUS, 0, 1));
    OK(MoiAddRelation(env, NULL, "x1 + x3 <= 1"));
    OK(MoiDeleteRows(env, 1, (int[]){1}));
    double longer_x[3];
    OK(MoiGetSolution(env, NULL, longer_x, duals, NULL));
    CHECK(longer_x[0] == x[0] && longer_x[2] == 0 && close_to(duals[0], 0.2181520195) && duals[1] == 0);
    OK(MoiSetRow(env, 1, 0, NULL, NULL, "x3"));
    FAILS(MoiGetSolution(env, NULL, longer_x, NULL, NULL), MOI_ERROR_ARGUMENT, "not been solved");
    MoiFree(env);
}

static void start_model(const char *objective, double lower, double upper) {
    CHECK(MoiCreate(&env) == MOI_OK);
    OK(MoiAddVar(env, "x", MOI_CONTINUOUS, lower, upper));
    OK(MoiSetRow(env, 0, 0, NULL, NULL, objective));
}

/* max x y + 3 z with x + y <= 4, x <= 1 and z = 2: 9 at (1, 3, 2), where the gradient is (3, 1, 3). */
static void gains_have_the_same_sign_in_either_sense(void) {
    for (int sense = -1; sense <= 1; sense += 2) {
        double f, x[3], dual, costs[3];
        start_model("x", 0, 1);
        OK(MoiAddVar(env, "y", MOI_CONTINUOUS, 0, 1e20));
        OK(MoiAddVar(env, "z", MOI_CONTINUOUS, 2, 2));
        OK(MoiSetRow(env, 0, 0, NULL, NULL, sense == MOI_MAXIMIZE ? "x*y + 3*z" : "-x*y - 3*z"));
        OK(MoiAddRow(env, NULL, -1e20, 4, 0, NULL, NULL, "x + y"));
        OK(MoiSetSense(env, sense));
        solve(MOI_OUTCOME_OPTIMAL, "");
        OK(MoiGetSolution(env, &f, x, &dual, costs));
        CHECK(close_to(f, -9 * sense) && close_to(x[1], 3) && close_to(dual, -sense));
        CHECK(close_to(costs[0], -2 * sense) && close_to(costs[1], 0) && close_to(costs[2], -3 * sense));
        OK(MoiSetStart(env, x));
        OK(MoiSetDualStart(env, &dual));
        OK(MoiSetSolverOption(env, "warm_start", "yes"));
        CHECK(solve(MOI_OUTCOME_OPTIMAL, "") <= 2);
        MoiFree(env);
    }
}

static int stop_at_three(void *user, int iteration, double objective, double primal, double dual) {
    MoiEnv *other = NULL;
    int inner;
    CHECK(iteration == (*(int *)user)++ && primal >= 0 && dual >= 0);
    CHECK(iteration > 0 || close_to(objective, sin(1) + 3));
    FAILS(MoiClear(env), MOI_ERROR_ARGUMENT, "busy");
    CHECK(!MoiCreate(&other) && !MoiAddVar(other, NULL, MOI_CONTINUOUS, 0, 1) && !MoiSolve(other, NULL, NULL, &inner));
    MoiFree(other);
    return iteration == 3 ? 256 : 0;
}

static void options_and_progress(void) {
    const char *version;
    int calls = 0;
    bounded_paper_example();
    OK(MoiGetSolverVersion(env, &version));
    CHECK(!strncmp(version, "Ipopt ", 6));
    OK(MoiSetSense(env, MOI_MAXIMIZE));
    OK(MoiSolve(env, stop_at_three, &calls, &outcome));
    CHECK(outcome == MOI_OUTCOME_STOPPED && calls == 4);
    FAILS(MoiSetSolverOption(env, "tolerance", "1e-3"), MOI_ERROR_ARGUMENT, "\"tolerance\"");
    FAILS(MoiSetSolverNumber(env, "tol", -1), MOI_ERROR_ARGUMENT, "\"-1\"");
    FAILS(MoiSetSolverNumber(env, "max_iter", 2.5), MOI_ERROR_ARGUMENT, "\"2.5\"");
    FAILS(MoiSetSolverOption(env, "mu_strategy", "clever"), MOI_ERROR_ARGUMENT, "\"clever\"");
    FAILS(MoiSetSolverOption(env, "warm_start", "maybe"), MOI_ERROR_ARGUMENT, "yes or no");
    OK(MoiSetSolverOption(env, "hessian_approximation", "limited-memory"));
    OK(MoiSetSolverOption(env, "max_cpu_time", "100"));
    OK(MoiSetSolverNumber(env, "max_iter", 2));
    CHECK(solve(MOI_OUTCOME_LIMIT, "iterations") == 2);

    /* A reset leaves the other options alone, and may be repeated. */
    OK(MoiSetSense(env, MOI_MINIMIZE));
    OK(MoiResetSolverOption(env, "hessian_approximation"));
    FAILS(MoiResetSolverOption(env, "max_itr"), MOI_ERROR_ARGUMENT, "\"max_itr\" has never been set");
    CHECK(solve(MOI_OUTCOME_LIMIT, "iterations") == 2);
    OK(MoiResetSolverOption(env, "MAX_ITER"));
    OK(MoiResetSolverOption(env, "max_iter"));
    CHECK(solve(MOI_OUTCOME_OPTIMAL, "") > 2);
    MoiFree(env);
}

static void discrete_variables_need_the_relaxation(void) {
    double x;
    start_model("(x - 0.5)^2", 2, 3);
    OK(MoiSetVarTypes(env, (int[]){MOI_SEMIINTEGER}));
    FAILS(MoiSolve(env, NULL, NULL, &outcome), MOI_ERROR_UNSUPPORTED, "relax_integers");
    OK(MoiSetSolverOption(env, "relax_integers", "yes"));
    solve(MOI_OUTCOME_OPTIMAL, "");
    OK(MoiGetSolution(env, NULL, &x, NULL, NULL));
    CHECK(close_to(x, 0.5));
    OK(MoiResetSolverOption(env, "relax_integers"));
    FAILS(MoiSolve(env, NULL, NULL, &outcome), MOI_ERROR_UNSUPPORTED, "relax_integers");
    MoiFree(env);
}

static void expect(const char *objective, double lower, double upper, const char *row, int result, const char *words) {
    start_model(objective, lower, upper);
    if (row) OK(MoiAddRow(env, NULL, -1e20, 0, 0, NULL, NULL, row));
    solve(result, words);
    MoiFree(env);
}

/* The minimum of (x - 3)^2 + y^2 on the line is 2, at x = 2. */
static void dependent_equations_give_the_optimum(void) {
    double f;
    start_model("x", -9, 9);
    OK(MoiAddVar(env, "y", MOI_CONTINUOUS, -1e20, 1e20));
    OK(MoiSetRow(env, 0, 0, NULL, NULL, "(x - 3)^2 + y^2"));
    OK(MoiAddRow(env, NULL, 1, 1, 0, NULL, NULL, "x + y"));
    OK(MoiAddRow(env, NULL, 3, 3, 0, NULL, NULL, "3"));
    solve(MOI_OUTCOME_OPTIMAL, "");
    OK(MoiGetSolution(env, &f, NULL, NULL, NULL));
    CHECK(close_to(f, 2));
    OK(MoiSetRow(env, 2, 0, NULL, NULL, "3*x + 3*y"));
    solve(MOI_OUTCOME_OPTIMAL, "");
    OK(MoiGetSolution(env, &f, NULL, NULL, NULL));
    CHECK(close_to(f, 2));
    MoiFree(env);
}

static void a_bound_below_1e20_is_finite(void) {
    double x;
    start_model("(x/1e19 - 9)^2*1e19", 0, 2e19);
    solve(MOI_OUTCOME_OPTIMAL, "");
    OK(MoiGetSolution(env, NULL, &x, NULL, NULL));
    CHECK(close_to(x / 1e19, 2));
    MoiFree(env);
}

static void a_solve_starts_from_the_last_or_from_given_arrays(void) {
    double x, cost;
    int iterations;
    const char *text;
    start_model("(x - 5)^2", 0, 2);
    FAILS(MoiSolveFrom(env, NULL, NULL, NULL, NULL, NULL, &outcome), MOI_ERROR_ARGUMENT, "not been solved");
    CHECK(solve(MOI_OUTCOME_OPTIMAL, "") > 3);
    OK(MoiSetVarBounds(env, (double[]){0}, (double[]){1.9}));
    OK(MoiSolveFrom(env, NULL, NULL, NULL, NULL, NULL, &outcome));
    OK(MoiGetSolution(env, NULL, &x, NULL, &cost));
    OK(MoiGetSolveReport(env, &iterations, &text));
    CHECK(outcome == MOI_OUTCOME_OPTIMAL && close_to(x, 1.9) && close_to(cost, -6.2) && iterations <= 2);
    OK(MoiSolveFrom(env, &x, NULL, NULL, NULL, NULL, &outcome));
    OK(MoiGetSolveReport(env, &iterations, &text));
    CHECK(outcome == MOI_OUTCOME_OPTIMAL && iterations <= 2);
    FAILS(MoiSolveFrom(env, (double[]){NAN}, NULL, NULL, NULL, NULL, &outcome), MOI_ERROR_ARGUMENT, "item 1 of x");
    MoiFree(env);
}

static void a_point_is_checked_and_may_get_a_warning(void) {
    double figures[4];
    int passed;
    const char *text;
    start_model("-x^2", -1, 2);
    OK(MoiCheckSolution(env, (double[]){0}, NULL, NULL, figures, &passed, &text));
    CHECK(!passed && figures[1] == 0 && close_to(figures[3], 1) && strstr(text, "curvature"));
    OK(MoiCheckSolution(env, (double[]){2}, NULL, (double[]){-4}, figures, &passed, &text));
    CHECK(passed && !*text);
    solve(MOI_OUTCOME_OPTIMAL, "");
    OK(MoiGetSolveWarnings(env, &text));
    CHECK(!*text);
    OK(MoiSetRow(env, 0, 0, NULL, NULL, "1e-14*x"));
    solve(MOI_OUTCOME_OPTIMAL, "");
    OK(MoiGetSolveWarnings(env, &text));
    CHECK(strstr(text, "slope 1e-14") != NULL);
    MoiFree(env);
}

int main(void) {
    a_solve_starts_from_the_last_or_from_given_arrays();
    a_point_is_checked_and_may_get_a_warning();
    dependent_equations_give_the_optimum();
    a_bound_below_1e20_is_finite();
    the_papers_example_cold_and_warm();
    gains_have_the_same_sign_in_either_sense();
    options_and_progress();
    discrete_variables_need_the_relaxation();
    expect("x", -1, 1, "x^2 + 1", MOI_OUTCOME_INFEASIBLE, "infeasibility");
    expect("-x^2", 1, 1e20, NULL, MOI_OUTCOME_UNBOUNDED, "diverge");
    expect("log(x)", -2, -1, NULL, MOI_OUTCOME_FAILED, "LOG");
    expect("x", 2, 1, NULL, MOI_OUTCOME_INFEASIBLE, "2 and 1");
    expect("x", 1, 1, "x - 1", MOI_OUTCOME_OPTIMAL, "fixed");
    expect("x", 1, 1, "x", MOI_OUTCOME_INFEASIBLE, "fixed");
    expect("x^2", -1, 1, "-1", MOI_OUTCOME_OPTIMAL, "");
    return 0;
}
