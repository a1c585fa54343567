/* DEDIS (Paulo and Pereira), as section 3 of the SimDedup paper describes it.
 *
 * Writes are not hashed. They go in place unless the block is copy-on-write, and join a dirty
 * queue. Each server has a background thread that reads its dirty blocks back and looks them up in
 * a sharded index, the DDI, which also holds the reference counts. The same thread then collects
 * the blocks that copy-on-write left behind. */
#pragma once

#include "dedup/dedis/extents.h"
#include "dedup/scheme.h"
#include "tables/key_table.h"

enum { LONGEST_RUN = PLAN_BACKGROUND_BLOCKS / 2 };
enum { CAUSE_SCAN = FIRST_SCHEME_CAUSE };
enum counter { COW_WRITES, STALE_SIGNATURES, COLLECTED, BLOOM_SKIPS };

struct block_state {
    uint32_t ddi_entry;
    uint32_t is_dirty : 1, is_cow : 1;
    uint32_t times_queued : 30; /* It is in the queues of unreferenced blocks this many times. */
};

_Static_assert(sizeof(struct block_state) <= BLOCK_STATE_BYTES, "the store has room for it");

struct dedis_options {
    int64_t servers, write_threshold, extent_bytes, bloom_bytes, min_run;
    bool honours_nodedup, preallocates;
};

struct server {
    struct ring dirty, unreferenced; /* The first holds addresses, and the second blocks. */
    int64_t writes;
    uint64_t next_address; /* A write here would continue the last one. */
};

struct dedis {
    struct scheme scheme;
    struct dedis_options options;
    struct server servers[MOST_SERVERS];
    uint8_t server_of[MAX_STREAMS];
    const struct server *due; /* The latest request took this server to its write threshold. */
    struct extents extents;
    struct key_table
        ddi; /* Its keys are the signatures' hashes, and an entry's note is its block. */
    uint32_t *ddi_stamps; /* Each entry has the stamp of its latest put. */
    size_t stamp_capacity;
    uint8_t *bloom;
};

static inline struct block_state *state_of(const struct dedis *dedis, block_id block)
{
    return store_block_state(dedis->scheme.store, block);
}

void dedis_forget_signature(struct dedis *dedis, block_id block);
void dedis_mark_clean(struct dedis *dedis, block_id block);
void dedis_free_block(struct dedis *dedis, size_t server, block_id block);
void dedis_add_references(struct dedis *dedis, block_id block, int change);

extern const struct job_type dedis_server_threads;
