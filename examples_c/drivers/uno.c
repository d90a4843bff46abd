/* Solves a model file with Uno, through Uno's C interface. Options go in a file uno.opt.
 *
 *   uno MODEL
 *
 * Uno gets sense * f to minimise, and is told to use libmoi's Lagrangian, sigma * f + mu * g. So the duals are those
 * of ipopt.c: positive on an active upper side. A callback that returns 1 makes Uno shorten its step.
 *
 * In uno.opt, "preset filtersqp" chooses SQP, and "preset ipopt" an interior-point method. The driver succeeds only at
 * a feasible point that meets the KKT conditions. That need not be a local optimum: SQP stops at once if it starts at a
 * saddle point.
 *
 * Build it as driver.h says, with the library and the header of the wheel unopy. Its test looks for that in the
 * interpreter that PYTHON names. It needs Uno 3, and is tested with 3.0.0.
 *
 *   pip install 'unopy==0.5.*'
 *   SITE=$(python3 -c 'import importlib.metadata as m; print(m.distribution("unopy").locate_file(""))')
 *   cc uno.c -I$SITE/include/uno -L$SITE/lib64 -Wl,-rpath,$SITE/lib64 -luno $MOI
 */
#include <Uno_C_API.h>

#include "driver.h"

#define OPTIONS_FILE "uno.opt"

/* libmoi keeps the results at the last point itself, so the callbacks have no use for Uno's context. */
typedef uno_evaluation_context Context;

static uno_int objective(uno_int n, const double *point, double *f, Context *context, void *model) {
    (void)n, (void)context;
    if (EvalF(model, point, f) != MOI_OK) return 1;
    *f *= sense;
    return 0;
}

static uno_int gradient(uno_int n, const double *point, double *grad, Context *context, void *model) {
    (void)context;
    if (EvalGrad(model, point, grad) != MOI_OK) return 1;
    for (int j = 0; j < n; j++) grad[j] *= sense;
    return 0;
}

static uno_int constraints(uno_int n, uno_int m, const double *point, double *g, Context *context, void *model) {
    (void)n, (void)m, (void)context;
    return EvalCons(model, point, g) != MOI_OK;
}

static uno_int jacobian(uno_int n, uno_int m, uno_int count, const double *point, double *values, Context *context,
                        void *model) {
    (void)n, (void)m, (void)count, (void)context;
    return EvalJac(model, point, values) != MOI_OK;
}

static uno_int hessian(uno_int n, uno_int m, uno_int count, const double *point, double sigma, const double *mu,
                       double *values, Context *context, void *model) {
    (void)n, (void)m, (void)count, (void)context;
    return EvalHess(model, point, sense * sigma, mu, values) != MOI_OK;
}

static void check_uno(uno_int status, const char *what) {
    if (status == UNO_STATUS_SUCCESS) return;
    fprintf(stderr, "error: Uno refuses %s: %s\n", what, uno_status_message(status));
    exit(1);
}

/* Uno copies the positions of the entries, here and for the Hessian. */
static void set_constraints(uno_model *problem) {
    int size;
    check(MoiGetJacSize(env, &size));
    int *rows = integers(size);
    int *cols = integers(size);
    check(MoiGetJacStructure(env, rows, cols));
    check_uno(uno_set_constraints(problem, num_cons, constraints, con_lower, con_upper, size, rows, cols, jacobian),
              "the constraints");
    free(rows);
    free(cols);
}

static void set_hessian(uno_model *problem) {
    int size;
    check(MoiGetHessSize(env, &size));
    int *rows = integers(size);
    int *cols = integers(size);
    check(MoiGetHessStructure(env, rows, cols));
    check_uno(uno_set_lagrangian_hessian(problem, size, UNO_LOWER_TRIANGLE, rows, cols, hessian), "the Hessian");
    free(rows);
    free(cols);
}

static uno_model *create_problem(void) {
    uno_model *problem;
    check_uno(uno_create_model(UNO_PROBLEM_NONLINEAR, num_vars, var_lower, var_upper, UNO_ZERO_BASED_INDEXING, &problem),
              "the variables");
    check_uno(uno_set_user_data(problem, env), "the user data");
    check_uno(uno_set_objective(problem, UNO_MINIMIZE, objective, gradient), "the objective");
    check_uno(uno_set_lagrangian_sign_convention(problem, UNO_MULTIPLIER_POSITIVE), "the sign of the multipliers");
    check_uno(uno_set_initial_primal_iterate(problem, x), "the starting point");
    if (num_cons > 0) set_constraints(problem);

    /* A user function may lack second derivatives. Uno then turns to a quasi-Newton method by itself. */
    int features;
    check(MoiGetFeatures(env, &features));
    if (features & MOI_FEATURE_HESS) set_hessian(problem);
    return problem;
}

static uno_solver *create_solver(void) {
    uno_solver *solver;
    check_uno(uno_create_solver(&solver), "to create a solver");
    FILE *options = fopen(OPTIONS_FILE, "r");
    if (options) {
        fclose(options);
        check_uno(uno_load_solver_option_file(solver, OPTIONS_FILE), OPTIONS_FILE);
    }
    return solver;
}

/* A success only says that the method came to an end, which it also does on an infeasible or unbounded model. */
static void check_outcome(uno_solver *solver) {
    uno_int run_status, point_status;
    check_uno(uno_get_optimization_status(solver, &run_status), "to give its status");
    check_uno(uno_get_solution_status(solver, &point_status), "to give its status");
    if (run_status == UNO_OPTIMIZATION_SUCCESS && point_status == UNO_SOLUTION_FEASIBLE_KKT_POINT) return;
    fprintf(stderr, "error: Uno ended with optimization status %d and solution status %d. %s\n", run_status,
            point_status, MoiLastError(env));
    exit(1);
}

int main(int argc, char **argv) {
    read_model(argc, argv);
    check(MoiCheckContinuous(env));
    uno_model *problem = create_problem();
    uno_solver *solver = create_solver();
    check_uno(uno_optimize(solver, problem), "the model or the options");
    check_outcome(solver);

    double f;
    double *duals = reals(num_cons);
    check_uno(uno_get_primal_solution(solver, num_vars, x), "to give the point");
    check_uno(uno_get_constraint_dual_solution(solver, num_cons, duals), "to give the duals");
    check(EvalF(env, x, &f));
    print_values("f", &f, 1);
    print_values("x", x, num_vars);
    print_values("duals", duals, num_cons);

    uno_destroy_solver(solver);
    uno_destroy_model(problem);
    free(duals);
    free_model();
    return 0;
}
