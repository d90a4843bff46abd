/* Uses libmoi without its header and without linking to it, as a solver does that finds it at run time.
 *
 *   dlopen path/to/libmoi.so
 *
 * The model is the MOI paper's: f = sin(x1) + x1 x2 + 2 x2, g1 = x1 + x2, g2 = 4 ln(x1 x2) + x1.
 *
 * Build it with: cc dlopen.c -ldl
 */
#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>

static int (*create)(void **env);
static void (*release)(void *env);
static const char *(*last_error)(const void *env);
static int (*operator_code)(const char *keyword);
static int (*load_nonlinear)(void *env, int num_vars, int num_cons, int num_lines, const int *begin, const int *oper,
                             const char *left, const char *right, const int *left_index, const int *right_index,
                             const double *left_value, const double *right_value);
static int (*load_linear)(void *env, int num_vars, int num_cons, const double *objective, double constant,
                          const int *col_begin, const int *rows, const double *values);
static int (*eval_f)(void *env, const double *x, double *f);
static int (*eval_grad)(void *env, const double *x, double *grad);
static int (*eval_cons)(void *env, const double *x, double *g);
static int (*eval_jac_dense)(void *env, const double *x, double *values, int leading);

static void *library, *env;

static void fail(const char *message) {
    fprintf(stderr, "error: %s\n", message);
    exit(1);
}

static void check(int status) {
    if (status != 0) fail(last_error(env));
}

/* ISO C has no cast from void * to a function pointer, so this writes to the pointer's address. */
static void find(const char *name, void *function_pointer) {
    if (!(*(void **)function_pointer = dlsym(library, name))) fail(dlerror());
}

int main(int argc, char **argv) {
    if (argc != 2) fail("give one argument, the path of the shared library");
    if (!(library = dlopen(argv[1], RTLD_NOW | RTLD_LOCAL))) fail(dlerror());
    find("MoiCreate", &create);
    find("MoiFree", &release);
    find("MoiLastError", &last_error);
    find("MoiOperatorCode", &operator_code);
    find("LoadNonLinear", &load_nonlinear);
    find("LoadLinear", &load_linear);
    find("EvalF", &eval_f);
    find("EvalGrad", &eval_grad);
    find("EvalCons", &eval_cons);
    find("EvalJacDense", &eval_jac_dense);
    check(create(&env));

    const char *keywords[] = {"SIN", "MULT", "ADD", "MULT", "LOG", "MULT"};
    int oper[6];
    for (int line = 0; line < 6; line++) oper[line] = operator_code(keywords[line]);
    const int begin[] = {0, 3, 3, 6}, left_index[] = {1, 1, 1, 1, 1, 2}, right_index[] = {0, 2, 2, 2, 0, 0};
    const double right_value[] = {0, 0, 0, 0, 0, 4};
    check(load_nonlinear(env, 2, 2, 6, begin, oper, "XXVXVV", " XVX C", left_index, right_index, NULL, right_value));
    const int col_begin[] = {0, 2, 3}, rows[] = {1, 2, 1};
    const double objective[] = {0, 2}, values[] = {1, 1, 1};
    check(load_linear(env, 2, 2, objective, 0, col_begin, rows, values));

    const double x[] = {1, 2};
    double f, grad[2], g[2], jac[4];
    check(eval_f(env, x, &f));
    check(eval_grad(env, x, grad));
    check(eval_cons(env, x, g));
    check(eval_jac_dense(env, x, jac, 2));
    printf("f = %.15g\ngrad = %.15g %.15g\ng = %.15g %.15g\n", f, grad[0], grad[1], g[0], g[1]);
    printf("jac by columns = %.15g %.15g %.15g %.15g\n", jac[0], jac[1], jac[2], jac[3]);

    release(env);
    if (dlclose(library)) fail(dlerror());
    return 0;
}
