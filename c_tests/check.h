/* Checks, and the paper's example, for all C tests. A test passes by exiting with 0 and printing nothing. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "moi.h"

#define CHECK(condition) check((condition), #condition, "", __LINE__)
#define OK(call) check_status((call), MOI_OK, "", env, #call, __LINE__)
#define FAILS(call, status, text) check_status((call), status, text, env, #call, __LINE__)
#define NEAR(got, ...) check_near(got, (const double[]){__VA_ARGS__}, COUNT(double, __VA_ARGS__), #got, __LINE__)
#define SAME(got, ...) CHECK(!memcmp(got, (const int[]){__VA_ARGS__}, sizeof(int) * COUNT(int, __VA_ARGS__)))
#define COUNT(type, ...) (sizeof((const type[]){__VA_ARGS__}) / sizeof(type))

static inline void check(int holds, const char *what, const char *detail, int line) {
    if (holds) return;
    fprintf(stderr, "line %d: %s %s\n", line, what, detail);
    exit(1);
}

static inline void check_status(int got, int expected, const char *text, MoiEnv *env, const char *call, int line) {
    char detail[600];
    snprintf(detail, sizeof detail, "gave status %d, \"%.500s\"", got, MoiLastError(env));
    check(got == expected && strstr(MoiLastError(env), text), call, detail, line);
}

static inline void check_near(const double *got, const double *expected, size_t count, const char *name, int line) {
    for (size_t k = 0; k < count; k++) {
        char detail[100];
        snprintf(detail, sizeof detail, "[%zu] is %.17g, not %.17g", k, got[k], expected[k]);
        double tolerance = isfinite(expected[k]) ? 1e-14 * fmax(1, fabs(expected[k])) : 0;
        check(got[k] == expected[k] || fabs(got[k] - expected[k]) <= tolerance, name, detail, line);
    }
}

/* The arguments of LoadNonLinear, so that a test can change one. */
typedef struct {
    int variables, constraints, stacks, begin[4], oper[6];
    char left[7], right[7];
    int left_index[6], right_index[6];
    double left_value[6], right_value[6];
} Machines;

/* f = sin(x1) + x1 x2, g1 = 0, g2 = 4 ln(x1 x2), as the paper prints them. */
static inline Machines paper_machines(void) {
    return (Machines){2, 2, 6, {0, 3, 3, 6}, {OpSIN, OpMUL, OpADD, OpMUL, OpLOG, OpMUL}, "XXVXVV", " XVX C",
                      {1, 1, 1, 1, 1, 2}, {0, 2, 2, 2, 0, 0}, {0}, {0, 0, 0, 0, 0, 4}};
}

static inline int load_machines(MoiEnv *env, Machines m) {
    return LoadNonLinear(env, m.variables, m.constraints, m.stacks, m.begin, m.oper, m.left, m.right, m.left_index,
                         m.right_index, m.left_value, m.right_value);
}

/* Adds 2 x2 to f, x1 + x2 to g1, and x1 to g2. */
static inline int load_paper_linear(MoiEnv *env) {
    return LoadLinear(env, 2, 2, (double[]){0, 2}, 0, (int[]){0, 2, 3}, (int[]){1, 2, 1}, (double[]){1, 1, 1});
}

static inline MoiEnv *paper_example(void) {
    MoiEnv *env = NULL;
    CHECK(MoiCreate(&env) == MOI_OK);
    OK(load_machines(env, paper_machines()));
    OK(load_paper_linear(env));
    return env;
}
