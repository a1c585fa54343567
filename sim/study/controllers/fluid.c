#include "study/controllers/fluid.h"

#include <glpk.h>
#include <math.h>

/* Each slot has these columns. All count in units of what the engine could write inline in the mean
 * slot, which keeps the coefficients near 1. EXCESS is overdue in an open loop, and lost in a
 * closed. */
enum column { INLINE, OFFLINE, STEPS, QUEUE, DIRTY, EXCESS, COLUMNS };
/* After the workload, this many slots are enough to finish all of its work. */
enum { DRAIN_SLOTS = 120 };
#define DRAIN_GROWTH 1.1

struct program {
    const struct fluid *fluid;
    glp_prob *problem;
    double unit_blocks, first_drain_s;
    size_t slots;
};

struct term {
    int column;
    double factor;
};

/* The slot before the first has column 0, which stands for nothing. */
static int column_of(size_t slot, enum column column)
{
    return slot == SIZE_MAX ? 0 : (int)(slot * COLUMNS + column + 1);
}

static struct slot slot_at(const struct program *program, size_t at)
{
    const struct fluid *fluid = program->fluid;
    if (at < fluid->count)
        return fluid->slots[at];
    return (struct slot){.seconds = program->first_drain_s *
                                    pow(DRAIN_GROWTH, (double)(at - fluid->count))};
}

static void add_row(struct program *program, int kind, double bound,
                    const struct term terms[COLUMNS])
{
    int columns[COLUMNS + 1], count = 0, row = glp_add_rows(program->problem, 1);
    double factors[COLUMNS + 1];
    for (size_t at = 0; at < COLUMNS; at++) {
        if (terms[at].column && terms[at].factor != 0) {
            columns[++count] = terms[at].column;
            factors[count] = terms[at].factor;
        }
    }
    glp_set_mat_row(program->problem, row, count, columns, factors);
    glp_set_row_bnds(program->problem, row, kind, bound / program->unit_blocks,
                     bound / program->unit_blocks);
}

#define ROW(kind, bound, ...) add_row(program, kind, bound, (struct term[COLUMNS]){__VA_ARGS__})
#define NOW(column) column_of(at, column)
#define BEFORE(column) column_of(at - 1, column)

static void add_slot(struct program *program, size_t at, double spare_s)
{
    const struct fluid *fluid = program->fluid;
    struct slot slot = slot_at(program, at);
    bool is_open = !isnan(fluid->patience_s);
    double unit_s = fluid->inline_s;
    for (enum column column = 0; column < COLUMNS; column++)
        glp_set_col_bnds(program->problem, NOW(column), GLP_LO, 0, 0);
    ROW(GLP_UP, spare_s / unit_s, {NOW(INLINE), 1}, {NOW(OFFLINE), fluid->offline_s / unit_s},
        {NOW(STEPS), fluid->step_s / unit_s});
    if (fluid->client_inline_s > 0)
        ROW(GLP_UP, slot.seconds / unit_s, {NOW(INLINE), fluid->client_inline_s / unit_s},
            {NOW(OFFLINE), fluid->client_offline_s / unit_s});
    ROW(GLP_FX, slot.blocks, {NOW(QUEUE), 1}, {BEFORE(QUEUE), -1}, {NOW(INLINE), 1},
        {NOW(OFFLINE), 1}, {NOW(EXCESS), is_open ? 0 : 1});
    ROW(GLP_FX, 0, {NOW(DIRTY), 1}, {BEFORE(DIRTY), -1}, {NOW(OFFLINE), -1}, {NOW(STEPS), 1});

    double waiting = fluid->buffer_blocks, left_s = is_open ? fluid->patience_s : 0;
    for (size_t back = at; left_s > 0 && back != SIZE_MAX; back--) {
        struct slot recent = slot_at(program, back);
        waiting += recent.blocks * fmin(1, left_s / recent.seconds);
        left_s -= recent.seconds;
    }
    ROW(GLP_UP, waiting, {NOW(QUEUE), 1}, {NOW(EXCESS), is_open ? -1 : 0});
    glp_set_obj_coef(program->problem, NOW(EXCESS), 1);
}

/* Other work comes first, and what does not fit in its slot runs over into the next. */
static void build(struct program *program)
{
    const struct fluid *fluid = program->fluid;
    double seconds = 0, work_s = 0, run_over_s = 0;
    for (const struct slot *slot = fluid->slots; slot < fluid->slots + fluid->count; slot++) {
        seconds += slot->seconds;
        work_s += slot->other_s +
                  slot->blocks * (fmax(fluid->offline_s, fluid->client_offline_s) + fluid->step_s);
    }
    program->unit_blocks = seconds / (double)fluid->count / fluid->inline_s;
    program->first_drain_s =
        fmax(work_s, seconds) * (DRAIN_GROWTH - 1) / (pow(DRAIN_GROWTH, DRAIN_SLOTS) - 1);
    program->slots = fluid->count + DRAIN_SLOTS;
    glp_add_cols(program->problem, (int)(program->slots * COLUMNS));
    for (size_t at = 0; at < program->slots; at++) {
        struct slot slot = slot_at(program, at);
        double spare_s = slot.seconds - slot.other_s - run_over_s;
        run_over_s = fmax(0, -spare_s);
        add_slot(program, at, fmax(0, spare_s));
    }
}

static bool minimise(const struct program *program)
{
    glp_smcp parameters;
    glp_init_smcp(&parameters);
    parameters.msg_lev = GLP_MSG_OFF;
    return glp_simplex(program->problem, &parameters) == 0 &&
           glp_get_status(program->problem) == GLP_OPT;
}

/* Returns the shortfall that was found, and changes the aim to the least area that has no more. */
static double keep_shortfall(struct program *program)
{
    const struct fluid *fluid = program->fluid;
    glp_prob *problem = program->problem;
    double shortfall = 0, before = 0;
    for (size_t at = 0; at < program->slots; at++) {
        double excess = fmax(0, glp_get_col_prim(problem, NOW(EXCESS)));
        shortfall += isnan(fluid->patience_s) ? excess : fmax(0, excess - before);
        before = excess;
        glp_set_col_bnds(problem, NOW(EXCESS), GLP_DB, 0, excess + 1e-7);
        glp_set_obj_coef(problem, NOW(EXCESS), 0);
        if (at < fluid->count || fluid->counts_drain)
            glp_set_obj_coef(problem, NOW(DIRTY),
                             (slot_at(program, at).seconds + slot_at(program, at + 1).seconds) / 2);
    }
    return shortfall * program->unit_blocks;
}

bool fluid_solve(const struct fluid *fluid, struct fluid_optimum *optimum, struct error *error)
{
    struct program program = {fluid, .problem = glp_create_prob()};
    build(&program);
    bool ok = minimise(&program);
    optimum->shortfall_blocks = keep_shortfall(&program);
    ok = ok && minimise(&program);
    optimum->dirty_block_seconds = fmax(0, glp_get_obj_val(program.problem)) * program.unit_blocks;
    glp_delete_prob(program.problem);
    glp_free_env();
    return ok || fail_run(error, "GLPK found no optimum for this workload");
}
