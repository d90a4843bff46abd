/* The limit: libmoi beside C written by hand for chained_rosenbrock, vectorised for this very processor.
 *
 *   by_hand chained_rosenbrock.nl
 */
#include "session.h"

static Session ours;
static Results hand;
static double *points, *mu;
/* Of each constraint: exp(a - b), and the sine and cosine of b - c and of b + c. */
static double *power, *sin_minus, *cos_minus, *sin_plus, *cos_plus;
/* What each term adds to the entries of its first, second and third variable, and to the mixed one of the first two. */
static double *first, *second, *third, *mixed_ab;

#define EACH(i, count) _Pragma("omp simd") for (int i = 0; i < (count); i++)

static void objective(const double *x, int n) {
    double f = 0, *grad = hand.of[GRAD];
#pragma omp simd reduction(+ : f)
    for (int i = 0; i < n - 1; i++) {
        double d = x[i] * x[i] - x[i + 1];
        f += 100 * d * d + (x[i] - 1) * (x[i] - 1);
    }
    hand.of[F][0] = f;
    grad[0] = 400 * x[0] * (x[0] * x[0] - x[1]) + 2 * (x[0] - 1);
    EACH(i, n - 2) {
        double a = x[i], b = x[i + 1];
        grad[i + 1] = 400 * b * (b * b - x[i + 2]) + 2 * (b - 1) - 200 * (a * a - b);
    }
    grad[n - 1] = -200 * (x[n - 2] * x[n - 2] - x[n - 1]);
}

static void constraints(const double *x, int m) {
    double *g = hand.of[CONS], *jac = hand.of[JAC];
    /* Apart, as the compiler would join a sine and a cosine into a call that it cannot vectorise. */
    EACH(i, m) cos_minus[i] = cos(x[i + 1] - x[i + 2]), cos_plus[i] = cos(x[i + 1] + x[i + 2]);
    EACH(i, m) {
        double a = x[i], b = x[i + 1], c = x[i + 2];
        power[i] = exp(a - b), sin_minus[i] = sin(b - c), sin_plus[i] = sin(b + c);
        g[i] = 3 * b * b * b + 2 * c + 4 * b - a * power[i] + sin_minus[i] * sin_plus[i];
    }
    EACH(i, m) {
        double a = x[i], b = x[i + 1], p = cos_minus[i] * sin_plus[i], q = sin_minus[i] * cos_plus[i];
        jac[3 * i] = -(1 + a) * power[i];
        jac[3 * i + 1] = 9 * b * b + 4 + a * power[i] + p + q;
        jac[3 * i + 2] = 2 - p + q;
    }
}

/* Row j has the entries 2j - 1 and 2j. The arrays of shares have zeros before and after them. */
static void hessian(const double *x, int n, int m) {
    double *hess = hand.of[HESS];
    EACH(i, m) {
        double a = x[i], e = mu[i] * power[i];
        double waves = 2 * mu[i] * cos_minus[i] * cos_plus[i], product = 2 * mu[i] * sin_minus[i] * sin_plus[i];
        first[i] = -(2 + a) * e, mixed_ab[i] = (1 + a) * e;
        second[i] = 18 * mu[i] * x[i + 1] - a * e + waves - product, third[i] = -waves - product;
    }
    hess[0] = SIGMA * (1200 * x[0] * x[0] - 400 * x[1] + 2) + first[0];
    EACH(i, n - 2) {
        hess[2 * i + 1] = -400 * SIGMA * x[i] + mixed_ab[i];
        hess[2 * i + 2] =
            SIGMA * (1200 * x[i + 1] * x[i + 1] - 400 * x[i + 2] + 202) + first[i + 1] + second[i] + third[i - 1];
    }
    hess[2 * n - 3] = -400 * SIGMA * x[n - 2];
    hess[2 * n - 2] = 200 * SIGMA + third[m - 1];
}

static void time_hand(int point) {
    const double *x = points + point * ours.n;
    objective(x, ours.n), constraints(x, ours.m), hessian(x, ours.n, ours.m);
}

static void time_ours(int point) { evaluate(&ours, ITER, points + point * ours.n, mu); }

int main(int argc, char **argv) {
    double seconds[2];
    if (argc != 2) return fputs("usage: by_hand chained_rosenbrock.nl\n", stderr), 2;
    ours = open_session(argv[1], 1);
    if (ours.size[JAC] != 3 * ours.m || ours.size[HESS] != 2 * ours.n - 1) return puts("this is another model"), 1;
    hand = new_results(ours.size), points = points_near_start(&ours, 2), mu = multipliers(ours.m);
    double **arrays[] = {&power, &sin_minus, &cos_minus, &sin_plus, &cos_plus, &first, &second, &third, &mixed_ab};
    for (size_t k = 0; k < sizeof arrays / sizeof *arrays; k++) *arrays[k] = doubles(ours.n + 8) + 8;
    time_hand(0), time_ours(0);
    for (int what = F; what < ITER; what++) must_agree(what, hand.of[what], ours.results.of[what], ours.size[what]);
    race(time_hand, time_ours, seconds);
    printf("chained_rosenbrock by hand %.0f us, libmoi %.0f us: %.2f times as long\n", 1e6 * seconds[0], 1e6 * seconds[1],
           seconds[1] / seconds[0]);
    return 0;
}
