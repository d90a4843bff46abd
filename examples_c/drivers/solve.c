/* Solves a model file with the Ipopt that libmoi loads.
 *
 *   solve MODEL
 */
#include <stdio.h>
#include <stdlib.h>

#include "moi.h"

static MoiEnv *env;

static void check(int status) {
    if (status == MOI_OK) return;
    fprintf(stderr, "error: %s\n", MoiLastError(env));
    exit(1);
}

static int show(void *out, int iteration, double objective, double primal_infeasibility, double dual_infeasibility) {
    fprintf(out, "%4d %16.8e %10.2e %10.2e\n", iteration, objective, primal_infeasibility, dual_infeasibility);
    return 0; /* anything else stops the solve */
}

int main(int argc, char **argv) {
    int n, m, outcome, iterations;
    const char *report;
    check(MoiCreate(&env));
    check(MoiReadFile(env, argc == 2 ? argv[1] : NULL));
    check(MoiGetSize(env, &n, &m));
    check(MoiSetSolverNumber(env, "tol", 1e-9));
    check(MoiSolve(env, show, stdout, &outcome));
    check(MoiGetSolveReport(env, &iterations, &report));
    printf("%s, after %d iterations\n", report, iterations);
    check(MoiGetSolverVersion(env, &report));
    printf("solver: %s\n", report);
    check(MoiGetSolveWarnings(env, &report));
    if (*report) printf("warning: %s\n", report);

    double f, *x = calloc((size_t)n + m + 1, sizeof *x);
    if (!x) return 1;
    check(MoiGetSolution(env, &f, x, x + n, NULL));
    printf("objective = %.10g\nx =", f);
    for (int j = 0; j < n; j++) printf(" %.10g", x[j]);
    printf("\nduals =");
    for (int i = 0; i < m; i++) printf(" %.10g", x[n + i]);
    puts("");
    free(x);
    MoiFree(env);
    return outcome != MOI_OUTCOME_OPTIMAL;
}
