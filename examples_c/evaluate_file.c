/* Evaluates a model file at its starting point.
 *
 *   evaluate_file MODEL
 */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "moi.h"

static MoiEnv *env;
static int failures;

static void check(int status) {
    if (status == MOI_OK) return;
    fprintf(stderr, "error: %s\n", MoiLastError(env));
    exit(1);
}

static double *numbers(int count) {
    double *array = calloc((size_t)count + 1, sizeof *array);
    if (array) return array;
    fputs("error: out of memory\n", stderr);
    exit(1);
}

/* Prints the first few values and the largest magnitude, or why there are none. */
static void report(const char *name, int status, const double *values, int count) {
    enum { SHOWN = 4 };
    double largest = 0;
    printf("%-12s", name);
    if (status != MOI_OK) {
        printf(" %s\n", MoiLastError(env));
        failures++;
        return;
    }
    for (int k = 0; k < count; k++) largest = fmax(largest, fabs(values[k]));
    for (int k = 0; k < count && k < SHOWN; k++) printf(" %.10g", values[k]);
    if (count > SHOWN) printf(" ... (%d values, largest magnitude %.10g)", count, largest);
    puts(count ? "" : " none");
}

int main(int argc, char **argv) {
    int n, m, jac_size, hess_size, sense;
    if (argc != 2) {
        fputs("usage: evaluate_file MODEL\n", stderr);
        return 2;
    }
    check(MoiCreate(&env));
    check(MoiReadFile(env, argv[1]));
    check(MoiGetSize(env, &n, &m));
    check(MoiGetSense(env, &sense));
    check(MoiGetJacSize(env, &jac_size));
    check(MoiGetHessSize(env, &hess_size));
    printf("%s over %d variables and %d constraints\n", sense == MOI_MAXIMIZE ? "maximise" : "minimise", n, m);

    double f, *x = numbers(n), *grad = numbers(n), *g = numbers(m), *mu = numbers(m);
    double *jac = numbers(jac_size), *hess = numbers(hess_size);
    for (int i = 0; i < m; i++) mu[i] = 1;
    report("start", MoiGetStart(env, x), x, n);
    report("objective", EvalF(env, x, &f), &f, 1);
    report("gradient", EvalGrad(env, x, grad), grad, n);
    report("constraints", EvalCons(env, x, g), g, m);
    report("Jacobian", EvalJac(env, x, jac), jac, jac_size);
    report("Hessian", EvalHess(env, x, 1, mu, hess), hess, hess_size);

    free(x), free(grad), free(g), free(mu), free(jac), free(hess);
    MoiFree(env);
    return failures > 0;
}
