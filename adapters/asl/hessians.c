/* Second derivatives from libmoi, in ASL's layouts and scaling.
 *
 * ASL's Lagrangian is a weighted sum of objectives, plus each constraint times its multiplier and its `lscale`. Its
 * Hessian is the sum of those of the model's parts. */
#include "adapter.h"

/* With an objective's number, only that one counts. Otherwise all do, if there are weights. */
static double weight_of(const Model *model, const Call *call, int objective) {
    if (objective >= model->objectives) return 0;
    const bool names_one = call->index >= 0 && call->index < model->objectives;
    if (names_one && objective != call->index) return 0;
    return call->objective_weights ? call->objective_weights[objective] : names_one;
}

/* The nonlinear constraints come first, and ASL reads only their multipliers. */
static const double *multipliers_of(Model *model, const Call *call) {
    const real *scales = model->asl->i.lscale;
    const int count = call->multipliers ? model->asl->i.nlc_ : 0;
    if (call->multipliers && !scales && count == model->constraints) return call->multipliers;
    if (count) moi_asl_copy_scaled(model->row_values, call->multipliers, scales, 0, count);
    memset(model->row_values + count, 0, (model->constraints - count) * sizeof(double));
    return model->row_values;
}

static bool find_structure(Model *model, Part *part) {
    if (part->values) return true;
    if (MoiGetHessSize(part->env, &part->entries) != MOI_OK) return false;
    const size_t room = (size_t)part->entries + 1;
    Edaginfo *info = &model->asl->i;
    part->rows = model->library.allocate(info, 2 * room * sizeof(int));
    part->columns = part->rows + room;
    if (MoiGetHessStructure(part->env, part->rows, part->columns) != MOI_OK) return false;
    part->values = model->library.allocate(info, room * sizeof(double));
    return true;
}

/* The solver may change ASL's arrays, so they are copied at once. */
void moi_asl_take_pattern(Model *model, const SputInfo *from, int entries) {
    for (int k = 0; k < model->part_count; k++) {
        free(model->parts[k].sources);
        model->parts[k].sources = NULL;
    }
    Pattern *pattern = &model->pattern;
    free(pattern->rows);
    free(pattern->columns);
    const size_t bytes = ((size_t)entries + 1) * sizeof(int);
    *pattern = (Pattern){.entries = entries, .rows = malloc(bytes), .columns = malloc(bytes)};
    if (!pattern->rows || !pattern->columns || model->asl->i.n_var_ != model->variables) return;

    /* A solver in Fortran gets all of these numbers from 1. */
    const int base = model->asl->i.Fortran_;
    int column = 0;
    for (int k = 0; k < entries; k++) {
        while (column + 1 < model->variables && from->hcolstarts[column + 1] - base <= k) column++;
        pattern->rows[k] = (int)from->hrownos[k] - base;
        pattern->columns[k] = column;
        if (pattern->rows[k] < 0 || pattern->rows[k] >= model->variables) return;
    }
    pattern->owner = from;
}

/* The place of an entry in libmoi's sorted lower triangle, or `entries` if it is not there. `guess` is tried first. */
static int place_of(const Part *part, int first, int second, int guess) {
    const int row = first > second ? first : second, column = first > second ? second : first;
    if (guess < part->entries && part->rows[guess] == row && part->columns[guess] == column) return guess;
    int low = 0, high = part->entries;
    while (low < high) {
        const int middle = low + (high - low) / 2;
        const bool is_before = part->rows[middle] < row || (part->rows[middle] == row && part->columns[middle] < column);
        if (is_before) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low < part->entries && part->rows[low] == row && part->columns[low] == column ? low : part->entries;
}

static bool find_sources(const Pattern *pattern, Part *part) {
    if (part->sources) return true;
    free(part->omitted);
    part->omitted = calloc((size_t)part->entries + 1, sizeof(int));
    part->sources = part->omitted ? malloc(((size_t)pattern->entries + 1) * sizeof(int)) : NULL;
    if (!part->sources) return false;

    /* The list of omitted places is then written over these marks. It never overtakes them. */
    int *is_used = part->omitted, guess = 0;
    part->has_same_pattern = pattern->entries == part->entries;
    for (int k = 0; k < pattern->entries; k++) {
        const int place = place_of(part, pattern->rows[k], pattern->columns[k], guess);
        part->sources[k] = place;
        part->has_same_pattern &= place == k;
        is_used[place] = 1;
        if (place < part->entries) guess = place + 1;
    }
    part->omitted_count = 0;
    for (int place = 0; place < part->entries; place++)
        if (!is_used[place]) part->omitted[part->omitted_count++] = place;
    return true;
}

/* The rows and columns of ASL's dense Hessians. */
static size_t dense_order(const Model *model) {
    const Edaginfo *info = &model->asl->i;
    return (size_t)(info->c_vars_ > info->o_vars_ ? info->c_vars_ : info->o_vars_);
}

/* A call that names no pattern of its own uses the model's. */
static const SputInfo *pattern_of(const Model *model, const Call *call) {
    return call->pattern ? *call->pattern : model->asl->i.sputinfo_;
}

/* The number of items from the result's first to its last. */
size_t moi_asl_hessian_size(const Model *model, const Call *call) {
    const size_t order = dense_order(model);
    switch (call->kind) {
    case SPARSE_HESSIAN: {
        const SputInfo *pattern = pattern_of(model, call);
        if (pattern && pattern == model->pattern.owner) return (size_t)model->pattern.entries;
        return pattern ? (size_t)(pattern->hcolstarts[model->variables] - pattern->hcolstarts[0]) : 0;
    }
    case SPARSE_ROW_PRODUCT:
        return (size_t)(*call->count < model->variables ? *call->count : model->variables);
    case TRIANGLE_HESSIAN:
        return order * (order + 1) / 2;
    case FULL_HESSIAN:
        return order ? (order - 1) * call->leading_dimension + order : 0;
    default:
        return (size_t)model->variables;
    }
}

static bool fits_pattern(const Model *model, const Call *call) {
    const SputInfo *pattern = pattern_of(model, call);
    if (!pattern || pattern != model->pattern.owner || (call->multipliers && !pattern->y)) return false;
    const bool names_one = call->index >= 0 && call->index < model->objectives;
    if (!names_one) return !call->objective_weights || pattern->ow;
    /* ASL 2019 applies such a weight to only some terms of the objective. */
    const bool has_other_weight = call->objective_weights && call->objective_weights[call->index] != 1;
    return pattern->nobj == call->index && !has_other_weight;
}

/* The first part sets the result, and the others add to it. */
static bool add_to_sparse(const Model *model, const Call *call, Part *part, bool is_first) {
    /* ASL's pattern leaves out the rows that the solver has promised not to ask for. */
    for (int k = 0; k < part->omitted_count; k++)
        if (part->values[part->omitted[k]] != 0) return false;
    const int entries = model->pattern.entries;
    for (int k = 0; is_first && k < entries; k++) call->result[k] = part->values[part->sources[k]];
    for (int k = 0; !is_first && k < entries; k++) call->result[k] += part->values[part->sources[k]];
    return true;
}

/* TRIANGLE_HESSIAN is the upper triangle by columns, which is the lower one by rows. */
static bool add_to_dense(const Model *model, const Call *call, const Part *part, bool is_first) {
    const size_t order = dense_order(model), stride = (size_t)call->leading_dimension;
    const bool is_full = call->kind == FULL_HESSIAN;
    if (part->entries && (size_t)part->rows[part->entries - 1] >= order) return false;
    for (size_t k = 0; is_first && k < order; k++)
        memset(call->result + (is_full ? k * stride : k * (k + 1) / 2), 0, (is_full ? order : k + 1) * sizeof(real));
    for (int k = 0; k < part->entries; k++) {
        const size_t row = (size_t)part->rows[k], column = (size_t)part->columns[k];
        if (is_full) {
            call->result[row * stride + column] += part->values[k];
            call->result[column * stride + row] = call->result[row * stride + column];
        } else {
            call->result[row * (row + 1) / 2 + column] += part->values[k];
        }
    }
    return true;
}

static bool add_matrix(Model *model, const Call *call, Part *part, double weight, const double *multipliers) {
    const bool is_sparse = call->kind == SPARSE_HESSIAN, is_first = part == model->parts;
    if (!find_structure(model, part) || (is_sparse && !find_sources(&model->pattern, part))) return false;
    const bool needs_no_copy = is_sparse && is_first && part->has_same_pattern;
    double *values = needs_no_copy ? call->result : part->values;
    if (EvalHess(part->env, model->x, weight, multipliers, values) != MOI_OK) return false;
    const real *scales = model->asl->i.vscale;
    for (int k = 0; scales && k < part->entries; k++) values[k] *= scales[part->rows[k]] * scales[part->columns[k]];
    if (needs_no_copy) return true;
    return is_sparse ? add_to_sparse(model, call, part, is_first) : add_to_dense(model, call, part, is_first);
}

static bool add_product(Model *model, const Call *call, const Part *part, double weight, const double *multipliers) {
    const real *scales = model->asl->i.vscale;
    const bool is_first = part == model->parts;
    for (int k = 0; scales && k < model->variables; k++) model->direction[k] = scales[k] * call->direction[k];
    const double *direction = scales ? model->direction : call->direction;
    double *product = is_first ? call->result : model->product;
    if (EvalHessVec(part->env, model->x, weight, multipliers, direction, product) != MOI_OK) return false;
    for (int k = 0; scales && k < model->variables; k++) product[k] *= scales[k];
    for (int k = 0; !is_first && k < model->variables; k++) call->result[k] += product[k];
    return true;
}

/* Returns whether it has given the result. ASL is left to complain about bad arguments. */
bool moi_asl_second_order(Model *model, const Call *call) {
    /* For a product with one row, libmoi would go through the whole model. */
    if (call->kind >= ROW_PRODUCT || !call->result || call->result == call->direction) return false;
    if (call->kind == SPARSE_HESSIAN && !fits_pattern(model, call)) return false;
    const double *multipliers = multipliers_of(model, call);
    for (int objective = 0; objective < model->part_count; objective++) {
        const double weight = weight_of(model, call, objective);
        if (objective > 0 && weight == 0) continue;
        Part *part = moi_asl_part(model, objective);
        if (!part) return false;
        const bool is_added = call->kind == HESSIAN_PRODUCT ? add_product(model, call, part, weight, multipliers)
                                                            : add_matrix(model, call, part, weight, multipliers);
        if (!is_added) return false;
    }
    return true;
}
