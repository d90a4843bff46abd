/* What parameters cost, on least-squares fits of a*exp(b*t) + c to y, where every t and y is a parameter. */
#include "session.h"

enum { NUM_VARS = 3, TERM_CHARS = 100 };

static const double POINTS[2][NUM_VARS] = {{1.5, -0.5, 0.25}, {1.75, -0.75, 0.5}};

static Session with_parameters, with_constants;
static double *data[2]; /* Two sets of pairs of t and y. */
static int timed;

static double *noisy_data(int terms) {
    double *pairs = doubles(2L * terms);
    for (int k = 0; k < terms; k++) pairs[2 * k] = 4 * uniform(), pairs[2 * k + 1] = 2 * exp(-pairs[2 * k]) + uniform();
    return pairs;
}

static Session fit(int terms, const double *pairs, int as_parameters) {
    Session s = {.env = new_environment(1)};
    const char *const names[NUM_VARS] = {"a", "b", "c"};
    for (int j = 0; j < NUM_VARS; j++) must(&s, MoiAddVar(s.env, names[j], MOI_CONTINUOUS, -HUGE_VAL, HUGE_VAL));
    for (int k = 0; as_parameters && k < 2 * terms; k++) must(&s, MoiAddParam(s.env, NULL, pairs[k]));
    char *text = malloc((size_t)terms * TERM_CHARS), *end = text;
    for (int k = 0; k < 2 * terms; k += 2) {
        if (k > 0) *end++ = '+';
        end += as_parameters ? sprintf(end, "(a*exp(b*$%d) + c - $%d)^2", k, k + 1)
                             : sprintf(end, "(a*exp(b*%.17g) + c - %.17g)^2", pairs[k], pairs[k + 1]);
    }
    must(&s, MoiSetRow(s.env, -1, 0, NULL, NULL, text));
    free(text);
    return prepare(s.env);
}

static void must_match_formula(Session *s, int terms, const double *pairs) {
    const double a = POINTS[0][0], b = POINTS[0][1], c = POINTS[0][2];
    double f = 0, grad[NUM_VARS] = {0}, hess[NUM_VARS][NUM_VARS] = {{0}}, entries[NUM_VARS * NUM_VARS];
    for (int k = 0; k < terms; k++) {
        const double t = pairs[2 * k], decay = exp(b * t), residual = a * decay + c - pairs[2 * k + 1];
        const double first[NUM_VARS] = {decay, a * t * decay, 1};
        const double second[NUM_VARS][NUM_VARS] = {{0}, {t * decay, a * t * t * decay}};
        f += residual * residual;
        for (int i = 0; i < NUM_VARS; i++) {
            grad[i] += 2 * residual * first[i];
            for (int j = 0; j <= i; j++) hess[i][j] += 2 * SIGMA * (first[i] * first[j] + residual * second[i][j]);
        }
    }
    for (int k = 0; k < s->size[HESS]; k++) entries[k] = hess[s->rows[HESS][k]][s->cols[HESS][k]];
    evaluate(s, ITER, POINTS[0], NULL);
    must_agree(F, &f, s->results.of[F], 1);
    must_agree(GRAD, grad, s->results.of[GRAD], NUM_VARS);
    must_agree(HESS, entries, s->results.of[HESS], s->size[HESS]);
}

static void time_set(int set) { must(&with_parameters, MoiSetParams(with_parameters.env, data[set])); }
static void time_parameters(int point) { evaluate(&with_parameters, timed, POINTS[point], NULL); }
static void time_constants(int point) { evaluate(&with_constants, timed, POINTS[point], NULL); }
/* This also shows any work that MoiSetParams leaves to the next evaluation. */
static void time_set_and_evaluation(int point) { time_set(point), time_parameters(point); }

static double ratio(Contender *numerator, Contender *denominator, int what) {
    double seconds[2];
    timed = what;
    race(numerator, denominator, seconds);
    return seconds[0] / seconds[1];
}

int main(void) {
    printf("%8s %26s %32s\n", "", "time over that of f", "time over that with constants");
    printf("%8s %12s %13s %14s %8s %8s\n", "terms", "set", "set, then f", "f", "grad", "hess");
    for (int terms = 10; terms <= 100000; terms *= 10) {
        data[0] = noisy_data(terms), data[1] = noisy_data(terms);
        with_parameters = fit(terms, data[0], 1), with_constants = fit(terms, data[0], 0);
        must_match_formula(&with_constants, terms, data[0]);
        must_match_formula(&with_parameters, terms, data[0]);
        time_set(1);
        must_match_formula(&with_parameters, terms, data[1]);

        printf("%8d %12.3f", terms, ratio(time_set, time_parameters, F));
        printf(" %13.3f", ratio(time_set_and_evaluation, time_parameters, F));
        time_set(0);
        printf(" %14.2f", ratio(time_parameters, time_constants, F));
        printf(" %8.2f", ratio(time_parameters, time_constants, GRAD));
        printf(" %8.2f\n", ratio(time_parameters, time_constants, HESS));
        MoiFree(with_parameters.env), MoiFree(with_constants.env);
        free(data[0]), free(data[1]);
    }
    return 0;
}
