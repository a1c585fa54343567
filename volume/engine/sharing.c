#include "volume/engine/sharing.h"

#include "volume/engine/commit.h"
#include "volume/engine/copies.h"
#include "volume/storage/index.h"

#include <string.h>

void remap(struct tables *tables, uint64_t address, struct mapping mapping)
{
    uint32_t old = map_get(tables, address).location;
    map_set(tables, address, mapping);
    if (old == NO_LOCATION)
        return;
    struct block_state state = block_get(tables, old);
    tables->shared_overwritten += state.kind == BLOCK_SHARED;
    if (state.has_copy && state.number <= REFERENCES_FOR_COPY / 2) {
        block_reserve(tables, block_copy(tables, old));
        block_set_copy(tables, old, NO_LOCATION);
        state.has_copy = false;
    }
    if (state.kind == BLOCK_SHARED && state.number-- > 1) {
        block_set(tables, old, state);
        return;
    }
    if (state.kind == BLOCK_SHARED)
        block_index_remove(tables, old, block_hash(tables, old));
    block_reserve(tables, old);
}

/* The reference is added first, so that rewriting an address with its own content never frees the
 * block. */
bool share(struct tables *tables, uint64_t address, uint32_t location, uint64_t hash)
{
    struct block_state state = block_get(tables, location);
    if (state.kind != BLOCK_SHARED)
        return false;
    state.number++;
    block_set(tables, location, state);
    remap(tables, address, (struct mapping){location, checksum_in(hash)});
    return true;
}

enum comparison { BLOCKS_EQUAL, OWN_UNREADABLE, TWIN_DIFFERS };

static enum comparison compare(struct volume *volume, uint32_t location, uint64_t hash,
                               uint32_t twin)
{
    struct volume_disk *disk = volume->disk;
    uint8_t own[VOLUME_BLOCK], other[VOLUME_BLOCK];
    if (disk->read(disk, FILE_DATA, own, sizeof own, offset_of(location)) ||
        hash_of_block(&volume->tables, own) != hash)
        return OWN_UNREADABLE;
    return !disk->read(disk, FILE_DATA, other, sizeof other, offset_of(twin)) &&
                   memcmp(own, other, sizeof own) == 0
               ? BLOCKS_EQUAL
               : TWIN_DIFFERS;
}

/* A twin that differs has rotted, or only has the same hash. It gives up its place in the Index. */
void deduplicate(struct volume *volume, struct visit *visit, uint32_t location)
{
    struct tables *tables = &volume->tables;
    uint32_t compared = NO_LOCATION;
    enum comparison comparison = TWIN_DIFFERS;
    struct block_state state;
    visit_hold(volume, visit);
    while (commit_make_room_to_grow(volume) &&
           (state = block_get(tables, location)).kind == BLOCK_PENDING) {
        uint64_t hash = block_hash(tables, location);
        uint32_t twin = block_index_find(tables, hash);
        if (twin != NO_LOCATION && twin != compared && engine_is_sound(volume)) {
            engine_unlock(volume);
            comparison = compare(volume, location, hash, compared = twin);
            engine_lock(volume);
        } else if (twin != NO_LOCATION && comparison == BLOCKS_EQUAL) {
            volume->status->duplicates_offline += share(tables, state.number, twin, hash);
            copy_if_much_shared(volume, twin);
            break;
        } else {
            if (twin != NO_LOCATION && comparison == TWIN_DIFFERS)
                block_index_remove(tables, twin, hash);
            block_set(tables, location, (struct block_state){BLOCK_SHARED, .number = 1});
            if (twin == NO_LOCATION || comparison == TWIN_DIFFERS)
                block_index_add(tables, location, hash);
            break;
        }
    }
    engine_is_sound(volume);
    visit_let_go(volume, visit);
}

bool deduplicate_next(struct volume *volume, struct visit *visit)
{
    uint32_t location = volume->failure ? NO_LOCATION : block_find_pending(&volume->tables);
    if (!engine_is_sound(volume) || location == NO_LOCATION)
        return false;
    deduplicate(volume, visit, location);
    return !volume->room_error;
}

static void reindex_block(struct volume *volume, struct visit *visit, uint32_t location)
{
    struct tables *tables = &volume->tables;
    uint64_t hash = block_hash(tables, location);
    if (block_get(tables, location).kind != BLOCK_SHARED)
        return;
    if (block_index_find(tables, hash) == NO_LOCATION)
        block_index_add(tables, location, hash);
    visit_hold(volume, visit);
    copy_if_much_shared(volume, location);
    visit_let_go(volume, visit);
}

/* The Index's own pages come first, so that all the damaged ones are emptied before it is filled.
 */
bool reindex_next(struct volume *volume, struct visit *visit)
{
    struct tables *tables = &volume->tables;
    struct volume_totals *totals = &tables->totals;
    if (!totals->reindex_from || !commit_make_room_to_grow(volume) || !totals->reindex_from)
        return false;
    uint32_t location = (uint32_t)totals->reindex_from;
    if (tables->next_index_page < totals->index_pages) {
        block_index_mend_page(tables, tables->next_index_page++);
    } else if (location >= totals->end) {
        totals->reindex_from = 0;
        pages_touch_root(&tables->pages);
    } else {
        totals->reindex_from++;
        reindex_block(volume, visit, location);
    }
    return engine_is_sound(volume);
}
