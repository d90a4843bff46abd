/* Clocks, memory and random numbers for the benchmarks. */
#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <time.h>

static inline double now(void) {
    struct timespec t;
    clock_gettime(CLOCK_MONOTONIC, &t);
    return t.tv_sec + 1e-9 * t.tv_nsec;
}

static inline double uniform(void) {
    static uint64_t state = 88172645463325252u;
    state ^= state << 13, state ^= state >> 7, state ^= state << 17;
    return (state >> 11) / 9007199254740992.0;
}

static inline double *doubles(long count) { return calloc(count + 1, sizeof(double)); }

/* Does its work at point 0 or 1. The two alternate, so that no call is answered from a cache. */
typedef void Contender(int point);

static inline double seconds_a_call(Contender *contender, long calls) {
    double start = now();
    for (long k = 0; k < calls; k++) contender(k % 2);
    return (now() - start) / calls;
}

/* The best time of each over several interleaved rounds, so that both meet the same noise. */
static inline void race(Contender *first, Contender *second, double seconds[2]) {
    enum { ROUNDS = 7 };
    const double round_seconds = 0.005;
    Contender *contenders[] = {first, second};
    long calls[2];
    for (int c = 0; c < 2; c++) {
        seconds_a_call(contenders[c], 2);
        calls[c] = 2 * (1 + (long)(round_seconds / 2 / (seconds_a_call(contenders[c], 2) + 2e-8)));
        seconds[c] = INFINITY;
    }
    for (int round = 0; round < ROUNDS; round++)
        for (int c = 0; c < 2; c++) seconds[c] = fmin(seconds[c], seconds_a_call(contenders[c], calls[c]));
}
