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
 * interpreter that PYTHON names. It is tested with Uno 2.9.2.
 *
 *   pip install unopy
 *   SITE=$(python3 -c 'import importlib.metadata as m; print(m.distribution("unopy").locate_file(""))')
 *   cc uno.c -I$SITE/include/uno -L$SITE/lib64 -Wl,-rpath,$SITE/lib64 -luno $MOI
 */
#include <Uno_C_API.h>

#include "driver.h"

#define OPTIONS_FILE "uno.opt"

static uno_int objective(uno_int n, const double *point, double *f, void *model) {
    (void)n;
    if (EvalF(model, point, f) != MOI_OK) return 1;
    *f *= sense;
    return 0;
}

static uno_int gradient(uno_int n, const double *point, double *grad, void *model) {
    if (EvalGrad(model, point, grad) != MOI_OK) return 1;
    for (int j = 0; j < n; j++) grad[j] *= sense;
    return 0;
}

static uno_int constraints(uno_int n, uno_int m, const double *point, double *g, void *model) {
    (void)n, (void)m;
    return EvalCons(model, point, g) != MOI_OK;
}

static uno_int jacobian(uno_int n, uno_int count, const double *point, double *values, void *model) {
    (void)n, (void)count;
    return EvalJac(model, point, values) != MOI_OK;
}

static uno_int hessian(uno_int n, uno_int m, uno_int count, const double *point, double sigma, const double *mu,
                       double *values, void *model) {
    (void)n, (void)m, (void)count;
    return EvalHess(model, point, sense * sigma, mu, values) != MOI_OK;
}

static void check_uno(bool is_accepted, const char *what) {
    if (is_accepted) return;
    fprintf(stderr, "error: Uno refuses %s\n", what);
    exit(1);
}

/* Uno copies the positions of the entries, here and for the Hessian. */
static void set_constraints(void *problem) {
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

static void set_hessian(void *problem) {
    int size;
    check(MoiGetHessSize(env, &size));
    int *rows = integers(size);
    int *cols = integers(size);
    check(MoiGetHessStructure(env, rows, cols));
    check_uno(uno_set_lagrangian_hessian(problem, size, UNO_LOWER_TRIANGLE, rows, cols, hessian), "the Hessian");
    free(rows);
    free(cols);
}

static void *create_problem(void) {
    void *problem = uno_create_model(UNO_PROBLEM_NONLINEAR, num_vars, var_lower, var_upper, UNO_ZERO_BASED_INDEXING);
    check_uno(problem != NULL, "the variables");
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

static void *create_solver(void) {
    void *solver = uno_create_solver();
    check_uno(solver != NULL, "to create a solver");
    FILE *options = fopen(OPTIONS_FILE, "r");
    if (options) {
        fclose(options);
        check_uno(uno_load_solver_option_file(solver, OPTIONS_FILE), OPTIONS_FILE);
    }
    return solver;
}

/* UNO_SUCCESS only says that the method came to an end, which it also does on an infeasible or unbounded model. */
static void check_outcome(void *solver) {
    int run_status = uno_get_optimization_status(solver);
    int point_status = uno_get_solution_status(solver);
    if (run_status == UNO_SUCCESS && point_status == UNO_FEASIBLE_KKT_POINT) return;
    fprintf(stderr, "error: Uno ended with optimization status %d and solution status %d. %s\n", run_status,
            point_status, MoiLastError(env));
    exit(1);
}

int main(int argc, char **argv) {
    read_model(argc, argv);
    check(MoiCheckContinuous(env));
    void *problem = create_problem();
    void *solver = create_solver();
    uno_optimize(solver, problem);
    check_outcome(solver);

    double f;
    double *duals = reals(num_cons);
    uno_get_primal_solution(solver, x);
    uno_get_constraint_dual_solution(solver, duals);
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
