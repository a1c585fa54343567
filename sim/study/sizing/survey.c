#include "study/sizing/survey.h"

#include "dedup/vdo/geometry.h"
#include "kernel/compressed_size.h"

/* A sample is halved when any of its tables has this many entries. */
enum { MOST_SAMPLED = 120000 };

/* Blocks are gathered in groups, so that the tables' entries can be prefetched. */
struct pending {
    uint64_t addresses[PREFETCH_GROUP], hashes[PREFETCH_GROUP];
    const struct fingerprint *contents[PREFETCH_GROUP]; /* A trimmed block has NULL. */
    size_t count;
};

static bool is_sampled(const struct survey *survey)
{
    return survey->bound != WHOLE_SAMPLE;
}

static void stay_in_memory(struct survey *survey, struct error *error)
{
    size_t most = max_u64(
        max_u64(survey->copies.writes.count, sampled_blocks_size(&survey->large) / BLOCK_SIZES),
        max_u64(survey->addresses.count, survey->map_pages.count));
    if (most < MOST_SAMPLED || survey->bound == 0)
        return;
    survey->bound /= 2;
    copies_narrow(&survey->copies, survey->bound);
    sample_narrow(&survey->addresses, BY_KEY, survey->bound, error);
    sample_narrow(&survey->map_pages, BY_KEY, survey->bound, error);
    sampled_blocks_narrow(&survey->large, survey->bound, error);
}

static void note_block(struct survey *survey, uint64_t address, const struct fingerprint *content,
                       uint64_t hash, struct error *error)
{
    survey->copies.clock += hash != 0;
    if (hash && sample_takes(survey->bound, hash))
        copies_write(&survey->copies, address, *content, &survey->sizes, error);
    else
        copies_erase(&survey->copies, address);
    if (is_sampled(survey))
        sampled_blocks_write(&survey->large, address, hash, survey->bound, error);
    if (!sample_takes(survey->bound, address))
        return;
    if (content && (!hash || is_sampled(survey)))
        content_map_put(&survey->addresses, address, (struct fingerprint){.low = !hash}, error);
    else if (content_map_get(&survey->addresses, address))
        content_map_take(&survey->addresses, address);
}

static void note_pending(struct survey *survey, struct pending *pending, struct error *error)
{
    if (!is_sampled(survey))
        copies_prefetch(&survey->copies, pending->addresses, pending->hashes, pending->count);
    for (size_t at = 0; !error->kind && at < pending->count; at++)
        note_block(survey, pending->addresses[at], pending->contents[at], pending->hashes[at],
                   error);
    pending->count = 0;
    if (is_sampled(survey))
        stay_in_memory(survey, error);
}

static void note_file_end(struct survey *survey, struct pending *pending, uint64_t address,
                          struct error *error)
{
    if (!is_sampled(survey)) {
        content_map_put(&survey->file_ends, address / REGION_BLOCKS,
                        (struct fingerprint){.low = address}, error);
        return;
    }
    note_pending(survey, pending, error);
    if (!error->kind)
        sampled_blocks_end_file(&survey->large, address);
}

static void note_batch(struct survey *survey, struct batch batch, struct error *error)
{
    struct pending pending;
    pending.count = 0;
    for (const struct request *request = batch.requests; request < batch.requests + batch.count;
         request++) {
        uint64_t end = request->address + request->blocks;
        for (uint64_t page = request->address / BLOCK_MAP_PAGE_ENTRIES;
             request->direction == WRITE && page * BLOCK_MAP_PAGE_ENTRIES < end; page++)
            if (sample_takes(survey->bound, page))
                content_map_put(&survey->map_pages, page, (struct fingerprint){0}, error);
        for (uint32_t offset = 0; request->direction != READ && offset < request->blocks;
             offset++) {
            const struct fingerprint *content =
                request->direction == WRITE ? &request->content[offset] : NULL;
            pending.addresses[pending.count] = request->address + offset;
            pending.hashes[pending.count] =
                content && !content_is_zero(*content) ? fingerprint_hash(*content) : 0;
            pending.contents[pending.count++] = content;
            if (pending.count == PREFETCH_GROUP)
                note_pending(survey, &pending, error);
        }
        if (request->direction == WRITE && request->flags & ENDS_FILE)
            note_file_end(survey, &pending, end - 1, error);
    }
    note_pending(survey, &pending, error);
}

/* The lanes take turns, a batch at a time. */
static void read_phase(struct survey *survey, struct source *source,
                       const struct run_control *control, struct error *error)
{
    for (bool has_more = true; has_more && !error->kind;) {
        has_more = false;
        struct batch batch;
        for (size_t lane = 0;
             lane < source->lanes && source->ops->read(source, lane, &batch, error); lane++) {
            has_more |= batch.count > 0;
            if (batch.count > 0)
                note_batch(survey, batch, error);
        }
        if (control->progress)
            control->progress(control->context, source->ops->progress(source));
        if (control->stop && atomic_load(control->stop))
            error_set(error, ERROR_RUN, "interrupted");
    }
}

static void count_addresses(struct survey *survey)
{
    for (size_t at = 0; at < survey->addresses.capacity; at++) {
        const struct content_slot *slot = &survey->addresses.slots[at];
        survey->logical.folds[fold_of(slot->key - 1)] += slot->key != 0;
        survey->zeros.folds[fold_of(slot->key - 1)] += slot->key && slot->content.low;
    }
    if (!is_sampled(survey))
        survey->logical.folds[0] += (double)survey->copies.writes.count;
    for (size_t fold = 0; fold < FOLDS; fold++)
        survey->blocks[0].mapped.folds[fold] =
            survey->logical.folds[fold] - survey->zeros.folds[fold];
    survey->blocks[0].stored = survey->blocks[0].space = survey->copies.distinct;
}

bool survey_take(struct survey *survey, const struct config *config, struct source *source,
                 double share, const struct run_control *control, struct error *error)
{
    survey->bound = share < 1 ? (sample_bound)(share * 0x1p64) : WHOLE_SAMPLE;
    if (config_general(config).block_size != VDO_BLOCK)
        return fail_input(
            error, "block_size: `size` reads blocks of 4 KiB, and makes the larger ones itself");
    compressibility_init(&survey->sizes, config, error);
    for (struct phase phase; !error->kind && source->ops->next_phase(source, &phase);) {
        if (!phase.idle && phase.duration_ns != NEVER)
            return fail_input(
                error,
                "workload.phases: `size` has no clock, so give a phase an amount and no duration");
        if (!phase.idle)
            read_phase(survey, source, control, error);
    }
    if (error->kind || !copies_finish(&survey->copies, error))
        return false;
    count_addresses(survey);
    return is_sampled(survey)
               ? sampled_blocks_count(&survey->large, survey->bound, survey->blocks, error)
               : count_large_blocks(&survey->copies, &survey->file_ends, survey->blocks, error);
}

void survey_release(struct survey *survey)
{
    copies_release(&survey->copies);
    content_map_release(&survey->addresses);
    content_map_release(&survey->map_pages);
    content_map_release(&survey->file_ends);
    sampled_blocks_release(&survey->large);
}
