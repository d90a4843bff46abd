/* Solves 2,000 times with the solver that the argument names. The host must be left as it was. */
#include <malloc.h>
#include <signal.h>

#include "../check.h"

enum { VARIABLES = 24, SETTLING = 100, SOLVES = 2000, BYTES_OF_NOISE = 8000 };

static MoiEnv *env;

static long threads(void) {
    char line[256];
    long count = 0;
    FILE *status = fopen("/proc/self/status", "r");
    while (fgets(line, sizeof line, status)) sscanf(line, "Threads: %ld", &count);
    fclose(status);
    return count;
}

/* The point nearest to (1, 2, ...) whose neighbours add up to 1 in pairs. */
static void build_model(void) {
    char text[64], objective[VARIABLES * 32] = "0";
    for (int i = 1; i <= VARIABLES; i++) {
        OK(MoiAddVar(env, NULL, MOI_CONTINUOUS, -1e20, 1e20));
        sprintf(objective + strlen(objective), " + (x%d - %d)^2", i, i);
    }
    OK(MoiSetRow(env, 0, 0, NULL, NULL, objective));
    for (int i = 1; i < VARIABLES; i += 2) {
        sprintf(text, "x%d + x%d = 1", i, i + 1);
        OK(MoiAddRelation(env, NULL, text));
    }
}

int main(int count, char **arguments) {
    size_t settled = 0;
    const int signals[] = {SIGINT, SIGSEGV, SIGBUS, SIGFPE, 0};
    /* A shell starts its background jobs with SIGINT ignored. */
    for (const int *number = signals; *number; number++) signal(*number, SIG_DFL);
    CHECK(count == 2 && MoiCreate(&env) == MOI_OK);
    build_model();
    OK(MoiSetSolverOption(env, "solver", arguments[1]));
    long first_threads = threads();
    for (int solve = 0; solve < SETTLING + SOLVES; solve++) {
        MoiEnv *clone;
        double x[VARIABLES];
        int outcome;
        if (solve == SETTLING) settled = mallinfo2().uordblks;
        OK(MoiSetSolverNumber(env, "max_iter", 100 + solve));
        OK(MoiClone(env, &clone));
        OK(MoiSolve(solve % 2 ? clone : env, NULL, NULL, &outcome));
        OK(MoiGetSolution(solve % 2 ? clone : env, NULL, x, NULL, NULL));
        CHECK(outcome == MOI_OUTCOME_OPTIMAL && fabs(x[0]) < 1e-8 && fabs(x[1] - 1) < 1e-8);
        MoiFree(clone);
    }
    CHECK(mallinfo2().uordblks < settled + BYTES_OF_NOISE);
    CHECK(threads() == first_threads);
    for (const int *number = signals; *number; number++) CHECK(signal(*number, SIG_DFL) == SIG_DFL);
    MoiFree(env);
    return 0;
}
