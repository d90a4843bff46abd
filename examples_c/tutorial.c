/* The solver of docs/write-a-solver.md: Newton's method for a model whose constraints are all equations. */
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

enum { VARIABLES = 2, CONSTRAINTS = 1 };

static void load_model(void) {
    const int begin[] = {0, 4, 5};
    const int operators[] = {OpLOG, OpLOG, OpADD, OpNEG, OpSQR};
    const char *left_kinds = "XXVVX", *right_kinds = "  V  ";
    const int left[] = {0, 1, 0, 2, 0}, right[] = {0, 0, 1, 0, 0};
    check(LoadNonLinear(env, VARIABLES, CONSTRAINTS, 5, begin, operators, left_kinds, right_kinds, left, right,
                        NULL, NULL));

    const int column_begin[] = {0, 0, 1}, rows[] = {0};
    const double coefficients[] = {1};
    check(LoadLinear(env, VARIABLES, CONSTRAINTS, NULL, 0, column_begin, rows, coefficients));

    const double right_side[] = {3};
    check(MoiSetConBounds(env, right_side, right_side));
}

typedef struct {
    int count, *rows, *columns;
    double *values;
} Sparse;

static Sparse jacobian, hessian;

static Sparse with_room_for(int count) {
    Sparse matrix = {count, calloc(count, sizeof(int)), calloc(count, sizeof(int)), calloc(count, sizeof(double))};
    return matrix;
}

static void get_structures(void) {
    int count;
    check(MoiGetJacSize(env, &count));
    jacobian = with_room_for(count);
    check(MoiGetJacStructure(env, jacobian.rows, jacobian.columns));

    check(MoiGetHessSize(env, &count));
    hessian = with_room_for(count);
    check(MoiGetHessStructure(env, hessian.rows, hessian.columns));
}

enum { UNKNOWNS = VARIABLES + CONSTRAINTS, RIGHT_SIDE = UNKNOWNS };
typedef double System[UNKNOWNS][UNKNOWNS + 1];

static void add_newton_equations(const double *x, const double *mu, System system) {
    double gradient[VARIABLES], g[CONSTRAINTS], lower[CONSTRAINTS], upper[CONSTRAINTS];
    check(EvalGrad(env, x, gradient));
    check(EvalCons(env, x, g));
    check(EvalJac(env, x, jacobian.values));
    check(EvalHess(env, x, 1, mu, hessian.values));
    check(MoiGetConBounds(env, lower, upper));

    for (int j = 0; j < VARIABLES; j++) system[j][RIGHT_SIDE] = -gradient[j];
    for (int i = 0; i < CONSTRAINTS; i++) system[VARIABLES + i][RIGHT_SIDE] = lower[i] - g[i];
    for (int k = 0; k < jacobian.count; k++) {
        const int i = jacobian.rows[k], j = jacobian.columns[k];
        system[VARIABLES + i][j] = system[j][VARIABLES + i] = jacobian.values[k];
        system[j][RIGHT_SIDE] -= mu[i] * jacobian.values[k];
    }
    for (int k = 0; k < hessian.count; k++) {
        const int i = hessian.rows[k], j = hessian.columns[k];
        system[i][j] = system[j][i] = hessian.values[k];
    }
}

/* Gauss-Jordan elimination. It needs no pivoting while the Hessian is positive definite. */
static void solve_system(System system, double *solution) {
    for (int pivot = 0; pivot < UNKNOWNS; pivot++)
        for (int row = 0; row < UNKNOWNS; row++) {
            const double factor = row == pivot ? 0 : system[row][pivot] / system[pivot][pivot];
            for (int column = 0; column <= RIGHT_SIDE; column++) system[row][column] -= factor * system[pivot][column];
        }
    for (int k = 0; k < UNKNOWNS; k++) solution[k] = system[k][RIGHT_SIDE] / system[k][k];
}

static double step_length(const double *x, const double *step) {
    for (double length = 1; length > 1e-12; length /= 2) {
        double trial[VARIABLES], f, g[CONSTRAINTS];
        for (int j = 0; j < VARIABLES; j++) trial[j] = x[j] + length * step[j];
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

int main(void) {
    check(MoiCreate(&env));
    check(MoiSetIntOption(env, "index_base", 0));
    load_model();
    get_structures();

    /* The variables, and then the multipliers. */
    double point[UNKNOWNS] = {2, 20, 0}, largest_change = INFINITY;
    for (int iteration = 0; iteration < 50 && largest_change > 1e-10; iteration++) {
        System system = {{0}};
        double step[UNKNOWNS];
        add_newton_equations(point, point + VARIABLES, system);
        solve_system(system, step);
        const double length = step_length(point, step);
        largest_change = 0;
        for (int k = 0; k < UNKNOWNS; k++) {
            point[k] += length * step[k];
            largest_change = fmax(largest_change, fabs(step[k]));
        }
    }
    printf("x = (%g, %g), mu = %g\n", point[0], point[1], point[2]);
    MoiFree(env);
    return largest_change > 1e-10;
}
