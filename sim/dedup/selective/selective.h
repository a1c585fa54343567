/* What iDedup, Select-Dedupe and POD share.
 *
 * In POD, data lies at its home, where it would with no deduplication, unless it is shared or its
 * home is. iDedup's file system writes anywhere. Only recent fingerprints are known, and only some
 * duplicates are taken, so that reads stay sequential. The Map table has an entry only for an
 * address whose data is away from home. The papers keep it in NVRAM, so as published there is no
 * metadata store. */
#pragma once

#include "dedup/duplicate_runs.h"
#include "dedup/scheme.h"
#include "dedup/selective/icache.h"
#include "dedup/stream_allocator.h"
#include "tables/ring.h"

enum selective_counter {
    CATEGORY_I,
    CATEGORY_II,
    CATEGORY_III,
    READ_CACHE_HITS,
    SAFE_UPDATES,
    MOVED_BLOCKS,
    SWAPPED_BYTES,
    FINGERPRINTS_CACHED,
};

struct selective {
    struct scheme scheme;
    uint32_t threshold; /* A run of at least this many duplicates is shared. */
    bool takes_whole;   /* So is a request that is one run, however short. */
    bool runs_span_requests;
    bool writes_anywhere; /* New data goes to the next free block, and has no home. */
    bool has_full_index;  /* No fingerprint is forgotten, and the metadata store has them all. */
    struct shared_run runs[MAX_STREAMS];
    struct stream_allocator allocator;
    int64_t idle_ns; /* Reorganisation starts this long after the last request. */
    struct icache icache;
    block_id *matches;
    size_t match_capacity;
    /* This holds pairs of an address to bring home and the block in its way, or NO_BLOCK. */
    struct ring misplaced;
    int64_t map_entries, peak_map_entries; /* This many extents are away from home. */
};

extern const char *const selective_counters[];

bool selective_init(struct selective *selective, const struct config *config, struct error *error);
void selective_release(struct scheme *scheme);
bool selective_write(struct scheme *scheme, const struct request *request, struct error *error);
bool selective_read(struct scheme *scheme, const struct request *request, struct error *error);
void selective_discard(struct scheme *scheme, const struct mapping *mapping);
bool selective_reorganise(struct scheme *scheme, struct error *error);
void selective_describe(const struct scheme *scheme, struct report *report);

#define SELECTIVE_SCHEME                                                                           \
    .counters = selective_counters, .size = sizeof(struct selective),                              \
    .shared_options = icache_options, .causes = icache_causes, .timing = DEDUPS_INLINE,            \
    .tables = TABLES_IN_CACHE, .unit = UNIT_WHOLE_REQUEST, .release = selective_release,           \
    .write = selective_write, .read = selective_read, .discard = selective_discard,                \
    .describe = selective_describe
