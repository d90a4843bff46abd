/* Notices when the solver changes ASL's lists.
 *
 * ASL has a list for each row, with an item for each of its variables. The item holds the variable's linear
 * coefficient and, for a constraint, the place of its partial in the Jacobian (`goff`). A solver may change both at
 * any time, and tells nobody. So each call takes a checksum of the lists' memory, which is several times as fast as
 * walking them. Only when that has changed are they compared with the copy that was made after reading. */
#include "adapter.h"

static void *allocate(const Model *model, size_t count, size_t size) {
    /* ASL takes a request for no bytes for a lack of memory. */
    return model->library.allocate(&model->asl->i, (count + 1) * size);
}

/* ASL allocates its items side by side, so most join the span before them. There is room for a span each. */
static void add_span(Lists *lists, const void *start, size_t bytes) {
    Span *next = lists->spans + lists->span_count;
    if (lists->span_count > 0 && next[-1].start + next[-1].bytes == start) {
        next[-1].bytes += bytes;
    } else {
        *next = (Span){start, bytes};
        lists->span_count++;
    }
}

/* With either argument fixed, this is one to one in the other. So a change of one word always shows in a checksum. */
static inline uint64_t mixed(uint64_t sum, const void *place) {
    const uint64_t golden_ratio = 0x9e3779b97f4a7c15;
    uint64_t word;
    memcpy(&word, place, sizeof word);
    return ((sum << 29 | sum >> 35) + word) * golden_ratio;
}

static uint64_t checksum(const Lists *lists) {
    /* Several sums take turns, so that none waits for the multiplication before it. */
    enum { SUMS = 6, WORD = sizeof(uint64_t) };
    uint64_t sums[SUMS] = {0}, total = 0;
    for (const Span *span = lists->spans; span < lists->spans + lists->span_count; span++) {
        const char *next = span->start, *end = next + span->bytes;
        for (; end - next >= SUMS * WORD; next += SUMS * WORD) {
#pragma GCC unroll 6
            for (int k = 0; k < SUMS; k++) sums[k] = mixed(sums[k], next + k * WORD);
        }
        for (; end - next >= WORD; next += WORD) total = mixed(total, next);
        for (; next < end; next++) total = mixed(total, &(uint64_t){(unsigned char)*next});
    }
#pragma GCC unroll 6
    for (int k = 0; k < SUMS; k++) total = mixed(total, &(uint64_t){sums[k]});
    return total;
}

static bool is_untouched(const Lists *lists, const void *heads) {
    return lists->span_count > 0 && lists->spans[0].start == heads && lists->checksum == checksum(lists);
}

/* The lists of constraints and of objectives have different types of item, with the same names for these members. */
#define DEFINE_LIST_FUNCTIONS(Item)                                                                       \
    static uint64_t addresses_of_##Item(Item *const *heads, int rows) {                                   \
        uint64_t sum = 0;                                                                                 \
        for (int row = 0; row < rows; row++)                                                              \
            for (const Item *item = heads[row]; item; item = item->next)                                  \
                sum = mixed(sum, &(uint64_t){(uintptr_t)item});                                           \
        return sum;                                                                                       \
    }                                                                                                     \
                                                                                                          \
    static Lists copy_##Item(const Model *model, Item *const *heads, int rows) {                          \
        Lists lists = {.begin = allocate(model, rows, sizeof(int))};                                      \
        for (int row = 0; row < rows; row++) {                                                            \
            lists.begin[row + 1] = lists.begin[row];                                                      \
            for (const Item *item = heads[row]; item; item = item->next) lists.begin[row + 1]++;          \
        }                                                                                                 \
        Term *term = lists.terms = allocate(model, lists.begin[rows], sizeof(Term));                      \
        lists.spans = malloc((lists.begin[rows] + 1) * sizeof(Span));                                     \
        for (int row = 0; row < rows; row++)                                                              \
            for (const Item *item = heads[row]; item; item = item->next)                                  \
                *term++ = (Term){.coefficient = item->coef, .variable = (int)item->varno, .source = -1};  \
        lists.own_items = addresses_of_##Item(heads, rows);                                               \
        return lists;                                                                                     \
    }                                                                                                     \
                                                                                                          \
    static bool is_same_##Item(const Item *item, const Lists *lists, int row) {                           \
        const Term *term = lists->terms + lists->begin[row], *end = lists->terms + lists->begin[row + 1]; \
        for (; term < end && item; term++, item = item->next)                                             \
            if (item->varno != term->variable || item->coef != term->coefficient) return false;           \
        return term == end && !item;                                                                      \
    }                                                                                                     \
                                                                                                          \
    /* Compares each item, and if none differs, notes where they are and what they hold. */               \
    static bool review_##Item(Item *const *heads, Lists *lists, int rows) {                               \
        lists->span_count = 0;                                                                            \
        for (int row = 0; row < rows; row++)                                                              \
            if (!is_same_##Item(heads[row], lists, row)) return false;                                    \
        /* The solver may free items of its own at any time, so no later call may count on them. */       \
        if (addresses_of_##Item(heads, rows) != lists->own_items) return true;                            \
        add_span(lists, heads, rows * sizeof *heads);                                                     \
        for (int row = 0; row < rows; row++)                                                              \
            for (Item *item = heads[row]; item; item = item->next) add_span(lists, item, sizeof *item);   \
        lists->checksum = checksum(lists);                                                                \
        return true;                                                                                      \
    }

DEFINE_LIST_FUNCTIONS(cgrad)
DEFINE_LIST_FUNCTIONS(ograd)

/* By columns, the places of each variable's partials follow each other, in the order of the rows. */
static JacobianOrder jacobian_order(const Model *model) {
    const Lists *lists = &model->constraint_lists;
    const int entries = lists->begin[model->constraints];
    int *next_in_column = calloc((size_t)model->variables + 1, sizeof(int));
    bool is_by_rows = entries == model->jacobian_begin[model->constraints], is_by_columns = is_by_rows && next_in_column;
    for (int k = 0; is_by_columns && k < entries; k++) next_in_column[lists->terms[k].variable + 1]++;
    for (int k = 0; is_by_columns && k < model->variables; k++) next_in_column[k + 1] += next_in_column[k];
    long entry = 0;
    for (int row = 0; row < model->constraints; row++) {
        for (const cgrad *item = model->asl->i.Cgrad_[row]; item; item = item->next, entry++) {
            is_by_rows = is_by_rows && (long)item->goff == entry;
            is_by_columns = is_by_columns && (long)item->goff == next_in_column[item->varno]++;
        }
    }
    free(next_in_column);
    return is_by_rows ? BY_ROWS : is_by_columns ? BY_COLUMNS : IN_ANOTHER_ORDER;
}

bool moi_asl_has_same_row(const Model *model, int row) {
    return is_same_cgrad(model->asl->i.Cgrad_[row], &model->constraint_lists, row);
}

/* Afterwards `jacobian_order` is up to date. */
bool moi_asl_has_same_constraints(Model *model) {
    const Edaginfo *info = &model->asl->i;
    if (!model->constraints) return true;
    if (!info->Cgrad_ || info->Cgrad_ != info->Cgrad0) return false;
    if (is_untouched(&model->constraint_lists, info->Cgrad_)) return true;
    if (!review_cgrad(info->Cgrad_, &model->constraint_lists, model->constraints)) return false;
    model->jacobian_order = jacobian_order(model);
    return true;
}

bool moi_asl_has_same_objectives(Model *model) {
    ograd *const *heads = model->asl->i.Ograd_;
    Lists *lists = &model->objective_lists;
    return !model->objectives || is_untouched(lists, heads) || review_ograd(heads, lists, model->objectives);
}

/* A checksum covers all objectives, and a loop over many of them must not take it for each. */
bool moi_asl_has_same_objective(Model *model, int objective) {
    if (model->objectives == 1) return moi_asl_has_same_objectives(model);
    return is_same_ograd(model->asl->i.Ograd_[objective], &model->objective_lists, objective);
}

/* Gives each term of a row its source. `places` is -1 for each variable, before and after. Returns whether the list
 * has each of libmoi's variables once, in order. */
static bool find_sources(Term *terms, int term_count, const int *columns, int column_count, int *places) {
    for (int k = 0; k < column_count; k++) places[columns[k]] = k;
    int found = 0;
    bool is_sorted = true;
    for (int k = 0; k < term_count; k++) {
        is_sorted &= k == 0 || terms[k].variable > terms[k - 1].variable;
        terms[k].source = places[terms[k].variable];
        found += terms[k].source >= 0;
    }
    for (int k = 0; k < column_count; k++) places[columns[k]] = -1;
    return is_sorted && found == column_count;
}

/* A memory checker would object to a checksum of the unset bytes at the end of each item. */
static void clear_padding(ograd *item) {
    for (; item; item = item->next) {
        const ograd kept = *item;
        memset(item, 0, sizeof *item);
        item->coef = kept.coef, item->next = kept.next, item->varno = kept.varno;
    }
}

/* Returns NULL, or the reason why libmoi cannot serve. */
const char *moi_asl_copy_lists(Model *model) {
    const Edaginfo *info = &model->asl->i;
    MoiEnv *env = model->parts[0].env;
    int entries = 0;
    if (MoiGetJacSize(env, &entries) != MOI_OK) return MoiLastError(env);
    model->jacobian = allocate(model, entries, sizeof(double));
    model->jacobian_begin = allocate(model, model->constraints, sizeof(int));
    for (int objective = 0; objective < model->objectives; objective++) clear_padding(info->Ograd_[objective]);
    model->objective_lists = copy_ograd(model, info->Ograd_, model->objectives);
    model->constraint_lists = copy_cgrad(model, info->Cgrad_, model->constraints);

    if (!model->objective_lists.spans || !model->constraint_lists.spans) return "memory is short";
    int *rows = malloc((2 * (size_t)entries + model->variables) * sizeof(int));
    if (!rows) return "memory is short";
    int *columns = rows + entries, *places = columns + entries, *begin = model->jacobian_begin;
    const char *obstacle = MoiGetJacStructure(env, rows, columns) == MOI_OK ? NULL : MoiLastError(env);
    for (int k = 0; k < model->variables; k++) places[k] = -1;
    for (int k = 0; k < entries && !obstacle; k++) begin[rows[k] + 1]++;
    const Lists *lists = &model->constraint_lists;
    for (int row = 0; row < model->constraints && !obstacle; row++) {
        const int column_count = begin[row + 1], term_count = lists->begin[row + 1] - lists->begin[row];
        begin[row + 1] += begin[row];
        if (!find_sources(lists->terms + lists->begin[row], term_count, columns + begin[row], column_count, places))
            obstacle = "the file does not list the variables of each constraint in order";
    }
    free(rows);
    return obstacle;
}
