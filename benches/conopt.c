/* CONOPT's time in its callbacks for rows: with a row a call, each at its own point, and with the driver's EvalRows.
 *
 *   MOI_CONOPT=path/to/libconopt.so.4 conopt MODEL
 *
 * Each figure is the best of several solves. The two ways round differently, so CONOPT may take different paths; the
 * time for a row is then the figure to compare.
 */
#define main driver_main
#include "../examples_c/drivers/conopt.c"
#undef main

#include "timing.h"

typedef struct { double in_callbacks, in_all, f; long rows, clock_readings; } Cost;

static Cost cost;
static int uses_lists;
static double *row_point;

/* The constant entries are left out by setting their variables to 0. */
static int evaluate_alone(const double *point, double *value, double *grad, int row, int mode, int *errors) {
    int size = look_up_row(row), status;
    for (int k = 0; k < size; k++) row_point[row_cols[k]] = row_is_constant[k] ? 0 : point[row_cols[k]];
    if (mode & WANTS_DERIVATIVES) status = EvalRowGrad(env, row - 1, row_point, value, row_grad);
    else status = EvalRow(env, row - 1, row_point, value);
    *errors = status != MOI_OK;
    if (!*errors && (mode & WANTS_DERIVATIVES))
        for (int k = 0; k < size; k++) grad[row_cols[k]] = row_grad[k];
    return 0;
}

static void count_since(double start) { cost.in_callbacks += now() - start, cost.clock_readings++; }

static int timed_list(const double *point, const int *rows, int mode, int size, int threads, int is_trial, int *errors,
                      int n, void *unused) {
    if (!uses_lists) return 0;
    double start = now();
    int code = evaluate_list(point, rows, mode, size, threads, is_trial, errors, n, unused);
    count_since(start);
    return code;
}

static int timed_row(const double *point, double *value, double *grad, int row, const int *cols, int mode, int is_trial,
                     int *errors, int n, int count, int thread, void *unused) {
    double start = now();
    int code = uses_lists ? copy_row(point, value, grad, row, cols, mode, is_trial, errors, n, count, thread, unused)
                          : evaluate_alone(point, value, grad, row, mode, errors);
    count_since(start);
    cost.rows++;
    return code;
}

static int ignore_log(int for_screen, int for_full_log, int for_short_log, char **lines, void *unused) {
    (void)for_screen, (void)for_full_log, (void)for_short_log, (void)lines, (void)unused;
    return 0;
}

/* Reading the clock takes longer than copying a row, so its time is taken off. */
static double seconds_a_reading(void) {
    enum { ROUNDS = 10, READINGS = 10000 };
    double best = INFINITY;
    for (int round = 0; round < ROUNDS; round++) {
        cost = (Cost){0};
        for (int k = 0; k < READINGS; k++) count_since(now());
        best = fmin(best, cost.in_callbacks / READINGS);
    }
    return best;
}

static Cost timed_solve(void) {
    double reading = seconds_a_reading();
    check(MoiGetStart(env, x));
    create_conopt();
    set_callback("COIDEF_FDEvalIni", (Function)timed_list);
    set_callback("COIDEF_FDEval", (Function)timed_row);
    set_callback("COIDEF_Message", (Function)ignore_log);
    cost = (Cost){0};
    double start = now();
    check_optimal(solve());
    cost.in_all = now() - start;
    cost.in_callbacks -= reading * cost.clock_readings;
    check(EvalF(env, x, &cost.f));
    return cost;
}

int main(int argc, char **argv) {
    enum { ROUNDS = 5 };
    static const char *const WAY[] = {"a row a call", "EvalRows"};
    Cost best[2] = {{.in_callbacks = INFINITY}, {.in_callbacks = INFINITY}};
    read_model(argc, argv);
    prepare();
    row_point = reals(num_vars);
    for (int round = 0; round < ROUNDS; round++)
        for (uses_lists = 0; uses_lists < 2; uses_lists++) {
            Cost latest = timed_solve();
            if (latest.in_callbacks < best[uses_lists].in_callbacks) best[uses_lists] = latest;
        }
    printf("%s\n%-14s %12s %10s %9s %9s %18s\n", argv[1], "", "callbacks ms", "rows", "ns a row", "solve ms", "f");
    for (int way = 0; way < 2; way++) {
        Cost c = best[way];
        printf("%-14s %12.3f %10ld %9.1f %9.1f %18.10g\n", WAY[way], 1e3 * c.in_callbacks, c.rows,
               1e9 * c.in_callbacks / c.rows, 1e3 * c.in_all, c.f);
    }
    return 0;
}
