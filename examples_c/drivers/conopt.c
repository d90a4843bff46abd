/* Solves a model file with CONOPT 4, which announces a list of rows, asks for each in turn, and keeps constant
 * entries to itself.
 *
 *   MOI_CONOPT=path/to/libconopt.so.4 conopt MODEL
 *
 * CONOPT's row 0 is the objective, so its row r is libmoi's row r - 1. It has no ranges: l <= g <= u becomes
 * g - s = 0, with a column l <= s <= u after the model's own. A dual is the optimum's derivative by a row's bound.
 *
 * CONOPT adds a row's constant entries, the slack's among them, so values and enclosures are taken with those columns
 * at 0. Its option FVincLin would take whole rows, but together with enclosures it cuts off feasible points.
 *
 * FDEvalIni names the rows that CONOPT needs at a point. One EvalRows evaluates them, and FDEval copies from its
 * results. FDInterval gives enclosures to CONOPT's preprocessor, and the driver prints the number of those calls. With
 * them, CONOPT can prove a model infeasible (model status 4 in place of 5), and may reach another local optimum, better
 * or worse.
 *
 * CONOPT takes a bound from 1e15 on only with a larger infinity than its default. Such a far bound on a range can then
 * make it stop short of the optimum, and even report success. So it gets a far bound only after a solve without that
 * bound has broken it.
 *
 * CONOPT is proprietary, so the driver's test runs only if MOI_CONOPT is set. It is tested with CONOPT 4.39.3. Build it
 * as driver.h says.
 *
 *   cc conopt.c -ldl $MOI
 */
#include <dlfcn.h>
#include <string.h>

#include "driver.h"

enum { OBJECTIVE = -1, NONLINEAR_ONLY = 1 };
enum { ROW_EQUAL, ROW_AT_LEAST, ROW_AT_MOST, ROW_FREE };
enum { WANTS_VALUE = 1, WANTS_DERIVATIVES = 2 };
enum { OPTIMAL = 1, LOCALLY_OPTIMAL = 2, NORMAL_END = 1 };

/* CONOPT's default, and one that leaves room beyond libmoi's bounds, which are finite below 1e20. */
static const double default_infinity = 1e15, large_infinity = 1e25;

static void *library, *conopt;
static int model_status, solver_status;
static int *slack_of;   /* For each of CONOPT's rows, its slack column, or 0. */
static int *hess_order; /* For each of libmoi's Hessian entries, its place in CONOPT's order. */
static int *row_cols, *row_is_constant;
static double *row_grad, *row_grad_upper, *hess, *duals;
static double *box_lower, *box_upper;
static int hess_size, num_enclosures;
static int *var_needs_far_bounds, *con_needs_far_bounds;

/* The Hessian's pattern, as CONOPT takes it. */
static int pattern_size, *pattern_rows, *pattern_cols;

/* The matrix by columns, as CONOPT takes it. */
static int num_cols, num_entries, num_nonlinear, *col_begin, *entry_rows, *entry_is_nonlinear;
static double *entry_values;

static void add_entry(int row, int is_constant, double value) {
    entry_rows[num_entries] = row, entry_is_nonlinear[num_entries] = !is_constant, entry_values[num_entries] = value;
    num_entries++, num_nonlinear += !is_constant;
}

static void build_matrix(void) {
    int jac_size, grad_size;
    check(MoiGetJacSize(env, &jac_size));
    check(MoiGetRowSize(env, OBJECTIVE, &grad_size));
    int *begin = integers(num_vars + 1), *rows = integers(jac_size), *constant = integers(jac_size);
    int *grad_constant = integers(grad_size);
    double *values = reals(jac_size);
    check(MoiGetJacColStructure(env, begin, rows));
    check(MoiGetJacColConstants(env, constant, values));
    check(MoiGetRowStructure(env, OBJECTIVE, row_cols));
    check(MoiGetRowConstants(env, OBJECTIVE, grad_constant, row_grad));

    size_t capacity = (size_t)grad_size + jac_size + num_cons;
    entry_rows = integers(capacity), entry_is_nonlinear = integers(capacity), entry_values = reals(capacity);
    col_begin = integers((size_t)num_vars + num_cons + 1);
    for (int j = 0, next = 0; j < num_vars; j++) {
        if (next < grad_size && row_cols[next] == j) add_entry(0, grad_constant[next], row_grad[next]), next++;
        for (int k = begin[j]; k < begin[j + 1]; k++) add_entry(rows[k] + 1, constant[k], values[k]);
        col_begin[++num_cols] = num_entries;
    }
    for (int i = 0; i < num_cons; i++) {
        if (!isfinite(con_lower[i]) || !isfinite(con_upper[i]) || con_lower[i] == con_upper[i]) continue;
        slack_of[i + 1] = num_cols;
        add_entry(i + 1, 1, -1);
        col_begin[++num_cols] = num_entries;
    }
    free(begin), free(rows), free(constant), free(grad_constant), free(values);
}

/* CONOPT never evaluates a row without nonlinear entries, so its constant must move to the right-hand side. */
static void move_constants(double *rhs) {
    int *is_nonlinear = integers(num_cons + 1);
    double constant, *origin = reals(num_vars);
    for (int k = 0; k < num_entries; k++) is_nonlinear[entry_rows[k]] |= entry_is_nonlinear[k];
    for (int r = 0; r <= num_cons; r++) {
        if (is_nonlinear[r]) continue;
        check(EvalRow(env, r - 1, origin, &constant));
        rhs[r] -= constant;
    }
    free(is_nonlinear), free(origin);
}

static double given_lower(double bound, int needs_far_bounds) {
    return bound > -default_infinity || needs_far_bounds ? bound : -HUGE_VAL;
}

static double given_upper(double bound, int needs_far_bounds) { return -given_lower(-bound, needs_far_bounds); }

/* Returns whether the value is beyond a bound that CONOPT did not get, and notes that for the next solve. */
static int note_broken_bound(double value, double lower, double upper, int *needs_far_bounds) {
    int breaks_lower = given_lower(lower, *needs_far_bounds) != lower && !(value >= lower);
    int breaks_upper = given_upper(upper, *needs_far_bounds) != upper && !(value <= upper);
    *needs_far_bounds |= breaks_lower || breaks_upper;
    return breaks_lower || breaks_upper;
}

static double value_or_nan(int row) {
    double value;
    return EvalRow(env, row, x, &value) == MOI_OK ? value : NAN;
}

static int is_far(double number) { return isfinite(number) && fabs(number) >= default_infinity; }

static int note_broken_bounds(void) {
    int is_broken = 0;
    for (int j = 0; j < num_vars; j++)
        is_broken |= note_broken_bound(x[j], var_lower[j], var_upper[j], &var_needs_far_bounds[j]);
    for (int i = 0; i < num_cons; i++)
        if (is_far(con_lower[i]) || is_far(con_upper[i]))
            is_broken |= note_broken_bound(value_or_nan(i), con_lower[i], con_upper[i], &con_needs_far_bounds[i]);
    return is_broken;
}

/* A row's value at the start shows a constant that stands for a right-hand side, as in x - 1e18 <= 0. */
static int has_far_numbers(void) {
    for (int j = 0; j < num_vars; j++)
        if (is_far(var_lower[j]) || is_far(var_upper[j])) return 1;
    for (int i = 0; i < num_cons; i++)
        if (is_far(con_lower[i]) || is_far(con_upper[i]) || is_far(value_or_nan(i))) return 1;
    return is_far(value_or_nan(OBJECTIVE));
}

/* The bounds arrive as CONOPT's infinity, and the start and right-hand sides as 0. */
static int read_matrix(double *lower, double *start, double *upper, int *col_basis, int *type, double *rhs,
                       int *row_basis, int *begin, int *rows, double *values, int *is_nonlinear, int n, int m,
                       int count, void *unused) {
    (void)col_basis, (void)row_basis, (void)unused;
    for (int j = 0; j < num_vars; j++) {
        lower[j] = fmax(lower[j], given_lower(var_lower[j], var_needs_far_bounds[j]));
        upper[j] = fmin(upper[j], given_upper(var_upper[j], var_needs_far_bounds[j]));
        start[j] = fmin(fmax(x[j], lower[j]), upper[j]);
    }
    type[0] = ROW_FREE;
    for (int r = 1; r < m; r++) {
        double low = given_lower(con_lower[r - 1], con_needs_far_bounds[r - 1]);
        double high = given_upper(con_upper[r - 1], con_needs_far_bounds[r - 1]);
        double value;
        int slack = slack_of[r];
        if (slack) {
            type[r] = ROW_EQUAL, lower[slack] = fmax(lower[slack], low), upper[slack] = fmin(upper[slack], high);
            if (EvalRow(env, r - 1, start, &value) != MOI_OK) value = 0;
            start[slack] = fmin(fmax(value, lower[slack]), upper[slack]);
        } else if (low == high) type[r] = ROW_EQUAL, rhs[r] = low;
        else if (low > -HUGE_VAL) type[r] = ROW_AT_LEAST, rhs[r] = low;
        else if (high < HUGE_VAL) type[r] = ROW_AT_MOST, rhs[r] = high;
        else type[r] = ROW_FREE;
    }
    move_constants(rhs);
    for (int j = 0; j <= n; j++) begin[j] = col_begin[j];
    for (int k = 0; k < count; k++)
        rows[k] = entry_rows[k], values[k] = entry_values[k], is_nonlinear[k] = entry_is_nonlinear[k];
    return 0;
}

/* Fills row_cols and row_is_constant, and returns their length. */
static int look_up_row(int row) {
    int size;
    check(MoiGetRowSize(env, row - 1, &size));
    check(MoiGetRowStructure(env, row - 1, row_cols));
    check(MoiGetRowConstants(env, row - 1, row_is_constant, row_grad));
    return size;
}

/* The columns of each row's nonlinear entries, in the order of EvalRows. */
static int *nonlinear_begin, *nonlinear_columns;

static void find_nonlinear_columns(void) {
    nonlinear_begin = integers(num_cons + 2), nonlinear_columns = integers(num_nonlinear);
    for (int row = 0, end = 0; row <= num_cons; row++) {
        for (int k = 0, size = look_up_row(row); k < size; k++)
            if (!row_is_constant[k]) nonlinear_columns[end++] = row_cols[k];
        nonlinear_begin[row + 1] = end;
    }
}

/* The rows that CONOPT has announced for its current point, and their results. */
static struct {
    int size, has_grads, *rows;
    double *values, *grads;
    struct { int value, grad; } *place; /* By CONOPT's row. It is stale unless `rows` has that row there. */
} list;

/* FDEvalIni. A row that fails is NaN, and is reported when CONOPT asks for it. */
static int evaluate_list(const double *point, const int *rows, int mode, int size, int threads, int is_trial,
                         int *errors, int n, void *unused) {
    (void)threads, (void)is_trial, (void)errors, (void)n, (void)unused;
    list.size = size, list.has_grads = mode & WANTS_DERIVATIVES;
    for (int k = 0, entries = 0; k < size; k++) {
        int row = rows[k];
        list.rows[k] = row - 1, list.place[row].value = k, list.place[row].grad = entries;
        entries += nonlinear_begin[row + 1] - nonlinear_begin[row];
    }
    int status = EvalRows(env, size, list.rows, point, NONLINEAR_ONLY, list.values, list.has_grads ? list.grads : NULL);
    return status != MOI_OK && status != MOI_ERROR_EVALUATION;
}

/* FDEvalEnd. The point may change after it. */
static int forget_list(int is_trial, int *errors, void *unused) {
    (void)is_trial, (void)errors, (void)unused;
    list.size = 0;
    return 0;
}

/* FDEval. grad is indexed by column. */
static int copy_row(const double *point, double *value, double *grad, int row, const int *nonlinear_cols, int mode,
                    int is_trial, int *errors, int n, int count, int thread, void *unused) {
    (void)nonlinear_cols, (void)count, (void)thread;
    int wants_grad = mode & WANTS_DERIVATIVES, at = list.place[row].value;
    if (at >= list.size || list.rows[at] != row - 1 || (wants_grad && !list.has_grads)) {
        /* A row that was not announced is a list of its own, for this call only. */
        if (evaluate_list(point, &row, mode, 1, 1, is_trial, errors, n, unused)) return 1;
        list.size = at = 0;
    }
    *errors = isnan(list.values[at]) != 0;
    if (*errors) return 0;
    *value = list.values[at];
    const double *partial = list.grads + list.place[row].grad;
    if (wants_grad)
        for (int k = nonlinear_begin[row]; k < nonlinear_begin[row + 1]; k++) grad[nonlinear_columns[k]] = *partial++;
    return 0;
}

/* A bound beyond CONOPT's infinity becomes that. CONOPT has no empty interval, so one becomes the whole line. */
static void give_interval(double low, double high, double infinity, double *lower, double *upper) {
    *lower = low <= high ? fmin(fmax(low, -infinity), infinity) : -infinity;
    *upper = low <= high ? fmax(fmin(high, infinity), -infinity) : infinity;
}

static double from_conopt(double bound, double infinity) {
    return fabs(bound) < infinity ? bound : copysign(HUGE_VAL, bound);
}

/* grad_lower and grad_upper are indexed by column. */
static int enclose_row(const double *lower, const double *upper, double *value_lower, double *value_upper,
                       double *grad_lower, double *grad_upper, int row, const int *nonlinear_cols, int mode,
                       double infinity, int n, int count, void *unused) {
    (void)nonlinear_cols, (void)n, (void)count, (void)unused;
    int size = look_up_row(row);
    num_enclosures++;
    for (int k = 0; k < size; k++) {
        int j = row_cols[k];
        box_lower[j] = row_is_constant[k] ? 0 : from_conopt(lower[j], infinity);
        box_upper[j] = row_is_constant[k] ? 0 : from_conopt(upper[j], infinity);
    }
    /* The outputs arrive as the whole line, which is still right if libmoi refuses the box. */
    double low, high;
    if ((mode & WANTS_VALUE) && EvalRowInterval(env, row - 1, box_lower, box_upper, &low, &high) == MOI_OK)
        give_interval(low, high, infinity, value_lower, value_upper);
    if ((mode & WANTS_DERIVATIVES) &&
        EvalRowGradInterval(env, row - 1, box_lower, box_upper, row_grad, row_grad_upper) == MOI_OK)
        for (int k = 0; k < size; k++)
            give_interval(row_grad[k], row_grad_upper[k], infinity, &grad_lower[row_cols[k]], &grad_upper[row_cols[k]]);
    return 0;
}

/* CONOPT wants each nonlinear variable in the pattern, even one without curvature, as under abs. So the column of each
 * starts with its diagonal entry. libmoi sorts the triangle by rows and CONOPT by columns, hence the counting sort. */
static void build_hessian_pattern(void) {
    int *rows = integers(hess_size), *cols = integers(hess_size);
    int *has_diagonal = integers(num_vars), *begin = integers(num_vars + 1), *next = integers(num_vars);
    check(MoiGetHessStructure(env, rows, cols));
    for (int k = 0; k < num_nonlinear; k++) has_diagonal[nonlinear_columns[k]] = 1;
    for (int k = 0; k < hess_size; k++) begin[cols[k] + 1] += rows[k] != cols[k];
    for (int j = 0; j < num_vars; j++) {
        next[j] = begin[j] + has_diagonal[j];
        begin[j + 1] += next[j];
    }

    pattern_size = begin[num_vars];
    pattern_rows = integers(pattern_size), pattern_cols = integers(pattern_size);
    for (int j = 0; j < num_vars; j++)
        if (has_diagonal[j]) pattern_rows[begin[j]] = pattern_cols[begin[j]] = j;
    for (int k = 0; k < hess_size; k++) {
        int place = rows[k] == cols[k] ? begin[cols[k]] : next[cols[k]]++;
        hess_order[k] = place;
        pattern_rows[place] = rows[k], pattern_cols[place] = cols[k];
    }
    free(rows), free(cols), free(has_diagonal), free(begin), free(next);
}

static int hessian_structure(int *rows, int *cols, int *failed, int n, int m, int count, void *unused) {
    (void)failed, (void)n, (void)m, (void)unused;
    for (int k = 0; k < count; k++) rows[k] = pattern_rows[k], cols[k] = pattern_cols[k];
    return 0;
}

static int hessian_values(const double *point, const double *weights, const int *rows, const int *cols, double *values,
                          int *failed, int n, int m, int count, void *unused) {
    (void)rows, (void)cols, (void)n, (void)m, (void)unused;
    *failed = EvalHess(env, point, weights[0], weights + 1, hess) != MOI_OK;
    for (int k = 0; k < count; k++) values[k] = 0;
    for (int k = 0; k < hess_size; k++) values[hess_order[k]] = hess[k];
    return 0;
}

/* CONOPT asks until it gets an empty name. Rtmaxv is the short name of Lim_Variable. */
static int raise_infinity(int number, double *real, int *integer, int *logical, char *name, void *unused) {
    (void)integer, (void)logical, (void)unused;
    strcpy(name, number == 0 ? "Rtmaxv" : "");
    *real = large_infinity;
    return 0;
}

static int keep_status(int of_model, int of_solver, int iterations, double f, void *unused) {
    (void)iterations, (void)f, (void)unused;
    model_status = of_model, solver_status = of_solver;
    return 0;
}

static int keep_solution(const double *point, const double *reduced_costs, const int *col_basis, const int *col_status,
                         const double *g, const double *marginals, const int *row_basis, const int *row_status, int n,
                         int m, void *unused) {
    (void)reduced_costs, (void)col_basis, (void)col_status, (void)g, (void)row_basis, (void)row_status;
    (void)n, (void)m, (void)unused;
    for (int j = 0; j < num_vars; j++) x[j] = point[j];
    for (int i = 0; i < num_cons; i++) duals[i] = marginals[i + 1];
    return 0;
}

static int print_log(int for_screen, int for_full_log, int for_short_log, char **lines, void *unused) {
    (void)for_full_log, (void)for_short_log, (void)unused;
    for (int k = 0; k < for_screen; k++) puts(lines[k]);
    return 0;
}

static int print_remark(int row, int col, int entry, const char *text, void *unused) {
    (void)entry, (void)unused;
    printf("row %d, column %d: %s\n", row, col, text);
    return 0;
}

/* CONOPT comes without a header, so each call states the type of its function. */
typedef void (*Function)(void);

static Function find(const char *name) {
    union { void *address; Function function; } symbol = {dlsym(library, name)};
    if (!symbol.address) fail(dlerror());
    return symbol.function;
}

static void set_int(const char *name, int value) {
    if (((int (*)(void *, int))find(name))(conopt, value)) fail(name);
}

static void set_callback(const char *name, Function callback) {
    if (((int (*)(void *, Function))find(name))(conopt, callback)) fail(name);
}

static void prepare(void) {
    check(MoiCheckContinuous(env));
    check(MoiGetHessSize(env, &hess_size));
    slack_of = integers(num_cons + 1), hess_order = integers(hess_size), row_cols = integers(num_vars);
    row_grad = reals(num_vars), hess = reals(hess_size), duals = reals(num_cons);
    row_grad_upper = reals(num_vars), box_lower = reals(num_vars), box_upper = reals(num_vars);
    row_is_constant = integers(num_vars);
    var_needs_far_bounds = integers(num_vars), con_needs_far_bounds = integers(num_cons);
    build_matrix();
    find_nonlinear_columns();
    build_hessian_pattern();
    list.rows = integers(num_cons + 1), list.values = reals(num_cons + 1), list.grads = reals(num_nonlinear);
    list.place = zeros(num_cons + 1, sizeof *list.place);
}

static void create_conopt(void) {
    const char *path = getenv("MOI_CONOPT");
    if (!path) fail("set MOI_CONOPT to the path of CONOPT's library");
    if (!(library = dlopen(path, RTLD_NOW))) fail(dlerror());
    if (((int (*)(void **))find("COI_Create"))(&conopt)) fail("COI_Create");
    set_int("COIDEF_NumVar", num_cols);
    set_int("COIDEF_NumCon", num_cons + 1);
    set_int("COIDEF_NumNz", num_entries);
    set_int("COIDEF_NumNlNz", num_nonlinear);
    set_int("COIDEF_OptDir", sense == MOI_MAXIMIZE ? 1 : -1);
    set_int("COIDEF_ObjCon", 0);
    set_int("COIDEF_ThreadS", 1); /* The callbacks share one environment. */
    set_int("COIDEF_EmptyCol", 1);
    set_int("COIDEF_EmptyRow", 1);
    set_int("COIDEF_ErrLim", 1000); /* By default one evaluation error ends the solve. */
    if (has_far_numbers()) set_callback("COIDEF_Option", (Function)raise_infinity);
    set_callback("COIDEF_ReadMatrix", (Function)read_matrix);
    set_callback("COIDEF_FDEvalIni", (Function)evaluate_list);
    set_callback("COIDEF_FDEval", (Function)copy_row);
    set_callback("COIDEF_FDEvalEnd", (Function)forget_list);
    set_callback("COIDEF_FDInterval", (Function)enclose_row);
    set_callback("COIDEF_Status", (Function)keep_status);
    set_callback("COIDEF_Solution", (Function)keep_solution);
    set_callback("COIDEF_Message", (Function)print_log);
    set_callback("COIDEF_ErrMsg", (Function)print_remark);
    if (hess_size > 0) {
        set_int("COIDEF_NumHess", pattern_size);
        set_callback("COIDEF_2DLagrStr", (Function)hessian_structure);
        set_callback("COIDEF_2DLagrVal", (Function)hessian_values);
    }
}

/* Leaves CONOPT's last point in x, and returns its code. */
static int solve(void) {
    int code = ((int (*)(void *))find("COI_Solve"))(conopt);
    ((int (*)(void **))find("COI_Free"))(&conopt);
    return code;
}

static void check_optimal(int code) {
    if (code || solver_status != NORMAL_END || (model_status != OPTIMAL && model_status != LOCALLY_OPTIMAL)) {
        fprintf(stderr, "error: CONOPT ended with code %d, model status %d and solver status %d. %s\n", code,
                model_status, solver_status, MoiLastError(env));
        exit(1);
    }
}

int main(int argc, char **argv) {
    read_model(argc, argv);
    prepare();
    int code;
    do {
        check(MoiGetStart(env, x));
        create_conopt();
        code = solve();
    } while (note_broken_bounds());
    check_optimal(code);

    double f;
    check(EvalF(env, x, &f));
    print_values("f", &f, 1);
    print_values("x", x, num_vars);
    print_values("duals", duals, num_cons);
    printf("enclosures = %d\n", num_enclosures);

    free(slack_of), free(hess_order), free(row_cols), free(row_grad), free(hess), free(duals);
    free(row_grad_upper), free(box_lower), free(box_upper), free(row_is_constant);
    free(nonlinear_begin), free(nonlinear_columns), free(pattern_rows), free(pattern_cols);
    free(var_needs_far_bounds), free(con_needs_far_bounds);
    free(list.rows), free(list.values), free(list.grads), free(list.place);
    free(col_begin), free(entry_rows), free(entry_is_nonlinear), free(entry_values);
    free_model();
    return 0;
}
