/* Constraints as text, prefix and postfix text read back, and files that open others. */
#include "check.h"

static void a_comparison_is_a_constraint_only_for_its_own_function(MoiEnv *env) {
    const char *text;
    double g[2], lower[2], upper[2];
    int count;
    OK(MoiAddVar(env, "x", MOI_CONTINUOUS, -9, 9));
    OK(MoiAddRelation(env, "cube", "x^3 <= 1"));
    OK(MoiGetWarningCount(env, &count)), CHECK(count == 0);
    OK(MoiAddRow(env, NULL, 0, 5, 0, NULL, NULL, "x^3 <= 1"));
    OK(MoiGetWarningCount(env, &count)), CHECK(count == 1);
    OK(MoiGetWarning(env, 1, &text)), CHECK(strstr(text, "row 2: the text is a comparison") == text);
    OK(EvalCons(env, (double[]){-2}, g)), NEAR(g, -8, 1);
    OK(MoiGetConBounds(env, lower, upper)), CHECK(lower[0] == -HUGE_VAL), NEAR(upper, 1, 5);
    FAILS(MoiAddConstraint(env, NULL, "x^3 < 1"), MOI_ERROR_MODEL, "column 5: expected <=, >= or =");
}

static void each_notation_is_read_back(MoiEnv *env) {
    const int notations[] = {MOI_INFIX, MOI_PREFIX, MOI_POSTFIX};
    for (int k = 0; k < 3; k++) {
        const char *text;
        double f;
        OK(MoiSetRow(env, 0, 0, NULL, NULL, "7"));
        /* The lent text may go straight back in. */
        OK(MoiGetRowText(env, 1, notations[k], &text)), OK(MoiSetRowText(env, 0, notations[k], text));
        OK(EvalF(env, (double[]){3}, &f)), CHECK(f == 27);
    }
    FAILS(MoiSetRowText(env, 0, 7, "x"), MOI_ERROR_ARGUMENT, "notation is 7");
    FAILS(MoiSetRowText(env, 0, MOI_POSTFIX, "x ADD"), MOI_ERROR_MODEL, "column 3: ADD takes 2 arguments, not 1");
}

static void a_file_opens_others_only_while_a_folder_is_named(MoiEnv *env) {
    const char *const model = "tests/data/modular.nop";
    int n, m;
    FAILS(MoiReadFile(env, model), MOI_ERROR_UNSUPPORTED, "MoiSetInputFolder");
    FAILS(MoiSetInputFolder(env, model), MOI_ERROR_FILE, "it is no folder");
    OK(MoiSetInputFolder(env, "tests/data")), OK(MoiReadFile(env, model));
    OK(MoiGetSize(env, &n, &m)), CHECK(n == 5 && m == 5);
    OK(MoiSetInputFolder(env, NULL));
    FAILS(MoiReadFile(env, model), MOI_ERROR_UNSUPPORTED, "MoiSetInputFolder");
}

int main(void) {
    MoiEnv *env = NULL;
    OK(MoiCreate(&env));
    a_comparison_is_a_constraint_only_for_its_own_function(env);
    each_notation_is_read_back(env);
    a_file_opens_others_only_while_a_folder_is_named(env);
    MoiFree(env);
    return 0;
}
