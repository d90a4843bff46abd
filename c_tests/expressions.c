/* Expressions that rows share, and the derivatives of an optimum. */
#include "check.h"

static void shares_by_name_and_by_line(void) {
    MoiEnv *env, *part;
    double x[] = {2, 3}, g[3], grad[2];
    int count;
    CHECK(MoiCreate(&env) == MOI_OK);
    OK(MoiAddVar(env, "a", MOI_CONTINUOUS, 0, 9));
    OK(MoiAddVar(env, "b", MOI_CONTINUOUS, 0, 9));
    OK(MoiAddExpression(env, "area", "a*b"));
    OK(MoiAddLines(env, 2, (int[]){OpSQR, OpADD}, "VV", " V", (int[]){1, 2}, (int[]){0, 1}, NULL, NULL));
    OK(MoiAddRows(env, 2, (int[]){3, 1}, (double[]){0, 0}, (double[]){50, 7}));
    OK(MoiAddRelation(env, NULL, "area + @2 <= 50"));
    OK(MoiSetRow(env, 0, 0, NULL, NULL, "2*area"));
    OK(EvalCons(env, x, g));
    NEAR(g, 42, 6, 42);
    OK(EvalGrad(env, x, grad));
    NEAR(grad, 6, 4);

    OK(MoiSelectExpressions(env, 1, (int[]){2}, &part));
    OK(EvalJac(part, x, grad));
    NEAR(grad, 36, 24);
    MoiFree(part);

    FAILS(MoiAddExpression(env, "a", "1"), MOI_ERROR_ARGUMENT, "taken");
    FAILS(MoiAddExpression(env, "later", "@4"), MOI_ERROR_MODEL, "no expression @4");
    FAILS(MoiAddLines(env, 2, (int[]){OpSQR, OpSQR}, "VV", NULL, (int[]){1, 5}, NULL, NULL, NULL), MOI_ERROR_MODEL,
          "IndexL[1]");
    FAILS(MoiAddRows(env, 2, (int[]){1, 4}, g, g), MOI_ERROR_ARGUMENT, "expression");
    OK(MoiGetExpressionCount(env, &count));
    CHECK(count == 3);
    MoiFree(env);
}

/* The objective is sin(x1 x2). The first constraint has no lines, and the second is x1 x2 + 4. */
static void gives_the_graph_back(void) {
    MoiEnv *env;
    int count, roots[3], oper[3], left[3], right[3];
    char left_kinds[3], right_kinds[3];
    double left_values[3], right_values[3], g[2];
    CHECK(MoiCreate(&env) == MOI_OK);
    OK(MoiLoadGraph(env, 2, 2, 3, (int[]){2, 0, 3}, (int[]){OpMUL, OpSIN, OpADD}, "XVV", "X C", (int[]){1, 1, 1},
                    (int[]){2, 0, 0}, NULL, (double[]){0, 0, 4}));
    FAILS(MoiLoadGraph(env, 2, 2, 1, (int[]){1, 1, 2}, (int[]){OpSIN}, "X", NULL, (int[]){1}, NULL, NULL, NULL),
          MOI_ERROR_MODEL, "Roots[2]");
    OK(EvalCons(env, (double[]){2, 3}, g));
    NEAR(g, 0, 10);
    OK(MoiGetGraphSize(env, &count));
    CHECK(count == 3);
    OK(MoiGetGraph(env, roots, oper, left_kinds, right_kinds, left, right, left_values, right_values));
    SAME(roots, 2, 0, 3);
    SAME(oper, OpMUL, OpSIN, OpADD);
    SAME(left, 1, 1, 1);
    SAME(right, 2, 0, 0);
    CHECK(!memcmp(left_kinds, "XVV", 3) && !memcmp(right_kinds, "X C", 3) && right_values[2] == 4);
    MoiFree(env);
}

/* The optimum of a^2 + b^2 with a + b >= p is a = b = p/2. Its objective is p^2/2, and its dual is p. */
static void differentiates_an_optimum(void) {
    MoiEnv *env, *varied;
    const int first[] = {1}, both[] = {1, 2};
    double x[] = {2, 2}, dual[] = {4}, d_objective[1], d_x[2], d_dual[1], jac[3], covariance[4];
    CHECK(MoiCreate(&env) == MOI_OK);
    FAILS(MoiAddVars(env, 2, "a", MOI_CONTINUOUS), MOI_ERROR_ARGUMENT, "1 lines");
    OK(MoiAddVars(env, 2, "a\nb", MOI_CONTINUOUS));
    FAILS(MoiAddParams(env, 2, NULL, (double[]){1, NAN}), MOI_ERROR_ARGUMENT, "values[1]");
    OK(MoiAddParams(env, 1, "p", (double[]){1}));
    OK(MoiSetRow(env, 0, 0, NULL, NULL, "a^2 + b^2"));
    OK(MoiAddRelation(env, NULL, "a + b >= p"));
    FAILS(MoiGetSensitivity(env, x, dual, NULL, 1, first, 2, both, 1, first, d_objective, d_x, d_dual),
          MOI_ERROR_EVALUATION, "no optimum");
    OK(MoiUpdateParams(env, 1, first, (double[]){4}));
    OK(MoiGetSensitivity(env, x, dual, NULL, 1, first, 2, both, 1, first, d_objective, d_x, d_dual));
    NEAR(d_objective, 4);
    NEAR(d_x, 0.5, 0.5);
    NEAR(d_dual, 1);
    OK(MoiGetFitCovariance(env, x, dual, NULL, 0, 2, both, covariance));
    NEAR(covariance, 0.25, -0.25, -0.25, 0.25);

    OK(MoiVaryParams(env, 1, first, &varied));
    OK(EvalJac(varied, (double[]){2, 2, 4}, jac));
    NEAR(jac, 1, 1, -1);
    MoiFree(varied);

    OK(MoiUpdateVars(env, 1, first, NULL, (double[]){2}, NULL));
    FAILS(MoiGetSensitivity(env, x, dual, NULL, 1, first, 2, both, 1, first, d_objective, d_x, d_dual),
          MOI_ERROR_EVALUATION, "degenerate");
    MoiFree(env);
}

int main(void) {
    shares_by_name_and_by_line();
    gives_the_graph_back();
    differentiates_an_optimum();
    return 0;
}
