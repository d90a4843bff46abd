/* What the author of a solver needs: the Jacobian in their layout, cuts, boxes, and the AMPL side. */
#include "check.h"

static void lays_out_the_jacobian(void) {
    MoiEnv *env = paper_example();
    int size, row, begin[3], rows[6];
    double values[6], lower[2], upper[2];
    OK(MoiSetIntOption(env, "objective_row", 1));
    OK(MoiSetIntOption(env, "column_base", 1));
    OK(MoiGetJacSize(env, &size));
    CHECK(size == 6);
    OK(MoiGetJacColStructure(env, begin, rows));
    SAME(begin, 1, 4, 7);
    SAME(rows, 1, 2, 3, 1, 2, 3);
    OK(EvalJacCols(env, (double[]){1, 2}, values));
    NEAR(values, 1, 5, cos(1) + 2, 1, 2, 3);
    OK(EvalJacDense(env, (double[]){1, 2}, values, 3));
    NEAR(values, 1, 5, cos(1) + 2, 1, 2, 3);
    OK(EvalJac(env, (double[]){1, 2}, values));
    NEAR(values, 1, 1, 5, 2, cos(1) + 2, 3);

    OK(MoiSetInfinity(env, 1e10));
    OK(MoiSetVarBounds(env, (double[]){-1e10, 0}, (double[]){5, HUGE_VAL}));
    OK(MoiGetVarBounds(env, lower, upper));
    NEAR(lower, -1e10, 0);
    NEAR(upper, 5, 1e10);
    int infeasible;
    OK(EvalRowInterval(env, 1, lower, upper, values, values + 1));
    NEAR(values, -HUGE_VAL, HUGE_VAL);
    OK(MoiSetRow(env, 2, 0, NULL, NULL, "x1"));
    OK(MoiSetConBounds(env, (double[]){1, -2e9}, (double[]){1e10, -1e9}));
    OK(MoiSetRow(env, 1, 0, NULL, NULL, "x2/1e6 + x1"));
    OK(MoiTightenBounds(env, 0, lower, upper, &infeasible));
    CHECK(!infeasible && lower[1] > 1e14);
    OK(MoiSetRow(env, 2, 0, NULL, NULL, "log(x1)"));
    OK(MoiSetInfinity(env, HUGE_VAL));
    OK(MoiGetVarBounds(env, lower, upper));
    NEAR(lower, -HUGE_VAL, 0);

    FAILS(EvalCons(env, (double[]){-1, 2}, values), MOI_ERROR_EVALUATION, "LOG");
    OK(MoiGetErrorRow(env, &row));
    CHECK(row == 2);
    FAILS(MoiSetInfinity(env, -1), MOI_ERROR_ARGUMENT, "infinity");
    OK(MoiGetErrorRow(env, &row));
    CHECK(row == -1);
    MoiFree(env);
}

static void deletes_rows_and_tightens(void) {
    MoiEnv *env;
    int ending;
    double g[2], lower[] = {0, 0}, upper[] = {9, 9};
    CHECK(MoiCreate(&env) == MOI_OK);
    OK(MoiAddVars(env, 2, NULL, MOI_CONTINUOUS));
    OK(MoiAddRelation(env, NULL, "x1 >= 20"));
    OK(MoiAddRelation(env, NULL, "x2 - 2*x1 <= 0"));
    OK(MoiSetRow(env, 0, 0, NULL, NULL, "x1^2"));
    OK(MoiTightenBox(env, 0, HUGE_VAL, 100, -1, NULL, lower, upper, &ending));
    CHECK(ending == MOI_BOX_INFEASIBLE);
    FAILS(MoiDeleteRows(env, 2, (int[]){1, 1}), MOI_ERROR_ARGUMENT, "twice");
    FAILS(MoiDeleteRows(env, 2, (int[]){1, 3}), MOI_ERROR_ARGUMENT, "3");
    OK(MoiDeleteRows(env, 1, (int[]){1}));
    OK(EvalCons(env, (double[]){1, 7}, g));
    NEAR(g, 5);

    OK(MoiTightenBox(env, 0, 4, 100, -1, NULL, lower, upper, &ending));
    CHECK(ending == MOI_BOX_SETTLED);
    NEAR(upper, 2, 4);
    lower[1] = 3;
    OK(MoiTightenBox(env, 0, 4, 100, 1, (int[]){2}, lower, upper, &ending));
    NEAR(lower, 1.5, 3);
    MoiFree(env);
}

static void takes_options(void) {
    MoiEnv *env;
    int has_model;
    double steps;
    const char *text;
    CHECK(MoiCreate(&env) == MOI_OK);
    OK(MoiDeclareOption(env, "steps", MOI_OPTION_INTEGER, "5", "The most steps"));
    OK(MoiDeclareOption(env, "log", MOI_OPTION_TEXT, "", "A file"));
    FAILS(MoiDeclareOption(env, "Steps", MOI_OPTION_REAL, "5", ""), MOI_ERROR_ARGUMENT, "already");
    OK(MoiStartAmpl(env, "own", "2.1", "-=", &has_model, &text));
    CHECK(!has_model && strstr(text, "The most steps (default 5)\n"));
    OK(MoiStartAmpl(env, "own", "2.1", "-v", &has_model, &text));
    CHECK(!has_model && !strcmp(text, "own 2.1\n"));
    FAILS(MoiStartAmpl(env, "own", "2.1", "examples_c/paper\nsteps=1.5", &has_model, &text), MOI_ERROR_ARGUMENT, "whole");
    FAILS(MoiStartAmpl(env, "own", "2.1", "examples_c/paper\nstep=1", &has_model, &text), MOI_ERROR_ARGUMENT, "no option");

    OK(MoiStartAmpl(env, "own", "2.1", "examples_c/paper\nSTEPS=7\nlog='a b.txt'\nwantsol=2", &has_model, &text));
    OK(MoiGetOptionNumber(env, "steps", &steps));
    OK(MoiGetOptionText(env, "log", &text));
    CHECK(has_model && steps == 7 && !strcmp(text, "a b.txt"));
    FAILS(MoiSetSolutionSuffix(env, "rc", MOI_SUFFIX_VARIABLES, (double[]){1, NAN}), MOI_ERROR_ARGUMENT, "values");
    OK(MoiWriteSolution(env, "done", 0, (double[]){1.5, 2}, NULL, &text));
    CHECK(strstr(text, "own 2.1: done\nvariables") == text && strstr(text, "1.5\n"));
    MoiFree(env);
}

int main(void) {
    lays_out_the_jacobian();
    deletes_rows_and_tightens();
    takes_options();
    return 0;
}
