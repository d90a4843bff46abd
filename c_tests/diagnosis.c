/* What these models lack is found with or without a solver. */
#include "check.h"

static int stop(void *user, int calls, double objective, double primal, double dual) {
    return (void)objective, (void)primal, (void)dual, calls >= *(int *)user;
}

int main(void) {
    MoiEnv *env;
    int count, complete, kind, severity, proved, num_rows, num_vars, rows[2], vars[1], calls = 0;
    const char *text;
    CHECK(MoiCreate(&env) == MOI_OK);
    OK(MoiAddVar(env, "x", MOI_CONTINUOUS, 0, 9));
    OK(MoiAddRelation(env, "large", "x^2 >= 16"));
    OK(MoiAddRelation(env, "spare", "x <= 8"));
    OK(MoiAddRelation(env, "small", "x^3 <= 8"));
    OK(MoiSetRow(env, 0, 0, NULL, NULL, "log(x - 5)"));
    FAILS(MoiGetFindingItems(env, 1, rows, vars), MOI_ERROR_ARGUMENT, "MoiDiagnose");
    OK(MoiDiagnose(env, (double[]){1}, 3600, NULL, NULL, &count, &complete, &text));
    CHECK(count == 2 && complete == 1 && strstr(text, "2 errors") == text);

    OK(MoiGetFinding(env, 1, &kind, &severity, &proved, &num_rows, &num_vars, &text));
    CHECK(kind == MOI_FINDING_CONFLICT && severity == MOI_SEVERITY_ERROR && proved && num_rows == 2 && num_vars == 1);
    CHECK(strstr(text, "large: x^2 >= 16") != NULL);
    OK(MoiGetFindingItems(env, 1, rows, vars));
    SAME(rows, 1, 3);
    SAME(vars, 1);

    OK(MoiGetFinding(env, 2, &kind, &severity, &proved, &num_rows, &num_vars, &text));
    CHECK(kind == MOI_FINDING_DOMAIN && !proved && num_rows == 1 && strstr(text, "LOG(-4.0)"));
    OK(MoiGetFindingItems(env, 2, rows, vars));
    SAME(rows, 0);
    FAILS(MoiGetFindingItems(env, 3, rows, vars), MOI_ERROR_ARGUMENT, "no finding 3");

    OK(MoiDiagnose(env, NULL, 60, stop, &calls, &count, &complete, &text));
    CHECK(complete == 0 && strstr(text, "was stopped"));
    FAILS(MoiDiagnose(env, NULL, 0, NULL, NULL, &count, &complete, &text), MOI_ERROR_ARGUMENT, "positive");
    MoiFree(env);
    return 0;
}
