/* EvalBatch beside a loop of EvalF, EvalGrad, EvalCons and EvalJac, on the models of under 20 variables.
 *
 *   batch MODEL...
 *
 * The least gain is on models with many terms, which already fill the vector lanes at a single point.
 */
#define _GNU_SOURCE
#include <string.h>

#include "session.h"

enum { POINTS = 256, MAX_VARIABLES = 19 };

static Session s;
static Results looped, batched;
static double *points;

static void time_loop(int unused) {
    int (*const calls[])(MoiEnv *, const double *, double *) = {EvalF, EvalGrad, EvalCons, EvalJac};
    (void)unused;
    /* Without constraints, nobody would ask for them. */
    for (int point = 0; point < POINTS; point++)
        for (int what = F; what <= (s.m ? JAC : GRAD); what++)
            must(&s, calls[what](s.env, points + point * s.n, looped.of[what] + point * s.size[what]));
}

static int batch(void) {
    return EvalBatch(s.env, POINTS, points, batched.of[F], batched.of[GRAD], batched.of[CONS], batched.of[JAC]);
}

static void time_batch(int unused) { (void)unused, must(&s, batch()); }

int main(int argc, char **argv) {
    double log_sum = 0;
    int counted = 0;
    printf("%-30s %14s %9s\n", "a batch over a loop", "ns a point", "speed-up");
    for (int arg = 1; arg < argc; arg++, MoiFree(s.env)) {
        double seconds[2];
        int size[ITER] = {0};
        s = open_session(argv[arg], 1);
        if (s.n > MAX_VARIABLES) continue;
        for (int what = F; what <= JAC; what++) size[what] = POINTS * s.size[what];
        looped = new_results(size), batched = new_results(size), points = points_near_start(&s, POINTS);
        if (batch() == MOI_ERROR_EVALUATION) continue;
        race(time_loop, time_batch, seconds);
        for (int what = F; what <= JAC; what++) must_agree(what, looped.of[what], batched.of[what], size[what]);
        printf("%-30s %14.1f %9.2f\n", basename(argv[arg]), 1e9 * seconds[1] / POINTS, seconds[0] / seconds[1]);
        log_sum += log(seconds[0] / seconds[1]), counted++;
    }
    if (counted) printf("geometric mean of %-4d %32.2f\n", counted, exp(log_sum / counted));
    return 0;
}
