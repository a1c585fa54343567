#include "tests/support/plans.h"

#include <inttypes.h>

static void destroy_scheme(void *scheme)
{
    scheme_destroy(scheme);
}

struct scheme *scheme_of(const struct config *config, uint64_t capacity_blocks)
{
    struct error error = {0};
    struct scheme *scheme = scheme_create(config, capacity_blocks, &error);
    ck_assert_msg(scheme, "%s", error.message);
    return keep(scheme, destroy_scheme);
}

const struct plan *whole_plan(struct scheme *scheme, const struct plan *plan)
{
    const struct pipeline_type *pipeline = scheme->type->pipeline;
    if (plan && pipeline && pipeline->end_plan)
        pipeline->end_plan(scheme);
    return plan;
}

/* Each plan is taken to end at once. */
static const char *spell(struct scheme *scheme, const struct plan *plan, const struct error *error)
{
    if (!whole_plan(scheme, plan))
        return format("%s", error->message);
    if (plan->ticket)
        scheme->type->pipeline->plan_done(scheme, plan->ticket, scheme->now_ns);
    const char *text = "";
    for (size_t at = 0; at < plan_metadata_count(plan); at++)
        text = format("%s %c%c", text, "MIRCF"[plan->metadata[at].table],
                      "=?+~-!"[plan->metadata[at].verb]);
    for (size_t at = 0; at < plan->device_count; at++) {
        const struct device_op *op = &plan->device[at];
        int letter = op->route.medium == IN_MEMORY ? 'c' : "rw"[op->direction];
        text = format("%s %c%" PRIu64 "%s", text, letter, op->location,
                      op->blocks > 1 ? format("x%" PRIu32, op->blocks) : "");
    }
    return text + (*text == ' ');
}

const char *plan_of(struct scheme *scheme, enum direction direction, uint64_t address,
                    const char *contents, uint8_t flags)
{
    struct error error = {0};
    uint32_t blocks = (uint32_t)strlen(contents);
    struct fingerprint *content = keep(calloc(blocks + 1, sizeof *content), free);
    for (uint32_t at = 0; at < blocks; at++)
        content[at].low = (uint64_t)contents[at];
    struct request request = {0, address, content, blocks, 0, (uint8_t)direction, flags};
    return spell(scheme, scheme_serve(scheme, &request, scheme->now_ns, &error), &error);
}

const char *plan_of_write(struct scheme *scheme, uint64_t address, const char *contents)
{
    return plan_of(scheme, WRITE, address, contents, 0);
}

const char *plan_of_read(struct scheme *scheme, uint64_t address, uint32_t blocks)
{
    return plan_of(scheme, READ, address, format("%*s", (int)blocks, ""), 0);
}

uint64_t counter_of(const struct scheme *scheme, const char *name)
{
    size_t at = 0;
    while (strcmp(scheme->type->counters[at], name) != 0)
        at++;
    return scheme->counters[at];
}

const char *plan_of_background(struct scheme *scheme)
{
    struct error error = {0};
    return spell(scheme, scheme_background(scheme, 0, scheme->now_ns, &error), &error);
}
