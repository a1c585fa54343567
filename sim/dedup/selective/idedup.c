/* iDedup (Srinivasan and others): shares only runs of duplicates that are long enough, and in
 * sequence on the device, among the fingerprints that its cache has. */
#include "dedup/selective/selective.h"

struct idedup_options {
    int64_t threshold;
    bool writes_anywhere, has_full_index;
};

#define FIELD(name) offsetof(struct idedup_options, name)
static const struct hiods_option options[] = {
    {"idedup.threshold", HIODS_INTEGER, FIELD(threshold), "4", .min = 1, .max = MAX_REQUEST_BLOCKS,
     .unit = "blocks", .help = "The shortest run of duplicates that is shared."},
    {"idedup.write_anywhere", HIODS_BOOLEAN, FIELD(writes_anywhere), "true",
     .help = "Put each write in the next free blocks, as WAFL does. If false, it goes to its own "
             "address."},
    {"idedup.full_index", HIODS_BOOLEAN, FIELD(has_full_index), "false",
     .help = "Keep every fingerprint in an index in `metadata.backend`. "
             "With a threshold of 1 this is POD's Full-Dedupe."},
    {0},
};

static bool init(struct scheme *scheme, const struct config *config, struct error *error)
{
    struct selective *selective = (struct selective *)scheme;
    struct idedup_options set;
    config_read(config, options, &set);
    selective->threshold = (uint32_t)set.threshold;
    selective->runs_span_requests = true;
    selective->writes_anywhere = set.writes_anywhere;
    selective->has_full_index = set.has_full_index;
    scheme->placement = set.writes_anywhere ? "sequential" : "in place";
    if (!selective_init(selective, config, error))
        return false;
    if (set.has_full_index) {
        selective->icache.index.bytes = INT64_MAX;
        scheme->uses_backend = true;
        /* As published, a full index is the only table in the metadata store. */
        scheme->own_tables = scheme->all_in_backend ? 0 : ~(1U << TABLE_INDEX);
    }
    return true;
}

static block_id peek(const void *scheme, struct fingerprint content)
{
    return icache_peek_fingerprint(&((const struct selective *)scheme)->icache, content);
}

static bool awaits_more(const struct scheme *scheme, const struct request *write)
{
    const struct selective *selective = (const struct selective *)scheme;
    struct run_probe probe = {scheme->store, &selective->runs[stream_of(write->address)],
                              selective->threshold, peek, scheme};
    return ends_in_short_run(&probe, write);
}

const struct scheme_type idedup_scheme = {"idedup",
                                          options,
                                          .times_checked =
                                              "live runs of this code, but not the original system",
                                          .placement = "sequential",
                                          .init = init,
                                          .awaits_more = awaits_more,
                                          SELECTIVE_SCHEME};
