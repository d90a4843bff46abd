/* The less usual things that ASL solvers do, on tests/data/two-objectives.nl: habits HABIT MODEL
 *
 * It knows nothing of libmoi. The tests run it with and without the adapter, and compare what it prints. */
#define _DEFAULT_SOURCE
#define NO_STDIO1
#include <math.h>

#include "asl.h"

enum { VARIABLES = 4, ROWS = 3, ROOM = VARIABLES * VARIABLES };

static ASL *asl;
static FILE *file;
static real first[] = {0.5, 2, 1.5, -1}, second[] = {1.25, 3, 0.75, 2};
static real no_logarithm[] = {-1, 2, 1.5, 0}, no_shared_root[] = {0.5, 2, -1, 0};
/* The last row is linear, so its multiplier must not be read. */
static real weights[] = {0.5, -2}, y[] = {1.5, -1, NAN}, direction[] = {1, -2, 3, 5}, out[ROOM];

static void show(const char *call) {
    printf("%s:", call);
    for (int k = 0; k < ROOM; k++) printf(" %.17g", out[k]), out[k] = 7;
    printf("\n");
}

#define SHOW(call) (call, show(#call))

static void read_with_hessians(void) {
    pfgh_read(file, 0);
    sphsetup(-1, 1, 1, 1);
}

static void iterate(real *x) {
    SHOW(out[0] = objval(0, x, NULL));
    SHOW(objgrd(0, x, out, NULL));
    SHOW(conval(x, out, NULL));
    SHOW(jacval(x, out, NULL));
    if (asl->i.ASLtype == ASL_read_pfgh) SHOW(sphes(out, -1, weights, y));
}

static void error_status(void) {
    read_with_hessians();
    fint status = 0;
    conval(no_logarithm, out, &status);
    printf("status: %d\n", (int)status);
    out[0] = objval(0, no_logarithm, &status);
    printf("status: %d %.17g\n", (int)status, out[0]);
    objgrd(0, no_shared_root, out, &status);
    printf("status: %d\n", (int)status);
    /* The root has a value at 0, but no slope. */
    real no_slope[] = {0.5, 2, 0, 0};
    conval(no_slope, out, &status);
    printf("status: %d", (int)status);
    jacval(no_slope, out, &status);
    printf(" %d", (int)status);
    objval(0, no_slope, &status);
    printf(" %d\n", (int)status);
    objval(0, first, &status);
    printf("status: %d\n", (int)status);
    iterate(second);
}

static void error_jump(void) {
    static Jmp_buf jump;
    read_with_hessians();
    iterate(first);
    err_jmp1 = &jump;
    if (setjmp(jump.jb) == 0) conival(0, no_logarithm, NULL), puts("no jump");
    if (setjmp(jump.jb) == 0) jacval(no_shared_root, out, NULL), puts("no jump");
    iterate(second);
}

/* Without shared subexpressions, as in examples_c/paper.nl, ASL's message depends on whether xknown was called. */
static void error_message(void) {
    read_with_hessians();
    real x[VARIABLES] = {0};
    conval(x, out, NULL);
}

static void error_in_xknown(void) {
    read_with_hessians();
    fint status = 0;
    xknowne(no_shared_root, &status);
    printf("status: %d\n", (int)status);
    xknowne(no_logarithm, &status);
    printf("status: %d\n", (int)status);
    xunknown();
    iterate(first);
}

static void error_exit(void) {
    read_with_hessians();
    fint status = -1;
    conval(no_logarithm, out, &status);
    puts("no exit");
}

static void own_places(void) {
    Fortran = 1;
    pfgh_read(file, ASL_rowwise_jac);
    sphsetup(-1, 1, 1, 0);
    iterate(first);
    for (int row = 0; row < ROWS; row++)
        for (cgrad *item = Cgrad[row]; item; item = item->next) item->goff = ROOM - 1 - item->goff;
    iterate(second);
}

static void dense_jacobian(void) {
    fg_read(file, 0);
    dense_j();
    iterate(first);
}

static void late_scaling(void) {
    read_with_hessians();
    iterate(first);
    varscale(1, 4, NULL), varscale(3, -2, NULL), conscale(0, 3, NULL);
    iterate(second);
}

static void point_of_hessians(void) {
    read_with_hessians();
    SHOW(sphes(out, -1, weights, y));
    printf("is new: %d", xknown(second));
    printf(" %d\n", xknown(second));
    SHOW(sphes(out, -1, weights, y));
    xunknown();
    conival(2, first, NULL);
    SHOW(duthes(out, -1, weights, y));
}

static void row_products(void) {
    read_with_hessians();
    iterate(second);
    varno_t places[VARIABLES];
    for (int row = -2; row < ROWS - 1; row++) {
        SHOW(hvcompd(out, direction, row));
        SHOW(out[ROOM - 1] = hvcomps(out, direction, row, VARIABLES, places));
    }
}

static void changed_row(void) {
    read_with_hessians();
    iterate(first);
    xknown(second);
    Cgrad[2]->coef = 10;
    SHOW(jacval(second, out, NULL));
    iterate(second);
}

static void changed_objective(void) {
    read_with_hessians();
    iterate(first);
    Ograd[0]->coef = 10;
    iterate(second);
}

/* An item of the solver's own stands in for one of ASL's for a while, and is then freed. */
static void own_item(void) {
    read_with_hessians();
    cgrad *const original = Cgrad[2], *const copy = malloc(sizeof *copy);
    *copy = *original;
    Cgrad[2] = copy;
    iterate(first);
    Cgrad[2] = original;
    free(copy);
    iterate(second);
}

static void quadratic_reader(void) {
    qp_read(file, 0);
    qp_opify();
    iterate(first);
}

static void older_reader(void) {
    fgh_read(file, 0);
    iterate(first);
}

/* The second row has a slope where x1 is 0, but no second derivative. */
static void no_second_derivative(void) {
    read_with_hessians();
    real x[] = {0.5, 0, 1.5, 0};
    fint status = 0;
    conval(x, out, &status);
    jacval(x, out, &status);
    printf("status: %d\n", (int)status);
    if (status) return;
    SHOW(sphes(out, -1, weights, y));
    SHOW(hvcompd(out, direction, 1));
    SputInfo *earlier = NULL;
    asl->p.Sphset(asl, &earlier, -1, 1, 1, 1);
    sphsetup(-1, 1, 1, 2);
    SHOW(asl->p.Sphes(asl, &earlier, out, -1, weights, y));
}

/* The second objective has |x1 - 1|. */
static void kink(void) {
    fg_read(file, 0);
    real x[] = {0.5, 1, 1.5, 0};
    SHOW(objgrd(1, x, out, NULL));
}

#define HABIT(name, reader) {#name, name, reader}

static const struct {
    const char *name;
    void (*run)(void);
    int reader;
} HABITS[] = {
    HABIT(error_status, ASL_read_pfgh),      HABIT(error_jump, ASL_read_pfgh),
    HABIT(error_exit, ASL_read_pfgh),        HABIT(own_places, ASL_read_pfgh),
    HABIT(dense_jacobian, ASL_read_fg),      HABIT(late_scaling, ASL_read_pfgh),
    HABIT(point_of_hessians, ASL_read_pfgh), HABIT(row_products, ASL_read_pfgh),
    HABIT(changed_row, ASL_read_pfgh),       HABIT(changed_objective, ASL_read_pfgh),
    HABIT(quadratic_reader, ASL_read_fg),    HABIT(older_reader, ASL_read_fgh),
    HABIT(error_message, ASL_read_pfgh),     HABIT(error_in_xknown, ASL_read_pfgh),
    HABIT(kink, ASL_read_fg),                HABIT(no_second_derivative, ASL_read_pfgh),
    HABIT(own_item, ASL_read_pfgh),
};

int main(int argc, char **argv) {
    for (size_t k = 0; argc == 3 && k < sizeof HABITS / sizeof *HABITS; k++) {
        if (strcmp(argv[1], HABITS[k].name) != 0) continue;
        asl = ASL_alloc(HABITS[k].reader);
        file = jac0dim(argv[2], (fint)strlen(argv[2]));
        want_xpi0 = 1;
        HABITS[k].run();
        ASL_free(&asl);
        return 0;
    }
    return 2;
}
