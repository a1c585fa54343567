#include "advise/census/survey.h"

#include "advise/census/final_state.h"
#include "base/memory.h"

#include <stdlib.h>

enum { PREFETCHED_REQUESTS = 16 };

struct following {
    const struct census *census;
    struct compressibility sizes;
    struct copies copies;
    struct final_state *state;
    block_brief briefs[MAX_REQUEST_BLOCKS];
};

static block_brief brief_for(const struct census *census, struct compressibility *sizes,
                             struct fingerprint content)
{
    return census_brief(census, content,
                        content_is_zero(content) ? 0 : compressed_bytes(sizes, content));
}

static void prefetch_request(const struct following *following, const struct request *request)
{
    struct compressibility uncounted = following->sizes;
    if (request->direction == WRITE)
        copies_prefetch(&following->copies, request->address,
                        brief_for(following->census, &uncounted, request->content[0]));
}

static bool follow_batch(struct following *following, struct batch batch, struct error *error)
{
    for (size_t at = 0; at < batch.notes.count; at++)
        if (!final_state_note(following->state, &batch.notes.all[at], error))
            return false;
    for (const struct request *request = batch.requests; request < batch.requests + batch.count;
         request++) {
        if (batch.requests + batch.count - request > PREFETCHED_REQUESTS)
            prefetch_request(following, request + PREFETCHED_REQUESTS);
        for (uint32_t at = 0; request->direction == WRITE && at < request->blocks; at++)
            following->briefs[at] =
                brief_for(following->census, &following->sizes, request->content[at]);
        if (!copies_follow(&following->copies, request, following->briefs, error) ||
            !final_state_follow(following->state, request, following->briefs, error))
            return false;
    }
    return true;
}

/* The lanes take turns, a batch at a time. */
static void follow_phase(struct following *following, struct source *source,
                         const struct run_control *control, struct error *error)
{
    for (bool has_more = true; has_more && !error->kind;) {
        has_more = false;
        struct batch batch;
        for (size_t lane = 0;
             lane < source->lanes && source->ops->read(source, lane, &batch, error) &&
             follow_batch(following, batch, error);
             lane++)
            has_more |= batch.count > 0;
        if (control->progress)
            control->progress(control->context, source->ops->progress(source));
        if (control->stop && atomic_load(control->stop))
            error_set(error, ERROR_RUN, "interrupted");
    }
}

static void follow_phases(struct following *following, struct source *source,
                          const struct run_control *control, struct error *error)
{
    for (struct phase phase; !error->kind && source->ops->next_phase(source, &phase);) {
        if (!phase.idle && phase.duration_ns != NEVER)
            error_set(
                error, ERROR_INPUT,
                "workload.phases: `size` has no clock, so give a phase an amount and no duration");
        else if (!phase.idle)
            follow_phase(following, source, control, error);
    }
}

bool survey_workload(struct census *census, const struct config *config, struct source *source,
                     const struct run_control *control, struct error *error)
{
    assert(census->group_count == 0);
    if (config_general(config).block_size != MEASURED_BLOCK)
        return fail_input(error, "block_size: the data is read in blocks of 4 KiB, and the larger "
                                 "ones are made from those");
    struct following *following = memory_alloc(1, sizeof *following, error);
    if (!following)
        return false;
    struct past past;
    following->census = census;
    copies_init(&following->copies, census->samples->bound, census->seed, &census->gaps);
    following->copies.name_mask = census_name_mask(census);
    if (compressibility_init(&following->sizes, config, error) &&
        (following->state = final_state_create(error)))
        follow_phases(following, source, control, error);
    bool ok = !error->kind && copies_finish(&following->copies, &past, error);
    copies_release(&following->copies);
    if (ok) {
        census->totals.extra_blocks = past.extra_blocks;
        census->totals.extra_distinct_blocks = past.extra_distinct_blocks;
        census->totals.synthetic_blocks = (double)following->sizes.synthetic_blocks;
        census->past = &past;
        ok = final_state_count(following->state, census, control->stop, error);
        census->past = NULL;
    }
    final_state_destroy(following->state);
    free(following);
    return ok;
}
