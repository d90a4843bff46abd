/* Clones on threads, which race to compile the model that they share. */
#include <pthread.h>

#include "check.h"

enum { THREADS = 4 };

static void *evaluate(void *clone) {
    MoiEnv *env = clone;
    double x[2], out[4];
    OK(MoiGetStart(env, x));
    for (int step = 0; step < 200; step++, x[1] += 0.01) {
        OK(EvalHess(env, x, 1, (double[]){0, 1}, out));
        NEAR(out, -sin(x[0]) - 4 / (x[0] * x[0]), 1, -4 / (x[1] * x[1]));
        OK(EvalJac(env, x, out));
        NEAR(out, 1, 1, 4 / x[0] + 1, 4 / x[1]);
    }
    MoiFree(env);
    return NULL;
}

int main(void) {
    MoiEnv *env = paper_example(), *clones[THREADS];
    pthread_t threads[THREADS];
    for (int k = 0; k < THREADS; k++) {
        OK(MoiSetStart(env, (double[]){k + 1, 1}));
        OK(MoiClone(env, &clones[k]));
    }
    /* Neither a new model nor the end of the original reaches the clones. */
    OK(LoadLinear(env, 2, 2, NULL, 0, (int[]){0, 0, 0}, NULL, NULL));
    MoiFree(env);
    for (int k = 0; k < THREADS; k++) CHECK(!pthread_create(&threads[k], NULL, evaluate, clones[k]));
    for (int k = 0; k < THREADS; k++) CHECK(!pthread_join(threads[k], NULL));
    return 0;
}
