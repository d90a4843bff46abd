/* Replays a call in ASL, after bringing ASL to the point that libmoi has been at.
 *
 * This happens whenever libmoi has no result. So an evaluation error has ASL's own status, message and jump. A replay
 * may not return, and nothing here may hold memory of its own across one. */
#include <math.h>

#include "adapter.h"

/* Moves ASL to the last point. There it evaluates the shared subexpressions, which may fail. With a status, ASL is then
 * left without a point, so that its next call meets the same error. */
void moi_asl_catch_up(Model *model, fint *status) {
    if (model->asl_has_point || !model->has_point) return;
    Edaginfo *info = &model->asl->i;
    const int was_known = info->x_known;
    const Long was_ignored = info->xknown_ignore;
    Jmp_buf *const solvers_jump = info->err_jmp_;
    model->asl_has_rows = false;
    info->x0kind_ = ASL_first_x;
    info->xknown_ignore = 0;
    model->original.Xknown(model->asl, model->solver_x, status);
    info->xknown_ignore = was_ignored;
    /* Xknown leaves a mark, with which a later message would not name its row. */
    info->cv_index_ = 0;
    info->err_jmp_ = solvers_jump;
    model->asl_has_point = !status || *status == 0;
    info->x_known = model->asl_has_point && was_known;
    if (!model->asl_has_point) info->x0kind_ = ASL_first_x;
}

#ifdef HAS_HESSIAN_STATUS
#define CALL_HESSIAN(routine, ...) \
    (call->status ? routines->routine##e(asl, __VA_ARGS__, call->status) : routines->routine(asl, __VA_ARGS__))
#else
#define CALL_HESSIAN(routine, ...) routines->routine(asl, __VA_ARGS__)
#endif

static void call_asl(const Model *model, const Call *call) {
    ASL *asl = model->asl;
    const Edagpars *routines = &model->original;
    const int index = call->index;
    Input *const x = call->x, *const weights = call->objective_weights, *const multipliers = call->multipliers;
    real *const result = call->result;
    switch (call->kind) {
    case OBJECTIVE:
        *result = routines->Objval(asl, index, x, call->status);
        break;
    case GRADIENT:
        routines->Objgrd(asl, index, x, result, call->status);
        break;
    case CONSTRAINTS:
        routines->Conval(asl, x, result, call->status);
        break;
    case JACOBIAN:
        routines->Jacval(asl, x, result, call->status);
        break;
    case ROW:
        *result = (call->is_unmapped ? routines->Conival_nomap : routines->Conival)(asl, index, x, call->status);
        break;
    case ROW_GRADIENT:
        (call->is_unmapped ? routines->Congrd_nomap : routines->Congrd)(asl, index, x, result, call->status);
        break;
    case SPARSE_HESSIAN:
        CALL_HESSIAN(Sphes, call->pattern, result, index, weights, multipliers);
        break;
    case TRIANGLE_HESSIAN:
        CALL_HESSIAN(Duthes, result, index, weights, multipliers);
        break;
    case FULL_HESSIAN:
        CALL_HESSIAN(Fulhes, result, call->leading_dimension, index, weights, multipliers);
        break;
    case HESSIAN_PRODUCT:
        CALL_HESSIAN(Hvcomp, result, call->direction, index, weights, multipliers);
        break;
    case ROW_PRODUCT:
        CALL_HESSIAN(Hvcompd, result, call->direction, index);
        break;
    case SPARSE_ROW_PRODUCT:
        *call->count = CALL_HESSIAN(Hvcomps, result, call->direction, index, *call->count, call->places);
        break;
    }
}

/* If a routine for first derivatives has to compute the values itself, it forgets the solver's status, and an error
 * ends the process. The solver has usually asked for the values, but from libmoi. So ASL gets that call first. */
static void call_asl_after_values(Model *model, const Call *call) {
    const CallKind kind = call->kind;
    if (is_first_derivative(call)) {
        Jmp_buf *const solvers_jump = model->asl->i.err_jmp_;
        Call values = *call;
        values.kind = kind == GRADIENT ? OBJECTIVE : kind == JACOBIAN ? CONSTRAINTS : ROW;
        values.result = model->row_values;
        call_asl(model, &values);
        if (wants_status(call) && *call->status) return;
        model->asl->i.err_jmp_ = solvers_jump;
    }
    call_asl(model, call);
}

/* ASL's Hessian routines rely on what the solver has evaluated before. Without that, some miss an error or skip a row.
 * So ASL evaluates each row's gradient once at the point, and keeps quiet about errors. */
static void evaluate_rows_in_asl(Model *model) {
    fint status = 0;
    moi_asl_catch_up(model, &status);
    if (model->asl_has_rows || !model->has_point || !model->asl->p.want_derivs_) return;
    Edaginfo *info = &model->asl->i;
    const int was_known = info->x_known, solvers_mode = info->congrd_mode;
    Jmp_buf *const solvers_jump = info->err_jmp_;
    model->asl_lacks_gradient = status != 0;
    info->x_known = 1;
    info->congrd_mode = PACKED;
    for (int row = -model->objectives; model->asl_has_point && row < info->nlc_; row++) {
        status = 0;
        const Call gradient = {row < 0 ? GRADIENT : ROW_GRADIENT, .index = row < 0 ? -1 - row : row,
                               .x = model->solver_x, .result = model->product, .status = &status};
        call_asl_after_values(model, &gradient);
        model->asl_lacks_gradient |= status != 0;
    }
    model->asl_has_rows = model->asl_has_point;
    info->x_known = was_known;
    info->congrd_mode = solvers_mode;
    info->err_jmp_ = solvers_jump;
}

void moi_asl_replay(Model *model, const Call *call) {
    if (model->is_retired) {
        call_asl(model, call);
        return;
    }
    Edaginfo *info = &model->asl->i;
    const int was_known = info->x_known;
    const bool has_status = wants_status(call);
    fint status = 0;
    if (!takes_point(call)) evaluate_rows_in_asl(model);
    moi_asl_catch_up(model, takes_point(call) || has_status ? &status : NULL);

    /* After an error, ASL would take its half-finished values for those of this point. An error may not return. */
    const bool had_point = model->asl_has_point;
    model->asl_has_point = false;
    if (status && !takes_point(call)) {
        *call->status = status;
    } else {
        call_asl_after_values(model, call);
    }
    model->asl_has_point = had_point && !(has_status && *call->status);
    info->x_known = was_known;
}

/* ASL ends the process if it is asked for a Hessian that does not exist. A solver avoids that by heeding the error of
 * the gradient. But libmoi has some gradients that ASL lacks, such as that of x^1.5 at 0 in ASL 2019. */
static bool would_exit_without_warning(Model *model, const Call *call) {
    const Edaginfo *info = &model->asl->i;
    const bool would_exit = !wants_status(call) && !info->err_jmp_ && !info->err_jmp1_;
    if (!would_exit || takes_point(call) || !model->has_served_gradient || model->is_retired) return false;
    evaluate_rows_in_asl(model);
    return model->asl_lacks_gradient;
}

/* The solver gets ASL's message, and a result of NaN. */
static void replay_without_exit(Model *model, const Call *call) {
    Edaginfo *info = &model->asl->i;
    const int was_known = info->x_known;
    Jmp_buf after_message;
    info->err_jmp1_ = &after_message;
    if (setjmp(after_message.jb) == 0) {
        moi_asl_replay(model, call);
    } else {
        const size_t size = moi_asl_hessian_size(model, call);
        for (size_t k = 0; k < size; k++) call->result[k] = NAN;
        for (size_t k = 0; call->places && k < size; k++) call->places[k] = (varno_t)k;
        if (call->count) *call->count = (varno_t)size;
    }
    info->err_jmp1_ = NULL;
    info->x_known = was_known;
}

void moi_asl_leave_to_asl(Model *model, const Call *call) {
    if (would_exit_without_warning(model, call)) {
        replay_without_exit(model, call);
    } else {
        moi_asl_replay(model, call);
    }
}
