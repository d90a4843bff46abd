/* What values beyond the range of doubles cost. An iteration at a point that has them is timed beside one at an
 * ordinary point, and beside the AMPL Solver Library (ASL) at the ordinary point.
 *
 *   range FOLDER     The models are written there for ASL.
 *
 * A term goes out of range when its variable gains 800, unless its case has another value. The points stay out of
 * range, so this times the scaled plan where there is one, and else careful runs.
 */
#include <string.h>

#include "session.h"
#define NO_STDIO1
#include "asl_pfgh.h"
#undef exit

enum { TERMS = 100000, TERM_CHARS = 40, RACES = 5 };

typedef struct {
    const char *name;
    /* A row is `outer`, with a sum of `terms_a_row` terms in place of its %s. */
    const char *outer, *term;
    int terms_a_row;
    /* A variable with this value takes its term out of range. */
    double extreme;
} Family;

static const Family FAMILIES[] = {
    {"softplus, one sum", "%s", "log(1+exp(x%d))", TERMS, 800},
    {"softplus, a row each", "%s", "log(1+exp(x%d))", 1, 800},
    {"log-sum-exp of 4", "log(%s)", "exp(x%d)", 4, 800},
    {"log-sum-exp of 20", "log(%s)", "exp(x%d)", 20, 800},
    {"Gaussian tails", "%s", "exp(-x%d^2)", TERMS, 40},
    {"logistic switches", "%s", "1/(1+exp(x%d))", TERMS, 800},
    {"softplus at 720", "%s", "log(1+exp(x%d))", TERMS, 720},
    {"softplus to base 10", "%s", "log10(1+exp(x%d))", TERMS, 800},
};

static ASL *asl;
static Session tame, wild;
static Results theirs;
static double *mu, *tame_points[2], *wild_points[2];

static MoiEnv *build(const Family *family) {
    Session s = {.env = new_environment(1)};
    size_t room = (size_t)(family->terms_a_row + 1) * TERM_CHARS;
    char *sum = malloc(room), *row = malloc(room);
    for (int j = 0; j < TERMS; j++) must(&s, MoiAddVar(s.env, NULL, MOI_CONTINUOUS, -HUGE_VAL, HUGE_VAL));
    for (int first = 0; first < TERMS; first += family->terms_a_row) {
        char *end = sum;
        for (int j = first; j < first + family->terms_a_row; j++) {
            if (j > first) *end++ = '+';
            end += sprintf(end, family->term, j);
        }
        sprintf(row, family->outer, sum);
        must(&s, MoiAddRow(s.env, NULL, -HUGE_VAL, 0, 0, NULL, NULL, row));
    }
    free(sum), free(row);
    return s.env;
}

static void open_asl(const char *path) {
    asl = ASL_alloc(ASL_read_pfgh);
    if (pfgh_read(jac0dim(path, (fint)strlen(path)), ASL_return_read_err | ASL_findgroups)) exit(1);
    int sizes[ITER] = {1, n_var, n_con, nzc, sphsetup(-1, 0, 1, 1)};
    theirs = new_results(sizes);
}

static void fill(double *points[2], double share, double extreme) {
    for (int point = 0; point < 2; point++)
        for (int j = 0; j < TERMS; j++) points[point][j] = uniform() + (uniform() < share ? extreme : 0);
}

static void time_tame(int point) { evaluate(&tame, ITER, tame_points[point], mu); }
static void time_wild(int point) { evaluate(&wild, ITER, wild_points[point], mu); }

static void time_asl(int point) {
    fint error = 0;
    xknowne(tame_points[point], &error);
    conval(tame_points[point], theirs.of[CONS], &error);
    jacval(tame_points[point], theirs.of[JAC], &error);
    sphes(theirs.of[HESS], -1, NULL, mu);
    xunknown();
}

static int compare_doubles(const void *a, const void *b) {
    double left = *(const double *)a, right = *(const double *)b;
    return (left > right) - (left < right);
}

/* The median over several races, as a shared machine may change its speed during one. */
static double time_over_ordinary(Contender *contender) {
    double ratios[RACES];
    for (int k = 0; k < RACES; k++) {
        double seconds[2];
        race(contender, time_tame, seconds);
        ratios[k] = seconds[0] / seconds[1];
    }
    qsort(ratios, RACES, sizeof *ratios, compare_doubles);
    return ratios[RACES / 2];
}

int main(int argc, char **argv) {
    char path[4096];
    if (argc != 2) return fputs("usage: range FOLDER\n", stderr), 2;
    snprintf(path, sizeof path, "%s/range.nl", argv[1]);
    mu = multipliers(TERMS);
    for (int point = 0; point < 2; point++) tame_points[point] = doubles(TERMS), wild_points[point] = doubles(TERMS);
    fill(tame_points, 0, 0);
    printf("%-24s %10s %10s %10s\n", "Time over the ordinary", "1% out", "all out", "ASL");
    for (size_t k = 0; k < sizeof FAMILIES / sizeof *FAMILIES; k++) {
        tame = prepare(build(&FAMILIES[k])), wild = prepare(build(&FAMILIES[k]));
        must(&tame, MoiWriteFile(tame.env, path));
        open_asl(path);
        fill(wild_points, 0.01, FAMILIES[k].extreme);
        double few = time_over_ordinary(time_wild);
        fill(wild_points, 1, FAMILIES[k].extreme);
        double all = time_over_ordinary(time_wild);
        double peer = time_over_ordinary(time_asl);
        must_agree(CONS, theirs.of[CONS], tame.results.of[CONS], tame.m);
        printf("%-24s %10.2f %10.2f %10.2f\n", FAMILIES[k].name, few, all, peer);
        MoiFree(tame.env), MoiFree(wild.env), ASL_free(&asl);
    }
    return 0;
}
