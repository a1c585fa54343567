#include "dedup/selective/selective.h"

#include "base/memory.h"
#include "dedup/duplicate_runs.h"

#include <stdlib.h>

/* An entry of the Map table; and the most addresses that may await reorganisation. */
enum { MAP_ENTRY_BYTES = 16, MOST_MISPLACED = 1 << 20 };

const char *const selective_counters[] = {
    "category_1_writes",     "category_2_writes",   "category_3_writes",
    "read_cache_hit_blocks", "safe_updates",        "moved_blocks",
    "swapped_bytes",         "fingerprints_cached", NULL};

bool selective_init(struct selective *selective, const struct config *config, struct error *error)
{
    selective->scheme.memory_bytes = config_general(config).metadata_cache_bytes;
    return icache_init(&selective->icache, config, selective->scheme.store, error);
}

void selective_release(struct scheme *scheme)
{
    struct selective *selective = (struct selective *)scheme;
    icache_release(&selective->icache);
    ring_release(&selective->misplaced);
    free(selective->matches);
}

static bool is_away(const struct block_store *store, uint64_t address, block_id block)
{
    return block != NO_BLOCK && store_location(store, block) != store_home(store, address);
}

/* One entry covers an extent, so it begins at each address that is away and does not follow on from
 * the one before. */
static bool begins_entry(const struct block_store *store, uint64_t address, block_id before,
                         block_id block)
{
    return is_away(store, address, block) &&
           (before == NO_BLOCK ||
            store_location(store, before) + 1 != store_location(store, block));
}

static void count_entries(struct selective *selective, uint64_t address, block_id block, int sign)
{
    const struct block_store *store = selective->scheme.store;
    block_id before = address > 0 ? store_block_at(store, address - 1) : NO_BLOCK;
    int entries = begins_entry(store, address, before, block) +
                  begins_entry(store, address + 1, block, store_block_at(store, address + 1));
    selective->map_entries += sign * entries;
    selective->peak_map_entries = max_i64(selective->peak_map_entries, selective->map_entries);
}

/* Only a shared block has a stored count. Its key is the record's number, since a block may move.
 */
static uint32_t add_references(struct block_store *store, block_id block, int change)
{
    bool was_shared = store_references(store, block) > 1;
    uint32_t references = store_add_references(store, block, change);
    if (was_shared)
        store_get_block_entry(store, TABLE_REFERENCES, block, block);
    if (was_shared || references > 1)
        store_change_block_entry(store, TABLE_REFERENCES,
                                 !was_shared      ? PUT_NEW
                                 : references > 1 ? PUT_AGAIN
                                                  : DELETE,
                                 block, block);
    return references;
}

static void unreference(struct selective *selective, block_id block)
{
    struct block_store *store = selective->scheme.store;
    if (block == NO_BLOCK || add_references(store, block, -1) > 0)
        return;
    icache_forget_fingerprint(&selective->icache, block);
    store_free(store, block);
}

/* The new block has its reference already. */
static void remap(struct selective *selective, const struct mapping *old, block_id block)
{
    struct block_store *store = selective->scheme.store;
    count_entries(selective, old->address, old->block, -1);
    count_entries(selective, old->address, block, +1);
    store_point(store, old, block, true);
    store_note_mapping(store, old, is_away(store, old->address, block));
    unreference(selective, old->block);
}

static bool queue_homecoming(struct selective *selective, uint64_t address, block_id in_the_way,
                             struct error *error)
{
    struct ring *misplaced = &selective->misplaced;
    if (!selective->scheme.job || misplaced->count >= 2 * MOST_MISPLACED)
        return true;
    selective->scheme.backlog++;
    return ring_push(misplaced, address, error) && ring_push(misplaced, in_the_way, error);
}

static bool is_sole_copy(const struct block_store *store, block_id block)
{
    return block != NO_BLOCK && store_references(store, block) == 1;
}

/* Whether each block that the request must store can go to its own address's place. */
static bool fits_at_home(const struct selective *selective, const struct request *request)
{
    const struct block_store *store = selective->scheme.store;
    for (uint32_t at = 0; at < request->blocks; at++) {
        uint64_t address = request->address + at;
        block_id block = store_block_at(store, address);
        if (selective->matches[at] == NO_BLOCK &&
            store_location_is_used(store, store_home(store, address)) &&
            !(is_sole_copy(store, block) && !is_away(store, address, block)))
            return false;
    }
    return true;
}

/* A request stays in one piece: it is written in place, or if that would overwrite data that other
 * addresses share, all of it goes to the spare area. */
static bool store_block(struct selective *selective, const struct request *request, uint32_t offset,
                        bool at_home, struct error *error)
{
    struct scheme *scheme = &selective->scheme;
    struct block_store *store = scheme->store;
    struct mapping old = store_lookup(store, request->address + offset);
    block_id block = old.block;
    bool was_home = block != NO_BLOCK && !is_away(store, old.address, block);
    bool sole = is_sole_copy(store, block);
    if (sole && ((at_home && was_home) || store_is_full(store))) {
        icache_forget_fingerprint(&selective->icache, block);
        store_overwrite(store, block, request->content[offset]);
    } else {
        block = selective->writes_anywhere
                    ? stream_allocate(&selective->allocator, store, old.address,
                                      request->content[offset])
                    : store_allocate_at(store, request->content[offset],
                                        at_home ? store_home(store, old.address) : IN_SPARE_AREA);
        if (block == NO_BLOCK)
            return scheme_fail_full(scheme, error);
        store_add_references(store, block, 1);
        bool spares_shared = was_home && !sole;
        scheme->counters[SAFE_UPDATES] += spares_shared;
        if (!at_home &&
            !queue_homecoming(selective, old.address, spares_shared ? old.block : NO_BLOCK, error))
            return false;
        remap(selective, &old, block);
    }
    if (selective->has_full_index)
        store_change_block_entry(store, TABLE_INDEX, PUT_NEW,
                                 fingerprint_hash(request->content[offset]), block);
    scheme->counters[FINGERPRINTS_CACHED] += icache_add_fingerprint(&selective->icache, block);
    plan_data(store_plan(store), WRITE, store_location(store, block), offset);
    return true;
}

/* Leaves in `matches` the duplicates to share, by the three categories of POD's section 3.3. */
static void select_duplicates(struct selective *selective, const struct request *request)
{
    struct scheme *scheme = &selective->scheme;
    struct block_store *store = scheme->store;
    block_id *matches = selective->matches;
    uint32_t count = request->blocks, redundant = 0;
    for (uint32_t at = 0; at < count; at++) {
        matches[at] = icache_find_fingerprint(&selective->icache, request->content[at]);
        redundant += matches[at] != NO_BLOCK;
        if (selective->has_full_index)
            store_get_block_entry(store, TABLE_INDEX, fingerprint_hash(request->content[at]),
                                  matches[at]);
    }
    bool is_one_run = duplicate_run_at(store, matches, count, 0) == count;
    uint32_t kept = is_one_run && selective->takes_whole
                        ? count
                        : keep_long_runs(selective->runs_span_requests
                                             ? &selective->runs[stream_of(request->address)]
                                             : NULL,
                                         store, request, matches, selective->threshold);
    if (redundant > 0)
        scheme->counters[kept == 0 ? CATEGORY_II : is_one_run ? CATEGORY_I : CATEGORY_III]++;
    scheme->duplicates_inline += kept;
}

static bool after_request(struct selective *selective, struct error *error)
{
    selective->scheme.counters[SWAPPED_BYTES] += icache_adapt(&selective->icache);
    return !error->kind;
}

bool selective_write(struct scheme *scheme, const struct request *request, struct error *error)
{
    struct selective *selective = (struct selective *)scheme;
    struct block_store *store = scheme->store;
    if (!array_reserve(selective->matches, selective->match_capacity, request->blocks, error) ||
        !icache_reserve(&selective->icache, error))
        return false;
    store_plan(store)->hashed_blocks = request->blocks;
    select_duplicates(selective, request);

    /* References come first, so that no part of the request overwrites what another will share. */
    const block_id *matches = selective->matches;
    for (uint32_t at = 0; at < request->blocks; at++)
        if (matches[at] != NO_BLOCK)
            add_references(store, matches[at], +1);
    bool at_home = !selective->writes_anywhere && fits_at_home(selective, request);
    for (uint32_t at = 0; at < request->blocks; at++) {
        if (matches[at] != NO_BLOCK) {
            struct mapping old = store_lookup(store, request->address + at);
            remap(selective, &old, matches[at]);
        } else if (!store_block(selective, request, at, at_home, error)) {
            return false;
        }
    }
    return after_request(selective, error);
}

bool selective_read(struct scheme *scheme, const struct request *request, struct error *error)
{
    struct selective *selective = (struct selective *)scheme;
    struct block_store *store = scheme->store;
    size_t pieces = 0;
    for (uint32_t offset = 0; offset < request->blocks; offset++) {
        uint64_t location = store_resolve(store, request->address + offset);
        bool cached = icache_read(&selective->icache, location, error);
        bool begins_piece = plan_transfer(
            store_plan(store), (struct route){.medium = cached ? IN_MEMORY : ON_DATA_DEVICE}, READ,
            location, offset);
        scheme->counters[READ_CACHE_HITS] += cached;
        pieces += !cached && begins_piece;
    }
    for (uint32_t offset = 0; pieces > 1 && offset < request->blocks; offset++) {
        uint64_t address = request->address + offset;
        if (is_away(store, address, store_block_at(store, address)) &&
            !queue_homecoming(selective, address, NO_BLOCK, error))
            return false;
    }
    return after_request(selective, error);
}

void selective_discard(struct scheme *scheme, const struct mapping *mapping)
{
    struct selective *selective = (struct selective *)scheme;
    count_entries(selective, mapping->address, mapping->block, -1);
    count_entries(selective, mapping->address, NO_BLOCK, +1);
    unreference(selective, mapping->block);
}

/* Brings one address's data home. Shared data is copied, so the address stops sharing it. */
bool selective_reorganise(struct scheme *scheme, struct error *error)
{
    struct selective *selective = (struct selective *)scheme;
    struct block_store *store = scheme->store;
    uint64_t address = ring_pop(&selective->misplaced), home = store_home(store, address);
    block_id in_the_way = (block_id)ring_pop(&selective->misplaced);
    struct mapping old = store_lookup(store, address);
    scheme->backlog--;
    if (!is_away(store, address, old.block) || store_is_full(store) ||
        !icache_reserve(&selective->icache, error))
        return !error->kind;

    if (in_the_way != NO_BLOCK && store_location(store, in_the_way) == home) {
        store_relocate(store, in_the_way, home);
        scheme->counters[MOVED_BLOCKS]++;
    }
    if (store_location_is_used(store, home))
        return true;
    scheme->counters[MOVED_BLOCKS]++;
    if (store_references(store, old.block) == 1) {
        count_entries(selective, address, old.block, -1);
        store_relocate(store, old.block, home);
        store_note_mapping(store, &old, false);
        count_entries(selective, address, old.block, +1);
        return true;
    }
    block_id copy = store_allocate_at(store, store_content(store, old.block), home);
    store_add_references(store, copy, 1);
    plan_move(store_plan(store), store_location(store, old.block), home);
    remap(selective, &old, copy);
    return true;
}

void selective_describe(const struct scheme *scheme, struct report *report)
{
    const struct selective *selective = (const struct selective *)scheme;
    report_number(report, "index_cache_share", icache_index_share(&selective->icache));
    report_count(report, "nvram_peak_bytes", selective->peak_map_entries * MAP_ENTRY_BYTES);
}
