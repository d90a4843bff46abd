/* libmoi beside the AMPL Solver Library (ASL): the same values first, then ASL's time and memory over libmoi's.
 *
 *   compare MODEL.nl...
 */
#define _GNU_SOURCE
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "session.h"
#define NO_STDIO1
#include "asl_pfgh.h"
#undef exit

/* ROWS is each constraint's value and gradient in turn, COLS the Jacobian by columns, and HV a Hessian product at the
 * same point as the last. ALL is an iteration in one call of EvalAll. */
enum { ALL = ITER + 1, ROWS, COLS, HV, LOAD, MEMORY, COLUMNS };
static const char *const COLUMN[] = {"f", "grad", "cons", "jac", "hess", "iter",
                                     "all", "rows", "cols", "hv", "load", "memory"};
enum { NO_REFERENCE = 3, MAX_VARIABLES = 1 << 24 };

/* What the processes for one model share. */
static struct {
    double cost[COLUMNS][2];
    long size;
    double points[2][MAX_VARIABLES];
} *shared;

static const char *path;
static ASL *asl;
static Session ours;
static Results theirs;
static double *mu, *weights;
static int their_size[ITER], timed;

/* ASL takes its Hessian at the point of the last function values, so HESS needs those first. */
static int call_asl(int what, double *x) {
    fint error = 0;
    int all = what == ITER, second = all || what == HESS;
    if (second) xknowne(x, &error);
    if (!error && n_obj && (second || what == F)) theirs.of[F][0] = objval(0, x, &error);
    if (!error && n_obj && (all || what == GRAD)) objgrd(0, x, theirs.of[GRAD], &error);
    if (!error && n_con && (second || what == CONS)) conval(x, theirs.of[CONS], &error);
    if (!error && n_con && (all || what == JAC)) jacval(x, theirs.of[JAC], &error);
    if (!error && second) sphes(theirs.of[HESS], -1, n_obj ? weights : NULL, n_con ? mu : NULL);
    if (second) xunknown();
    return error;
}

static void open_asl(void) {
    asl = ASL_alloc(ASL_read_pfgh);
    FILE *file = jac0dim(path, (fint)strlen(path));
    want_xpi0 = 1;
    if (pfgh_read(file, ASL_return_read_err | ASL_findgroups) || n_var > MAX_VARIABLES) exit(NO_REFERENCE);
    their_size[F] = 1, their_size[GRAD] = n_var, their_size[CONS] = n_con, their_size[JAC] = nzc;
    their_size[HESS] = sphsetup(-1, n_obj > 0, n_con > 0, 1);
    theirs = new_results(their_size);
    mu = multipliers(n_con), weights = doubles(n_obj), weights[0] = SIGMA;
}

static void find_point(double *x) {
    for (int attempt = 0; attempt < 40; attempt++) {
        for (int j = 0; j < n_var; j++)
            x[j] = near(X0 ? X0[j] : 0, LUv[2 * j], LUv[2 * j + 1], attempt % 2 ? 1e-3 : 0.1);
        int finite = !call_asl(ITER, x);
        for (int what = F; what < ITER; what++)
            for (int k = 0; k < their_size[what]; k++) finite = finite && isfinite(theirs.of[what][k]);
        if (finite) return;
    }
    exit(NO_REFERENCE);
}

/* Adds an entry's share of the matrix times a fixed vector, so that two structures need not be matched. */
static void multiply(double *product, int row, int col, double value) { product[row] += value * (2 + sin(col)); }

static void compare_at(double *x) {
    call_asl(ITER, x), evaluate(&ours, ITER, x, mu);
    for (int what = F; what <= CONS; what++) must_agree(what, theirs.of[what], ours.results.of[what], ours.size[what]);
    for (int what = JAC; what <= HESS; what++) {
        int rows = what == JAC ? n_con : n_var;
        double *expected = doubles(rows), *got = doubles(rows);
        for (int i = 0; i < rows && what == JAC; i++)
            for (cgrad *g = Cgrad[i]; g; g = g->next) multiply(expected, i, g->varno, theirs.of[JAC][g->goff]);
        for (int i = 0; i < rows && what == HESS; i++)
            for (int k = sputinfo->hcolstarts[i]; k < sputinfo->hcolstarts[i + 1]; k++)
                multiply(expected, i, sputinfo->hrownos[k], theirs.of[HESS][k]);
        for (int k = 0; k < ours.size[what]; k++)
            multiply(got, ours.rows[what][k], ours.cols[what][k], ours.results.of[what][k]);
        must_agree(what, expected, got, rows);
        free(expected), free(got);
    }
}

/* For the calls off the path of an iteration. Gradients lie one after the other, as in the Jacobian by rows. */
static int *our_row_begin, *their_row_begin;
static double *our_hv, *their_hv;

static void asl_rows(int point) {
    double *x = shared->points[point];
    fint error = 0;
    asl->i.congrd_mode = 1; /* A gradient has only the row's own entries. */
    xknowne(x, &error);
    for (int i = 0; i < n_con; i++) {
        theirs.of[CONS][i] = conival(i, x, &error);
        congrd(i, x, theirs.of[JAC] + their_row_begin[i], &error);
    }
    xunknown();
    asl->i.congrd_mode = 0;
}

static void our_rows(int point) {
    double *values = ours.results.of[CONS], *gradients = ours.results.of[JAC];
    for (int i = 0; i < ours.m; i++)
        must(&ours, EvalRowGrad(ours.env, i, shared->points[point], &values[i], gradients + our_row_begin[i]));
}

/* ASL's Jacobian is by columns already. */
static void asl_cols(int point) { call_asl(JAC, shared->points[point]); }
static void our_cols(int point) { must(&ours, EvalJacCols(ours.env, shared->points[point], ours.results.of[JAC])); }

/* Products are taken at point 0, and the two points serve as directions. */
static void asl_product(int direction) {
    hvcomp(their_hv, shared->points[direction], -1, n_obj ? weights : NULL, n_con ? mu : NULL);
}

static void our_product(int direction) {
    must(&ours, EvalHessVec(ours.env, shared->points[0], SIGMA, mu, shared->points[direction], our_hv));
}

static void compare_rows_at(int point) {
    double *expected = doubles(n_con), *got = doubles(n_con);
    asl_rows(point), our_rows(point);
    must_agree_on("rows' values", theirs.of[CONS], ours.results.of[CONS], n_con);
    for (int i = 0, k = 0; i < n_con; i++)
        for (cgrad *g = Cgrad[i]; g; g = g->next) multiply(expected, i, g->varno, theirs.of[JAC][k++]);
    for (int k = 0; k < ours.size[JAC]; k++)
        multiply(got, ours.rows[JAC][k], ours.cols[JAC][k], ours.results.of[JAC][k]);
    must_agree_on("rows' gradients", expected, got, n_con);
    free(expected), free(got);
}

static void compare_rows(void) {
    our_row_begin = calloc(n_con + 1L, sizeof(int)), their_row_begin = calloc(n_con + 1L, sizeof(int));
    for (int i = 0, size; i < n_con; i++) {
        must(&ours, MoiGetRowSize(ours.env, i, &size));
        our_row_begin[i + 1] = our_row_begin[i] + size, their_row_begin[i + 1] = their_row_begin[i];
        for (cgrad *g = Cgrad[i]; g; g = g->next) their_row_begin[i + 1]++;
    }
    compare_rows_at(0), compare_rows_at(1);
    race(asl_rows, our_rows, shared->cost[ROWS]);
}

static void compare_cols(void) {
    int *begin = calloc(n_var + 1L, sizeof(int)), *rows = calloc(ours.size[JAC] + 1L, sizeof(int));
    double *expected = doubles(n_con), *got = doubles(n_con);
    must(&ours, MoiGetJacColStructure(ours.env, begin, rows));
    asl_cols(0), our_cols(0);
    for (int i = 0; i < n_con; i++)
        for (cgrad *g = Cgrad[i]; g; g = g->next) multiply(expected, i, g->varno, theirs.of[JAC][g->goff]);
    for (int j = 0; j < n_var; j++)
        for (int k = begin[j]; k < begin[j + 1]; k++) multiply(got, rows[k], j, ours.results.of[JAC][k]);
    must_agree_on("cols", expected, got, n_con);
    free(begin), free(rows), free(expected), free(got);
    race(asl_cols, our_cols, shared->cost[COLS]);
}

static void compare_product(int direction) {
    asl_product(direction), our_product(direction);
    must_agree_on("hv", their_hv, our_hv, n_var);
}

static void compare_products(void) {
    our_hv = doubles(n_var), their_hv = doubles(n_var);
    call_asl(ITER, shared->points[0]);
    hvinit(-1, n_obj ? weights : NULL, n_con ? mu : NULL);
    compare_product(1);
    race(asl_product, our_product, shared->cost[HV]);
    /* By now libmoi may have formed the Hessian, so its product is checked again. */
    compare_product(0);
}

static void time_asl(int point) { call_asl(timed, shared->points[point]); }
static void time_ours(int point) { evaluate(&ours, timed, shared->points[point], mu); }

static void time_all(int point) {
    double **out = ours.results.of;
    must(&ours, EvalAll(ours.env, shared->points[point], SIGMA, mu, out[F], out[GRAD], out[CONS], out[JAC], out[HESS]));
}

static void compare_calls(void) {
    open_asl();
    ours = open_session(path, 1);
    for (int point = 0; point < 2; point++) find_point(shared->points[point]), compare_at(shared->points[point]);
    shared->size = (long)n_var + nzc + their_size[HESS];
    /* A call with no nonlinear work would only time the call itself. */
    int has_work[] = {nlo, nlo, nlc, nlc, their_size[HESS], 1};
    for (timed = F; timed <= ITER; timed++)
        if (has_work[timed]) race(time_asl, time_ours, shared->cost[timed]);
    timed = ITER, race(time_asl, time_all, shared->cost[ALL]);
    if (nlc) compare_rows(), compare_cols();
    if (their_size[HESS]) compare_products();
}

static void load_asl(void) {
    double start = now();
    open_asl(), call_asl(ITER, shared->points[0]);
    shared->cost[LOAD][0] = now() - start;
}

static void load_ours(void) {
    double start = now();
    ours = open_session(path, 1), evaluate(&ours, ITER, shared->points[0], multipliers(ours.m));
    shared->cost[LOAD][1] = now() - start;
}

/* ASL ends the process on bad input, and peak memory is counted by process. Returns the exit status. */
static int in_child(void (*work)(void), double *megabytes) {
    int status;
    struct rusage usage;
    fflush(stdout);
    if (!fork()) work(), exit(0);
    wait4(-1, &status, 0, &usage);
    if (megabytes) *megabytes = usage.ru_maxrss / 1024.0;
    return WIFEXITED(status) ? WEXITSTATUS(status) : 1;
}

int main(int argc, char **argv) {
    double log_sum[COLUMNS] = {0};
    int counted[COLUMNS] = {0}, failures = 0;
    if (argc < 2) return fputs("usage: compare MODEL.nl...\n", stderr), 2;
    shared = mmap(NULL, sizeof *shared, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    printf("%-30s", "ASL over libmoi");
    for (int k = 0; k < COLUMNS; k++) printf(" %7s", COLUMN[k]);
    printf(" | libmoi: %9s %8s %7s %9s\n", "iter us", "load ms", "MiB", "size");
    for (int arg = 1; arg < argc; arg++) {
        double(*cost)[2] = memset(shared->cost, 0, sizeof shared->cost);
        printf("%-30s", basename(path = argv[arg]));
        int status = in_child(compare_calls, NULL);
        if (!status) status = in_child(load_asl, &cost[MEMORY][0]) | in_child(load_ours, &cost[MEMORY][1]);
        if (status) {
            puts(status == NO_REFERENCE ? " ASL cannot evaluate it" : " no comparison");
            failures += status != NO_REFERENCE;
            continue;
        }
        for (int k = 0; k < COLUMNS; k++) {
            if (cost[k][1]) log_sum[k] += log(cost[k][0] / cost[k][1]), counted[k]++;
            cost[k][1] ? printf(" %7.2f", cost[k][0] / cost[k][1]) : printf(" %7s", "-");
        }
        printf(" | %17.2f %8.2f %7.1f %9ld\n", 1e6 * cost[ITER][1], 1e3 * cost[LOAD][1], cost[MEMORY][1], shared->size);
    }
    printf("%-30s", "geometric mean");
    for (int k = 0; k < COLUMNS; k++) counted[k] ? printf(" %7.2f", exp(log_sum[k] / counted[k])) : printf(" %7s", "-");
    puts("");
    return failures > 0;
}
