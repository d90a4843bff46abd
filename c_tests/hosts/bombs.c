/* Small inputs that stand for huge ones. With 256 MiB and 20 s of processor time, each is refused by a limit of the
 * library, and not for lack of memory.
 *
 *   bombs GZIP_BOMB SCRATCH.osil
 */
#define _GNU_SOURCE
#include <sys/resource.h>

#include "../check.h"

static MoiEnv *env;

static int read_text(const char *text) { return MoiReadMemory(env, text, strlen(text)); }

#define NL_HEADER(sizes) "g3 1 1 0\n " sizes "\n 0 0\n 0 0\n 0 0 0\n 0 0 0 1\n 0 0 0 0 0\n 0 0\n 0 0\n 0 0 0 0 0\n"
#define OSIL(content) "<osil><instanceData>" content "</instanceData></osil>"

static void files(const char *gzip_bomb) {
    FAILS(read_text(NL_HEADER("2000000000 0 1 0 0")), MOI_ERROR_FILE, "too small to hold 2000000000 variables");
    FAILS(MoiReadFile(env, gzip_bomb), MOI_ERROR_LIMIT, "max_expansion");
    FAILS(read_text(OSIL("<variables><var mult=\"2000000000\"/></variables>")), MOI_ERROR_LIMIT, "max_expansion");
    FAILS(read_text(OSIL("<linearConstraintCoefficients><value><el mult=\"2000000000\">1</el></value>"
                         "</linearConstraintCoefficients>")), MOI_ERROR_LIMIT, "max_expansion");
    FAILS(read_text("min x[1]; bnd x[1] in 1:1000000000000;"), MOI_ERROR_LIMIT, "max_expansion");
    FAILS(read_text("min x[2000000000];"), MOI_ERROR_LIMIT, "line 1");
    /* Entities are never expanded, nor fetched. */
    FAILS(read_text("<!DOCTYPE osil [<!ENTITY a \"ha\"><!ENTITY b \"&a;&a;&a;&a;\"><!ENTITY c \"&b;&b;&b;&b;\">]>"
                    "<osil><instanceHeader><name>&c;</name></instanceHeader></osil>"), MOI_ERROR_UNSUPPORTED, "&c;");
    FAILS(read_text("<!DOCTYPE osil [<!ENTITY other SYSTEM \"README.md\">]>"
                    "<osil><instanceHeader><name>&other;</name></instanceHeader></osil>"),
          MOI_ERROR_UNSUPPORTED, "&other;");
    static char list[100000] = NL_HEADER("1 0 1 0 0") "O0 0\no74\n30000\n";
    for (int k = 0; k < 30000; k++) memcpy(strchr(list + 3 * k, 0), "v0\n", 4);
    FAILS(read_text(list), MOI_ERROR_LIMIT, "alldiff");
}

/* The square of the sum of n variables. */
static void load_square(int n) {
    static int oper[100000], left[100000], right[100000];
    static char left_kind[100000], right_kind[100000];
    for (int k = 0; k < n; k++)
        oper[k] = k < n - 1 ? OpADD : OpSQR, left_kind[k] = k ? 'V' : 'X', left[k] = k + !k, right_kind[k] = 'X',
        right[k] = k + 2;
    OK(MoiClear(env));
    OK(LoadNonLinear(env, n, 0, n, (int[]){0, n}, oper, left_kind, right_kind, left, right, NULL, NULL));
}

static void arrays(const char *scratch) {
    int size, oper[60], index[60];
    char kinds[60];
    const char *text;
    FAILS(LoadLinear(env, 2000000000, 0, NULL, 0, NULL, NULL, NULL), MOI_ERROR_LIMIT, "max_size");
    FAILS(LoadLinear(env, 90000000, 0, NULL, 0, NULL, NULL, NULL), MOI_ERROR_LIMIT, "not enough memory");

    load_square(100000);
    OK(MoiSetIntOption(env, "max_entries", 2147483647));
    FAILS(MoiGetHessSize(env, &size), MOI_ERROR_LIMIT, "5000050000 entries");
    FAILS(MoiGetQuadSize(env, 0, &size), MOI_ERROR_LIMIT, "5000050000 entries");
    load_square(30000);
    FAILS(MoiGetHessSize(env, &size), MOI_ERROR_LIMIT, "not enough memory");

    for (int k = 0; k < 60; k++) oper[k] = OpMUL, kinds[k] = k ? 'V' : 'X', index[k] = k + !k;
    OK(MoiClear(env));
    OK(LoadNonLinear(env, 1, 0, 60, (int[]){0, 60}, oper, kinds, kinds, index, index, NULL, NULL));
    FAILS(MoiGetRowText(env, 0, MOI_INFIX, &text), MOI_ERROR_LIMIT, "max_expansion");
    FAILS(MoiWriteFile(env, scratch), MOI_ERROR_LIMIT, "max_expansion");
}

/* Each of 100,000 rows depends on all variables. */
static void a_dense_jacobian(const char *scratch) {
    static const char *const formats[] = {"nl", "xmps", "osil"};
    char path[4096];
    int size;
    OK(read_text("min x[1]; s = sin(sum(x[1:100000])); s*x[1:100000] = 1;"));
    FAILS(MoiGetJacSize(env, &size), MOI_ERROR_LIMIT, "max_entries");
    OK(MoiSetIntOption(env, "max_expansion", 2));
    for (int k = 0; k < 3; k++) {
        snprintf(path, sizeof path, "%s.%s", scratch, formats[k]);
        FAILS(MoiWriteFile(env, path), MOI_ERROR_LIMIT, "max_expansion");
    }
    OK(MoiSetIntOption(env, "max_expansion", 200));
    snprintf(path, sizeof path, "%s.nl", scratch);
    FAILS(MoiWriteFile(env, path), MOI_ERROR_LIMIT, "not enough memory");
}

static void limits_can_be_changed(const char *gzip_bomb) {
    static const char many[] = OSIL("<variables><var mult=\"100000\"/></variables>");
    int size;
    OK(read_text(many));
    OK(MoiSetIntOption(env, "max_expansion", 1));
    FAILS(read_text(many), MOI_ERROR_LIMIT, "mult would make more than 65536 items");
    OK(MoiSetIntOption(env, "max_file_mib", 1));
    FAILS(MoiReadFile(env, gzip_bomb), MOI_ERROR_LIMIT, "max_file_mib");
    load_square(20);
    OK(MoiSetIntOption(env, "max_entries", 209));
    FAILS(MoiGetHessSize(env, &size), MOI_ERROR_LIMIT, "210 entries or more, and max_entries is 209");
    OK(MoiSetIntOption(env, "max_entries", 210));
    OK(MoiGetHessSize(env, &size));
    OK(MoiSetIntOption(env, "max_size", 20));
    FAILS(MoiAddVar(env, NULL, MOI_CONTINUOUS, 0, 1), MOI_ERROR_LIMIT, "21 variables, and max_size is 20");
    FAILS(MoiSetIntOption(env, "max_size", 0), MOI_ERROR_ARGUMENT, "from 1 to");
    OK(MoiGetIntOption(env, "max_size", &size));
    CHECK(size == 20);
}

int main(int argc, char **argv) {
    CHECK(!setrlimit(RLIMIT_AS, &(struct rlimit){256 << 20, 256 << 20}) &&
          !setrlimit(RLIMIT_CPU, &(struct rlimit){20, 20}));
    CHECK(argc == 3 && !MoiCreate(&env));
    files(argv[1]);
    a_dense_jacobian(argv[2]);
    OK(MoiClear(env));
    arrays(argv[2]);
    limits_can_be_changed(argv[1]);
    MoiFree(env);
    return 0;
}
