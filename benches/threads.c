/* An iteration on two threads beside one, which must give the same bits.
 *
 *   threads MODEL...
 */
#define _GNU_SOURCE
#include <string.h>

#include "session.h"

static Session one, two;
static double *points, *mu;

static void time_one(int point) { evaluate(&one, ITER, points + (long)point * one.n, mu); }
static void time_two(int point) { evaluate(&two, ITER, points + (long)point * one.n, mu); }

int main(int argc, char **argv) {
    printf("%-30s %14s %9s\n", "two threads over one", "one thread us", "speed-up");
    for (int arg = 1; arg < argc; arg++) {
        double seconds[2];
        one = open_session(argv[arg], 1), two = open_session(argv[arg], 2);
        points = points_near_start(&one, 2), mu = multipliers(one.m);
        race(time_one, time_two, seconds);
        for (int what = F; what < ITER; what++)
            if (memcmp(one.results.of[what], two.results.of[what], one.size[what] * sizeof(double)))
                return printf("%s DIFFERS\n", argv[arg]), 1;
        printf("%-30s %14.2f %9.2f\n", basename(argv[arg]), 1e6 * seconds[0], seconds[0] / seconds[1]);
        MoiFree(one.env), MoiFree(two.env);
    }
    return 0;
}
