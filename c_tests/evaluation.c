/* Every Eval function on the paper's example, against derivatives worked out by hand. */
#include "check.h"

static const double x[] = {0.5, 3}, mu[] = {7, -2};

static void the_worked_example_of_the_paper(void) {
    const double pi = acos(-1), e = exp(1), point[] = {pi / 2, 2 * e / pi};
    double f, grad[2];
    MoiEnv *env = NULL;
    OK(MoiCreate(&env));
    OK(load_machines(env, paper_machines()));
    OK(EvalF(env, point, &f));
    OK(EvalGrad(env, point, grad));
    NEAR(&f, 1 + e);
    NEAR(grad, 2 * e / pi, pi / 2);
    MoiFree(env);
}

static void values_and_matrices(MoiEnv *env) {
    double out[4];
    int count, rows[4], cols[4];
    OK(MoiGetHessSize(env, &count));
    CHECK(count == 3);
    OK(MoiGetHessStructure(env, rows, cols));
    SAME(rows, 1, 2, 2), SAME(cols, 1, 1, 2);
    OK(EvalHess(env, x, 3, mu, out));
    NEAR(out, -3 * sin(0.5) + 32, 3, 8.0 / 9);
    OK(MoiGetJacSize(env, &count));
    CHECK(count == 4);
    OK(MoiGetJacStructure(env, rows, cols));
    SAME(rows, 1, 1, 2, 2), SAME(cols, 1, 2, 1, 2);
    OK(EvalJac(env, x, out));
    NEAR(out, 1, 1, 9, 4.0 / 3);
    OK(EvalCons(env, x, out));
    NEAR(out, 3.5, 4 * log(1.5) + 0.5);
    OK(EvalGrad(env, x, out));
    NEAR(out, cos(0.5) + 3, 2.5);
    OK(EvalF(env, x, out));
    NEAR(out, sin(0.5) + 7.5);
}

static void products(MoiEnv *env) {
    const double v[] = {2, -3};
    double out[2];
    int features;
    OK(MoiGetFeatures(env, &features));
    CHECK(features ==
          (MOI_FEATURE_GRAD | MOI_FEATURE_JAC | MOI_FEATURE_JAC_VEC | MOI_FEATURE_HESS | MOI_FEATURE_HESS_VEC));
    OK(EvalJacVec(env, x, v, out));
    NEAR(out, -1, 14);
    OK(EvalJacTransVec(env, x, mu, out));
    NEAR(out, -11, 7 - 8.0 / 3);
    OK(EvalHessVec(env, x, 3, mu, v, out));
    NEAR(out, -6 * sin(0.5) + 55, 6 - 8.0 / 3);
}

static void jacobian_by_columns(MoiEnv *env) {
    double out[6] = {-1, -1, -1, -1, -1, -1};
    int begin[3], rows[4], constant[4];
    OK(EvalJacDense(env, x, out, 3));
    NEAR(out, 1, 9, -1, 1, 4.0 / 3, -1);
    FAILS(EvalJacDense(env, x, out, 1), MOI_ERROR_ARGUMENT, "leading dimension is 1");
    OK(MoiGetJacColStructure(env, begin, rows));
    SAME(begin, 0, 2, 4), SAME(rows, 1, 2, 1, 2);
    OK(EvalJacCols(env, x, out));
    NEAR(out, 1, 9, 1, 4.0 / 3);
    OK(MoiGetJacConstants(env, constant, out));
    SAME(constant, 1, 1, 0, 0), NEAR(out, 1, 1, 0, 0);
    OK(MoiGetJacColConstants(env, constant, out));
    SAME(constant, 1, 0, 1, 0), NEAR(out, 1, 0, 1, 0);
}

static void single_rows(MoiEnv *env) {
    double value, out[2];
    int count, cols[2], constant[2], classes[3];
    for (int row = 0; row <= 2; row++) OK(MoiGetRowClass(env, row, &classes[row]));
    SAME(classes, MOI_ROW_GENERAL, MOI_ROW_LINEAR, MOI_ROW_GENERAL);
    OK(MoiGetRowSize(env, 2, &count));
    CHECK(count == 2);
    OK(MoiGetRowStructure(env, 0, cols));
    SAME(cols, 1, 2);
    OK(MoiGetRowConstants(env, 1, constant, out));
    SAME(constant, 1, 1), NEAR(out, 1, 1);
    OK(EvalRow(env, 1, x, &value));
    NEAR(&value, 3.5);
    OK(EvalRowGrad(env, 2, x, &value, out));
    NEAR(&value, 4 * log(1.5) + 0.5), NEAR(out, 9, 4.0 / 3);
    OK(EvalRowGrad(env, 0, x, &value, out));
    NEAR(&value, sin(0.5) + 7.5), NEAR(out, cos(0.5) + 3, 2.5);
}

/* Row i is x[i] log(x[i]) + 3 x[i+1] + 7, and the objective is x[0]^2 + 2 x[1]. */
enum { CHAIN = 100 };

static MoiEnv *chain(int base) {
    MoiEnv *env = NULL;
    char text[80];
    OK(MoiCreate(&env));
    OK(MoiSetIntOption(env, "index_base", base));
    for (int j = 0; j <= CHAIN; j++) OK(MoiAddVar(env, NULL, MOI_CONTINUOUS, -HUGE_VAL, HUGE_VAL));
    snprintf(text, sizeof text, "x%d^2 + 2*x%d", base, base + 1);
    OK(MoiSetRow(env, base - 1, 0, NULL, NULL, text));
    for (int i = base; i < base + CHAIN; i++) {
        snprintf(text, sizeof text, "x%d*log(x%d) + 3*x%d + 7", i, i, i + 1);
        OK(MoiAddRow(env, NULL, 0, 0, 0, NULL, NULL, text));
    }
    return env;
}

/* The list has the last `count` - 1 rows, then the objective. Row `failing`, counted from 0, is outside its domain. */
static void check_list(MoiEnv *env, int base, int count, int nonlinear_only, int failing) {
    const int first = CHAIN + 1 - count, width = nonlinear_only ? 1 : 2;
    int rows[CHAIN + 1];
    double point[CHAIN + 1], values[CHAIN + 1], values_alone[CHAIN + 1], grads[2 * (CHAIN + 1) + 1];
    char message[40] = "";
    for (int j = 0; j <= CHAIN; j++) point[j] = j == failing ? -1 : 1.5 + j;
    for (int k = 0; k < count; k++) rows[k] = k == count - 1 ? base - 1 : base + first + k;
    const int status = first <= failing && failing < CHAIN ? MOI_ERROR_EVALUATION : MOI_OK;
    if (status != MOI_OK) snprintf(message, sizeof message, "row %d: LOG(-1.0)", base + failing);
    grads[width * count] = -1;
    FAILS(EvalRows(env, count, rows, point, nonlinear_only, values_alone, NULL), status, message);
    FAILS(EvalRows(env, count, rows, point, nonlinear_only, values, grads), status, message);
    CHECK(grads[width * count] == -1);
    for (int k = 0; k < count; k++) {
        const int is_objective = k == count - 1, i = is_objective ? 0 : first + k;
        const double t = point[i], factor = is_objective ? 2 : 3, *grad = grads + width * k;
        if (i == failing) {
            CHECK(isnan(values[k]) && isnan(values_alone[k]) && isnan(grad[0]) && isnan(grad[width - 1]));
            continue;
        }
        const double value = (is_objective ? t * t : t * log(t) + 7) + (nonlinear_only ? 0 : factor * point[i + 1]);
        NEAR(&values[k], value), NEAR(&values_alone[k], value), NEAR(grad, is_objective ? 2 * t : log(t) + 1);
        if (!nonlinear_only) NEAR(grad + 1, factor);
    }
}

/* A short list is evaluated a row at a time, and a long one by the passes for all rows. */
static void lists_of_rows(int base) {
    const int none = -1, counts[] = {3, CHAIN + 1}, failing[] = {none, 5, CHAIN - 2};
    double point[CHAIN + 1] = {0}, value;
    MoiEnv *env = chain(base);
    for (int c = 0; c < 2; c++)
        for (int f = 0; f < 3; f++)
            for (int nonlinear_only = 0; nonlinear_only <= 1; nonlinear_only++)
                check_list(env, base, counts[c], nonlinear_only, failing[f]);
    OK(EvalRows(env, 0, NULL, point, 0, NULL, NULL));
    FAILS(EvalRows(env, -1, &base, point, 0, &value, NULL), MOI_ERROR_ARGUMENT, "num_rows is -1");
    FAILS(EvalRows(env, 1, (int[]){base - 2}, point, 0, &value, NULL), MOI_ERROR_ARGUMENT, "no constraint");
    FAILS(EvalRows(env, 1, (int[]){base + CHAIN}, point, 0, &value, NULL), MOI_ERROR_ARGUMENT, "no constraint");
    MoiFree(env);
}

static void many_points(MoiEnv *env) {
    enum { POINTS = 150, OUTSIDE = 70 };
    double points[POINTS][2], f[POINTS], grad[POINTS][2], g[POINTS][2], jac[POINTS][4];
    for (int p = 0; p < POINTS; p++) points[p][0] = p == OUTSIDE ? -1 : 0.1 * (p + 1), points[p][1] = 2 + p % 7;
    FAILS(EvalBatch(env, POINTS, *points, f, *grad, *g, *jac), MOI_ERROR_EVALUATION, "point 71: row 2: LOG(-2.0)");
    CHECK(isnan(f[OUTSIDE]) && isnan(grad[OUTSIDE][1]) && isnan(g[OUTSIDE][0]) && isnan(jac[OUTSIDE][3]));
    for (int p = 0; p < POINTS; p += p + 1 == OUTSIDE ? 2 : 1) {
        const double a = points[p][0], b = points[p][1];
        NEAR(&f[p], sin(a) + a * b + 2 * b), NEAR(grad[p], cos(a) + b, a + 2);
        NEAR(g[p], a + b, 4 * log(a * b) + a), NEAR(jac[p], 1, 1, 4 / a + 1, 4 / b);
    }
    FAILS(EvalBatch(env, POINTS, *points, NULL, NULL, NULL, *jac), MOI_ERROR_EVALUATION, "point 71");
    OK(EvalBatch(env, POINTS, *points, NULL, *grad, NULL, NULL));
    NEAR(grad[OUTSIDE], cos(-1) + 2, 1);
    OK(EvalBatch(env, 0, NULL, f, NULL, NULL, NULL));
    FAILS(EvalBatch(env, -1, *points, f, NULL, NULL, NULL), MOI_ERROR_ARGUMENT, "points is -1");
}

static void any_results_in_one_call(MoiEnv *env) {
    const double a = 0.5, b = 3, point[] = {a, b}, outside[] = {-1, 2}, weights[] = {7, 2};
    for (int wanted = 0; wanted < 1 << 5; wanted++) {
        double f = 0, grad[2] = {0}, g[2] = {0}, jac[4] = {0}, hess[3] = {0}, *outputs[] = {&f, grad, g, jac, hess};
        for (int k = 0; k < 5; k++) outputs[k] = wanted >> k & 1 ? outputs[k] : NULL;
        const double *mu_if_needed = outputs[4] ? weights : NULL;
        const int status = EvalAll(env, outside, 3, mu_if_needed, outputs[0], outputs[1], outputs[2], outputs[3], outputs[4]);
        CHECK(status == (wanted >> 2 ? MOI_ERROR_EVALUATION : MOI_OK));
        OK(EvalAll(env, point, 3, mu_if_needed, outputs[0], outputs[1], outputs[2], outputs[3], outputs[4]));
        if (outputs[0]) NEAR(&f, sin(a) + a * b + 2 * b);
        if (outputs[1]) NEAR(grad, cos(a) + b, a + 2);
        if (outputs[2]) NEAR(g, a + b, 4 * log(a * b) + a);
        if (outputs[3]) NEAR(jac, 1, 1, 4 / a + 1, 4 / b);
        if (outputs[4]) NEAR(hess, -3 * sin(a) - 8 / (a * a), 3, -8 / (b * b));
    }
    double out[6];
    FAILS(EvalAll(env, outside, 1, NULL, NULL, NULL, out, NULL, NULL), MOI_ERROR_EVALUATION, "row 2: LOG(-2.0) is NaN");
    FAILS(EvalAll(env, point, 1, NULL, NULL, NULL, NULL, NULL, out), MOI_ERROR_ARGUMENT, "mu is NULL");

    double alone[6];
    OK(MoiSetIntOption(env, "objective_row", 1));
    OK(EvalJac(env, point, alone));
    OK(EvalAll(env, point, 1, NULL, NULL, NULL, NULL, out, NULL));
    CHECK(memcmp(out, alone, sizeof out) == 0);
    OK(MoiSetIntOption(env, "objective_row", 0));
}

static void only_what_was_asked_for_can_fail(MoiEnv *env) {
    const double outside[] = {-1, 2};
    double out[4];
    FAILS(EvalCons(env, outside, out), MOI_ERROR_EVALUATION, "row 2: LOG(-2.0) is NaN");
    FAILS(EvalJac(env, outside, out), MOI_ERROR_EVALUATION, "row 2: LOG(-2.0)");
    FAILS(EvalJacVec(env, outside, x, out), MOI_ERROR_EVALUATION, "row 2: LOG(-2.0)");
    FAILS(EvalHess(env, outside, 1, mu, out), MOI_ERROR_EVALUATION, "row 2: LOG(-2.0)");
    FAILS(EvalRow(env, 2, outside, out), MOI_ERROR_EVALUATION, "row 2: LOG(-2.0)");
    FAILS(EvalF(env, (double[]){1, NAN}, out), MOI_ERROR_EVALUATION, "the objective: variable 2 is NaN");
    OK(EvalF(env, outside, out));
    OK(EvalRow(env, 1, outside, out));
    OK(EvalHess(env, (double[]){0, 2}, 1, (double[]){1, 0}, out));
    NEAR(out, 0, 1, 0);
    OK(EvalJacTransVec(env, (double[]){0, 2}, (double[]){5, 0}, out));
    NEAR(out, 5, 5);
}

int main(void) {
    MoiEnv *env = paper_example();
    the_worked_example_of_the_paper();
    only_what_was_asked_for_can_fail(env);
    values_and_matrices(env);
    products(env);
    jacobian_by_columns(env);
    single_rows(env);
    lists_of_rows(0);
    lists_of_rows(1);
    many_points(env);
    any_results_in_one_call(env);
    MoiFree(env);
    return 0;
}
