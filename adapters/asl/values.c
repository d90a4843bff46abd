/* Values and first derivatives from libmoi, in ASL's layout and scaling.
 *
 * Results go through scratch space, as ASL leaves the solver's array alone when a gradient fails.
 *
 * The solver's variable k is the model's divided by vscale[k]. Its constraint i is the model's times cscale[i]. */
#include "adapter.h"

/* Copies a run of items to the start of `to`. */
void moi_asl_copy_scaled(real *to, const real *from, const real *scales, int first, int end) {
    if (!scales) memcpy(to, from + first, (end - first) * sizeof(real));
    for (int k = first; scales && k < end; k++) to[k - first] = scales[k] * from[k];
}

/* Only values depend on the linear variables. Like ASL, these take them from x even if the point is known. */
static void take_linear_variables(Model *model, const real *x) {
    const int first = model->nonlinear_variables;
    moi_asl_copy_scaled(model->x + first, x, model->asl->i.vscale, first, model->variables);
}

static void take_linear_variables_of_row(Model *model, const real *x, int row) {
    const Lists *lists = &model->constraint_lists;
    for (int k = lists->begin[row]; k < lists->begin[row + 1]; k++) {
        const int variable = lists->terms[k].variable;
        if (variable >= model->nonlinear_variables)
            model->x[variable] = scale_of(model->asl->i.vscale, variable) * x[variable];
    }
}

/* Whether the constraints and the first objective have values. libmoi keeps its work for the calls that follow. */
bool moi_asl_has_values(Model *model, const real *x) {
    MoiEnv *env = model->parts[0].env;
    take_linear_variables(model, x);
    double value;
    return EvalAll(env, model->x, 0, NULL, &value, NULL, model->row_values, NULL, NULL) == MOI_OK;
}

static bool objective(Model *model, const Call *call) {
    const Part *part = moi_asl_part(model, call->index);
    take_linear_variables(model, call->x);
    return part && EvalF(part->env, model->x, call->result) == MOI_OK;
}

static bool gradient(Model *model, const Call *call) {
    const Edaginfo *info = &model->asl->i;
    const Part *part = moi_asl_part(model, call->index);
    /* Without `zerograds`, ASL leaves alone the items of the variables that are not in the objective. */
    const int *begin = model->objective_lists.begin + call->index;
    const bool sets_all_items = info->zerograds_ || begin[1] - begin[0] == model->variables;
    if (!part || !sets_all_items || EvalGrad(part->env, model->x, model->product) != MOI_OK) return false;
    moi_asl_copy_scaled(call->result, model->product, info->vscale, 0, model->variables);
    return true;
}

static bool constraints(Model *model, const Call *call, int first, int end) {
    take_linear_variables(model, call->x);
    if (EvalCons(model->parts[0].env, model->x, model->row_values) != MOI_OK) return false;
    moi_asl_copy_scaled(call->result, model->row_values, model->asl->i.cscale, first, end);
    return true;
}

/* Hands the model to ASL for good if the solver has changed it. Returns whether libmoi still serves. */
static bool retire_unless(Model *model, bool is_unchanged) {
    if (!is_unchanged) moi_asl_retire(model);
    return is_unchanged;
}

static double partial(const Term *term, const double *partials, const real *variable_scales) {
    return term->source < 0 ? 0 : scale_of(variable_scales, term->variable) * partials[term->source];
}

static bool jacobian(Model *model, const Call *call, int first, int end) {
    const Edaginfo *info = &model->asl->i;
    const Lists *lists = &model->constraint_lists;
    MoiEnv *env = model->parts[0].env;
    const bool is_plain = first == 0 && end == model->constraints && !info->zap_J && !info->vscale && !info->cscale;
    const JacobianOrder order = is_plain ? model->jacobian_order : IN_ANOTHER_ORDER;
    if ((order == BY_COLUMNS ? EvalJacCols : EvalJac)(env, model->x, model->jacobian) != MOI_OK) return false;
    if (order != IN_ANOTHER_ORDER) {
        moi_asl_copy_scaled(call->result, model->jacobian, NULL, 0, lists->begin[end]);
        return true;
    }
    /* dense_j asks for a whole matrix, and gives its size in bytes. */
    if (info->zap_J) memset(call->result, 0, info->zap_J);
    for (int row = first; row < end; row++) {
        const double *partials = model->jacobian + model->jacobian_begin[row];
        const double row_scale = scale_of(info->cscale, row);
        const Term *term = lists->terms + lists->begin[row];
        for (const cgrad *item = info->Cgrad_[row]; item; item = item->next)
            call->result[item->goff] = row_scale * partial(term++, partials, info->vscale);
    }
    return true;
}

static bool row_gradient(Model *model, const Call *call) {
    const Edaginfo *info = &model->asl->i;
    double value;
    if (EvalRowGrad(model->parts[0].env, call->index, model->x, &value, model->jacobian) != MOI_OK) return false;
    const int mode = info->congrd_mode;
    if (mode != PACKED && mode != AS_IN_JACOBIAN) memset(call->result, 0, model->variables * sizeof(real));
    const Term *terms = model->constraint_lists.terms + model->constraint_lists.begin[call->index];
    size_t count = 0;
    for (const cgrad *item = info->Cgrad_[call->index]; item; item = item->next, count++) {
        const size_t place = mode == PACKED ? count : mode == AS_IN_JACOBIAN ? (size_t)item->goff : (size_t)item->varno;
        call->result[place] = partial(&terms[count], model->jacobian, info->vscale);
    }
    return true;
}

static bool of_objective(Model *model, const Call *call) {
    if (call->index < 0 || call->index >= model->objectives) return false;
    if (!retire_unless(model, moi_asl_has_same_objective(model, call->index))) return false;
    return call->kind == OBJECTIVE ? objective(model, call) : gradient(model, call);
}

/* `n_conjac` restricts these calls to a run of the constraints. */
static bool of_constraints(Model *model, const Call *call) {
    const int first = model->asl->i.n_conjac_[0], end = model->asl->i.n_conjac_[1];
    if (first < 0 || end < first || end > model->constraints) return false;
    if (!retire_unless(model, moi_asl_has_same_constraints(model))) return false;
    return call->kind == JACOBIAN ? jacobian(model, call, first, end) : constraints(model, call, first, end);
}

static bool of_row(Model *model, const Call *call) {
    const int row = call->index;
    if (row < 0 || row >= model->constraints || !retire_unless(model, moi_asl_has_same_row(model, row))) return false;
    /* ASL 2019 ignores conscale in these two calls, and other versions may not. */
    if (scale_of(model->asl->i.cscale, row) != 1) return false;
    if (call->kind == ROW_GRADIENT) return row_gradient(model, call);
    take_linear_variables_of_row(model, call->x, row);
    return EvalRow(model->parts[0].env, row, model->x, call->result) == MOI_OK;
}

/* Returns whether it has given the result. ASL is left to complain about bad arguments. */
bool moi_asl_first_order(Model *model, const Call *call) {
    const CallKind kind = call->kind;
    const bool is_derivative = is_first_derivative(call);
    if (!call->result || (is_derivative && !model->asl->p.want_derivs_)) return false;
    bool is_served;
    if (kind == OBJECTIVE || kind == GRADIENT) {
        is_served = of_objective(model, call);
    } else if (kind == CONSTRAINTS || kind == JACOBIAN) {
        is_served = of_constraints(model, call);
    } else {
        is_served = of_row(model, call);
    }
    model->has_served_gradient |= is_served && is_derivative;
    return is_served;
}
