/* The engine's counts of space, which both requests and the job's steps keep up. */
#pragma once

#include "engine/engine.h"

/* Call this before the scheme changes what it stores. */
static inline void integrate_space(struct engine *engine)
{
    struct space_over_time *space = &engine->counts.space;
    const struct block_store *store = engine->scheme->store;
    int64_t now_ns = engine->machine->events.now_ns;
    if (space->has_ended)
        return;
    double elapsed_ns = (double)(now_ns - space->until_ns);
    space->physical_block_ns += elapsed_ns * (double)(int64_t)store_physical_blocks(store);
    space->logical_block_ns += elapsed_ns * (double)(int64_t)store_logical_blocks(store);
    space->until_ns = now_ns;
}

static inline void note_peaks(struct engine *engine)
{
    struct engine_counts *counts = &engine->counts;
    counts->peak_physical_blocks =
        max_u64(counts->peak_physical_blocks, store_physical_blocks(engine->scheme->store));
    counts->peak_dirty_blocks = max_u64(counts->peak_dirty_blocks, engine->scheme->dirty_blocks);
}
