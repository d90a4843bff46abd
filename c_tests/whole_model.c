/* Enclosures, parameters, user functions, smaller models and buffers. */
#include "check.h"

static MoiEnv *env;

static void enclosures(void) {
    double lower[] = {1, 1}, upper[] = {2, 4}, f[2], low[4], high[4];
    int infeasible, count;
    env = paper_example();
    OK(EvalInterval(env, lower, upper, f, f + 1, low, high));
    NEAR(f, sin(1) + 3, 17), NEAR(low, 2, 1), NEAR(high, 6, 4 * log(8) + 2);
    OK(EvalRowInterval(env, 2, lower, upper, f, f + 1));
    NEAR(f, 1, 4 * log(8) + 2);
    OK(EvalGradInterval(env, lower, upper, low, high));
    NEAR(low, cos(2) + 1, 3), NEAR(high, cos(1) + 4, 4);
    OK(EvalRowGradInterval(env, 1, lower, upper, low, high));
    NEAR(low, 1, 1), NEAR(high, 1, 1);
    OK(EvalJacInterval(env, lower, lower, low, high));
    NEAR(low, 1, 1, 5, 4), NEAR(high, 1, 1, 5, 4);
    OK(EvalInterval(env, (double[]){-1e20, -2}, (double[]){1, 1}, f, f + 1, low, high));
    NEAR(low, -HUGE_VAL, -HUGE_VAL), NEAR(high, 2, HUGE_VAL);
    OK(EvalRowInterval(env, 2, (double[]){1, -2}, (double[]){2, -1}, f, f + 1));
    NEAR(f, HUGE_VAL, -HUGE_VAL);
    FAILS(EvalInterval(env, upper, lower, f, f + 1, low, high), MOI_ERROR_ARGUMENT,
          "variable 1 has the bounds 2 and 1");

    OK(MoiSetConBounds(env, (double[]){-1e20, 1}, (double[]){4, 1e20}));
    OK(MoiTightenBounds(env, 0, lower, upper, &infeasible));
    CHECK(!infeasible), NEAR(lower, 1, 1), NEAR(upper, 2, 3);
    OK(MoiGetConDomain(env, 1, &count, low, high));
    CHECK(count == 1 && low[0] == -HUGE_VAL && high[0] == 4);
    OK(MoiGetVarDomain(env, 2, &count, NULL, NULL));
    OK(MoiSetConBounds(env, (double[]){-1e20, 10}, (double[]){4, 1e20}));
    OK(MoiTightenBounds(env, 0, lower, upper, &infeasible));
    CHECK(infeasible && count == 1), NEAR(upper, 2, 3);
    MoiFree(env);
}

/* a^2 b, for a >= 0. */
static int product(void *calls, int count, const double *args, double *value, double *grad, double *hess) {
    const double a = args[0], b = args[count - 1];
    ++*(int *)calls;
    *value = a * a * b;
    if (grad) grad[0] = 2 * a * b, grad[1] = a * a;
    if (hess) hess[0] = 2 * b, hess[1] = 2 * a;
    return a < 0;
}

/* product(sin x1, p1) + x1 */
static void parameters_and_user_functions(void) {
    double x = 0.5, v[2], s = sin(x), c = cos(x);
    int calls = 0, code, count, kind, stage;
    const char *text;
    CHECK(MoiCreate(&env) == MOI_OK);
    OK(MoiAddParam(env, "price", 3));
    OK(MoiRegisterFunction(env, "product", 2, 1, product, &calls, &code));
    OK(LoadNonLinear(env, 1, 0, 3, (int[]){0, 3}, (int[]){OpSIN, code, OpADD}, "XVV", " PX", (int[]){1, 1, 2},
                     (int[]){0, 1, 1}, NULL, NULL));
    OK(MoiGetRowText(env, 0, MOI_INFIX, &text));
    CHECK(!strcmp(text, "product(sin(x1), price) + x1"));
    OK(EvalHess(env, &x, 1, NULL, v));
    NEAR(v, 6 * (c * c - s * s));
    OK(EvalGrad(env, &x, v + 1));
    OK(EvalF(env, &x, v));
    NEAR(v, 3 * s * s + x, 6 * s * c + 1), CHECK(calls == 1);
    OK(MoiSetParam(env, 1, 5));
    OK(EvalRowGrad(env, 0, &x, v, v + 1));
    NEAR(v, 5 * s * s + x, 10 * s * c + 1);
    OK(MoiSetParams(env, (double[]){7}));
    FAILS(MoiSetParams(env, (double[]){NAN}), MOI_ERROR_ARGUMENT, "values[0] is NaN");
    OK(MoiGetParams(env, v));
    OK(EvalF(env, &x, v + 1));
    NEAR(v, 7, 7 * s * s + x);
    FAILS(EvalF(env, (double[]){-0.5}, v), MOI_ERROR_EVALUATION, "the objective: product(-0.479");

    OK(MoiGetParamCount(env, &count));
    OK(MoiGetParamName(env, 1, &text));
    CHECK(count == 1 && !strcmp(text, "price"));
    OK(MoiGetParamKind(env, 1, &kind, &stage));
    OK(MoiGetDistribution(env, 1, &count, NULL, &text));
    OK(MoiGetCovariances(env, 1, v));
    OK(MoiGetRowStage(env, 0, &stage));
    CHECK(kind == MOI_PARAM_CONSTANT && count == 0 && !*text && v[0] == 0 && stage == 0);

    OK(MoiRegisterFunction(env, "product", 2, 0, product, &calls, NULL));
    OK(MoiGetFeatures(env, &kind));
    CHECK(kind == (MOI_FEATURE_GRAD | MOI_FEATURE_JAC | MOI_FEATURE_JAC_VEC));
    FAILS(MoiGetHessSize(env, &count), MOI_ERROR_UNSUPPORTED, "product has no second derivatives");
    FAILS(EvalHessVec(env, &x, 1, NULL, &x, v), MOI_ERROR_UNSUPPORTED, "product has no second derivatives");
    FAILS(MoiRegisterFunction(env, "product", 1, 0, product, &calls, NULL), MOI_ERROR_ARGUMENT, "another number");
    FAILS(MoiSetRow(env, 0, 0, NULL, NULL, "product(x1)"), MOI_ERROR_MODEL, "takes 2 arguments, not 1");
    MoiFree(env);
}

static void smaller_models_and_buffers(void) {
    MoiEnv *whole = env = paper_example(), *reduced, *part;
    int kept, n, m, begin[3];
    double v[2];
    const void *content;
    size_t size;
    FAILS(MoiFixVars(env, 2, (int[]){1, 1}, (double[]){0, 0}, &reduced, NULL), MOI_ERROR_ARGUMENT, "1 is fixed twice");
    FAILS(MoiSelectRows(env, 1, (int[]){3}, &part), MOI_ERROR_ARGUMENT, "rows[0]: there is no constraint 3");
    OK(MoiFixVars(env, 1, (int[]){1}, (double[]){3}, &reduced, &kept));
    OK(MoiSelectRows(env, 1, (int[]){2}, &part));
    OK(MoiSplitRows(env, 2, begin));
    SAME(begin, 0, 1, 2), CHECK(kept == 2);

    env = reduced;
    OK(MoiGetLinear(env, v, v + 1, begin, &n, (double[1]){0}));
    NEAR(v, 5, sin(3));
    env = part;
    OK(MoiWriteMemory(env, &content, &size));
    env = whole;
    FAILS(MoiReadMemory(env, content, size - 1), MOI_ERROR_FILE, "checksum");
    OK(MoiReadMemory(env, content, size));
    OK(MoiGetSize(env, &n, &m));
    OK(EvalF(env, (double[]){1, 2}, v));
    OK(EvalCons(env, (double[]){1, 2}, v + 1));
    CHECK(n == 2 && m == 1), NEAR(v, 0, 4 * log(2) + 1);
    MoiFree(whole), MoiFree(reduced), MoiFree(part);
}

int main(void) {
    enclosures();
    parameters_and_user_functions();
    smaller_models_and_buffers();
    return 0;
}
