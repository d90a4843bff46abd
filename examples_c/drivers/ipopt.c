/* Solves a model file with Ipopt, through Ipopt's C interface. Options go in a file ipopt.opt.
 *
 *   ipopt MODEL
 *
 * Ipopt only minimises, so it gets sense * f, and the duals are its multipliers for that: positive on an active
 * upper side. A callback that returns false makes Ipopt shorten its step.
 *
 * Build it as driver.h says, with coinor-libipopt-dev. It is tested with Ipopt 3.11.9 and 3.14.19.
 *
 *   cc ipopt.c $(pkg-config --cflags ipopt) -lipopt $MOI
 */
#include <IpStdCInterface.h>

#include "driver.h"

static Bool objective(int n, double *point, Bool is_new, double *f, void *model) {
    (void)n, (void)is_new;
    if (EvalF(model, point, f) != MOI_OK) return 0;
    *f *= sense;
    return 1;
}

static Bool gradient(int n, double *point, Bool is_new, double *grad, void *model) {
    (void)is_new;
    if (EvalGrad(model, point, grad) != MOI_OK) return 0;
    for (int j = 0; j < n; j++) grad[j] *= sense;
    return 1;
}

static Bool constraints(int n, double *point, Bool is_new, int m, double *g, void *model) {
    (void)n, (void)is_new, (void)m;
    return EvalCons(model, point, g) == MOI_OK;
}

static Bool jacobian(int n, double *point, Bool is_new, int m, int count, int *rows, int *cols, double *values,
                     void *model) {
    (void)n, (void)is_new, (void)m;
    if (count == 0) return 1;
    /* The first entry stays 0 if it is the stand-in for an empty Jacobian. */
    if (values) {
        values[0] = 0;
        return EvalJac(model, point, values) == MOI_OK;
    }
    rows[0] = cols[0] = 0;
    return MoiGetJacStructure(model, rows, cols) == MOI_OK;
}

static Bool hessian(int n, double *point, Bool is_new, double sigma, int m, double *mu, Bool is_new_mu, int count,
                    int *rows, int *cols, double *values, void *model) {
    (void)n, (void)is_new, (void)m, (void)is_new_mu, (void)count;
    if (values) return EvalHess(model, point, sense * sigma, mu, values) == MOI_OK;
    return MoiGetHessStructure(model, rows, cols) == MOI_OK;
}

int main(int argc, char **argv) {
    int jac_size, hess_size;
    read_model(argc, argv);
    check(MoiCheckContinuous(env));
    check(MoiGetJacSize(env, &jac_size));
    check(MoiGetHessSize(env, &hess_size));
    /* The C interface refuses constraints without a single entry. */
    if (num_cons > 0 && jac_size == 0) jac_size = 1;

    IpoptProblem problem = CreateIpoptProblem(num_vars, var_lower, var_upper, num_cons, con_lower, con_upper, jac_size,
                                              hess_size, 0, objective, constraints, gradient, jacobian, hessian);
    if (!problem) fail("Ipopt refuses the model's sizes");
    double f, *duals = reals(num_cons);
    int status = IpoptSolve(problem, x, NULL, &f, duals, NULL, NULL, env);
    if (status != Solve_Succeeded && status != Solved_To_Acceptable_Level) {
        fprintf(stderr, "error: Ipopt ended with status %d. %s\n", status, MoiLastError(env));
        return 1;
    }
    check(EvalF(env, x, &f));
    print_values("f", &f, 1);
    print_values("x", x, num_vars);
    print_values("duals", duals, num_cons);

    FreeIpoptProblem(problem);
    free(duals);
    free_model();
    return 0;
}
