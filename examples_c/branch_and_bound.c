/* Proves a global minimum over -3 <= x <= 3, -2 <= y <= 2, by branch-and-bound on enclosures.
 *
 *   branch_and_bound [FORMULA]
 *
 * The formula, in x and y, must be continuous on the whole box, since the mean-value form sees no jumps. Without one,
 * it is the six-hump camel function.
 *
 * It prints a lower and an upper bound that are within 1e-6, or else exits with 1 after 20,000 splits. `make examples`
 * builds it.
 */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "moi.h"

/* Whole numbers only, because 2.1 is not a double and the proof would be about another function. */
static const char *const CAMEL = "4*x^2 - 21*x^4/10 + x^6/3 + x*y - 4*y^2 + 4*y^4";
static const double GAP = 1e-6;

enum { NUM_VARS = 2, MAX_SPLITS = 20000 };

typedef struct {
    double lower[NUM_VARS], upper[NUM_VARS];
    double bound; /* No value in the box is below this. */
} Box;

static MoiEnv *env;
static Box boxes[MAX_SPLITS + 1]; /* Every global minimum is in one of these. */
static int num_boxes;
static double best_value = HUGE_VAL, best_point[NUM_VARS];

static void fail(const char *message) {
    fprintf(stderr, "error: %s\n", message);
    exit(1);
}

static void check(int status) {
    if (status != MOI_OK) fail(MoiLastError(env));
}

/* One step covers the rounding of one operation. */
static double down(double value) { return nextafter(value, -HUGE_VAL); }
static double up(double value) { return nextafter(value, HUGE_VAL); }

static double middle(const Box *box, int var) { return (box->lower[var] + box->upper[var]) / 2; }

/* The mean-value form, f(centre) + gradient(box) * (box - centre). Its excess shrinks with the square of the box's
 * width, and that of a plain enclosure only with the width, which near a minimum would take millions of boxes. */
static double mean_value_bound(const Box *box, const double *centre, double centre_lower) {
    double bound = centre_lower, grad_lower[NUM_VARS], grad_upper[NUM_VARS];
    check(EvalGradInterval(env, box->lower, box->upper, grad_lower, grad_upper));
    for (int j = 0; j < NUM_VARS; j++) {
        if (!isfinite(grad_lower[j]) || !isfinite(grad_upper[j])) return -HUGE_VAL;
        double left = down(box->lower[j] - centre[j]), right = up(box->upper[j] - centre[j]);
        bound = down(bound + down(fmin(grad_upper[j] * left, grad_lower[j] * right)));
    }
    return bound;
}

/* Tries the box's centre, and keeps the box unless it is proved to hold nothing better. */
static void examine(Box box) {
    double centre[NUM_VARS], centre_lower, centre_upper, lower, upper;
    for (int j = 0; j < NUM_VARS; j++) centre[j] = middle(&box, j);
    /* EvalF's value might be rounded to below the minimum. */
    check(EvalInterval(env, centre, centre, &centre_lower, &centre_upper, NULL, NULL));
    if (centre_lower > centre_upper) fail("the formula has no value at a point of the box");
    if (centre_upper < best_value) {
        best_value = centre_upper;
        for (int j = 0; j < NUM_VARS; j++) best_point[j] = centre[j];
    }
    check(EvalInterval(env, box.lower, box.upper, &lower, &upper, NULL, NULL));
    box.bound = fmax(lower, mean_value_bound(&box, centre, centre_lower));
    if (box.bound <= best_value) boxes[num_boxes++] = box;
}

static Box take_lowest(void) {
    int lowest = 0;
    for (int k = 1; k < num_boxes; k++)
        if (boxes[k].bound < boxes[lowest].bound) lowest = k;
    Box box = boxes[lowest];
    boxes[lowest] = boxes[--num_boxes];
    return box;
}

static void split(Box box) {
    int widest = 0;
    for (int j = 1; j < NUM_VARS; j++)
        if (box.upper[j] - box.lower[j] > box.upper[widest] - box.lower[widest]) widest = j;
    Box left = box, right = box;
    left.upper[widest] = right.lower[widest] = middle(&box, widest);
    examine(left), examine(right);
}

int main(int argc, char **argv) {
    Box box = {.lower = {-3, -2}, .upper = {3, 2}};
    if (argc > 2) fail("give at most one argument, a formula in x and y");
    check(MoiCreate(&env));
    check(MoiAddVar(env, "x", MOI_CONTINUOUS, box.lower[0], box.upper[0]));
    check(MoiAddVar(env, "y", MOI_CONTINUOUS, box.lower[1], box.upper[1]));
    check(MoiSetRow(env, 0, 0, NULL, NULL, argc == 2 ? argv[1] : CAMEL));

    int splits = 0;
    examine(box);
    for (box = take_lowest(); best_value - box.bound > GAP && splits < MAX_SPLITS; box = take_lowest())
        split(box), splits++;

    /* A last step outward covers the rounding to decimal. */
    printf("lower = %.17g\nupper = %.17g\n", down(box.bound), up(best_value));
    printf("point = %.17g %.17g\nsplits = %d\n", best_point[0], best_point[1], splits);
    MoiFree(env);
    if (best_value - box.bound > GAP) fail("the bounds hold, but are still far apart");
    return 0;
}
