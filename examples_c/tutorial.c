/* The solver of docs/write-a-solver.md: Newton's method for a model whose constraints are all equations. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "moi.h"

static MoiEnv *env;

static void fail(const char *message) {
    fprintf(stderr, "error: %s\n", message);
    exit(1);
}

static void check(int status) {
    if (status != MOI_OK) fail(MoiLastError(env));
}

static void load_model(void) {
    enum { VARIABLES = 2, CONSTRAINTS = 1 };
    const int begin[] = {0, 4, 5};
    const int operators[] = {OpLOG, OpLOG, OpADD, OpNEG, OpSQR};
    const char *left_kinds = "XXVVX", *right_kinds = "  V  ";
    const int left[] = {0, 1, 0, 2, 0}, right[] = {0, 0, 1, 0, 0};
    check(LoadNonLinear(env, VARIABLES, CONSTRAINTS, 5, begin, operators, left_kinds, right_kinds, left, right,
                        NULL, NULL));

    const int column_begin[] = {0, 0, 1}, rows[] = {0};
    const double coefficients[] = {1};
    check(LoadLinear(env, VARIABLES, CONSTRAINTS, NULL, 0, column_begin, rows, coefficients));

    const double right_side[] = {3}, start[] = {2, 20};
    check(MoiSetConBounds(env, right_side, right_side));
    check(MoiSetStart(env, start));
}

enum { MOST = 100, RIGHT_SIDE = 2 * MOST };

typedef struct {
    int count, rows[MOST * MOST], columns[MOST * MOST];
    double values[MOST * MOST];
} Sparse;

static int n, m; /* The numbers of variables and of constraints. */
static double b[MOST];
static Sparse jacobian, hessian;

static void get_structures(void) {
    double lower[MOST], upper[MOST];
    check(MoiCheckContinuous(env));
    check(MoiGetSize(env, &n, &m));
    if (n > MOST || m > MOST) fail("the model is too large");
    check(MoiGetVarBounds(env, lower, upper));
    for (int j = 0; j < n; j++)
        if (isfinite(lower[j]) || isfinite(upper[j])) fail("a variable has a bound");
    check(MoiGetConBounds(env, b, upper));
    for (int i = 0; i < m; i++)
        if (b[i] != upper[i]) fail("a constraint is no equation");

    check(MoiGetJacSize(env, &jacobian.count));
    check(MoiGetJacStructure(env, jacobian.rows, jacobian.columns));
    check(MoiGetHessSize(env, &hessian.count));
    check(MoiGetHessStructure(env, hessian.rows, hessian.columns));
}

typedef double System[2 * MOST][RIGHT_SIDE + 1];

static void set_newton_equations(const double *x, const double *mu, System system) {
    double gradient[MOST], g[MOST];
    check(EvalGrad(env, x, gradient));
    check(EvalCons(env, x, g));
    check(EvalJac(env, x, jacobian.values));
    check(EvalHess(env, x, 1, mu, hessian.values));

    memset(system, 0, sizeof(System));
    for (int j = 0; j < n; j++) system[j][RIGHT_SIDE] = -gradient[j];
    for (int i = 0; i < m; i++) system[n + i][RIGHT_SIDE] = b[i] - g[i];
    for (int k = 0; k < jacobian.count; k++) {
        const int i = jacobian.rows[k], j = jacobian.columns[k];
        system[n + i][j] = system[j][n + i] = jacobian.values[k];
        system[j][RIGHT_SIDE] -= mu[i] * jacobian.values[k];
    }
    for (int k = 0; k < hessian.count; k++) {
        const int i = hessian.rows[k], j = hessian.columns[k];
        system[i][j] = system[j][i] = hessian.values[k];
    }
}

/* Gauss-Jordan elimination. It needs no pivoting while the Hessian is definite. */
static void solve_system(System system, double *solution) {
    for (int pivot = 0; pivot < n + m; pivot++)
        for (int row = 0; row < n + m; row++) {
            const double factor = row == pivot ? 0 : system[row][pivot] / system[pivot][pivot];
            for (int column = 0; column <= RIGHT_SIDE; column++) system[row][column] -= factor * system[pivot][column];
        }
    for (int k = 0; k < n + m; k++) solution[k] = system[k][RIGHT_SIDE] / system[k][k];
}

static double step_length(const double *x, const double *step) {
    for (double length = 1; length > 1e-12; length /= 2) {
        double trial[MOST], f, g[MOST];
        for (int j = 0; j < n; j++) trial[j] = x[j] + length * step[j];
        int status = EvalF(env, trial, &f);
        if (status == MOI_OK) status = EvalCons(env, trial, g);
        if (status != MOI_ERROR_EVALUATION) {
            check(status);
            return length;
        }
        printf("halving the step: %s\n", MoiLastError(env));
    }
    check(MOI_ERROR_EVALUATION);
    return 0;
}

/* point has the variables, and then the multipliers. Returns the number of steps, or 0 if they ran out. */
static int solve(double *point, double most_steps) {
    static System system;
    for (int steps = 1; steps <= most_steps; steps++) {
        double step[2 * MOST], change = 0;
        set_newton_equations(point, point + n, system);
        solve_system(system, step);
        const double length = step_length(point, step);
        for (int k = 0; k < n + m; k++) {
            point[k] += length * step[k];
            change += fabs(step[k]);
        }
        if (change <= 1e-10) return steps;
    }
    return 0;
}

static void answer(const double *point, int steps) {
    const char *text, *report = steps ? "a stationary point" : "the steps ran out";
    double duals[MOST], count = steps;
    int objectives;
    for (int i = 0; i < m; i++) duals[i] = -point[n + i];
    check(MoiGetObjectiveCount(env, &objectives));
    if (objectives == 1) check(MoiSetSolutionSuffix(env, "steps", MOI_SUFFIX_OBJECTIVES, &count));
    check(MoiWriteSolution(env, report, steps ? 0 : 400, point, duals, &text));
    fputs(text, stdout);
}

int main(int argc, char **argv) {
    const int has_arguments = argc > 1 && argv[1];
    check(MoiCreate(&env));
    check(MoiSetIntOption(env, "index_base", 0));
    check(MoiDeclareOption(env, "maxit", MOI_OPTION_INTEGER, "50", "The most steps"));
    if (has_arguments) {
        const char *text;
        int has_model;
        check(MoiStartAmpl(env, "newton", "1.0", NULL, &has_model, &text));
        fputs(text, stdout);
        if (!has_model) return 0;
    } else {
        load_model();
    }
    get_structures();

    double point[2 * MOST] = {0}, most_steps;
    check(MoiGetStart(env, point));
    check(MoiGetOptionNumber(env, "maxit", &most_steps));
    const int steps = solve(point, most_steps);
    if (has_arguments) answer(point, steps);
    else printf("x = (%g, %g), mu = %g\n", point[0], point[1], point[2]);
    MoiFree(env);
    return 0;
}
