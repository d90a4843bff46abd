/* Evaluates a model file on several threads, each with its own clone of the environment.
 *
 *   threads MODEL
 *
 * The points are the start with every variable shifted by the same amount, from -2 up to 2. Each thread takes a
 * stretch of them, counts those where the model has no value, and adds up the objective at the others.
 *
 * Build it as driver.h says: cc threads.c -pthread $MOI
 */
#include <pthread.h>

#include "driver.h"

enum { THREADS = 4, POINTS_PER_THREAD = 1024 };

typedef struct {
    MoiEnv *clone;
    double first_shift, sum;
    int failures;
} Stretch;

static void *scan(void *argument) {
    Stretch *stretch = argument;
    double f, *point = reals(num_vars), *g = reals(num_cons);
    for (int k = 0; k < POINTS_PER_THREAD; k++) {
        for (int j = 0; j < num_vars; j++) point[j] = x[j] + stretch->first_shift + (double)k / POINTS_PER_THREAD;
        int status = EvalF(stretch->clone, point, &f);
        if (status == MOI_OK) status = EvalCons(stretch->clone, point, g);
        if (status == MOI_OK) stretch->sum += f;
        else if (status == MOI_ERROR_EVALUATION) stretch->failures++;
        else fail(MoiLastError(stretch->clone));
    }
    free(point), free(g);
    return NULL;
}

int main(int argc, char **argv) {
    pthread_t threads[THREADS];
    Stretch stretches[THREADS];
    read_model(argc, argv);
    for (int t = 0; t < THREADS; t++) {
        stretches[t] = (Stretch){.first_shift = t - THREADS / 2};
        /* MoiClone is a call on env too, so only this thread makes it. */
        check(MoiClone(env, &stretches[t].clone));
        if (pthread_create(&threads[t], NULL, scan, &stretches[t])) fail("cannot start a thread");
    }
    for (int t = 0; t < THREADS; t++) {
        pthread_join(threads[t], NULL);
        printf("sum %d = %.15g\nfailures %d = %d\n", t, stretches[t].sum, t, stretches[t].failures);
        MoiFree(stretches[t].clone);
    }
    free_model();
    return 0;
}
