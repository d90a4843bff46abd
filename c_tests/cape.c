/* The paper's example as a CAPE-OPEN table, at (1, 2). */
#include "check.h"

#define CALL(method, ...) CHECK(cape.method(cape.model, __VA_ARGS__) == MOI_OK)
#define REFUSED(text, method, ...) \
    CHECK(cape.method(cape.model, __VA_ARGS__) != MOI_OK && strstr(cape.LastError(cape.model), text))

static void structure_and_values(void) {
    MoiEnv *env = paper_example();
    MoiCape cape;
    int s[10], rows[4], cols[4], in_objective[2];
    double v[4], upper[2];
    const char *names[2];
    OK(MoiAddVar(env, "count", MOI_INTEGER, 0, 7));
    OK(MoiSetRow(env, 0, 1, (int[]){3}, (double[]){5}, "sin(x1) + x1*x2 + 2*x2 + 10"));
    OK(MoiSetRowName(env, 2, "curved"));
    OK(MoiSetIntOption(env, "index_base", 0));
    OK(MoiCreateCape(env, &cape));
    MoiFree(env);

    CALL(GetMINLPSize, s, s + 1, s + 2, s + 3, s + 4, s + 5, s + 6, s + 7, s + 8, s + 9);
    SAME(s, 3, 1, 1, 1, 2, 1, 2, 2, 1, 2);
    CALL(GetMINLPStructure, "LINEAR", rows, cols, in_objective);
    SAME(rows, 1, 1), SAME(cols, 1, 2), SAME(in_objective, 3);
    CALL(GetMINLPStructure, "NONLINEAR", rows, cols, in_objective);
    SAME(rows, 2, 2), SAME(cols, 1, 2), SAME(in_objective, 1, 2);
    CALL(GetMINLPVariableTypes, 0, NULL, s);
    SAME(s, 0, 0, 1);
    CALL(GetMINLPConstraintLinearity, 0, NULL, s);
    SAME(s, 1, 0);
    CALL(GetMINLPVariableNames, 1, (int[]){3}, names);
    CALL(GetMINLPConstraintNames, 1, (int[]){2}, names + 1);
    CHECK(!strcmp(names[0], "count") && !strcmp(names[1], "curved"));
    CALL(GetMINLPVariableBounds, 2, (int[]){3, 1}, v, upper);
    NEAR(upper, 7, HUGE_VAL);

    REFUSED("LOG", GetMINLPNonlinearConstraintValues, 0, NULL, v);
    CALL(GetMINLPConstraintDerivativeValues, "LINEAR", 0, NULL, v);
    NEAR(v, 1, 1);
    CALL(SetMINLPVariableValues, 3, (int[]){3, 1, 2}, (double[]){4, 1, 2});
    CALL(GetMINLPNonlinearObjectiveFunctionValue, v);
    NEAR(v, sin(1) + 16);
    CALL(GetMINLPObjectiveFunctionDerivativeValues, "BOTH", v);
    NEAR(v, cos(1) + 2, 3, 5);
    CALL(GetMINLPNonlinearConstraintValues, 2, (int[]){2, 1}, v);
    NEAR(v, 4 * log(2) + 1, 0);
    CALL(GetMINLPConstraintDerivativeValues, "BOTH", 0, NULL, v);
    NEAR(v, 1, 1, 5, 2);
    CALL(GetMINLPConstraintDerivativeValues, "NONLINEAR", 1, (int[]){2}, v);
    NEAR(v, 5, 2);
    CALL(SetMINLPLagrangeMultipliers, "CONSTRAINT", 1, (int[]){2}, (double[]){2});
    CALL(GetMINLPHessianStructure, s, rows, cols);
    SAME(s, 3), SAME(rows, 1, 2, 2), SAME(cols, 1, 1, 2);
    CALL(GetMINLPHessianValues, v);
    NEAR(v, -sin(1) - 8, 1, -2);

    REFUSED("ids[0] is 0", GetMINLPVariableValues, 1, (int[]){0}, v);
    REFUSED("ids[0] is -1", GetMINLPConstraintBounds, 1, (int[]){-1}, v, upper);
    REFUSED("BOTH", GetMINLPStructure, "ALL", rows, cols, in_objective);
    REFUSED("values is NULL", GetMINLPHessianValues, NULL);
    REFUSED("exact", SetMINLPHessianValues, v);
    MoiFreeCape(&cape);
    MoiFreeCape(&cape);
}

static void suffixes_are_attributes(void) {
    static const char file[] =
        "g3 1 1 0\n 2 0 1 0 0\n 0 0\n 0 0\n 0 0 0\n 0 0 0 1\n 0 0 0 0 0\n 0 0\n 0 0\n 0 0 0 0 0\n"
        "S4 1 scale\n1 2.5\nS2 1 rank\n0 3\nO0 1\nn0\nb\n3\n3\n";
    MoiEnv *env = paper_example();
    MoiCape cape;
    double v[2];
    int flags[2];
    OK(MoiReadMemory(env, file, strlen(file)));
    OK(MoiCreateCape(env, &cape));
    CALL(GetMINLPVariableDoubleAttribute, 0, NULL, "scale", v);
    NEAR(v, 0, 2.5);
    CALL(GetMINLPVariableBooleanAttribute, 0, NULL, "scale", flags);
    SAME(flags, 0, 1);
    CALL(GetMINLPObjectiveFunctionIntegerAttribute, "rank", flags);
    CALL(GetMINLPObjectiveFunctionType, flags + 1);
    SAME(flags, 3, MOI_MAXIMIZE);
    REFUSED("another type", GetMINLPVariableIntegerAttribute, 0, NULL, "scale", flags);
    REFUSED("no attribute", GetMINLPConstraintDoubleAttribute, 0, NULL, "scale", v);
    MoiFreeCape(&cape);
    MoiFree(env);
}

static void a_binary_variable_is_an_integer_from_0_to_1(void) {
    MoiEnv *env = paper_example();
    MoiCape cape;
    double bounds[2];
    OK(MoiAddVar(env, "on", MOI_BINARY, -HUGE_VAL, 5));
    OK(MoiCreateCape(env, &cape));
    CALL(GetMINLPVariableBounds, 1, (int[]){3}, bounds, bounds + 1);
    NEAR(bounds, 0, 1);
    MoiFreeCape(&cape);
    MoiFree(env);
}

static void a_table_cannot_lose_the_value_0_of_a_semi_continuous_variable(void) {
    MoiEnv *env = paper_example();
    MoiCape cape;
    OK(MoiAddVar(env, "spans", MOI_SEMICONTINUOUS, -2, 5));
    OK(MoiCreateCape(env, &cape));
    MoiFreeCape(&cape);
    OK(MoiAddVar(env, "apart", MOI_SEMICONTINUOUS, 2, 5));
    FAILS(MoiCreateCape(env, &cape), MOI_ERROR_UNSUPPORTED, "semi-continuous");
    MoiFree(env);
}

static int free_table(void *cape, int count, const double *args, double *value, double *grad, double *hess) {
    MoiFreeCape(cape);
    return (void)count, (void)grad, (void)hess, *value = args[0] + 7, 0;
}

static void a_callback_cannot_free_the_table(void) {
    MoiEnv *env = paper_example();
    MoiCape cape;
    double value;
    OK(MoiRegisterFunction(env, "f", 1, 0, free_table, &cape, NULL));
    OK(MoiSetRow(env, 0, 0, NULL, NULL, "f(x1)"));
    OK(MoiCreateCape(env, &cape));
    CALL(GetMINLPNonlinearObjectiveFunctionValue, &value);
    CHECK(value == 7 && cape.model);
    MoiFreeCape(&cape);
    MoiFree(env);
}

int main(void) {
    a_callback_cannot_free_the_table();
    a_binary_variable_is_an_integer_from_0_to_1();
    a_table_cannot_lose_the_value_0_of_a_semi_continuous_variable();
    structure_and_values();
    suffixes_are_attributes();
    return 0;
}
