/* The example of the MOI paper, loaded from its arrays and evaluated at one point:
 *
 *   minimise    sin(x1) + x1 x2 + 2 x2
 *   subject to  x1 + x2 <= 4
 *               4 ln(x1 x2) + x1 >= 1
 */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "moi.h"

static MoiEnv *env;

static void check(int status) {
    if (status == MOI_OK) return;
    fprintf(stderr, "error: %s\n", MoiLastError(env));
    exit(1);
}

static void load(void) {
    /* The objective has lines 0 to 2, the first constraint has none, and the second has lines 3 to 5. */
    const int begin[] = {0, 3, 3, 6};
    const int oper[] = {OpSIN, OpMUL, OpADD, OpMUL, OpLOG, OpMUL};
    const char *left = "XXVXVV", *right = " XVX C";
    const int left_index[] = {1, 1, 1, 1, 1, 2}, right_index[] = {0, 2, 2, 2, 0, 0};
    const double right_value[] = {0, 0, 0, 0, 0, 4};
    check(LoadNonLinear(env, 2, 2, 6, begin, oper, left, right, left_index, right_index, NULL, right_value));

    /* x1 is in both constraints, x2 in the first and in the objective. */
    const int column_begin[] = {0, 2, 3}, rows[] = {1, 2, 1};
    const double objective[] = {0, 2}, values[] = {1, 1, 1};
    check(LoadLinear(env, 2, 2, objective, 0, column_begin, rows, values));

    const double lower[] = {-HUGE_VAL, 1}, upper[] = {4, HUGE_VAL};
    check(MoiSetConBounds(env, lower, upper));
}

static void print_entries(const char *name, int count, const int *rows, const int *cols, const double *values) {
    for (int k = 0; k < count; k++) printf("%s(%d,%d) = %g\n", name, rows[k], cols[k], values[k]);
}

int main(void) {
    const double x[] = {1, 2}, mu[] = {1, 1};
    double f, grad[2], g[2], values[4];
    int count, rows[4], cols[4];

    check(MoiCreate(&env));
    load();

    check(EvalF(env, x, &f));
    check(EvalGrad(env, x, grad));
    check(EvalCons(env, x, g));
    printf("x = (%g, %g)\nf = %g\ngrad = (%g, %g)\ng = (%g, %g)\n", x[0], x[1], f, grad[0], grad[1], g[0], g[1]);

    check(MoiGetJacSize(env, &count));
    check(MoiGetJacStructure(env, rows, cols));
    check(EvalJac(env, x, values));
    print_entries("jac", count, rows, cols, values);

    check(MoiGetHessSize(env, &count));
    check(MoiGetHessStructure(env, rows, cols));
    check(EvalHess(env, x, 1, mu, values));
    print_entries("hess", count, rows, cols, values);

    /* A point outside a domain is a status with a message, and nothing worse. */
    const double outside[] = {-1, 2};
    if (EvalCons(env, outside, g) == MOI_ERROR_EVALUATION) printf("at (-1, 2): %s\n", MoiLastError(env));

    MoiFree(env);
    return 0;
}
