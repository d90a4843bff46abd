/* Sends a model once to every rank, which then evaluates and solves on its own copy.
 *
 *   mpirun -n 2 mpi MODEL
 *
 * Only rank 0 opens the file. The ranks share out the constraints at the model's start, and then a multistart.
 * A rank that fails exits, upon which mpirun ends the others.
 *
 * The 16 starts are seeded, lie between the bounds, and do not depend on the number of ranks. One that fails is printed
 * as nan. The exit status is 1 if a constraint has no value at the model's start, if a variable is not continuous, or
 * if no start leads to an optimum.
 *
 * Build it as driver.h says, with libopenmpi-dev and openmpi-bin: mpicc mpi.c $MOI. It needs Ipopt, and is tested with
 * Open MPI 4.1.4 on one machine.
 */
#include <limits.h>
#include <mpi.h>
#include <stdint.h>

#include "driver.h"

enum { ROOT = 0, STARTS = 16, SEED = 1 };
/* How far a start may be from the model's own, on a side without a bound. */
static const double REACH = 10;

static int rank, num_ranks;

static void broadcast_model(int argc, char **argv) {
    const void *content = NULL;
    int size = 0;
    if (rank == ROOT) {
        size_t written;
        read_model(argc, argv);
        check(MoiCheckContinuous(env));
        check(MoiWriteMemory(env, &content, &written));
        if (written > INT_MAX) fail("the model is too large for one message");
        size = (int)written;
    }
    MPI_Bcast(&size, 1, MPI_INT, ROOT, MPI_COMM_WORLD);
    /* MPI only reads the root's buffer. */
    void *buffer = rank == ROOT ? (void *)content : zeros(size, 1);
    MPI_Bcast(buffer, size, MPI_BYTE, ROOT, MPI_COMM_WORLD);
    if (rank == ROOT) return;

    check(MoiCreate(&env));
    check(MoiSetIntOption(env, "index_base", 0));
    check(MoiReadMemory(env, buffer, size));
    free(buffer);
    check(MoiGetSize(env, &num_vars, &num_cons));
    check(MoiGetSense(env, &sense));
    x = reals(num_vars), var_lower = reals(num_vars), var_upper = reals(num_vars);
    check(MoiGetStart(env, x));
    check(MoiGetVarBounds(env, var_lower, var_upper));
}

/* A solver would keep the part, and broadcast each new point. */
static void evaluate_in_parts(void) {
    int *begin = integers(num_ranks + 1), *counts = integers(num_ranks), *rows = integers(num_cons);
    /* The split depends on the model alone, so every rank finds the same. */
    check(MoiSplitRows(env, num_ranks, begin));
    for (int r = 0; r < num_ranks; r++) counts[r] = begin[r + 1] - begin[r];
    for (int k = 0; k < counts[rank]; k++) rows[k] = begin[rank] + k;
    MoiEnv *part;
    check(MoiSelectRows(env, counts[rank], rows, &part));

    double *own = reals(counts[rank]), *g = reals(num_cons);
    if (EvalCons(part, x, own) != MOI_OK) fail(MoiLastError(part));
    MPI_Gatherv(own, counts[rank], MPI_DOUBLE, g, counts, begin, MPI_DOUBLE, ROOT, MPI_COMM_WORLD);
    if (rank == ROOT) {
        printf("rows of each rank =");
        for (int r = 0; r < num_ranks; r++) printf(" %d", counts[r]);
        putchar('\n');
        print_values("g", g, num_cons);
    }
    MoiFree(part);
    free(begin), free(counts), free(rows), free(own), free(g);
}

/* Item number index of the SplitMix64 sequence, in [0, 1). It has no state, so any rank can draw any item. */
static double uniform(uint64_t index) {
    uint64_t bits = SEED + (index + 1) * 0x9e3779b97f4a7c15u;
    bits = (bits ^ (bits >> 30)) * 0xbf58476d1ce4e5b9u;
    bits = (bits ^ (bits >> 27)) * 0x94d049bb133111ebu;
    return ldexp((double)((bits ^ (bits >> 31)) >> 11), -53);
}

/* The local optimum that a start leads to, or NaN if it leads to none. */
static double solve_from(int start, double *point) {
    for (int j = 0; j < num_vars; j++) {
        double low = isfinite(var_lower[j]) ? var_lower[j] : fmin(x[j], var_upper[j]) - REACH;
        double high = isfinite(var_upper[j]) ? var_upper[j] : fmax(x[j], var_lower[j]) + REACH;
        point[j] = low + (high - low) * uniform((uint64_t)start * num_vars + j);
    }
    int outcome;
    double f;
    check(MoiSetStart(env, point));
    check(MoiSolve(env, NULL, NULL, &outcome));
    if (outcome != MOI_OUTCOME_OPTIMAL && outcome != MOI_OUTCOME_ACCEPTABLE) return NAN;
    check(MoiGetSolution(env, &f, point, NULL, NULL));
    return f;
}

static void multistart(void) {
    double own_optima[STARTS] = {0}, optima[STARTS], *points = reals((size_t)STARTS * num_vars);
    for (int start = rank; start < STARTS; start += num_ranks)
        own_optima[start] = solve_from(start, points + (size_t)start * num_vars);
    /* All ranks but one add 0, so the sums are exact. */
    MPI_Allreduce(own_optima, optima, STARTS, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);

    int best = 0;
    for (int start = 1; start < STARTS; start++)
        if (isnan(optima[best]) || sense * optima[start] < sense * optima[best]) best = start;
    double *best_point = points + (size_t)best * num_vars;
    MPI_Bcast(best_point, num_vars, MPI_DOUBLE, best % num_ranks, MPI_COMM_WORLD);
    if (rank == ROOT) {
        if (isnan(optima[best])) fail("no start led to an optimum");
        print_values("optima", optima, STARTS);
        print_values("f", &optima[best], 1);
        print_values("x", best_point, num_vars);
    }
    free(points);
}

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &num_ranks);
    broadcast_model(argc, argv);
    evaluate_in_parts();
    multistart();
    free_model();
    MPI_Finalize();
    return 0;
}
