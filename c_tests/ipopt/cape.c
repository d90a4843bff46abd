/* A model that is solved through its CAPE-OPEN table takes the path of one that is solved directly. */
#include "../check.h"

static MoiEnv *env;
static MoiCape whole;
static char calls[64];
static int outcome, hessians;

static int structure(void *model, const char *terms, int *rows, int *cols, int *obj_cols) {
    strcat(strcat(calls, terms), " ");
    return whole.GetMINLPStructure(model, terms, rows, cols, obj_cols);
}

static int from_zero(void *model, const char *terms, int *rows, int *cols, int *obj_cols) {
    int status = whole.GetMINLPStructure(model, terms, rows, cols, obj_cols);
    return rows[0] = 0, status;
}

static int hessian(void *model, double *values) { return hessians++, whole.GetMINLPHessianValues(model, values); }
static int unsupported(void *model, double *values) { return (void)model, (void)values, MOI_ERROR_UNSUPPORTED; }
static int broken(void *model, double *value) { return (void)model, (void)value, MOI_ERROR_LIMIT; }

static int stated_sense;
static int state_sense(void *model, int *sense) { return (void)model, *sense = stated_sense, 0; }
static int state_no_sense(void *model, int *sense) { return (void)model, (void)sense, 0; }

static int iterations(void) {
    const char *text;
    int count;
    OK(MoiGetSolveReport(env, &count, &text));
    return count;
}

static MoiCape present(void) {
    MoiFreeCape(&whole);
    OK(MoiCreateCape(env, &whole));
    MoiCape cape = whole;
    cape.GetMINLPStructure = structure, cape.GetMINLPHessianValues = hessian;
    calls[0] = 0, hessians = 0;
    return cape;
}

static void matches_the_direct_solve(int expected) {
    MoiCape cape = present();
    OK(MoiSolve(env, NULL, NULL, &outcome));
    int direct = iterations();
    OK(MoiSolveCape(env, &cape, NULL, NULL, &outcome));
    CHECK(outcome == expected && iterations() == direct && hessians >= direct && !strcmp(calls, "LINEAR NONLINEAR "));
}

int main(void) {
    double f, x[2], multipliers[2];
    env = paper_example();
    OK(MoiSetVarBounds(env, (double[]){0, 0}, (double[]){1e20, 1e20}));
    OK(MoiSetConBounds(env, (double[]){-1e20, 1}, (double[]){4, 1e20}));
    OK(MoiSetStart(env, (double[]){1, 1}));
    for (int sense = 1; sense >= -1; sense -= 2) {
        OK(MoiSetSense(env, sense));
        if (sense == MOI_MAXIMIZE) OK(MoiSetRow(env, 0, 0, NULL, NULL, "-sin(x1) - x1*x2 - 2*x2"));
        matches_the_direct_solve(MOI_OUTCOME_OPTIMAL);
        OK(MoiGetSolution(env, &f, NULL, NULL, NULL));
        CHECK(!whole.GetMINLPVariableValues(whole.model, 0, NULL, x));
        CHECK(!whole.GetMINLPLagrangeMultipliers(whole.model, "CONSTRAINT", 0, NULL, multipliers));
        CHECK(fabs(sense * f - 0.070314790194) < 1e-6 && fabs(x[0] - 3.874176782462) < 1e-6);
        CHECK(fabs(sense * multipliers[0] - 1.0610144726) < 1e-6 && fabs(sense * multipliers[1] + 0.2181520195) < 1e-6);
    }

    MoiCape cape;
    for (int lack = 0; lack < 4; lack++) {
        cape = present();
        if (lack == 0) cape.GetMINLPHessianStructure = NULL;
        if (lack == 1) cape.GetMINLPHessianValues = NULL;
        if (lack == 2) cape.GetMINLPHessianValues = unsupported;
        if (lack == 3) cape.SetMINLPLagrangeMultipliers = NULL;
        OK(MoiSolveCape(env, &cape, NULL, NULL, &outcome));
        OK(MoiGetSolution(env, &f, NULL, NULL, NULL));
        CHECK(outcome == MOI_OUTCOME_OPTIMAL && hessians == 0 && fabs(f + 0.070314790194) < 1e-6);
    }

    /* CAPE-OPEN's own enumeration has 0 for a maximum. */
    cape = present();
    cape.GetMINLPObjectiveFunctionType = state_sense;
    stated_sense = 0;
    OK(MoiSolveCape(env, &cape, NULL, NULL, &outcome));
    OK(MoiGetSolution(env, &f, NULL, NULL, NULL));
    CHECK(outcome == MOI_OUTCOME_OPTIMAL && fabs(f + 0.070314790194) < 1e-6);
    stated_sense = 2;
    FAILS(MoiSolveCape(env, &cape, NULL, NULL, &outcome), MOI_ERROR_MODEL, "no sense");
    cape.GetMINLPObjectiveFunctionType = state_no_sense;
    FAILS(MoiSolveCape(env, &cape, NULL, NULL, &outcome), MOI_ERROR_MODEL, "no sense");

    /* The restoration phase gives the objective no weight. */
    OK(MoiSetConBounds(env, (double[]){-1e20, 10}, (double[]){4, 1e20}));
    matches_the_direct_solve(MOI_OUTCOME_INFEASIBLE);

    cape = present();
    cape.GetMINLPNonlinearObjectiveFunctionValue = broken;
    FAILS(MoiSolveCape(env, &cape, NULL, NULL, &outcome), MOI_ERROR_LIMIT, "ObjectiveFunctionValue: status 5");
    cape.LastError = NULL;
    FAILS(MoiSolveCape(env, &cape, NULL, NULL, &outcome), MOI_ERROR_LIMIT, "ObjectiveFunctionValue: status 5");
    cape.GetMINLPStructure = from_zero;
    FAILS(MoiSolveCape(env, &cape, NULL, NULL, &outcome), MOI_ERROR_MODEL, "0 in rows[0]");
    cape.GetMINLPSize = NULL;
    FAILS(MoiSolveCape(env, &cape, NULL, NULL, &outcome), MOI_ERROR_UNSUPPORTED, "no method GetMINLPSize");
    MoiFreeCape(&whole);
    MoiFree(env);
    return 0;
}
