/* Loads and unloads the library a thousand times, on a thread that then ends. Nothing may grow or dangle. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <malloc.h>
#include <pthread.h>

#include "../check.h"

#define CALL(name, ...) (__extension__(__typeof__(name) *) dlsym(library, #name))(__VA_ARGS__)

enum { TERMS = 300000 };

/* Large enough for helper threads: the sum of sin(x[j]). */
static void use_threads(void *library, MoiEnv *env) {
    static int oper[2 * TERMS], left[2 * TERMS], right[2 * TERMS];
    static char left_kind[2 * TERMS], right_kind[2 * TERMS];
    static double x[TERMS], f;
    for (int j = 0; j < TERMS; j++) {
        oper[2 * j] = OpSIN, left_kind[2 * j] = 'X', left[2 * j] = j + 1;
        oper[2 * j + 1] = j ? OpADD : OpNONE, left_kind[2 * j + 1] = right_kind[2 * j + 1] = 'V';
        left[2 * j + 1] = 2 * j + 1, right[2 * j + 1] = 2 * j;
    }
    CHECK(!CALL(MoiClear, env) && !CALL(MoiSetIntOption, env, "threads", 2));
    CHECK(
        !CALL(LoadNonLinear, env, TERMS, 0, 1, (int[]){0, 2 * TERMS}, oper, left_kind, right_kind, left, right, 0, 0));
    CHECK(!CALL(EvalF, env, x, &f) && f == 0);
}

static void use(const char *path, const char *scratch, int with_threads) {
    void *library = dlopen(path, RTLD_NOW);
    MoiEnv *env;
    double values[3];
    CHECK(library && !CALL(MoiCreate, &env) && !CALL(MoiReadFile, env, "tests/data/paper.osil"));
    CHECK(!CALL(MoiReadFile, env, "tests/data/demo.xmps") && !CALL(MoiReadFile, env, "examples_c/paper.nl"));
    CHECK(!CALL(EvalHess, env, (double[]){1, 2}, 1, (double[]){1, 1}, values) && values[1] == 1);
    CHECK(CALL(EvalCons, env, (double[]){1, -2}, values) == MOI_ERROR_EVALUATION);
    if (with_threads) CHECK(!CALL(MoiWriteFile, env, scratch)), use_threads(library, env);
    CALL(MoiFree, env);
    CHECK(!dlclose(library));
}

static void *reload(void *arguments) {
    char **argv = arguments;
    for (int round = 0; round < 1000; round++) {
        static size_t settled;
        use(argv[1], argv[2], round >= 500 && round % 25 == 0);
        size_t used = mallinfo2().uordblks + mallinfo2().hblkhd;
        /* Without helper threads it is really unloaded. */
        CHECK(round >= 500 || !dlopen(argv[1], RTLD_NOW | RTLD_NOLOAD));
        if (round == 50 || round == 750) settled = used;
        if (round == 499 || round == 999) CHECK(used <= settled + 4096);
    }
    return NULL;
}

int main(int argc, char **argv) {
    pthread_t thread;
    CHECK(argc == 3 && !pthread_create(&thread, NULL, reload, argv) && !pthread_join(thread, NULL));
    return 0;
}
