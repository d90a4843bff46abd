/* Runs an unchanged program of the AMPL Solver Library (ASL) on libmoi.
 *
 * ASL's evaluation macros call through function pointers in its model. The adapter lets ASL read the file, reads it
 * with libmoi too, and swaps those pointers. ASL's own routines stay at hand for whatever libmoi does not serve.
 *
 *   preload.c, wrap.c   catch the program's call of an ASL reader, in one of two ways
 *   attach.c            decides whether libmoi can serve the model
 *   pointers.c          the functions that go into ASL's pointers; each describes its arguments as a Call
 *   serve.c             gives a Call to libmoi, or else to ASL
 *   replay.c            brings ASL to the last point, and makes a Call there
 *   lists.c             notices when the solver changes ASL's lists of each row's variables
 *   values.c            values and first derivatives from libmoi, in ASL's layout and scaling
 *   hessians.c          second derivatives, likewise
 *   check.c             compares a result with ASL's, if asked to
 *
 * Only preload.c and wrap.c may name a symbol of ASL. A preloaded library also lands in programs that have no ASL.
 *
 * It follows varscale, conscale, lagscale, congrd_mode, n_conjac, dense_j, Fortran and the goff fields. A model may
 * have several objectives, and a process several models. Beside what docs/from-asl.md lists, ASL keeps:
 *
 * - hvcompd and hvcomps; conival and congrd of a row that conscale has scaled; and sphes with both an objective's
 *   number and a weight other than 1, or on another pattern than the last.
 * - A model that is read with qp_read or fgh_read, or into A_vals, or that ASL rewrites, as for ASL_obj_replace_eq.
 * - A model whose sizes or linear coefficients the solver has changed, from that call on.
 *
 * Where libmoi has a slope but no Hessian, as for x^1.5 at 0, the Hessian gets ASL's message and is NaN. libmoi_asl.so
 * holds its own copy of libmoi. With MOI_ASL_VERBOSE, freeing a model reports how many calls each library answered.
 */
#ifndef MOI_ASL_ADAPTER_H
#define MOI_ASL_ADAPTER_H

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

#include "moi.h"

/* ASL's headers would otherwise replace these parts of the C library by its own. */
#define NO_STDIO1
#include "asl.h"
#undef exit
#undef getenv

#ifdef _ASL_EW_
#error "These are the headers of ASL 2 (solvers2), which the adapter does not support."
#endif

/* Later versions of ASL have a second form of each Hessian routine, which returns a status. */
#ifdef duthese
#define HAS_HESSIAN_STATUS
#endif

/* An item of an array that ASL's routines only read. Its later versions make these const, and no macro says so. */
typedef __typeof__(*_Generic(((Edagpars *)0)->Xknown, int (*)(ASL *, const real *, fint *): (const real *)0,
                             default: (real *)0)) Input;

/* What the adapter needs from the ASL that the program runs on. */
typedef struct {
    long date;
    ASL **current_model;
    /* Gives zeroed memory that lasts as long as the model. */
    void *(*allocate)(Edaginfo *, size_t);
    int (*read)(ASL *, FILE *, int flags);
} AslLibrary;

/* An item of ASL's list of a row's variables, as it was after reading. */
typedef struct {
    double coefficient;
    int variable;
    /* The place of its partial among libmoi's for this row, or -1 if libmoi has none. */
    int source;
} Term;

typedef struct {
    const char *start;
    size_t bytes;
} Span;

/* Row i of some matrix has the items from begin[i] up to begin[i + 1]. */
typedef struct {
    int *begin;
    Term *terms;
    /* A checksum of the addresses of the items that ASL's reader made, in their order. */
    uint64_t own_items;
    /* The memory that ASL's lists took when they were last compared with these, and its checksum then. */
    Span *spans;
    size_t span_count;
    uint64_t checksum;
} Lists;

/* Which of libmoi's orders the `goff` fields give the Jacobian. */
typedef enum { IN_ANOTHER_ORDER, BY_ROWS, BY_COLUMNS } JacobianOrder;

/* libmoi evaluates one objective in each environment. Part 0 has the first objective and all constraints. Each other
 * objective is a part of its own, which is made when it is first used. */
typedef struct {
    MoiEnv *env;
    /* The lower triangle of the Hessian, once it is needed. `values` has one more item, which stays 0. */
    int entries;
    int *rows, *columns;
    double *values;
    /* The place in `values` of each entry of ASL's pattern, and the places that the pattern lacks. */
    int *sources, *omitted, omitted_count;
    bool has_same_pattern;
} Part;

/* The sparse Hessian's pattern, from the last sphsetup. */
typedef struct {
    const SputInfo *owner;
    int entries;
    int *rows, *columns;
} Pattern;

typedef struct {
    ASL *asl;
    AslLibrary library;
    Edagpars original;
    char *name;
    bool is_verbose, is_checked;
    /* Once the solver has changed the model, all calls go to ASL. */
    bool is_retired, has_been_compared;
    long served, left, differing;

    int variables, constraints, objectives;
    /* ASL's point consists of the first so many variables. The others are linear in every row. */
    int nonlinear_variables;
    Lists constraint_lists, objective_lists;
    /* Where each row begins among libmoi's Jacobian entries. */
    int *jacobian_begin;
    JacobianOrder jacobian_order;
    Part *parts;
    int part_count;
    Pattern pattern;

    /* The last point, as the solver gave it and in the model's own units. */
    double *solver_x, *x;
    bool has_point, has_served_gradient;
    /* Whether ASL is at that point, has evaluated the rows' gradients there, and has failed at one. */
    bool asl_has_point, asl_has_rows, asl_lacks_gradient;
    /* Scratch space, with room for the Jacobian, the constraints, and twice the variables. */
    double *jacobian, *row_values, *direction, *product;
} Model;

/* The kinds from SPARSE_HESSIAN on take no point: they use the last that any call has seen. */
typedef enum {
    OBJECTIVE,
    GRADIENT,
    CONSTRAINTS,
    JACOBIAN,
    ROW,
    ROW_GRADIENT,
    SPARSE_HESSIAN,
    TRIANGLE_HESSIAN,
    FULL_HESSIAN,
    HESSIAN_PRODUCT,
    ROW_PRODUCT,
    SPARSE_ROW_PRODUCT,
} CallKind;

/* The values of `congrd_mode`, which say where the partials of one row go. */
enum { BY_VARIABLE, PACKED, AS_IN_JACOBIAN };

/* The arguments of one of ASL's routines. Each kind uses only some. */
typedef struct {
    CallKind kind;
    /* The number of the objective or the row. */
    int index;
    /* Whether `index` counts as in the file, even if the solver has since taken rows out. */
    bool is_unmapped;
    Input *x;
    real *result;
    /* If this is NULL or points to a negative number, an error in ASL ends in a message and a jump or an exit. */
    fint *status;
    Input *objective_weights, *multipliers, *direction;
    SputInfo **pattern;
    fint leading_dimension;
    /* For SPARSE_ROW_PRODUCT: the room in `result` and `places`, and afterwards the number of items. */
    varno_t *count, *places;
} Call;

static inline bool takes_point(const Call *call) { return call->kind < SPARSE_HESSIAN; }

static inline bool wants_status(const Call *call) { return call->status && *call->status >= 0; }

static inline bool is_first_derivative(const Call *call) {
    return call->kind == GRADIENT || call->kind == JACOBIAN || call->kind == ROW_GRADIENT;
}

/* ASL has no array of scales until the solver sets one. */
static inline double scale_of(const real *scales, int index) { return scales ? scales[index] : 1; }

/* The static form shares its names with the solver's own, hence the prefix. */

/* attach.c */
int moi_asl_read(const AslLibrary *library, int reader, ASL *asl, FILE *file, int flags);
Model *moi_asl_model_of(ASL *asl);
Part *moi_asl_part(Model *model, int objective);
void moi_asl_report(const Model *model, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* pointers.c */
void moi_asl_swap_pointers(ASL *asl, bool has_hessians);

/* serve.c */
void moi_asl_serve(Model *model, const Call *call);
bool moi_asl_is_serving(Model *model);
void moi_asl_retire(Model *model);
int moi_asl_announce_point(Model *model, Input *x, fint *status);

/* replay.c */
void moi_asl_catch_up(Model *model, fint *status);
void moi_asl_replay(Model *model, const Call *call);
void moi_asl_leave_to_asl(Model *model, const Call *call);

/* lists.c */
const char *moi_asl_copy_lists(Model *model);
bool moi_asl_has_same_row(const Model *model, int row);
bool moi_asl_has_same_constraints(Model *model);
bool moi_asl_has_same_objectives(Model *model);
bool moi_asl_has_same_objective(Model *model, int objective);

/* values.c */
void moi_asl_copy_scaled(real *to, const real *from, const real *scales, int first, int end);
bool moi_asl_has_values(Model *model, const real *x);
bool moi_asl_first_order(Model *model, const Call *call);

/* hessians.c */
void moi_asl_take_pattern(Model *model, const SputInfo *pattern, int entries);
bool moi_asl_second_order(Model *model, const Call *call);
size_t moi_asl_hessian_size(const Model *model, const Call *call);

/* check.c */
void moi_asl_check(Model *model, const Call *call);

#endif
