/* The limit on an irregular model: libmoi beside C written by hand for a polar power flow, vectorised for this very
 * processor. It builds a random grid of the size of a national one.
 *
 * Each line has four flows: the real and the reactive one at either end. With the voltages u and v at the near and the
 * far end, and the angle d between them, a flow is  own * u^2 + u * v * (along * cos d + across * sin d).
 * Each flow has a variable and a row that ties the two. The rows of the ends' thermal limits follow, and then the
 * balances of the buses. The objective is the sum of the real flows, which is the loss.
 */
#include <string.h>

#include "session.h"

/* Flow k of a line is at end k / 2. The variables are the voltages, the angles, and then the flows of each line. */
enum { BUSES = 1400, LINES = 2000, FLOWS = 4, FIRST_FLOW = 2 * BUSES, FIRST_LIMIT = FLOWS * LINES };
enum { FIRST_BALANCE = FIRST_LIMIT + 2 * LINES, ENTRIES_OF_A_FLOW = 5, LINE_INPUTS = 4, LINE_PAIRS = 10 };

#define EACH(i, count) _Pragma("omp simd") for (int i = 0; i < (count); i++)

static Session ours;
static Results hand;
static double *points, *mu;
/* A line goes from the bus with the lower number to that with the higher. */
static int from[LINES], to[LINES];
static double own[FLOWS][LINES], along[FLOWS][LINES], across[FLOWS][LINES];
/* Where the Hessian has the lower triangle of each line's two voltages and two angles. */
static int places[LINES][LINE_PAIRS];
/* At the current point. A wave is a flow's bracket, and a slope is its derivative by the angle at `from`. */
static double u[LINES], v[LINES], sine[LINES], cosine[LINES], waves[FLOWS][LINES], slopes[FLOWS][LINES];
static double seconds_of_lines[LINE_PAIRS][LINES];

static void add_row(MoiEnv *env, int count, const int *variables, const double *factors, const char *infix) {
    must(&(Session){.env = env}, MoiAddRow(env, NULL, 0, 0, count, variables, factors, infix));
}

static MoiEnv *random_grid(void) {
    MoiEnv *env = new_environment(1);
    char text[300];
    for (int k = 0; k < FIRST_FLOW + FLOWS * LINES; k++) {
        snprintf(text, sizeof text, "x%d", k);
        must(&(Session){.env = env}, MoiAddVar(env, text, MOI_CONTINUOUS, 0.5, 1.5));
    }
    for (int line = 0; line < LINES; line++) {
        /* The first lines join all buses, and the others are short cuts. */
        to[line] = line + 1 < BUSES ? line + 1 : 1 + (int)(uniform() * (BUSES - 1));
        from[line] = (int)(uniform() * to[line]);
        for (int k = 0; k < FLOWS; k++) {
            const int near = k < 2 ? from[line] : to[line], far = from[line] + to[line] - near;
            own[k][line] = 1 + uniform(), along[k][line] = 1 + uniform(), across[k][line] = 1 + uniform();
            snprintf(text, sizeof text, "%.17g*x%d^2 + x%d*x%d*cos(x%d - x%d)*%.17g + x%d*x%d*sin(x%d - x%d)*%.17g",
                     own[k][line], near, near, far, BUSES + near, BUSES + far, along[k][line], near, far, BUSES + near,
                     BUSES + far, across[k][line]);
            add_row(env, 1, &(int){FIRST_FLOW + FLOWS * line + k}, &(double){-1}, text);
        }
    }
    for (int end = 0; end < 2 * LINES; end++) {
        snprintf(text, sizeof text, "x%d^2 + x%d^2", FIRST_FLOW + 2 * end, FIRST_FLOW + 2 * end + 1);
        add_row(env, 0, NULL, NULL, text);
    }
    static int variables[2 * LINES];
    static double ones[2 * LINES];
    for (int end = 0; end < 2 * LINES; end++) ones[end] = 1;
    for (int balance = 0; balance < 2 * BUSES; balance++) {
        int count = 0;
        for (int end = 0; end < 2 * LINES; end++)
            if ((end % 2 ? to : from)[end / 2] == balance / 2) variables[count++] = FIRST_FLOW + 2 * end + balance % 2;
        add_row(env, count, variables, ones, NULL);
    }
    for (int end = 0; end < 2 * LINES; end++) variables[end] = FIRST_FLOW + 2 * end;
    must(&(Session){.env = env}, MoiSetRow(env, -1, 2 * LINES, variables, ones, NULL));
    return env;
}

static void find_places(void) {
    for (int line = 0; line < LINES; line++) {
        const int inputs[LINE_INPUTS] = {from[line], to[line], BUSES + from[line], BUSES + to[line]};
        int *place = places[line];
        for (int a = 0; a < LINE_INPUTS; a++)
            for (int b = 0; b <= a; b++, place++)
                while (ours.rows[HESS][*place] != inputs[a] || ours.cols[HESS][*place] != inputs[b]) ++*place;
    }
}

static void first_order(const double *x) {
    const double *angles = x + BUSES, *flows = x + FIRST_FLOW;
    double loss = 0, *grad = hand.of[GRAD], *g = hand.of[CONS], *jac = hand.of[JAC];
#pragma omp simd reduction(+ : loss)
    for (int end = 0; end < 2 * LINES; end++) loss += flows[2 * end];
    hand.of[F][0] = loss;
    memset(grad, 0, FIRST_FLOW * sizeof *grad);
    EACH(k, FLOWS * LINES) grad[FIRST_FLOW + k] = 1 - k % 2;

    for (int i = 0; i < LINES; i++) u[i] = x[from[i]], v[i] = x[to[i]], sine[i] = angles[from[i]] - angles[to[i]];
    /* Apart, as the compiler would join a sine and a cosine into a call that it cannot vectorise. */
    EACH(i, LINES) cosine[i] = cos(sine[i]);
    EACH(i, LINES) sine[i] = sin(sine[i]);
    for (int k = 0; k < FLOWS; k++) {
        const double sign = k < 2 ? 1 : -1;
        EACH(i, LINES) {
            waves[k][i] = along[k][i] * cosine[i] + sign * across[k][i] * sine[i];
            slopes[k][i] = sign * across[k][i] * cosine[i] - along[k][i] * sine[i];
        }
    }
    for (int i = 0; i < LINES; i++) {
        for (int k = 0; k < FLOWS; k++) {
            const int row = FLOWS * i + k;
            const double near = k < 2 ? u[i] : v[i], product = u[i] * v[i];
            double *entries = jac + ENTRIES_OF_A_FLOW * row;
            g[row] = own[k][i] * near * near + product * waves[k][i] - flows[row];
            entries[0] = v[i] * waves[k][i] + (k < 2 ? 2 * own[k][i] * near : 0);
            entries[1] = u[i] * waves[k][i] + (k < 2 ? 0 : 2 * own[k][i] * near);
            entries[2] = product * slopes[k][i], entries[3] = -product * slopes[k][i], entries[4] = -1;
        }
    }
    double *of_limits = jac + ENTRIES_OF_A_FLOW * FLOWS * LINES, *of_balances = of_limits + FLOWS * LINES;
    EACH(end, 2 * LINES) g[FIRST_LIMIT + end] = flows[2 * end] * flows[2 * end] + flows[2 * end + 1] * flows[2 * end + 1];
    EACH(k, FLOWS * LINES) of_limits[k] = 2 * flows[k], of_balances[k] = 1;
    memset(g + FIRST_BALANCE, 0, 2 * BUSES * sizeof *g);
    for (int i = 0; i < LINES; i++)
        for (int k = 0; k < FLOWS; k++) g[FIRST_BALANCE + 2 * (k < 2 ? from : to)[i] + k % 2] += flows[FLOWS * i + k];
}

static void hessian(void) {
    double *hess = hand.of[HESS], (*second)[LINES] = seconds_of_lines;
    const int of_buses = ours.size[HESS] - FLOWS * LINES;
    EACH(i, LINES) {
        const double *w = mu + FLOWS * i;
        const double wave = w[0] * waves[0][i] + w[1] * waves[1][i] + w[2] * waves[2][i] + w[3] * waves[3][i];
        const double slope = w[0] * slopes[0][i] + w[1] * slopes[1][i] + w[2] * slopes[2][i] + w[3] * slopes[3][i];
        second[0][i] = 2 * (w[0] * own[0][i] + w[1] * own[1][i]);
        second[1][i] = wave, second[2][i] = 2 * (w[2] * own[2][i] + w[3] * own[3][i]);
        second[3][i] = v[i] * slope, second[4][i] = u[i] * slope, second[5][i] = -u[i] * v[i] * wave;
        second[6][i] = -v[i] * slope, second[7][i] = -u[i] * slope;
        second[8][i] = u[i] * v[i] * wave, second[9][i] = -u[i] * v[i] * wave;
    }
    memset(hess, 0, of_buses * sizeof *hess);
    for (int i = 0; i < LINES; i++)
        for (int pair = 0; pair < LINE_PAIRS; pair++) hess[places[i][pair]] += second[pair][i];
    EACH(end, 2 * LINES) hess[of_buses + 2 * end] = hess[of_buses + 2 * end + 1] = 2 * mu[FIRST_LIMIT + end];
}

static void time_hand(int point) { first_order(points + point * ours.n), hessian(); }

static void time_ours(int point) { evaluate(&ours, ITER, points + point * ours.n, mu); }

int main(void) {
    double seconds[2];
    ours = prepare(random_grid());
    find_places();
    hand = new_results(ours.size), points = doubles(2L * ours.n), mu = multipliers(ours.m);
    for (int k = 0; k < 2 * ours.n; k++) points[k] = 0.9 + 0.2 * uniform();
    time_hand(0), time_ours(0);
    for (int what = F; what < ITER; what++) must_agree(what, hand.of[what], ours.results.of[what], ours.size[what]);
    race(time_hand, time_ours, seconds);
    printf("power flow by hand %.0f us, libmoi %.0f us: %.2f times as long\n", 1e6 * seconds[0], 1e6 * seconds[1],
           seconds[1] / seconds[0]);
    return 0;
}
