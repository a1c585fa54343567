/* HIODS, from chapter 3 of the thesis. `inline` and `offline` are HIODS held in one mode. The
 * numbers in comments are the steps of Figures 5 (inline), 6 (offline) and 7 (background). */
#include "dedup/hiods/hiods.h"

struct hiods {
    struct scheme scheme;
    bool uses_locality;
    uint64_t expected_location; /* The place after the block that the last lookup found, or 0. */
};

static const struct hiods_option options[] = {
    {"hiods.locality_index", HIODS_BOOLEAN, offsetof(struct hiods, uses_locality), "false",
     .help = "`inline`, `offline`, `hiods`: after a duplicate, try the next block on the device "
             "before the Index."},
    {0},
};

static bool hiods_init(struct scheme *scheme, const struct config *config, struct error *error)
{
    (void)error;
    config_read(config, options, scheme);
    return true;
}

/* The Reverse Index is in the device's order, so its next entry is nearly always cached. If that
 * has the content, its get stands in for the one of the Index. */
static block_id find_by_locality(struct hiods *hiods, struct fingerprint content)
{
    struct block_store *store = hiods->scheme.store;
    uint64_t expected = hiods->expected_location;
    block_id block = store_find(store, content);
    if (expected && block != NO_BLOCK && store_location(store, block) == expected) {
        store_get_block_entry(store, TABLE_REVERSE_INDEX, expected, block);
        store_increment(store, block);
    } else {
        if (expected) /* The entry's age is unknown, so it is taken to be the oldest. */
            store_note_get(store, TABLE_REVERSE_INDEX, expected, true, 1);
        store_test_and_increment(store, content);
    }
    hiods->expected_location = block != NO_BLOCK ? store_location(store, block) + 1 : 0;
    return block;
}

static block_id test_and_increment(struct hiods *hiods, struct fingerprint content)
{
    return hiods->uses_locality ? find_by_locality(hiods, content)
                                : store_test_and_increment(hiods->scheme.store, content);
}

/* An address is in the DirtyQueue exactly when it is mapped with its CoW flag clear. */
static bool is_dirty(const struct mapping *mapping)
{
    return mapping->block != NO_BLOCK && !mapping->cow;
}

static void drop_clean(struct hiods *hiods, block_id block)
{
    store_unreference(hiods->scheme.store, block);
    hiods->scheme.clean_overwritten++;
}

static void withdraw(struct hiods *hiods, block_id dirty)
{
    store_remove_dirty(hiods->scheme.store, dirty);
    store_free(hiods->scheme.store, dirty);
}

static bool write_inline(struct hiods *hiods, uint64_t address, struct fingerprint content,
                         uint32_t offset)
{
    struct block_store *store = hiods->scheme.store;
    struct mapping old = store_lookup(store, address); /* 3 */
    if (is_dirty(&old))
        withdraw(hiods, old.block); /* 2 */

    block_id block = test_and_increment(hiods, content); /* 4 */
    if (block != NO_BLOCK) {
        hiods->scheme.duplicates_inline++;
    } else {
        block = store_allocate(store, content); /* 5 */
        if (block == NO_BLOCK)
            return false;
        store_index(store, block);                                                 /* 6, 7 */
        plan_data(store_plan(store), WRITE, store_location(store, block), offset); /* 14 */
    }
    store_map(store, &old, block, true); /* 8 */

    /* Last, so that rewriting an address with its own content never frees the block. */
    if (old.cow)
        drop_clean(hiods, old.block); /* 9 to 13 */
    return true;
}

static bool write_offline(struct hiods *hiods, uint64_t address, struct fingerprint content,
                          uint32_t offset)
{
    struct block_store *store = hiods->scheme.store;
    struct mapping old = store_lookup(store, address); /* 5 */
    block_id block = old.block;
    if (is_dirty(&old)) { /* 2: reused in place, and keeps its turn in the queue */
        store_overwrite(store, block, content);
    } else {
        block = store_allocate(store, content); /* 3 */
        if (block == NO_BLOCK)
            return false;
        store_add_dirty(store, block, address); /* 4 */
    }
    if (old.cow)
        drop_clean(hiods, old.block);                                          /* 6 to 10 */
    store_map(store, &old, block, false);                                      /* 11 */
    plan_data(store_plan(store), WRITE, store_location(store, block), offset); /* 12 */
    return true;
}

bool hybrid_begin_write(struct scheme *scheme, const struct request *request)
{
    /* Offline mode hashes too, which spares the background job a read. */
    scheme->plan->hashed_blocks = request->blocks;
    return scheme->mode != MODE_OFFLINE || store_reserve_dirty(scheme->store, request->blocks);
}

bool hybrid_write_block(struct scheme *scheme, const struct request *request, uint32_t offset)
{
    struct hiods *hiods = (struct hiods *)scheme;
    uint64_t address = request->address + offset;
    return scheme->mode == MODE_OFFLINE
               ? write_offline(hiods, address, request->content[offset], offset)
               : write_inline(hiods, address, request->content[offset], offset);
}

bool hybrid_end_write(struct scheme *scheme, bool fits, struct error *error)
{
    scheme->backlog = scheme->dirty_blocks = store_dirty_blocks(scheme->store);
    return fits || scheme_fail_full(scheme, error);
}

bool hybrid_write(struct scheme *scheme, const struct request *request, struct error *error)
{
    bool fits = true;
    if (!hybrid_begin_write(scheme, request))
        return false;
    for (uint32_t offset = 0; fits && offset < request->blocks; offset++)
        fits = hybrid_write_block(scheme, request, offset);
    return hybrid_end_write(scheme, fits, error);
}

static void hiods_discard(struct scheme *scheme, const struct mapping *mapping)
{
    struct hiods *hiods = (struct hiods *)scheme;
    if (mapping->cow)
        drop_clean(hiods, mapping->block);
    else
        withdraw(hiods, mapping->block);
    scheme->backlog = scheme->dirty_blocks = store_dirty_blocks(scheme->store);
}

struct candidate hybrid_take_candidate(struct scheme *scheme)
{
    struct block_store *store = scheme->store;
    struct mapping dirty = store_take_dirty(store); /* 1, 7 */
    scheme->backlog = scheme->dirty_blocks = store_dirty_blocks(store);
    struct fingerprint content = store_content(store, dirty.block);
    return (struct candidate){dirty, test_and_increment((struct hiods *)scheme, content)}; /* 2 */
}

void hybrid_settle(struct scheme *scheme, const struct candidate *candidate)
{
    struct block_store *store = scheme->store;
    const struct mapping *dirty = &candidate->dirty;
    if (candidate->original == NO_BLOCK) {
        store_index(store, dirty->block);            /* 3, 4 */
        store_map(store, dirty, dirty->block, true); /* 5 */
    } else {
        store_map(store, dirty, candidate->original, true); /* 6 */
        store_free(store, dirty->block);
        scheme->duplicates_offline++;
    }
}

static bool hiods_background(struct scheme *scheme, struct error *error)
{
    (void)error;
    struct candidate candidate = hybrid_take_candidate(scheme);
    hybrid_settle(scheme, &candidate);
    return true;
}

static const struct job_type job = {.step = hiods_background};

#define HIODS                                                                                      \
    .size = sizeof(struct hiods), .tables = TABLES_IN_BACKEND, .placement = "sequential",          \
    .exact = true, .shared_options = options, .init = hiods_init, .write = hybrid_write,           \
    .discard = hiods_discard,                                                                      \
    .times_checked = "live runs of this code, the real volume, and the thesis"

const struct scheme_type inline_scheme = {"inline", .timing = DEDUPS_INLINE, HIODS};
const struct scheme_type offline_scheme = {"offline", .timing = DEDUPS_OFFLINE, .job = &job, HIODS};
const struct scheme_type hiods_scheme = {"hiods", .timing = DEDUPS_AS_CONTROLLED, .job = &job,
                                         HIODS};
