/* The ways to load a model, and the bad input that must leave the last one as it was. */
#include <limits.h>

#include "check.h"

static const double x[] = {0.5, 3};

static void is_the_paper_example(MoiEnv *env) {
    double out[2];
    OK(EvalF(env, x, out));
    NEAR(out, sin(0.5) + 7.5);
    OK(EvalCons(env, x, out));
    NEAR(out, 3.5, 4 * log(1.5) + 0.5);
}

#define CHANGED(change) (m = paper_machines(), change, load_machines(env, m))
#define REFUSED(call, status, text) (FAILS(call, status, text), is_the_paper_example(env))

static void bad_machines(MoiEnv *env) {
    Machines m;
    REFUSED(CHANGED(m.variables = -1), MOI_ERROR_ARGUMENT, "NumVars is -1");
    REFUSED(CHANGED(m.constraints = -3), MOI_ERROR_ARGUMENT, "NumCons is -3");
    REFUSED(CHANGED(m.variables = 3), MOI_ERROR_MODEL, "linear part has 2 variables");
    REFUSED(CHANGED(m.variables = INT_MAX), MOI_ERROR_LIMIT, "2147483647 variables");
    REFUSED(CHANGED(m.stacks = 5), MOI_ERROR_MODEL, "NumStacks is 5");
    REFUSED(CHANGED(m.begin[0] = 1), MOI_ERROR_MODEL, "NlBegin[0] is 1");
    REFUSED(CHANGED(m.begin[2] = 2), MOI_ERROR_MODEL, "NlBegin[2] is 2");
    REFUSED(CHANGED(m.oper[4] = 33), MOI_ERROR_MODEL, "row 2, line 2: Oper[4] is 33");
    REFUSED(CHANGED(m.right[1] = 'Q'), MOI_ERROR_MODEL, "ArgR[1] is 'Q'");
    REFUSED(CHANGED(m.left_index[0] = 0), MOI_ERROR_MODEL, "IndexL[0] is 0");
    REFUSED(CHANGED(m.right_index[3] = 3), MOI_ERROR_MODEL, "IndexR[3] is 3");
    REFUSED(CHANGED(m.right_index[1] = INT_MIN), MOI_ERROR_MODEL, "IndexR[1]");
    REFUSED(CHANGED(m.left_index[4] = 2), MOI_ERROR_MODEL, "IndexL[4] is 2, but there are 1 earlier lines");
    REFUSED(CHANGED(m.right_value[5] = NAN), MOI_ERROR_MODEL, "ValueR[5] is NaN");
    m = paper_machines();
    REFUSED(LoadNonLinear(env, 2, 2, 6, NULL, m.oper, m.left, m.right, m.left_index, m.right_index, NULL, NULL),
            MOI_ERROR_ARGUMENT, "NlBegin is NULL");
    REFUSED(LoadNonLinear(env, 2, 2, 6, m.begin, m.oper, m.left, m.right, m.left_index, m.right_index, NULL, NULL),
            MOI_ERROR_ARGUMENT, "ValueR[5] is needed");
}

static void bad_linear_parts(MoiEnv *env) {
    const int begin[] = {0, 2, 3}, rows[] = {1, 2, 1};
    const double ones[] = {1, 1, 1};
    REFUSED(LoadLinear(env, 2, 3, ones, 0, begin, rows, ones), MOI_ERROR_MODEL, "nonlinear part has 2 variables");
    REFUSED(LoadLinear(env, 2, 2, ones, NAN, begin, rows, ones), MOI_ERROR_MODEL, "ObjConstant is NaN");
    REFUSED(LoadLinear(env, 2, 2, ones, 0, NULL, rows, ones), MOI_ERROR_ARGUMENT, "ColBegin is NULL");
    REFUSED(LoadLinear(env, 2, 2, ones, 0, (int[]){0, 2, 1}, rows, ones), MOI_ERROR_MODEL, "ColBegin[2] is 1");
    REFUSED(LoadLinear(env, 2, 2, ones, 0, begin, (int[]){1, 2, 3}, ones), MOI_ERROR_MODEL, "RowIndex[2] is 3");
    REFUSED(LoadLinear(env, 2, 2, ones, 0, begin, rows, (double[]){1, NAN, 1}), MOI_ERROR_MODEL, "Value[1] is NaN");
}

static void bad_calls(MoiEnv *env) {
    double out[4];
    REFUSED(MoiReadFile(env, "no/such/file.nl"), MOI_ERROR_FILE, "no/such/file.nl: cannot be read");
    REFUSED(MoiReadFile(env, "Cargo.toml"), MOI_ERROR_FILE, "Cargo.toml: line 1");
    REFUSED(MoiReadFile(env, NULL), MOI_ERROR_ARGUMENT, "path is NULL");
    REFUSED(EvalF(env, NULL, out), MOI_ERROR_ARGUMENT, "x is NULL");
    REFUSED(EvalGrad(env, x, NULL), MOI_ERROR_ARGUMENT, "grad is NULL");
    REFUSED(EvalHess(env, x, 1, NULL, out), MOI_ERROR_ARGUMENT, "mu is NULL");
    REFUSED(EvalRow(env, 3, x, out), MOI_ERROR_ARGUMENT, "no constraint 3");
    REFUSED(EvalRow(env, -1, x, out), MOI_ERROR_ARGUMENT, "no constraint -1");
    REFUSED(MoiSetIntOption(env, "speed", 1), MOI_ERROR_ARGUMENT, "no option \"speed\"");
    REFUSED(MoiSetIntOption(env, "index_base", 2), MOI_ERROR_ARGUMENT, "index_base is 2");
    REFUSED(MoiSetIntOption(env, "threads", 0), MOI_ERROR_ARGUMENT, "threads");
    CHECK(EvalF(NULL, x, out) == MOI_ERROR_ARGUMENT && MoiCreate(NULL) == MOI_ERROR_ARGUMENT);
    CHECK(strstr(MoiLastError(NULL), "NULL") != NULL);
    MoiFree(NULL);
}

static void equivalent_machines(MoiEnv *env) {
    Machines m;
    OK(CHANGED(m.stacks = 3)), is_the_paper_example(env);
    OK(CHANGED(m.stacks = 2)), is_the_paper_example(env);
    OK(CHANGED((strcpy(m.left, "xxvxvv"), strcpy(m.right, "?xvx?c")))), is_the_paper_example(env);
    OK(CHANGED((m.right[0] = 'X', m.right_index[0] = 99, m.right[4] = 'C', m.right_value[4] = NAN)));
    is_the_paper_example(env);
    OK(CHANGED(m.oper[2] = OpSUM)), is_the_paper_example(env);
    OK(MoiClear(env));
    OK(load_paper_linear(env));
    OK(load_machines(env, paper_machines())), is_the_paper_example(env);
}

static void numbering_from_zero(MoiEnv *env) {
    Machines m = paper_machines();
    int base, rows[4], cols[4];
    double value;
    for (int line = 0; line < 6; line++) m.left_index[line]--, m.right_index[line]--;
    OK(MoiSetIntOption(env, "index_base", 0));
    OK(MoiGetIntOption(env, "index_base", &base));
    CHECK(base == 0);
    OK(load_machines(env, m));
    OK(LoadLinear(env, 2, 2, (double[]){0, 2}, 0, (int[]){0, 2, 3}, (int[]){1, 0, 0}, (double[]){1, 1, 1}));
    is_the_paper_example(env);
    OK(MoiGetJacStructure(env, rows, cols));
    SAME(rows, 0, 0, 1, 1), SAME(cols, 0, 1, 0, 1);
    OK(EvalRow(env, -1, x, &value));
    NEAR(&value, sin(0.5) + 7.5);
    FAILS(EvalRow(env, 1, (double[]){0, 0}, &value), MOI_ERROR_EVALUATION, "row 1: LOG(0.0) is -inf");
}

static void empty_models(MoiEnv *env) {
    double f;
    int count;
    OK(MoiClear(env));
    FAILS(EvalF(env, x, &f), MOI_ERROR_NO_MODEL, "no model");
    FAILS(MoiGetJacSize(env, &count), MOI_ERROR_NO_MODEL, "no model");
    OK(LoadLinear(env, 0, 0, NULL, 2.5, NULL, NULL, NULL));
    OK(LoadNonLinear(env, 0, 0, 0, (int[]){0, 0}, NULL, NULL, NULL, NULL, NULL, NULL, NULL));
    OK(EvalF(env, NULL, &f));
    NEAR(&f, 2.5);
    OK(EvalGrad(env, NULL, NULL)), OK(EvalCons(env, NULL, NULL)), OK(EvalJac(env, NULL, NULL));
    OK(EvalHess(env, NULL, 1, NULL, NULL)), OK(EvalJacDense(env, NULL, NULL, 0));
    OK(MoiGetHessSize(env, &count));
    CHECK(count == 0);
}

int main(void) {
    MoiEnv *env = paper_example();
    bad_machines(env);
    bad_linear_parts(env);
    bad_calls(env);
    equivalent_machines(env);
    numbering_from_zero(env);
    empty_models(env);
    MoiFree(env);
    return 0;
}
