/* The same Ipopt on the AMPL Solver Library (ASL) and on libmoi: how each solve ends, and its time in evaluation.
 *
 *   ipopt MODEL.nl...
 *
 * It needs coinor-libipopt-dev, and uses Ipopt's default options. The time in evaluation includes what libmoi compiles
 * at a first call, but not the structures.
 */
#define _GNU_SOURCE
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "IpStdCInterface.h"
#include "session.h"
#define NO_STDIO1
#include "asl_pfgh.h"
#undef exit

enum { SECONDS = 60, NOT_RUN = 99 };
typedef struct { int status, iterations; double objective, evaluating, solving; } Run;

static ASL *asl; /* NULL where libmoi evaluates */
static Session ours;
static Run *run;
static double sign, *weights, *row_values;

static int ask_asl(int what, double *x, double sigma, double *mu, double *out) {
    fint error = 0;
    xknowne(x, &error);
    if (!error && what == F) *out = n_obj ? objval(0, x, &error) : 0;
    if (!error && what == GRAD && n_obj) objgrd(0, x, out, &error);
    if (!error && what == GRAD && !n_obj) memset(out, 0, n_var * sizeof *out);
    if (!error && what == CONS) conval(x, out, &error);
    if (!error && what == JAC) jacval(x, out, &error);
    /* ASL's Hessian needs the values at this point. It has them already, as a rule. */
    if (!error && what == HESS && n_obj) objval(0, x, &error);
    if (!error && what == HESS && n_con) conval(x, row_values, &error);
    if (!error && what == HESS) weights[0] = sigma, sphes(out, -1, n_obj ? weights : NULL, n_con ? mu : NULL);
    xunknown();
    return error;
}

static int ask_libmoi(int what, double *x, double sigma, double *mu, double *out) {
    if (what == HESS) return EvalHess(ours.env, x, sigma, mu, out);
    return (what == F ? EvalF : what == GRAD ? EvalGrad : what == CONS ? EvalCons : EvalJac)(ours.env, x, out);
}

static Bool ask(int what, double *x, double sigma, double *mu, double *out) {
    double start = now();
    int error = (asl ? ask_asl : ask_libmoi)(what, x, sign * sigma, mu, out);
    run->evaluating += now() - start;
    for (int k = 0; sign < 0 && what <= GRAD && k < ours.size[what]; k++) out[k] = -out[k];
    return !error;
}

static Bool structure(int what, int *rows, int *cols) {
    memcpy(rows, ours.rows[what], ours.size[what] * sizeof *rows);
    memcpy(cols, ours.cols[what], ours.size[what] * sizeof *cols);
    return TRUE;
}

#pragma GCC diagnostic ignored "-Wunused-parameter"
static Bool on_f(int n, double *x, Bool is_new, double *f, void *data) { return ask(F, x, 0, NULL, f); }
static Bool on_grad(int n, double *x, Bool is_new, double *grad, void *data) { return ask(GRAD, x, 0, NULL, grad); }
static Bool on_cons(int n, double *x, Bool is_new, int m, double *g, void *data) { return ask(CONS, x, 0, NULL, g); }

static Bool on_jac(int n, double *x, Bool is_new, int m, int size, int *rows, int *cols, double *values, void *data) {
    return values ? ask(JAC, x, 0, NULL, values) : structure(JAC, rows, cols);
}

static Bool on_hess(int n, double *x, Bool is_new, double sigma, int m, double *mu, Bool has_new_mu, int size,
                    int *rows, int *cols, double *values, void *data) {
    return values ? ask(HESS, x, sigma, mu, values) : structure(HESS, rows, cols);
}

static Bool on_iteration(int mode, int count, double f, double primal, double dual, double mu, double norm,
                         double shift, double dual_step, double step, int trials, void *data) {
    return run->iterations = count, TRUE;
}

/* Puts ASL's structures in the place of libmoi's. */
static void open_asl(const char *path) {
    asl = ASL_alloc(ASL_read_pfgh);
    if (pfgh_read(jac0dim(path, (fint)strlen(path)), ASL_return_read_err | ASL_findgroups)) exit(1);
    weights = doubles(n_obj), row_values = doubles(n_con);
    ours.size[JAC] = nzc, ours.size[HESS] = sphsetup(-1, n_obj > 0, n_con > 0, 1);
    for (int what = JAC; what <= HESS; what++)
        ours.rows[what] = (int *)doubles(ours.size[what]), ours.cols[what] = (int *)doubles(ours.size[what]);
    for (int i = 0; i < n_con; i++)
        for (cgrad *entry = Cgrad[i]; entry; entry = entry->next)
            ours.rows[JAC][entry->goff] = i, ours.cols[JAC][entry->goff] = entry->varno;
    for (int j = 0; j < n_var; j++)
        for (long k = sputinfo->hcolstarts[j]; k < (long)sputinfo->hcolstarts[j + 1]; k++)
            ours.rows[HESS][k] = j, ours.cols[HESS][k] = sputinfo->hrownos[k];
}

static void solve(const char *path, int on_asl) {
    ours = open_session(path, 1);
    int sense, *types = (int *)doubles(ours.n);
    double *x = doubles(ours.n), *lower = doubles(ours.n + ours.m), *upper = doubles(ours.n + ours.m);
    must(&ours, MoiGetSense(ours.env, &sense) || MoiGetStart(ours.env, x) || MoiGetVarTypes(ours.env, types) ||
                    MoiGetVarBounds(ours.env, lower, upper) ||
                    MoiGetConBounds(ours.env, lower + ours.n, upper + ours.n));
    for (int j = 0; j < ours.n; j++)
        if (types[j] != MOI_CONTINUOUS) return;
    if (on_asl) open_asl(path);
    sign = sense;
    IpoptProblem problem =
        CreateIpoptProblem(ours.n, lower, upper, ours.m, lower + ours.n, upper + ours.n, ours.size[JAC],
                           ours.size[HESS], 0, on_f, on_cons, on_grad, on_jac, on_hess);
    if (!problem) return;
    AddIpoptIntOption(problem, "print_level", 0), AddIpoptStrOption(problem, "sb", "yes");
    AddIpoptNumOption(problem, "max_cpu_time", SECONDS), SetIntermediateCallback(problem, on_iteration);
    double start = now();
    run->status = IpoptSolve(problem, x, NULL, &run->objective, NULL, NULL, NULL, NULL);
    run->solving = now() - start, run->objective *= sign;
}

int main(int argc, char **argv) {
    Run *runs = mmap(NULL, 2 * sizeof *runs, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    int solved[2] = {0}, lost = 0;
    printf("%-32s %-54s %s\n%32s", "", "ASL", "libmoi", "");
    for (int side = 0; side < 2; side++) printf(" status iter.       objective  evaluation ms   solve ms");
    for (int k = 1; k < argc; k++) {
        printf("\n%-32s", basename(argv[k]));
        for (int side = 0; side < 2; side++) {
            fflush(stdout);
            *(run = &runs[side]) = (Run){.status = NOT_RUN};
            if (!fork()) solve(argv[k], side == 0), _exit(0);
            wait(NULL);
            printf(" %6d %5d %15.8g %14.2f %10.1f", run->status, run->iterations, run->objective, 1e3 * run->evaluating,
                   1e3 * run->solving);
            solved[side] += run->status == Solve_Succeeded || run->status == Solved_To_Acceptable_Level;
        }
        if ((unsigned)runs[0].status <= 1 && (unsigned)runs[1].status > 1) lost++, printf(" LOST");
    }
    printf("\nsolved: %d on ASL, of which %d are lost; %d on libmoi\n", solved[0], lost, solved[1]);
    return 0;
}
