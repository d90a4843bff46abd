/* Reads a model with both libraries, decides which of them serves it, and releases libmoi's side with ASL's. */
#include <stdarg.h>
#include <sys/stat.h>
#include <unistd.h>

#include "adapter.h"

static bool is_switched_on(const char *variable) {
    const char *value = getenv(variable);
    return value && *value && strcmp(value, "0") != 0;
}

void moi_asl_report(const Model *model, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    fprintf(stderr, "libmoi_asl: %s: ", model->name);
    vfprintf(stderr, format, arguments);
    fputc('\n', stderr);
    va_end(arguments);
}

/* ASL calls this when it frees the model or ends the process, and may do both. */
static void release(void *opaque) {
    Model *model = opaque;
    if (model->parts && model->served + model->left > 0 && (model->is_verbose || model->is_checked)) {
        moi_asl_report(model, "libmoi served %ld calls and left %ld to ASL", model->served, model->left);
        if (model->is_checked) moi_asl_report(model, "%ld results differ from ASL's", model->differing);
    }
    for (int k = 0; model->parts && k < model->part_count; k++) {
        MoiFree(model->parts[k].env);
        free(model->parts[k].sources);
        free(model->parts[k].omitted);
    }
    free(model->pattern.rows);
    free(model->pattern.columns);
    free(model->constraint_lists.spans);
    free(model->objective_lists.spans);
    model->constraint_lists.spans = model->objective_lists.spans = NULL;
    model->parts = NULL;
    model->pattern = (Pattern){0};
    model->is_retired = true;
}

/* Our entry in ASL's list of clean-up functions leads from its model to ours. So the adapter has no global state. */
Model *moi_asl_model_of(ASL *asl) {
    const Exitcall *entry = asl->i.arprev;
    while (entry->ef != release) entry = entry->prev;
    return entry->v;
}

static void release_with_asl(Model *model) {
    Edaginfo *info = &model->asl->i;
    Exitcall *entry = model->library.allocate(info, sizeof *entry);
    *entry = (Exitcall){.prev = info->arprev, .ef = release, .v = model};
    info->arprev = entry;
}

/* NULL if the part cannot be made. */
Part *moi_asl_part(Model *model, int objective) {
    Part *part = &model->parts[objective];
    if (part->env) return part;
    const int objective_row = -1;
    MoiEnv *whole = NULL;
    const bool is_made = MoiClone(model->parts[0].env, &whole) == MOI_OK &&
                         MoiSetObjective(whole, objective) == MOI_OK &&
                         MoiSelectRows(whole, 1, &objective_row, &part->env) == MOI_OK;
    MoiFree(whole);
    return is_made ? part : NULL;
}

/* Reads from ASL's own descriptor, so it is surely the same file. The position in it does not move. */
static const char *read_with_libmoi(MoiEnv *env, int descriptor) {
    struct stat status;
    if (fstat(descriptor, &status) != 0 || !S_ISREG(status.st_mode)) return "the model is not in a regular file";
    const size_t size = (size_t)status.st_size;
    char *content = malloc(size);
    size_t filled = 0;
    while (content && filled < size) {
        const ssize_t count = pread(descriptor, content + filled, size - filled, (off_t)filled);
        if (count <= 0) break;
        filled += (size_t)count;
    }
    const char *obstacle = NULL;
    if (filled < size) {
        obstacle = "the file cannot be read a second time";
    } else if (MoiSetIntOption(env, "index_base", 0) || MoiSetIntOption(env, "accept_complementarity", 1) ||
               MoiSetIntOption(env, "accept_sos", 1) || MoiReadMemory(env, content, size)) {
        obstacle = MoiLastError(env);
    }
    free(content);
    return obstacle;
}

/* The first of these checks make sure that ASL's structures are laid out as this build expects. */
static const char *obstacle_before_reading(const AslLibrary *library, int reader, const Edaginfo *info, int flags) {
    const bool is_complete = library->allocate && library->current_model;
    if (library->date != MOI_ASL_DATE || !is_complete || info->ASLtype != reader)
        return "this is not the version of ASL that the adapter was built for";
    if (reader == ASL_read_fgh) return "the solver reads with fgh_read";
    if (info->opify) return "the solver reads with qp_read";
    if (info->A_vals_ || flags & ASL_want_A_vals) return "the solver keeps the linear terms in A_vals";
    if (info->nlvog) return "the solver has set nlvog";
    if (info->nfunc_) return "the model has imported functions";
    if (info->n_cc_ && flags & ASL_cc_simplify) return "ASL rewrites the complementarity constraints";
    return NULL;
}

static const char *obstacle_after_reading(const Model *model, int flags) {
    const Edaginfo *info = &model->asl->i;
    MoiEnv *env = model->parts[0].env;
    int variables = -1, constraints = -1, objectives = -1;
    MoiGetSize(env, &variables, &constraints);
    MoiGetObjectiveCount(env, &objectives);
    const bool has_same_sizes =
        variables == model->variables && constraints == model->constraints && objectives == model->part_count;
    if (!has_same_sizes || info->vmap || info->cmap || info->Or) return "ASL has rewritten the model";
    if (!info->n_cc_ || !info->cvar_ || flags & ASL_no_linear_cc_rhs_adjust) return NULL;
    for (int row = info->nlc_; row < constraints; row++)
        if (info->cvar_[row]) return "ASL moves the constants of linear complementarity constraints into their bounds";
    return NULL;
}

/* Takes over `env`. */
static Model *new_model(const AslLibrary *library, ASL *asl, MoiEnv *env) {
    Edaginfo *info = &asl->i;
    Model *model = library->allocate(info, sizeof *model);
    *model = (Model){
        .asl = asl,
        .library = *library,
        .original = asl->p,
        .name = strcpy(library->allocate(info, strlen(info->filename_) + 1), info->filename_),
        .is_verbose = is_switched_on("MOI_ASL_VERBOSE"),
        .is_checked = is_switched_on("MOI_ASL_CHECK"),
        .variables = info->n_var_,
        .constraints = info->n_con_,
        .objectives = info->n_obj_,
        .part_count = info->n_obj_ > 1 ? info->n_obj_ : 1,
        .nonlinear_variables = (int)(info->x0len_ / sizeof(real)),
    };
    model->parts = library->allocate(info, model->part_count * sizeof(Part));
    model->parts[0].env = env;
    double **vectors[] = {&model->solver_x, &model->x, &model->direction, &model->product};
    for (size_t k = 0; k < sizeof vectors / sizeof *vectors; k++)
        *vectors[k] = library->allocate(info, model->variables * sizeof(double));
    model->row_values = library->allocate(info, (model->constraints + 1) * sizeof(double));
    release_with_asl(model);
    return model;
}

/* Returns NULL if libmoi now serves the model, and else the reason why it does not. */
static const char *attach(Model *model, int descriptor, int flags) {
    const char *obstacle = read_with_libmoi(model->parts[0].env, descriptor);
    if (!obstacle) obstacle = obstacle_after_reading(model, flags);
    if (!obstacle) obstacle = moi_asl_copy_lists(model);
    if (!obstacle) moi_asl_swap_pointers(model->asl, model->asl->i.ASLtype == ASL_read_pfgh);
    return obstacle;
}

/* Stands in for one of ASL's readers. */
int moi_asl_read(const AslLibrary *library, int reader, ASL *asl, FILE *file, int flags) {
    const bool is_verbose = is_switched_on("MOI_ASL_VERBOSE") || is_switched_on("MOI_ASL_CHECK");
    if (!asl || !file) return library->read(asl, file, flags);
    const char *obstacle = obstacle_before_reading(library, reader, &asl->i, flags);
    if (obstacle) {
        if (is_verbose) fprintf(stderr, "libmoi_asl: ASL %ld serves, as %s\n", library->date, obstacle);
        return library->read(asl, file, flags);
    }

    /* ASL's reader closes the file. */
    const int descriptor = dup(fileno(file));
    const int status = library->read(asl, file, flags);
    MoiEnv *env = NULL;
    if (status == ASL_readerr_none && MoiCreate(&env) == MOI_OK) {
        Model *model = new_model(library, asl, env);
        obstacle = attach(model, descriptor, flags);
        if (is_verbose && obstacle) moi_asl_report(model, "ASL %ld serves, as %s", library->date, obstacle);
        if (is_verbose && !obstacle) moi_asl_report(model, "libmoi %s serves", MoiVersion());
        if (obstacle) release(model);
    }
    if (descriptor >= 0) close(descriptor);
    return status;
}
