/* Solves a model with complementarity constraints, by Scholtes' relaxation and the Ipopt that libmoi loads.
 *
 *   complementarity MODEL
 *
 * A constraint g that complements a variable x in [l, u] may be positive only at x = l, and negative only at x = u. That
 * is (x - l) g <= 0 and (x - u) g <= 0. These rows leave no interior for the solver to move in, so their bound is a
 * parameter, which falls towards 0 from one solve to the next.
 *
 * Build it as driver.h says: cc complementarity.c $MOI
 */
#include <string.h>

#include "driver.h"

static const double FIRST_SLACK = 1, LAST_SLACK = 1e-9, SLACK_FACTOR = 0.1;

/* Adds the row (x - bound) g <= slack. An infinite bound is never reached, so only the sign of its factor is left. */
static void add_product_row(const char *g, int variable, double bound) {
    const size_t size = strlen(g) + 100;
    char *text = zeros(size, 1);
    if (isinf(bound))
        snprintf(text, size, "%s(%s) - $0", bound < 0 ? "" : "-", g);
    else
        snprintf(text, size, "(#%d - (%.17g))*(%s) - $0", variable, bound, g);
    check(MoiAddRow(env, NULL, -HUGE_VAL, 0, 0, NULL, NULL, text));
    free(text);
}

/* Replaces each pair by two plain rows. */
static void relax_pairs(void) {
    int *partners = integers(num_cons);
    check(MoiGetComplements(env, partners));
    MoiEnv *original = NULL;
    check(MoiClone(env, &original));

    int *none = integers(num_cons);
    for (int row = 0; row < num_cons; row++) none[row] = -1;
    check(MoiSetComplements(env, none));

    for (int row = 0; row < num_cons; row++) {
        const int variable = partners[row];
        if (variable < 0) continue;
        /* The text is lent until the next call on its environment, so it comes from the clone. */
        const char *g;
        if (MoiGetRowText(original, row, MOI_INFIX, &g) != MOI_OK) fail(MoiLastError(original));
        add_product_row(g, variable, var_lower[variable]);
        add_product_row(g, variable, var_upper[variable]);
    }
    free(partners), free(none);
    MoiFree(original);
}

int main(int argc, char **argv) {
    check(MoiCreate(&env));
    check(MoiSetIntOption(env, "accept_complementarity", 1));
    read_model(argc, argv);
    int parameters;
    check(MoiGetParamCount(env, &parameters));
    if (parameters > 0) fail("the model has parameters of its own");
    check(MoiAddParam(env, NULL, FIRST_SLACK));
    relax_pairs();

    double f = 0;
    check(MoiSetSolverNumber(env, "tol", 1e-10));
    for (double slack = FIRST_SLACK; slack > LAST_SLACK / 2; slack *= SLACK_FACTOR) {
        int outcome, iterations;
        const char *report;
        check(MoiSetParam(env, 0, slack));
        check(MoiSolve(env, NULL, NULL, &outcome));
        check(MoiGetSolveReport(env, &iterations, &report));
        if (outcome != MOI_OUTCOME_OPTIMAL) fail(report);
        check(MoiGetSolution(env, &f, x, NULL, NULL));
        check(MoiSetStart(env, x));
    }
    print_values("f", &f, 1);
    print_values("x", x, num_vars);
    free_model();
    return 0;
}
