/* The frame of the calls that tests/suite/every_function.rs writes. Each call gets a fresh environment in each state. */
#include "check.h"

enum { NO_MODEL, EMPTY, NO_ROWS, NO_VARIABLES, FULL };

/* Two variables, two rows, a suffix. */
static const char NL[] =
    "g3 1 1 0\n 2 2 1 0 0\n 1 1\n 0 0\n 2 2 2\n 0 0 0 1\n 0 0 0 0 0\n 2 0\n 0 0\n 0 0 0 0 0\n"
    "S0 1 rank\n0 1\nC0\no2\nv0\nv1\nC1\nn0\nO0 0\no2\nv0\nv1\nr\n3\n3\nb\n0 0 1\n0 0 1\nJ1 2\n0 1\n1 1\n";
static const char MPS[] = "ROWS\n N cost\nCOLUMNS\n x cost 1\nENDATA\n";

static MoiEnv *env, *made;
static MoiCape cape;
static int state, status, has_ipopt, integers[16][16];
static double reals[16][16];
static const char *scratch, *library, *lent_text;
static const void *lent_bytes;
static size_t size;

static int watch(void *user, int iteration, double objective, double primal, double dual) {
    return (void)user, (void)iteration, (void)objective, (void)primal, (void)dual, 1;
}

static int identity(void *user, int count, const double *args, double *value, double *grad, double *hess) {
    return (void)user, (void)count, (void)grad, (void)hess, *value = *args, 0;
}

static int no_value(void *user, int count, const double *args, const char *const *strings, double *value, double *grad,
                    double *hess, char *message) {
    return (void)user, (void)count, (void)args, (void)strings, (void)value, (void)grad, (void)hess, (void)message, 1;
}

static void prepare(const char *call) {
    for (int k = 0; k < 16 * 16; k++) integers[k / 16][k % 16] = 1, reals[k / 16][k % 16] = 1;
    CHECK(MoiCreate(&env) == MOI_OK);
    if (strstr(call, "MoiGetOption")) OK(MoiDeclareOption(env, "steps", MOI_OPTION_INTEGER, "5", "the most steps"));
    if (state == FULL && strstr(call, "MoiWriteSolution(")) {
        char stub[1024];
        snprintf(stub, sizeof stub, "%s.nl", scratch);
        FILE *file = fopen(stub, "w");
        CHECK(file && fputs(NL, file) >= 0 && !fclose(file));
        OK(MoiStartAmpl(env, "own", "1", stub, &status, &lent_text));
    } else if (state == FULL) {
        OK(MoiReadMemory(env, NL, sizeof NL - 1));
        OK(MoiAddParam(env, "p", 1));
        if (strstr(call, "MoiAddRows(") || strstr(call, "Expressions(")) OK(MoiAddExpression(env, NULL, "x1"));
        /* Fixed variables make the point an optimum. */
        if (strstr(call, "Sensitivity(") || strstr(call, "FitCovariance(")) {
            OK(MoiSetVarBounds(env, reals[0], reals[0]));
            OK(MoiSetRow(env, 1, 0, NULL, NULL, "0"));
            OK(MoiSetRow(env, 2, 0, NULL, NULL, "0"));
            reals[2][0] = reals[2][1] = 0;
        }
        if (strstr(call, "MoiGetFinding")) {
            OK(MoiSetConBounds(env, (double[]){0, 5}, (double[]){1, 5}));
            OK(MoiDiagnose(env, NULL, 9, NULL, NULL, integers[15], integers[14], &lent_text));
        }
        /* MPS has no place for the suffix, which gives a warning. */
        if (strstr(call, "Warning(") || strstr(call, "ReadFile(")) OK(MoiWriteFile(env, scratch));
        if (strstr(call, "MoiGetSos(")) OK(MoiSetSos(env, 1, integers[0], (int[]){0, 1}, integers[0], reals[0]));
        if (has_ipopt && (strstr(call, "MoiGetSol") || strstr(call, "SolveFrom("))) OK(MoiSolve(env, watch, NULL, &status));
    } else if (state != NO_MODEL) {
        OK(LoadLinear(env, 2 * (state == NO_ROWS), 2 * (state == NO_VARIABLES), NULL, 0, (int[]){0, 0, 0}, NULL, NULL));
    }
    if (state != NO_MODEL && strstr(call, "Cape(") && !strstr(call, "Create")) OK(MoiCreateCape(env, &cape));
    status = MOI_OK;
}

/* Whether a call has any use without a model. A new function needs one unless it is listed here. */
static int needs_model(const char *call) {
    static const char *const OTHERS[] = {
        "MoiCreate(", "MoiClone(", "MoiClear(", "MoiSetIntOption(", "MoiGetIntOption(", "MoiRegisterFunction(",
        "MoiRegisterStringFunction(", "MoiImportFunctions(", "MoiAddConstraint(", "MoiSetInputFolder(",
        "MoiAddRelation(", "MoiAddObjective(", "MoiGetExpressionCount(", "MoiAddExpression(", "MoiAddLines(",
        "MoiLoadGraph(", "MoiAddVars(", "MoiAddParams(", "MoiGetErrorRow(", "MoiSetInfinity(",
        "MoiDeclareOption(", "MoiStartAmpl(", "MoiGetOptionNumber(", "MoiGetOptionText(",
        "LoadLinear(", "LoadNonLinear(", "MoiReadFile(", "MoiReadMemory(", "MoiGetWarningCount(", "MoiGetWarning(",
        "MoiAddVar(", "MoiAddRow(", "MoiAddParam(", "MoiGetParamCount(", "MoiGetParams(", "MoiSetParams(",
        "MoiGetSolverVersion(", "MoiSetSolverOption(", "MoiSetSolverNumber(", "MoiResetSolverOption(", "MoiSolveCape(",
    };
    for (size_t k = 0; k < sizeof OTHERS / sizeof *OTHERS; k++)
        if (!strncmp(call, OTHERS[k], strlen(OTHERS[k]))) return 0;
    return 1;
}

/* No state may give an internal error. With the full model, the status is known. So it is with none, whatever the
 * other arguments are. */
static void judge(const char *call, int expected) {
    const int needs_ipopt = strstr(call, "Sol") != NULL;
    check(status >= MOI_OK && status < MOI_ERROR_INTERNAL, call, MoiLastError(env), state);
    if (state == FULL && expected >= 0 && (has_ipopt || !needs_ipopt))
        check(status == expected, call, MoiLastError(env), status);
    if (state == NO_MODEL && expected >= 0 && !strstr(call, "(NULL"))
        check((status == MOI_ERROR_NO_MODEL) == needs_model(call), call, MoiLastError(env), status);
    MoiFree(env), MoiFree(made), MoiFreeCape(&cape);
    made = NULL;
}

#define GIVES(call, expected) prepare(#call), status = call, judge(#call, expected)
#define SURVIVES(...) prepare(#__VA_ARGS__); __VA_ARGS__; judge(#__VA_ARGS__, -1)

static void call_all(void);

/* These calls need a model only for some arguments. */
static void start_a_model(void) {
    CHECK(MoiCreate(&env) == MOI_OK);
    OK(MoiAddParam(env, "p", 1));
    OK(MoiSetParam(env, 1, 2));
    FAILS(MoiSetParam(env, 2, 2), MOI_ERROR_ARGUMENT, "no parameter 2");
    FAILS(MoiSetRow(env, 0, 0, NULL, NULL, "x1"), MOI_ERROR_NO_MODEL, "x1");
    FAILS(MoiSetRow(env, 0, 1, (int[]){1}, (double[]){1}, NULL), MOI_ERROR_NO_MODEL, "no variable 1");
    OK(MoiSetRow(env, 0, 0, NULL, NULL, "3*p"));
    OK(EvalF(env, NULL, reals[0]));
    NEAR(reals[0], 6);
    MoiFree(env);
}

int main(int argc, char **argv) {
    CHECK(argc == 3 && MoiCreate(&env) == MOI_OK);
    scratch = argv[1], library = argv[2], has_ipopt = MoiGetSolverVersion(env, &lent_text) == MOI_OK;
    MoiFree(env);
    for (state = NO_MODEL; state <= FULL; state++) call_all();
    start_a_model();
    return 0;
}
