/* Gives a call to libmoi, or else to ASL, and remembers the point that the solver is at. */
#include "adapter.h"

/* Remembers the nonlinear variables, and returns whether they have moved. */
static bool take_point(Model *model, const real *x) {
    const size_t bytes = model->nonlinear_variables * sizeof(real);
    const bool is_new = !model->has_point || memcmp(model->solver_x, x, bytes) != 0;
    if (is_new) {
        memcpy(model->solver_x, x, bytes);
        model->has_point = true;
        model->asl_has_point = model->has_served_gradient = false;
    }
    /* The scales may have changed even if the point has not. */
    const real *scales = model->asl->i.vscale;
    if (scales) {
        for (int k = 0; k < model->nonlinear_variables; k++) model->x[k] = scales[k] * x[k];
    } else if (is_new) {
        memcpy(model->x, x, bytes);
    }
    return is_new;
}

/* The solver promises that x stays the same until it says otherwise. Returns whether x is new. */
int moi_asl_announce_point(Model *model, Input *x, fint *status) {
    Edaginfo *info = &model->asl->i;
    if (!moi_asl_is_serving(model) || info->xknown_ignore) return model->original.Xknown(model->asl, x, status);
    const bool is_new = take_point(model, x);
    *model->library.current_model = model->asl;
    info->err_jmp_ = NULL;
    if (status && *status >= 0) {
        /* ASL's status tells whether the shared subexpressions have values. They do if all rows have. */
        *status = 0;
        const bool has_shared = info->comb_ + info->comc_ + info->como_ + info->comc1_ + info->como1_ > 0;
        if (has_shared && !moi_asl_has_values(model, x)) moi_asl_catch_up(model, status);
        if (*status) return 1;
    }
    info->x_known = 1;
    return is_new;
}

void moi_asl_retire(Model *model) {
    if (model->is_verbose) moi_asl_report(model, "ASL serves from here on, as the solver has changed the model");
    fint status = 0;
    moi_asl_catch_up(model, &status);
    model->is_retired = true;
}

/* A solver usually changes the model before it evaluates, if at all. So the first call compares all of ASL's lists.
 * Later ones compare those of the rows that they evaluate. */
bool moi_asl_is_serving(Model *model) {
    if (model->is_retired) return false;
    const Edaginfo *info = &model->asl->i;
    const bool has_same_sizes =
        info->n_var_ == model->variables && info->n_con_ == model->constraints && info->n_obj_ == model->objectives;
    const bool is_renumbered = info->vmap || info->cmap || info->Or || info->mpa;
    const bool is_unchanged = has_same_sizes && !is_renumbered &&
                              (model->has_been_compared ||
                               (moi_asl_has_same_constraints(model) && moi_asl_has_same_objectives(model)));
    if (!is_unchanged) moi_asl_retire(model);
    model->has_been_compared = true;
    return !model->is_retired;
}

static bool serve_with_libmoi(Model *model, const Call *call) {
    if (!moi_asl_is_serving(model)) return false;
    if (!takes_point(call)) return model->has_point && moi_asl_second_order(model, call);
    if (!model->asl->i.x_known || !model->has_point) take_point(model, call->x);
    return moi_asl_first_order(model, call);
}

void moi_asl_serve(Model *model, const Call *call) {
    Edaginfo *info = &model->asl->i;
    if (!serve_with_libmoi(model, call)) {
        model->left++;
        moi_asl_leave_to_asl(model, call);
        return;
    }
    model->served++;
    if (model->is_checked) moi_asl_check(model, call);

    /* A call that succeeds in ASL has these effects too. */
    *model->library.current_model = model->asl;
    if (takes_point(call)) info->err_jmp_ = NULL;
    if (wants_status(call)) *call->status = 0;
}
