/* Presents the example of the MOI paper as a CAPE-OPEN table, written by hand, and lets Ipopt solve it.
 * A method that the table lacks is not needed; without the Hessian's, Ipopt uses a quasi-Newton method.
 *
 *   objective   2 x2     + sin(x1) + x1 x2
 *   4 >=        x1 + x2
 *   1 <=        x1       + 4 ln(x1 x2)
 *               LINEAR     NONLINEAR
 */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "moi.h"

#define SET(array, type, ...) (memcpy(array, (type[]){__VA_ARGS__}, sizeof((type[]){__VA_ARGS__})), MOI_OK)
/* The solver always asks for all items, so these methods ignore the ids. */
#define ALL ((void)model, (void)count, (void)ids)

typedef struct { double x[2], multipliers[2]; } Model;

static int is_linear(const char *terms) { return !strcmp(terms, "LINEAR"); }

static int size(void *model, int *nv, int *niv, int *nlv, int *nliv, int *nc, int *nlc, int *nlz, int *nnz, int *nlzof,
                int *nnzof) {
    *nv = *nc = *nnz = *nnzof = 2, *niv = *nlv = *nliv = 0, *nlc = *nlzof = 1, *nlz = 3;
    return (void)model, MOI_OK;
}

static int structure(void *model, const char *terms, int *rows, int *cols, int *obj_cols) {
    (void)model;
    if (is_linear(terms)) return SET(rows, int, 1, 1, 2) | SET(cols, int, 1, 2, 1) | SET(obj_cols, int, 2);
    return SET(rows, int, 2, 2) | SET(cols, int, 1, 2) | SET(obj_cols, int, 1, 2);
}

static int sense(void *model, int *sense) { return (void)model, SET(sense, int, MOI_MINIMIZE); }

static int variable_bounds(void *model, int count, const int *ids, double *lower, double *upper) {
    return ALL, SET(lower, double, 0, 0) | SET(upper, double, 1e20, 1e20);
}

static int constraint_bounds(void *model, int count, const int *ids, double *lower, double *upper) {
    return ALL, SET(lower, double, -1e20, 1) | SET(upper, double, 4, 1e20);
}

static int get_point(void *model, int count, const int *ids, double *values) {
    const double *x = ((Model *)model)->x;
    return ALL, SET(values, double, x[0], x[1]);
}

static int set_point(void *model, int count, const int *ids, const double *values) {
    return ALL, SET(((Model *)model)->x, double, values[0], values[1]);
}

static int set_multipliers(void *model, const char *kind, int count, const int *ids, const double *values) {
    if (strcmp(kind, "CONSTRAINT")) return MOI_ERROR_UNSUPPORTED;
    return ALL, SET(((Model *)model)->multipliers, double, values[0], values[1]);
}

static int objective(void *model, double *value) {
    const double *x = ((Model *)model)->x;
    return SET(value, double, sin(x[0]) + x[0] * x[1]);
}

static int gradient(void *model, const char *terms, double *values) {
    const double *x = ((Model *)model)->x;
    return is_linear(terms) ? SET(values, double, 2) : SET(values, double, cos(x[0]) + x[1], x[0]);
}

static int constraints(void *model, int count, const int *ids, double *values) {
    const double *x = ((Model *)model)->x;
    return ALL, x[0] * x[1] > 0 ? SET(values, double, 0, 4 * log(x[0] * x[1])) : MOI_ERROR_EVALUATION;
}

static int jacobian(void *model, const char *terms, int count, const int *ids, double *values) {
    const double *x = ((Model *)model)->x;
    return ALL, is_linear(terms) ? SET(values, double, 1, 1, 1) : SET(values, double, 4 / x[0], 4 / x[1]);
}

int main(void) {
    Model model = {{1, 1}, {0, 0}};
    MoiCape cape = {
        .model = &model,
        .GetMINLPSize = size,
        .GetMINLPStructure = structure,
        .GetMINLPObjectiveFunctionType = sense,
        .GetMINLPVariableBounds = variable_bounds,
        .GetMINLPConstraintBounds = constraint_bounds,
        .GetMINLPVariableValues = get_point,
        .SetMINLPVariableValues = set_point,
        .SetMINLPLagrangeMultipliers = set_multipliers,
        .GetMINLPNonlinearObjectiveFunctionValue = objective,
        .GetMINLPObjectiveFunctionDerivativeValues = gradient,
        .GetMINLPNonlinearConstraintValues = constraints,
        .GetMINLPConstraintDerivativeValues = jacobian,
    };
    MoiEnv *env = NULL;
    int outcome = MOI_OUTCOME_FAILED;
    double f;
    if (MoiCreate(&env) || MoiSolveCape(env, &cape, NULL, NULL, &outcome) || MoiGetSolution(env, &f, NULL, NULL, NULL))
        fprintf(stderr, "error: %s\n", MoiLastError(env));
    else
        printf("objective = %.9f\nx = %.9f %.9f\nduals = %.9f %.9f\n", f, model.x[0], model.x[1], -model.multipliers[0],
               -model.multipliers[1]);
    MoiFree(env);
    return outcome != MOI_OUTCOME_OPTIMAL;
}
