/* Solves a model file with NLopt's SLSQP, which takes a dense Jacobian and gives no duals.
 *
 *   nlopt MODEL
 *
 * Where the model cannot be evaluated, the callbacks give HUGE_VAL, which makes SLSQP shorten its step.
 *
 * SLSQP stops when its steps become small, which on a badly scaled model may be far from an optimum. The driver checks
 * only that the point is feasible.
 *
 * Build it as driver.h says, with libnlopt-dev. It is tested with NLopt 2.7.1.
 *
 *   cc nlopt.c -lnlopt $MOI
 */
#include <nlopt.h>

#include "driver.h"

static const double FEASIBILITY_TOLERANCE = 1e-8;

/* NLopt knows only c(x) <= 0 and c(x) = 0. Each c is sign * (g[row] - bound), so a range makes two. */
typedef struct {
    int row;
    double sign, bound;
} Side;

static double *g, *jac;

static double objective(unsigned n, const double *point, double *grad, void *unused) {
    double f;
    (void)unused;
    if (EvalF(env, point, &f) != MOI_OK || (grad && EvalGrad(env, point, grad) != MOI_OK)) return HUGE_VAL;
    for (unsigned j = 0; grad && j < n; j++) grad[j] *= sense;
    return sense * f;
}

static void constraints(unsigned count, double *c, unsigned n, const double *point, double *grad, void *sides) {
    int failed = EvalCons(env, point, g) != MOI_OK || (grad && EvalJacDense(env, point, jac, num_cons) != MOI_OK);
    for (size_t k = 0; k < count; k++) {
        Side side = ((const Side *)sides)[k];
        c[k] = failed ? HUGE_VAL : side.sign * (g[side.row] - side.bound);
        /* libmoi stores by columns, NLopt by rows. */
        for (size_t j = 0; grad && j < n; j++) grad[k * n + j] = failed ? 0 : side.sign * jac[j * num_cons + side.row];
    }
}

static void check_nlopt(nlopt_opt solver, nlopt_result result) {
    if (result < 0) fail(nlopt_get_errmsg(solver) ? nlopt_get_errmsg(solver) : nlopt_result_to_string(result));
}

/* The objective at x, which must be a point where SLSQP can get all that it needs. */
static double checked_objective(void) {
    double f, *grad = reals(num_vars);
    check(EvalF(env, x, &f));
    check(EvalGrad(env, x, grad));
    check(EvalCons(env, x, g));
    check(EvalJacDense(env, x, jac, num_cons));
    free(grad);
    return f;
}

int main(int argc, char **argv) {
    read_model(argc, argv);
    check(MoiCheckContinuous(env));
    g = reals(num_cons), jac = reals((size_t)num_cons * num_vars);
    /* NLopt refuses a start outside the bounds. */
    for (int j = 0; j < num_vars; j++) x[j] = fmin(fmax(x[j], var_lower[j]), var_upper[j]);
    double f = checked_objective();

    unsigned num_equalities = 0, num_inequalities = 0;
    Side *equalities = zeros(num_cons, sizeof(Side)), *inequalities = zeros(num_cons, 2 * sizeof(Side));
    double *tolerances = reals(2 * (size_t)num_cons);
    for (int i = 0; i < num_cons; i++) {
        tolerances[2 * i] = tolerances[2 * i + 1] = FEASIBILITY_TOLERANCE;
        if (con_lower[i] == con_upper[i]) {
            equalities[num_equalities++] = (Side){i, 1, con_upper[i]};
            continue;
        }
        if (con_lower[i] > -HUGE_VAL) inequalities[num_inequalities++] = (Side){i, -1, con_lower[i]};
        if (con_upper[i] < HUGE_VAL) inequalities[num_inequalities++] = (Side){i, 1, con_upper[i]};
    }

    nlopt_opt solver = nlopt_create(NLOPT_LD_SLSQP, num_vars);
    if (!solver) fail("out of memory");
    check_nlopt(solver, nlopt_set_min_objective(solver, objective, NULL));
    check_nlopt(solver, nlopt_set_lower_bounds(solver, var_lower));
    check_nlopt(solver, nlopt_set_upper_bounds(solver, var_upper));
    check_nlopt(solver, nlopt_add_equality_mconstraint(solver, num_equalities, constraints, equalities, tolerances));
    check_nlopt(solver,
                nlopt_add_inequality_mconstraint(solver, num_inequalities, constraints, inequalities, tolerances));
    check_nlopt(solver, nlopt_set_xtol_rel(solver, 1e-9));
    check_nlopt(solver, nlopt_set_xtol_abs1(solver, 1e-12)); /* No step is small relative to 0. */
    check_nlopt(solver, nlopt_set_maxeval(solver, 10000));
    nlopt_result result = nlopt_optimize(solver, x, &f);
    check_nlopt(solver, result);
    if (result == NLOPT_MAXEVAL_REACHED) fail("SLSQP reached its limit of evaluations");

    /* SLSQP reports success whenever its steps become small, even at an infeasible point. */
    f = checked_objective();
    for (int i = 0; i < num_cons; i++)
        if (fmax(con_lower[i] - g[i], g[i] - con_upper[i]) > FEASIBILITY_TOLERANCE) fail("SLSQP ended infeasible");
    print_values("f", &f, 1);
    print_values("x", x, num_vars);

    nlopt_destroy(solver);
    free(g), free(jac), free(equalities), free(inequalities), free(tolerances);
    free_model();
    return 0;
}
