/* What the C drivers share: the model, errors that end the program, and the report.
 *
 * To build a driver in this folder, run `make` at the top, and then the command in the driver's comment, with
 *
 *   MOI="-I../../include -L../../target/release -Wl,-rpath,$PWD/../../target/release -lmoi -lm"
 *
 * The driver of a solver prints f, x and any duals after the solver's log, and exits with 1 if the solver fails. The
 * duals are the solver's own: at the minimum of ../paper.nl, Ipopt's are -0.218152 and 1.061014, and CONOPT's are their
 * negatives. `cargo test --test suite drivers::` builds all drivers and checks their results.
 */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "moi.h"

static MoiEnv *env;
static int num_vars, num_cons, sense;
static double *x, *var_lower, *var_upper, *con_lower, *con_upper;

static inline void fail(const char *message) {
    fprintf(stderr, "error: %s\n", message);
    exit(1);
}

static inline void check(int status) {
    if (status != MOI_OK) fail(MoiLastError(env));
}

/* An array of zeros, which is not NULL even if it is empty. */
static inline void *zeros(size_t count, size_t item_size) {
    void *array = calloc(count + 1, item_size);
    if (!array) fail("out of memory");
    return array;
}

static inline double *reals(size_t count) { return zeros(count, sizeof(double)); }
static inline int *integers(size_t count) { return zeros(count, sizeof(int)); }

/* Reads the file that the command line names. x becomes its starting point. A driver that needs options for reading
 * creates env first. */
static inline void read_model(int argc, char **argv) {
    if (argc != 2) fail("give one argument, a model file");
    if (!env) check(MoiCreate(&env));
    check(MoiSetIntOption(env, "index_base", 0));
    check(MoiReadFile(env, argv[1]));
    check(MoiGetSize(env, &num_vars, &num_cons));
    check(MoiGetSense(env, &sense));
    x = reals(num_vars), var_lower = reals(num_vars), var_upper = reals(num_vars);
    con_lower = reals(num_cons), con_upper = reals(num_cons);
    check(MoiGetStart(env, x));
    check(MoiGetVarBounds(env, var_lower, var_upper));
    check(MoiGetConBounds(env, con_lower, con_upper));
}

static inline void free_model(void) {
    free(x), free(var_lower), free(var_upper), free(con_lower), free(con_upper);
    MoiFree(env);
}

static inline void print_values(const char *name, const double *values, int count) {
    printf("%s =", name);
    for (int k = 0; k < count; k++) printf(" %.15g", values[k]);
    putchar('\n');
}
