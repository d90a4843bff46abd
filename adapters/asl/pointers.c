/* The functions that go into ASL's pointers. Every routine that uses the current point must be here, even one that
 * libmoi never serves: ASL has not seen the points that libmoi has, and must first catch up. */
#include "adapter.h"

static void serve(ASL *asl, Call call) { moi_asl_serve(moi_asl_model_of(asl), &call); }

static real value(ASL *asl, Call call) {
    real result = 0;
    call.result = &result;
    serve(asl, call);
    return result;
}

static real objective(ASL *asl, int index, Input *x, fint *status) {
    return value(asl, (Call){OBJECTIVE, .index = index, .x = x, .status = status});
}

static void gradient(ASL *asl, int index, Input *x, real *result, fint *status) {
    serve(asl, (Call){GRADIENT, .index = index, .x = x, .result = result, .status = status});
}

static void constraints(ASL *asl, Input *x, real *result, fint *status) {
    serve(asl, (Call){CONSTRAINTS, .x = x, .result = result, .status = status});
}

static void jacobian(ASL *asl, Input *x, real *result, fint *status) {
    serve(asl, (Call){JACOBIAN, .x = x, .result = result, .status = status});
}

static real row(ASL *asl, int index, Input *x, fint *status) {
    return value(asl, (Call){ROW, .index = index, .x = x, .status = status});
}

static real unmapped_row(ASL *asl, int index, Input *x, fint *status) {
    return value(asl, (Call){ROW, .index = index, .is_unmapped = true, .x = x, .status = status});
}

static void row_gradient(ASL *asl, int index, Input *x, real *result, fint *status) {
    serve(asl, (Call){ROW_GRADIENT, .index = index, .x = x, .result = result, .status = status});
}

static void unmapped_row_gradient(ASL *asl, int index, Input *x, real *result, fint *status) {
    serve(asl, (Call){ROW_GRADIENT, .index = index, .is_unmapped = true, .x = x, .result = result, .status = status});
}

static int announce_point(ASL *asl, Input *x, fint *status) {
    return moi_asl_announce_point(moi_asl_model_of(asl), x, status);
}

static fint set_up_pattern(ASL *asl, SputInfo **pattern, int objective, int has_weights, int has_multipliers,
                           int triangle) {
    Model *model = moi_asl_model_of(asl);
    const fint entries = model->original.Sphset(asl, pattern, objective, has_weights, has_multipliers, triangle);
    if (!model->is_retired) moi_asl_take_pattern(model, pattern ? *pattern : asl->i.sputinfo_, (int)entries);
    return entries;
}

static Call weighted(CallKind kind, real *result, int objective, Input *weights, Input *multipliers, fint *status) {
    return (Call){kind, .index = objective, .result = result, .objective_weights = weights, .multipliers = multipliers,
                  .status = status};
}

static void sparse_hessian_with_status(ASL *asl, SputInfo **pattern, real *result, int objective, Input *weights,
                                       Input *multipliers, fint *status) {
    Call call = weighted(SPARSE_HESSIAN, result, objective, weights, multipliers, status);
    call.pattern = pattern;
    serve(asl, call);
}

static void sparse_hessian(ASL *asl, SputInfo **pattern, real *result, int objective, Input *weights,
                           Input *multipliers) {
    sparse_hessian_with_status(asl, pattern, result, objective, weights, multipliers, NULL);
}

static void triangle_with_status(ASL *asl, real *result, int objective, Input *weights, Input *multipliers,
                                 fint *status) {
    serve(asl, weighted(TRIANGLE_HESSIAN, result, objective, weights, multipliers, status));
}

static void triangle(ASL *asl, real *result, int objective, Input *weights, Input *multipliers) {
    triangle_with_status(asl, result, objective, weights, multipliers, NULL);
}

static void full_hessian_with_status(ASL *asl, real *result, fint leading_dimension, int objective, Input *weights,
                                     Input *multipliers, fint *status) {
    Call call = weighted(FULL_HESSIAN, result, objective, weights, multipliers, status);
    call.leading_dimension = leading_dimension;
    serve(asl, call);
}

static void full_hessian(ASL *asl, real *result, fint leading_dimension, int objective, Input *weights,
                         Input *multipliers) {
    full_hessian_with_status(asl, result, leading_dimension, objective, weights, multipliers, NULL);
}

static void product_with_status(ASL *asl, real *result, Input *direction, int objective, Input *weights,
                                Input *multipliers, fint *status) {
    Call call = weighted(HESSIAN_PRODUCT, result, objective, weights, multipliers, status);
    call.direction = direction;
    serve(asl, call);
}

static void product(ASL *asl, real *result, Input *direction, int objective, Input *weights, Input *multipliers) {
    product_with_status(asl, result, direction, objective, weights, multipliers, NULL);
}

static void row_product_with_status(ASL *asl, real *result, Input *direction, int index, fint *status) {
    serve(asl, (Call){ROW_PRODUCT, .index = index, .result = result, .direction = direction, .status = status});
}

static void row_product(ASL *asl, real *result, Input *direction, int index) {
    row_product_with_status(asl, result, direction, index, NULL);
}

static varno_t sparse_row_product_with_status(ASL *asl, real *result, Input *direction, int index, varno_t count,
                                              varno_t *places, fint *status) {
    serve(asl, (Call){SPARSE_ROW_PRODUCT, .index = index, .result = result, .direction = direction, .count = &count,
                      .places = places, .status = status});
    return count;
}

static varno_t sparse_row_product(ASL *asl, real *result, Input *direction, int index, varno_t count,
                                  varno_t *places) {
    return sparse_row_product_with_status(asl, result, direction, index, count, places, NULL);
}

/* ASL prepares a run of products here. Neither library needs that to give the right product, and an error shows then. */
static void prepare_products(ASL *asl, int limit, int objective, Input *weights, Input *multipliers) {
    Model *model = moi_asl_model_of(asl);
    if (!moi_asl_is_serving(model)) model->original.Hvinit(asl, limit, objective, weights, multipliers);
}

#ifdef HAS_HESSIAN_STATUS
/* A solver may check only this status, and not those of the products. So one product looks for the error now. */
static void prepare_products_with_status(ASL *asl, int limit, int objective, Input *weights, Input *multipliers,
                                         fint *status) {
    Model *model = moi_asl_model_of(asl);
    real *ones = moi_asl_is_serving(model) ? calloc(2 * (size_t)model->variables, sizeof(real)) : NULL;
    if (!ones) {
        model->original.Hvinite(asl, limit, objective, weights, multipliers, status);
        return;
    }
    for (int k = 0; k < model->variables; k++) ones[k] = 1;
    product_with_status(asl, ones + model->variables, ones, objective, weights, multipliers, status);
    free(ones);
}
#endif

/* ASL calls the `_nomap` routines after it has renumbered the model for the solver. */
void moi_asl_swap_pointers(ASL *asl, bool has_hessians) {
    Edagpars *pointers = &asl->p;
    pointers->Objval = pointers->Objval_nomap = objective;
    pointers->Objgrd = pointers->Objgrd_nomap = gradient;
    pointers->Conval = constraints;
    pointers->Jacval = jacobian;
    pointers->Conival = row;
    pointers->Conival_nomap = unmapped_row;
    pointers->Congrd = row_gradient;
    pointers->Congrd_nomap = unmapped_row_gradient;
    pointers->Xknown = announce_point;
    if (!has_hessians) return;
    pointers->Sphset = pointers->Sphset_nomap = set_up_pattern;
    pointers->Sphes = pointers->Sphes_nomap = sparse_hessian;
    pointers->Duthes = pointers->Duthes_nomap = triangle;
    pointers->Fulhes = pointers->Fulhes_nomap = full_hessian;
    pointers->Hvcomp = pointers->Hvcomp_nomap = product;
    pointers->Hvinit = pointers->Hvinit_nomap = prepare_products;
    pointers->Hvcompd = row_product;
    pointers->Hvcomps = sparse_row_product;
#ifdef HAS_HESSIAN_STATUS
    pointers->Sphese = pointers->Sphese_nomap = sparse_hessian_with_status;
    pointers->Duthese = pointers->Duthese_nomap = triangle_with_status;
    pointers->Fulhese = pointers->Fulhese_nomap = full_hessian_with_status;
    pointers->Hvcompe = pointers->Hvcompe_nomap = product_with_status;
    pointers->Hvinite = pointers->Hvinite_nomap = prepare_products_with_status;
    pointers->Hvcompde = row_product_with_status;
    pointers->Hvcompse = sparse_row_product_with_status;
#endif
}
