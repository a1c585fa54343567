/* The inline phase. */
#include "dedup/hpdedup/hpdedup.h"

#include "base/memory.h"
#include "dedup/duplicate_runs.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

enum allocation { BY_LDSS, BY_SAMPLING, SHARED, DIODE, NO_CACHE };
enum counter { CACHED, BUFFER_HITS, ESTIMATES /* and one more for each further trigger */ };

/* A floor under LDSS, so that 1 / LDSS is finite. */
#define LEAST_LDSS 1.0

static const char *const allocations[] = {"ldss", "sampling", "shared", "diode", "none", NULL};
static const char *const counters[] = {"fingerprints_cached",       "buffer_hit_blocks",
                                       "estimates_at_interval",     "estimates_at_drop",
                                       "estimates_at_join_or_quit", NULL};

#define FIELD(name) offsetof(struct hpdedup_options, name)
static const struct hiods_option options[] = {
    {"hpdedup.allocation", HIODS_CHOICE, FIELD(allocation), "ldss", .choices = allocations,
     .help = "How streams get cache: by estimated LDSS, or as one of the paper's baselines."},
    {"hpdedup.policy", HIODS_CHOICE, FIELD(policy), "lru", .choices = policy_names,
     .help = "The replacement policy within each stream's part."},
    {"hpdedup.entry_size", HIODS_BYTES, FIELD(entry_bytes), "64", .min = 8, .max = KIB,
     .help = "What a fingerprint takes of `metadata.cache`."},
    {"hpdedup.threshold", HIODS_INTEGER, FIELD(threshold), .min = 1, .max = MAX_REQUEST_BLOCKS,
     .unit = "blocks", .help = "The shortest run that is shared inline. If null, it adapts."},
    {"hpdedup.sampling_rate", HIODS_REAL, FIELD(sampling_rate), "0.15", .min = 0.01, .max = 1,
     .help = "The share of an interval's writes that the reservoir holds."},
    {"hpdedup.interval_factor", HIODS_REAL, FIELD(interval_factor), .min = 0.01, .max = 100,
     .help = "The estimation interval over the cache's entries. If null: 1 less the share of "
             "writes removed inline."},
    {"hpdedup.admission", HIODS_REAL, FIELD(admission), "0.01", .max = 1,
     .help = "A full cache refuses a stream whose LDSS is under this share of the highest."},
    {"hpdedup.buffer", HIODS_BYTES, FIELD(buffer_bytes), "0", .max = 16 * TIB,
     .help = "The size of the data buffer, which lies on `metadata.device`."},
    {"hpdedup.object", HIODS_BYTES, FIELD(object_bytes), "1MiB", .min = 512, .max = 32 * MIB,
     .help = "What leaves the data buffer goes to the device in objects of this size."},
    {0},
};

static bool by_stream(const struct hpdedup *hpdedup)
{
    return hpdedup->options.allocation <= BY_SAMPLING;
}

static size_t part_for(const struct hpdedup *hpdedup, const struct request *request)
{
    return by_stream(hpdedup) ? stream_of(request->address) : 0;
}

void hpdedup_unreference(struct hpdedup *hpdedup, block_id block)
{
    struct block_store *store = hpdedup->scheme.store;
    if (block == NO_BLOCK)
        return;
    if (store_references(store, block) == 1)
        data_buffer_forget(&hpdedup->buffer, block);
    if (store_has_index_entry(store, block)) {
        store_unreference(store, block);
    } else if (store_add_references(store, block, -1) == 0) {
        store_note_change(store, TABLE_REVERSE_INDEX, DELETE, store_location(store, block));
        store_free(store, block);
        hpdedup->scheme.dirty_blocks--;
    }
}

static void rank_streams(struct hpdedup *hpdedup)
{
    double highest = LEAST_LDSS;
    for (size_t stream = 0; stream < MAX_STREAMS; stream++)
        highest = fmax(highest, hpdedup->estimator.streams[stream].ldss);
    /* A stream that has not been measured yet is given the benefit of the doubt. */
    for (size_t stream = 0; stream < MAX_STREAMS; stream++) {
        double ldss = hpdedup->estimator.streams[stream].predictor.started
                          ? fmax(LEAST_LDSS, hpdedup->estimator.streams[stream].ldss)
                          : highest;
        prioritized_rank(&hpdedup->cache, stream, 1 / ldss,
                         ldss < hpdedup->options.admission * highest);
    }
}

static void after_request(struct hpdedup *hpdedup, const struct request *request,
                          struct error *error)
{
    size_t part = part_for(hpdedup, request);
    bool membership = !hpdedup->joined[part] || request->flags & STREAM_ENDS;
    hpdedup->joined[part] = true;
    threshold_note_request(&hpdedup->thresholds[part], request->direction == READ, request->blocks);
    enum trigger trigger =
        by_stream(hpdedup) ? estimator_trigger(&hpdedup->estimator, membership) : TRIGGER_NONE;
    if (trigger == TRIGGER_NONE)
        return;
    hpdedup->scheme.counters[ESTIMATES + trigger - TRIGGER_INTERVAL]++;
    if (!estimator_estimate(&hpdedup->estimator)) {
        error_set(error, ERROR_RUN, "out of memory in the linear program of the estimator");
        return;
    }
    if (request->flags & STREAM_ENDS) {
        hpdedup->estimator.streams[part].ldss = 0;
        hpdedup->estimator.streams[part].predictor = (struct predictor){.started = true};
    }
    rank_streams(hpdedup);
}

static uint32_t threshold_of(const struct hpdedup *hpdedup, size_t part)
{
    return hpdedup->options.threshold != UNSET ? (uint32_t)hpdedup->options.threshold
                                               : threshold_value(&hpdedup->thresholds[part]);
}

/* The block that the cache remembers may since have been freed or rewritten. */
static block_id if_current(const struct block_store *store, block_id block,
                           struct fingerprint content)
{
    return store_location(store, block) != NO_LOCATION &&
                   fingerprint_equal(store_content(store, block), content)
               ? block
               : NO_BLOCK;
}

static bool uses_cache_for(const struct hpdedup *hpdedup, const struct request *request)
{
    int allocation = hpdedup->options.allocation;
    return allocation != NO_CACHE && !(allocation == DIODE && request->flags & HINT_NODEDUP);
}

static block_id peek(const void *scheme, struct fingerprint content)
{
    const struct hpdedup *hpdedup = scheme;
    return if_current(hpdedup->scheme.store,
                      prioritized_peek(&hpdedup->cache, fingerprint_hash(content)), content);
}

static bool awaits_more(const struct scheme *scheme, const struct request *write)
{
    const struct hpdedup *hpdedup = (const struct hpdedup *)scheme;
    struct run_probe probe = {scheme->store, &hpdedup->runs[stream_of(write->address)],
                              threshold_of(hpdedup, part_for(hpdedup, write)), peek, scheme};
    return uses_cache_for(hpdedup, write) && ends_in_short_run(&probe, write);
}

/* Leaves in `matches` the cached duplicates that lie in long enough runs, each with a new
 * reference. */
static void match(struct hpdedup *hpdedup, const struct request *request, bool uses_cache)
{
    struct block_store *store = hpdedup->scheme.store;
    block_id *matches = hpdedup->matches;
    size_t part = part_for(hpdedup, request);
    for (uint32_t at = 0; at < request->blocks; at++) {
        struct fingerprint content = request->content[at];
        block_id block =
            uses_cache ? prioritized_find(&hpdedup->cache, fingerprint_hash(content)) : NO_BLOCK;
        matches[at] = if_current(store, block, content);
    }
    struct shared_run *earlier = &hpdedup->runs[stream_of(request->address)];
    for (uint32_t from = 0, length; from < request->blocks; from += length ? length : 1)
        if ((length = duplicate_run_at(store, matches, request->blocks, from)))
            threshold_note_run(&hpdedup->thresholds[part],
                               from == 0 ? run_carried_in(earlier, store, request, matches) : 0,
                               length);
    hpdedup->scheme.duplicates_inline +=
        keep_long_runs(earlier, store, request, matches, threshold_of(hpdedup, part));
    for (uint32_t at = 0; at < request->blocks; at++)
        store_add_references(store, matches[at], matches[at] != NO_BLOCK);
}

static void transfer(struct hpdedup *hpdedup, block_id block, enum direction direction,
                     uint32_t offset, struct error *error)
{
    struct block_store *store = hpdedup->scheme.store;
    if (hpdedup->buffer.capacity == 0)
        plan_data(store_plan(store), direction, store_location(store, block), offset);
    else if (data_buffer_transfer(&hpdedup->buffer, store, block, direction, offset, error))
        hpdedup->scheme.counters[BUFFER_HITS]++;
}

static bool write_block(struct hpdedup *hpdedup, const struct request *request, uint32_t offset,
                        bool uses_cache, struct error *error)
{
    struct scheme *scheme = &hpdedup->scheme;
    struct block_store *store = scheme->store;
    uint64_t hash = fingerprint_hash(request->content[offset]);
    block_id block = hpdedup->matches[offset];
    if (by_stream(hpdedup))
        estimator_observe(&hpdedup->estimator, stream_of(request->address), hash,
                          block != NO_BLOCK);
    if (block == NO_BLOCK) {
        block =
            stream_allocate(&hpdedup->allocator, store, request->address, request->content[offset]);
        if (block == NO_BLOCK)
            return scheme_fail_full(scheme, error);
        store_add_references(store, block, 1);
        store_change_block_entry(store, TABLE_REVERSE_INDEX, PUT_NEW, store_location(store, block),
                                 block);
        scheme->dirty_blocks++;
        transfer(hpdedup, block, WRITE, offset, error);
        if (uses_cache)
            scheme->counters[CACHED] += (uint64_t)prioritized_put(
                &hpdedup->cache, part_for(hpdedup, request), hash, block, error);
    }
    /* As published, the map is read from NVRAM. */
    struct mapping old =
        (scheme->all_in_backend ? store_lookup : store_recall)(store, request->address + offset);
    bool settled = store_has_index_entry(store, block),
         was_pending = old.block != NO_BLOCK && !old.cow;
    store_map(store, &old, block, settled);
    hpdedup_unreference(hpdedup, old.block);
    return !error->kind &&
           (settled || was_pending || ring_push(&hpdedup->pending, old.address, error));
}

static bool hpdedup_write(struct scheme *scheme, const struct request *request, struct error *error)
{
    struct hpdedup *hpdedup = (struct hpdedup *)scheme;
    bool uses_cache = uses_cache_for(hpdedup, request);
    if (!array_reserve(hpdedup->matches, hpdedup->match_capacity, request->blocks, error))
        return false;
    scheme->plan->hashed_blocks = request->blocks;
    match(hpdedup, request, uses_cache);
    for (uint32_t offset = 0; offset < request->blocks; offset++)
        if (!write_block(hpdedup, request, offset, uses_cache, error))
            return false;
    scheme->backlog = hpdedup->pending.count;
    after_request(hpdedup, request, error);
    return !error->kind;
}

static bool hpdedup_read(struct scheme *scheme, const struct request *request, struct error *error)
{
    struct hpdedup *hpdedup = (struct hpdedup *)scheme;
    struct block_store *store = scheme->store;
    for (uint32_t offset = 0; offset < request->blocks; offset++) {
        if (scheme->all_in_backend)
            store_resolve(store, request->address + offset);
        block_id block = store_block_at(store, request->address + offset);
        if (block != NO_BLOCK)
            transfer(hpdedup, block, READ, offset, error);
        else
            plan_data(store_plan(store), READ, store_home(store, request->address + offset),
                      offset);
    }
    after_request(hpdedup, request, error);
    return !error->kind;
}

static void hpdedup_discard(struct scheme *scheme, const struct mapping *mapping)
{
    hpdedup_unreference((struct hpdedup *)scheme, mapping->block);
}

static void prefetch_cached(const struct scheme *scheme, const struct request *group)
{
    enum { MOST = PREFETCH_GROUP * PREFETCHED_BLOCKS };
    const struct key_table *table = &((const struct hpdedup *)scheme)->cache.table;
    uint64_t hashes[MOST];
    uint32_t ids[MOST];
    size_t count = 0;
    for (const struct request *request = group; request < group + PREFETCH_GROUP; request++)
        for (uint32_t at = 0; request->direction == WRITE && at < request->blocks && count < MOST;
             at++)
            hashes[count++] = fingerprint_hash(request->content[at]);
    count = key_prefetch_all(table, hashes, count, ids);
    for (size_t at = 0; at < count; at++) {
        const struct link *link = &table->links.all[ids[at]];
        store_prefetch_block(scheme->store, link->note);
        prefetch(&table->links.all[link->newer]);
        prefetch(&table->links.all[link->older]);
    }
}

static void describe(const struct scheme *scheme, struct report *report)
{
    const struct hpdedup *hpdedup = (const struct hpdedup *)scheme;
    double on_path = (double)scheme->duplicates_inline;
    report_number(report, "inline_ratio", on_path / (on_path + (double)scheme->duplicates_offline));
    report_number(report, "hits_per_fingerprint", on_path / (double)scheme->counters[CACHED]);
    for (size_t part = 0; part < MAX_STREAMS; part++) {
        char name[48];
        if (!hpdedup->joined[part])
            continue;
        snprintf(name, sizeof name, "stream_%zu_cache_share", part);
        report_number(report, name,
                      (double)hpdedup->cache.parts[part].resident /
                          (double)max_u64(1, hpdedup->cache.capacity));
        snprintf(name, sizeof name, "stream_%zu_threshold", part);
        report_count(report, name, threshold_of(hpdedup, part));
    }
}

static bool init(struct scheme *scheme, const struct config *config, struct error *error)
{
    struct hpdedup *hpdedup = (struct hpdedup *)scheme;
    const struct hpdedup_options *set = &hpdedup->options;
    struct general_options general = config_general(config);
    config_read(config, options, &hpdedup->options);
    scheme->memory_bytes =
        set->allocation == NO_CACHE ? 0 : config_general(config).metadata_cache_bytes;
    hpdedup->buffer.capacity = (uint64_t)(set->buffer_bytes / general.block_size);
    hpdedup->buffer.object_blocks = (uint32_t)max_i64(1, set->object_bytes / general.block_size);
    hpdedup->random = random_stream(general.seed, "hpdedup", 0, error);

    uint64_t entries = (uint64_t)(scheme->memory_bytes / set->entry_bytes);
    prioritized_init(&hpdedup->cache, entries, (enum policy)set->policy, hpdedup->random);
    struct estimator *estimator = &hpdedup->estimator;
    estimator->uses_unseen = set->allocation == BY_LDSS;
    estimator->sampling_rate = set->sampling_rate;
    estimator->fixed_factor = set->interval_factor;
    estimator->cache_entries = entries;
    estimator->random = hpdedup->random;
    return hpdedup->random && estimator_init(estimator, error);
}

static void release(struct scheme *scheme)
{
    struct hpdedup *hpdedup = (struct hpdedup *)scheme;
    estimator_release(&hpdedup->estimator);
    prioritized_release(&hpdedup->cache);
    data_buffer_release(&hpdedup->buffer);
    ring_release(&hpdedup->pending);
    gsl_rng_free(hpdedup->random);
    free(hpdedup->matches);
}

const struct scheme_type hpdedup_scheme = {
    .name = "hpdedup",
    .times_checked = "live runs of this code, but not the original system",
    .options = options,
    .counters = counters,
    .causes = data_buffer_causes,
    .size = sizeof(struct hpdedup),
    .timing = DEDUPS_IN_TWO_PHASES,
    .tables = TABLES_IN_BACKEND | TABLES_IN_CACHE,
    .unit = UNIT_WHOLE_REQUEST,
    .placement = "sequential",
    .exact = true,
    .job = &hpdedup_post_processing,
    .init = init,
    .release = release,
    .write = hpdedup_write,
    .awaits_more = awaits_more,
    .read = hpdedup_read,
    .discard = hpdedup_discard,
    .prefetch = prefetch_cached,
    .describe = describe,
};
