/* HIODS, from chapter 3 of the thesis. `inline` and `offline` are HIODS held in one mode. The
 * numbers in comments are the steps of Figures 5 (inline), 6 (offline) and 7 (background). */
#include "dedup/scheme.h"

struct hiods {
    struct scheme scheme;
    bool uses_locality;
    uint64_t expected_location; /* The last lookup found the block before this place, or it is 0. */
};

enum { CAUSE_VERIFY = FIRST_SCHEME_CAUSE };
static const char *const causes[] = {"verify", NULL};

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
NOINLINE static block_id find_by_locality(struct hiods *hiods, struct fingerprint content)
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

/* A volume reads a block to compare its bytes. It reads up to 16 neighbours at once. */
NOINLINE static void read_to_compare(struct block_store *store, block_id block)
{
    struct device_op *last = plan_last_device_op(store_plan(store));
    uint64_t location = store_location(store, block);
    if (last && last->route.cause == CAUSE_VERIFY && last->location + last->blocks == location &&
        last->blocks < 16)
        last->blocks++;
    else
        plan_urgent_read(store_plan(store), (struct route){CAUSE_VERIFY, .payload = PAYLOAD_NONE},
                         location);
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
        if (hiods->scheme.is_on_volume)
            read_to_compare(store, block);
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

/* A volume writes a request's new blocks with one call, whatever duplicates lie between them. */
NOINLINE static void gather_writes(struct plan *plan)
{
    const struct device_op *previous = NULL;
    for (struct device_op *op = plan->device; op < plan->device + plan->device_count; op++) {
        if (op->direction == WRITE) {
            op->route.is_gathered =
                previous && previous->location + previous->blocks == op->location;
            previous = op;
        }
    }
}

FLATTEN static bool write_blocks(struct scheme *scheme, const struct request *request,
                                 struct error *error)
{
    struct hiods *hiods = (struct hiods *)scheme;
    bool offline = scheme->mode == MODE_OFFLINE, fits = true;
    if (offline && !store_reserve_dirty(scheme->store, request->blocks))
        return false;
    /* Offline mode hashes too, which spares the background job a read. */
    scheme->plan->hashed_blocks = request->blocks;
    for (uint32_t offset = 0; fits && offset < request->blocks; offset++) {
        uint64_t address = request->address + offset;
        fits = offline ? write_offline(hiods, address, request->content[offset], offset)
                       : write_inline(hiods, address, request->content[offset], offset);
    }
    if (scheme->is_on_volume)
        gather_writes(scheme->plan);
    scheme->backlog = scheme->dirty_blocks = store_dirty_blocks(scheme->store);
    return fits || scheme_fail_full(scheme, error);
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

FLATTEN static bool hiods_background(struct scheme *scheme, struct error *error)
{
    (void)error;
    struct hiods *hiods = (struct hiods *)scheme;
    struct block_store *store = scheme->store;
    struct mapping mapping = store_take_dirty(store); /* 1, 7 */
    block_id dirty = mapping.block;
    scheme->backlog = scheme->dirty_blocks = store_dirty_blocks(scheme->store);

    block_id original = test_and_increment(hiods, store_content(store, dirty)); /* 2 */
    if (original == NO_BLOCK) {
        store_index(store, dirty);               /* 3, 4 */
        store_map(store, &mapping, dirty, true); /* 5 */
    } else {
        if (scheme->is_on_volume) {
            read_to_compare(store, dirty);
            read_to_compare(store, original);
        }
        store_map(store, &mapping, original, true); /* 6 */
        store_free(store, dirty);
        scheme->duplicates_offline++;
    }
    return true;
}

static const struct job_type job = {.step = hiods_background};

#define HIODS                                                                                      \
    .size = sizeof(struct hiods), .tables = TABLES_IN_BACKEND, .placement = "sequential",          \
    .exact = true, .shared_options = options, .init = hiods_init, .write = write_blocks,           \
    .discard = hiods_discard, .causes = causes,                                                    \
    .times_checked = "live runs of this code, the real volume, and the thesis"

const struct scheme_type inline_scheme = {"inline", .timing = DEDUPS_INLINE, HIODS};
const struct scheme_type offline_scheme = {"offline", .timing = DEDUPS_OFFLINE, .job = &job, HIODS};
const struct scheme_type hiods_scheme = {"hiods", .timing = DEDUPS_AS_CONTROLLED, .job = &job,
                                         HIODS};
