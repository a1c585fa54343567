/* Plans that are built by hand, with times that can be added up; see ROUND_COSTS. */
#include "tests/support/inputs.h"

#include "engine/pipeline.h"
#include "measure/relay.h"
#include "replay/replay.h"

static void ignore(struct io *io)
{
    (void)io;
}

static void ignore_reports(void *context, const char *first, const char *end)
{
    (void)context, (void)first, (void)end;
}

/* A letter is a read or a write, and a bar begins a stage. A request takes the thread 10 us. */
static const struct {
    const char *ops;
    int64_t not_before_us, finish_us;
} plans[] = {{"rw", 0, 110}, {"r|w", 0, 160}, {"|rr|r||ww|w", 0, 310}, {"r|w", 500, 660}};

TEST_EACH(a_stage_waits_for_the_one_before, COUNT_OF(plans))
{
    struct error error = {0};
    const struct config *config = config_of("{'scheme': 'zfs', " ROUND_COSTS "}");
    struct machine *machine = replay_machine_create(config, &error);
    struct engine *engine = keep(calloc(1, sizeof *engine), free);
    struct engine_setup setup = {machine, scheme_create(config, machine->capacity_blocks, &error),
                                 .reports =
                                     relay_create(RELAY_IN_BATCHES, ignore_reports, NULL, &error)};
    ck_assert(engine_init(engine, config, &setup));
    struct plan *plan = engine->scheme->plan;
    for (const char *op = plans[_i].ops; *op; op++) {
        if (*op == '|')
            plan_next_stage(plan);
        else
            plan_data(plan, *op == 'r' ? READ : WRITE, 100 * (uint64_t)(op - plans[_i].ops), 0);
    }
    plan->not_before_ns = plans[_i].not_before_us * MICROSECOND;

    struct io io = {.holders = 1, .done = ignore};
    ck_assert(pipeline_execute(engine->pipeline, &(struct request){.blocks = 1}, &io,
                               &(struct service){0}));
    io_put(&io, 0);
    while (io.holders > 0)
        ck_assert(machine->ops->step(machine));
    ck_assert_int_eq(io.finish_ns, plans[_i].finish_us * MICROSECOND);
    engine_release(engine);
    relay_destroy(setup.reports);
    machine_destroy(machine);
}
