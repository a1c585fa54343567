#include "volume/recovery/check.h"

#include "base/memory.h"
#include "base/wall_clock.h"
#include "volume/engine/visits.h"
#include "volume/storage/index.h"
#include "volume/storage/words.h"

#include <stdlib.h>
#include <string.h>

/* A check works a page at a time with the lock, and pauses between pages without it. */
struct checking {
    struct volume *volume;
    struct tables *tables;
    const struct check_request *request;
    struct suspects *suspects;
    struct error *error;
    struct audit audit;
    bool has_gaps; /* Some page could not be read, so the counts cannot agree. */
    bool has_wrong_tables;
    uint8_t *data;
    bool store_heals; /* What the store does for clients, while the check has the lock. */
    struct damage_listener store_listener;

    struct damage_listener listener; /* Keeps what it hears for the next pause. */
    struct damage *heard;
    size_t heard_count, heard_capacity;
    int64_t due_ns; /* When the rate allows what has been read so far. */
};

static void keep(void *context, const struct damage *damage)
{
    struct checking *checking = context;
    if (array_reserve(checking->heard, checking->heard_capacity, checking->heard_count + 1,
                      checking->error))
        checking->heard[checking->heard_count++] = *damage;
}

/* A check only tells of damage. The clients that come in between still heal what they meet. */
static void take_lock(struct checking *checking)
{
    struct page_store *store = &checking->tables->pages.store;
    engine_lock(checking->volume);
    checking->store_heals = store->heals;
    checking->store_listener = store->listener;
    store->heals = false;
    store->listener = (struct damage_listener){0};
}

static void release_lock(struct checking *checking)
{
    struct page_store *store = &checking->tables->pages.store;
    store->heals = checking->store_heals;
    store->listener = checking->store_listener;
    engine_unlock(checking->volume);
}

/* Returns whether to go on. */
static bool pause_after(struct checking *checking, uint64_t blocks_read)
{
    const struct check_request *request = checking->request;
    release_lock(checking);
    for (size_t at = 0; at < checking->heard_count; at++)
        damage_pass_on(&request->listener, &checking->heard[at]);
    checking->heard_count = 0;
    int64_t now_ns = wall_clock_ns();
    if (request->bytes_per_second > 0)
        checking->due_ns = max_i64(checking->due_ns, now_ns - 10 * MILLISECOND) +
                           transfer_ns((double)offset_of(blocks_read), request->bytes_per_second);
    for (; checking->due_ns > now_ns && !(request->stop && atomic_load(request->stop));
         now_ns = wall_clock_ns())
        nanosleep(&(struct timespec){0, min_i64(checking->due_ns - now_ns, 50 * MILLISECOND)},
                  NULL);
    if (request->stop && atomic_load(request->stop))
        error_set(checking->error, ERROR_RUN, "the check was interrupted");
    if (atomic_load(&checking->volume->waiting) > 0)
        sched_yield();
    take_lock(checking);
    return !checking->error->kind;
}

static bool was_read(struct checking *checking)
{
    bool has_failed = pages_take_error(&checking->tables->pages);
    checking->has_gaps |= has_failed;
    return !has_failed;
}

/* Pages that pass their checksums and still disagree are the work of a bug, or of bad memory. */
static void require_that(struct checking *checking, bool holds, const char *what, uint64_t number)
{
    if (!was_read(checking) || holds || checking->has_wrong_tables)
        return;
    checking->has_wrong_tables = true;
    damage_tell(&checking->listener, DAMAGE_STOPS_WRITES, "its tables disagree about %s %ju", what,
                (uintmax_t)number);
}

/* The server rewrites these as it goes, so a fault counts only if it is still there at the last of
 * three looks, and no checkpoint came in between. */
static void check_superblocks_and_log(struct checking *checking)
{
    struct volume *volume = checking->volume;
    for (int looks = 0; looks < 3 && !volume->failure; looks++) {
        checking->heard_count = 0;
        while (volume->checkpoint.is_active && volume->has_job && !volume->failure) {
            checking->due_ns = wall_clock_ns() + MILLISECOND;
            if (!pause_after(checking, 0))
                return;
        }
        struct superblock published = volume->superblock;
        uint64_t committed = checking->tables->pages.committed;
        release_lock(checking);
        examine_again(volume->disk, &published, committed, &checking->listener);
        take_lock(checking);
        if (volume->superblock.generation != published.generation || volume->checkpoint.is_busy)
            checking->heard_count = 0;
        else if (checking->heard_count == 0)
            return;
    }
}

static void check_pages(struct checking *checking)
{
    struct pages *pages = &checking->tables->pages;
    uint32_t page = ROOT_PAGE;
    do {
        bool is_good = pages_verify(pages, page, &checking->listener);
        checking->has_gaps |= !is_good && !is_leaf_of(page, TABLE_HASH_INDEX);
    } while (pause_after(checking, 2) && pages_step(pages, &page));
}

/* Reads the blocks that have a location, in runs, and takes it from those that are sound. */
static void verify_blocks(struct checking *checking, struct mapping *blocks, size_t count)
{
    struct volume_disk *disk = checking->volume->disk;
    for (size_t first = 0, end; first < count; first = end) {
        for (end = first + 1; end < count && blocks[end].location == blocks[end - 1].location + 1;)
            end++;
        bool is_read = disk->read(disk, FILE_DATA, checking->data, offset_of(end - first),
                                  offset_of(blocks[first].location)) == 0;
        for (size_t at = first; at < end; at++)
            if (is_read ? checksum_in(hash_of_block(checking->tables,
                                                    checking->data + offset_of(at - first))) ==
                              blocks[at].checksum
                        : block_read(checking->tables, blocks[at], checking->data))
                blocks[at].location = NO_LOCATION;
    }
}

static void suspect(struct suspects *suspects, uint32_t location)
{
    if (location < suspects->count)
        suspects->bits[location / 8] |= (uint8_t)(1 << location % 8);
}

/* A block with no good copy is reported with its addresses, when the map is read. */
static void note_bad_block(struct checking *checking, struct mapping block)
{
    struct block_state state = block_get(checking->tables, block.location);
    suspect(checking->suspects, block.location);
    struct mapping original = {(uint32_t)state.number, block.checksum};
    if (was_read(checking) &&
        (state.kind == BLOCK_COPY ? block_read(checking->tables, original, checking->data)
                                  : block_read_copy(checking->tables, block, checking->data)))
        damage_tell(&checking->listener, DAMAGE_MENDABLE,
                    "data: the block at byte %ju is damaged, but its other copy is good",
                    (uintmax_t)offset_of(block.location));
}

static void check_link_to_copy(struct checking *checking, uint32_t location,
                               struct block_state state)
{
    struct tables *tables = checking->tables;
    if (state.kind == BLOCK_COPY)
        require_that(checking,
                     block_get(tables, (uint32_t)state.number).has_copy &&
                         block_copy(tables, (uint32_t)state.number) == location,
                     "the second copy at location", location);
    else if (state.has_copy)
        require_that(checking, block_get(tables, block_copy(tables, location)).kind == BLOCK_COPY,
                     "the second copy of location", location);
}

/* Returns how many blocks it read. */
static size_t check_block_page(struct checking *checking, struct visit *visit, uint32_t first)
{
    struct tables *tables = checking->tables;
    struct mapping blocks[BLOCKS_PER_PAGE];
    uint64_t counts[1 << 3] = {0};
    size_t count = 0;
    checking->audit.next_location = (uint64_t)first + BLOCKS_PER_PAGE;
    for (uint32_t location = first; location < checking->audit.next_location; location++) {
        struct block_state state = block_get(tables, location);
        if (!was_read(checking))
            return 0;
        counts[state.kind]++;
        audit_block(&checking->audit, location, state, 1);
        if (state.kind > BLOCK_STALE)
            blocks[count++] = (struct mapping){location, checksum_in(block_hash(tables, location))};
        require_that(checking, state.kind != BLOCK_SHARED || state.number > 0,
                     "the count of references of location", location);
        check_link_to_copy(checking, location, state);
    }
    for (enum block_kind kind = BLOCK_STALE; kind < BLOCK_KINDS; kind++)
        require_that(checking, block_page_count(tables, first, kind) == counts[kind],
                     "the summary of the locations from", first);

    visit_hold(checking->volume, visit);
    release_lock(checking);
    verify_blocks(checking, blocks, count);
    take_lock(checking);
    for (size_t at = 0; at < count; at++)
        if (blocks[at].location != NO_LOCATION)
            note_bad_block(checking, blocks[at]);
    visit_let_go(checking->volume, visit);
    return count;
}

static void check_blocks(struct checking *checking)
{
    struct visit visit = {.event.work = HIODS_BACKGROUND};
    bool goes_on = !checking->tables->format1;
    for (uint64_t first = 0; goes_on && first < checking->tables->totals.end;
         first += BLOCKS_PER_PAGE) {
        visit_enter(checking->volume, &visit);
        size_t count = check_block_page(checking, &visit, (uint32_t)first);
        visit_leave(checking->volume, &visit);
        goes_on = pause_after(checking, count + 1);
    }
    checking->audit.next_location = UINT64_MAX;
}

/* Says whether the block table vouches for the mapping, so that its data has been verified. */
static bool is_vouched_for(struct checking *checking, uint64_t address, struct mapping mapping)
{
    struct tables *tables = checking->tables;
    if (tables->format1)
        return false;
    struct block_state state = block_get(tables, mapping.location);
    bool agrees = has_addresses(state) &&
                  checksum_in(block_hash(tables, mapping.location)) == mapping.checksum &&
                  (state.kind != BLOCK_PENDING || state.number == address);
    if (!was_read(checking))
        return false;
    require_that(checking, agrees, "the block at byte", offset_of(address));
    return agrees && !is_suspect(checking->suspects, mapping.location);
}

/* Returns how many blocks it read. */
static size_t check_map_page(struct checking *checking, uint64_t first, struct damage_run *run)
{
    struct tables *tables = checking->tables;
    uint64_t end = min_u64(round_up(first + 1, PAGE_WORDS), tables->totals.shape.blocks);
    size_t blocks_read = 1;
    checking->audit.next_address = end;
    for (uint64_t address = first; address < end; address++) {
        struct mapping mapping = map_get(tables, address);
        if (!was_read(checking)) {
            struct page_place place =
                pages_locate(&tables->pages, page_number(TABLE_MAP, 0, address / PAGE_WORDS));
            end = checking->audit.next_address =
                min_u64(place.end_leaf * PAGE_WORDS, tables->totals.shape.blocks);
            damage_run_add(run, DAMAGE_LOST, HAS_DAMAGED_MAP, address, end - address);
            break;
        }
        audit_mapping(&checking->audit, address, mapping, 1);
        if (is_lost(mapping))
            damage_run_add(run, tables->format1 ? DAMAGE_LOST : DAMAGE_LOST_BEFORE,
                           tables->format1 ? HAS_DAMAGED_MAP : WAS_LOST, address, 1);
        if (mapping.location == NO_LOCATION || is_vouched_for(checking, address, mapping))
            continue;
        blocks_read++;
        if (block_read(tables, mapping, checking->data))
            continue;
        suspect(checking->suspects, mapping.location);
        if (!block_read_copy(tables, mapping, checking->data))
            damage_run_add(run, DAMAGE_LOST, HAS_DAMAGED_BLOCK, address, 1);
    }
    return blocks_read;
}

static void check_map(struct checking *checking)
{
    const struct volume_shape *shape = &checking->tables->totals.shape;
    struct damage_run run = {.listener = &checking->listener};
    for (uint64_t first; (first = map_skip_holes(checking->tables, checking->audit.next_address,
                                                 shape->blocks)) < shape->blocks;)
        if (!pause_after(checking, check_map_page(checking, first, &run)))
            break;
    damage_run_end(&run);
    checking->audit.next_address = UINT64_MAX;
}

/* The pass over the pages has told of any that cannot be read. */
static void check_index(struct checking *checking)
{
    struct tables *tables = checking->tables;
    uint64_t entries[PAGE_WORDS];
    for (uint64_t index = 0; index < tables->totals.index_pages && pause_after(checking, 1);
         index++) {
        copy_words(entries, pages_words(&tables->pages, page_number(TABLE_HASH_INDEX, 0, index)),
                   sizeof entries);
        pages_take_error(&tables->pages);
        for (size_t at = 0; at < PAGE_WORDS && !checking->has_gaps; at++)
            require_that(checking,
                         !entries[at] || block_index_entry_is_sound(tables, index, entries[at]),
                         "the Index's page", index);
    }
}

static void check_totals(struct checking *checking)
{
    const struct volume_totals *kept = &checking->tables->totals,
                               *counted = &checking->audit.counted;
    const struct {
        const char *name;
        uint64_t kept, counted;
    } totals[] = {
        {"the count of written addresses", kept->logical_blocks, counted->logical_blocks},
        {"the count of stored blocks", kept->physical_blocks, counted->physical_blocks},
        {"the count of pending blocks", kept->pending_blocks, counted->pending_blocks},
        {"the count of free blocks", kept->stale_blocks, counted->stale_blocks},
        {"the count of second copies", kept->copy_blocks, counted->copy_blocks},
        {"the count of lost addresses", kept->lost_blocks, counted->lost_blocks},
        {"the checksum of the map", kept->map_sum, counted->map_sum},
        {"the counts of references", 0, checking->audit.balance},
    };
    for (size_t at = 0; at < COUNT_OF(totals) && !checking->has_gaps; at++)
        if (totals[at].kept != totals[at].counted)
            damage_tell(&checking->listener, DAMAGE_STOPS_WRITES, "its tables disagree about %s",
                        totals[at].name);
}

/* A volume that has failed may have half of a change in memory, which is not on the disk. */
static void check_all(struct checking *checking)
{
    static void (*const passes[])(struct checking *) = {check_pages, check_blocks, check_map,
                                                        check_index, check_totals};
    struct volume *volume = checking->volume;
    if (volume->settings.access == VOLUME_WRITE && volume->failure)
        error_set(checking->error, ERROR_RUN,
                  "its server has turned read-only after a failure, so stop that first");
    else if (volume->settings.access == VOLUME_WRITE)
        check_superblocks_and_log(checking);
    checking->has_gaps = checking->tables->format1 != NULL;
    checking->tables->audit = &checking->audit;
    for (size_t at = 0; at < COUNT_OF(passes) && !checking->error->kind; at++)
        passes[at](checking);
    checking->tables->audit = NULL;
    pause_after(checking, 0);
}

bool check_volume(struct volume *volume, const struct check_request *request,
                  struct suspects *suspects, struct error *error)
{
    struct checking checking = {volume,   &volume->tables, request,
                                suspects, error,           .listener = {keep, &checking}};
    take_lock(&checking);
    suspects->count = volume->tables.totals.shape.locations;
    if ((suspects->bits = memory_alloc(suspects->count / 8 + 1, 1, error)) &&
        (checking.data = memory_alloc(BLOCKS_PER_PAGE, VOLUME_BLOCK, error)))
        check_all(&checking);
    release_lock(&checking);
    free(checking.data);
    free(checking.heard);
    return !error->kind;
}

bool volume_check(struct volume *volume, const struct check_request *request, struct error *error)
{
    struct suspects suspects;
    bool ok = check_volume(volume, request, &suspects, error);
    free(suspects.bits);
    return ok;
}
