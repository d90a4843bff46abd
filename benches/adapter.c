/* A solver's iteration through ASL's own interface, with and without the adapter, and by libmoi's own calls:
 *
 *   adapter MODEL.nl...
 *
 * It is linked with the adapter's static form, so it can read each model both ways in one process.
 *
 * The timed iteration passes no status to xknown. With one, a model that has shared subexpressions takes one more
 * evaluation call.
 */
#define _DEFAULT_SOURCE
#define NO_STDIO1
#include "session.h"

#include "asl.h"

int __real_pfgh_read_ASL(ASL *asl, FILE *file, int flags);

static ASL *plain, *adapted;
static Session own;
static real *points[2], *gradient, *rows, *jacobian, *hessian, *weights, *mu;

/* The calls that Ipopt's AMPL program makes, but with no status. */
static void iterate(ASL *asl, real *x) {
    xunknown();
    xknown(x);
    if (n_obj > 0) objval(0, x, NULL), objgrd(0, x, gradient, NULL);
    if (n_con > 0) conval(x, rows, NULL), jacval(x, jacobian, NULL);
    sphes(hessian, -1, weights, mu);
}

static void iterate_plain(int point) { iterate(plain, points[point]); }

static void iterate_adapted(int point) { iterate(adapted, points[point]); }

static void iterate_own(int point) { evaluate(&own, ITER, points[point], mu); }

/* Loading lasts until the first iteration is done, as both libraries put off some of their work. */
static ASL *load(char *path, int (*read)(ASL *, FILE *, int), double *seconds) {
    const double start = now();
    ASL *asl = ASL_alloc(ASL_read_pfgh);
    FILE *file = jac0dim(path, (fint)strlen(path));
    X0 = M1zapalloc(n_var * sizeof(real));
    read(asl, file, ASL_findgroups);
    const fint entries = sphsetup(-1, 1, 1, 1);
    if (!points[0]) {
        gradient = doubles(n_var), rows = doubles(n_con), jacobian = doubles(nzc), hessian = doubles(entries);
        weights = doubles(n_obj), mu = doubles(n_con);
        weights[0] = 1;
        for (int row = 0; row < n_con; row++) mu[row] = 0.5 + uniform();
        for (int point = 0; point < 2; point++) {
            points[point] = doubles(n_var);
            for (int k = 0; k < n_var; k++) points[point][k] = X0[k] + 1e-3 * (0.5 + uniform());
        }
    }
    iterate(asl, points[0]);
    *seconds = now() - start;
    return asl;
}

int main(int argc, char **argv) {
    printf("%-32s %12s %12s %10s %10s %10s\n", "model", "ASL, us", "adapter, us", "iteration", "loading", "over own");
    double log_sum = 0, weakest = INFINITY, log_sum_over_own = 0, most_over_own = 0;
    for (int k = 1; k < argc; k++) {
        double loading[2], seconds[2];
        plain = load(argv[k], __real_pfgh_read_ASL, &loading[0]);
        adapted = load(argv[k], pfgh_read_ASL, &loading[1]);
        race(iterate_plain, iterate_adapted, seconds);
        const double gain = seconds[0] / seconds[1];
        double beside_own[2];
        own = open_session(argv[k], 1);
        race(iterate_adapted, iterate_own, beside_own);
        const double over_own = beside_own[0] / beside_own[1];
        printf("%-32s %12.1f %12.1f %10.1f %10.2f %10.2f\n", basename(argv[k]), 1e6 * seconds[0], 1e6 * seconds[1], gain,
               loading[0] / loading[1], over_own);
        log_sum += log(gain), weakest = fmin(weakest, gain);
        log_sum_over_own += log(over_own), most_over_own = fmax(most_over_own, over_own);

        MoiFree(own.env);
        ASL_free(&plain), ASL_free(&adapted);
        real *arrays[] = {points[0], points[1], gradient, rows, jacobian, hessian, weights, mu};
        for (size_t at = 0; at < sizeof arrays / sizeof *arrays; at++) free(arrays[at]);
        points[0] = NULL;
    }
    printf("ASL's time over the adapter's, for an iteration: %.1f in the geometric mean, and %.1f at the weakest\n",
           exp(log_sum / (argc - 1)), weakest);
    printf("The adapter's time over that of libmoi's own calls: %.2f in the geometric mean, and %.2f at most\n",
           exp(log_sum_over_own / (argc - 1)), most_over_own);
    return 0;
}
