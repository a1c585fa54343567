#include "volume/sharing.h"

#include "volume/commit.h"
#include "volume/index.h"

#include <string.h>
#include <xxhash.h>

/* XXH3 with a seed first derives a secret, which takes as long as hashing a block. So the id is
 * mixed in afterwards, where it still keeps a client from aiming at one page of the Index. */
uint64_t hash_of_block(const struct volume *volume, const void *data)
{
    return scramble(XXH3_64bits(data, VOLUME_BLOCK) ^ volume->tables.shape.id);
}

void remap(struct tables *tables, uint64_t address, struct mapping mapping)
{
    uint32_t old = map_get(tables, address).location;
    map_set(tables, address, mapping);
    if (old == NO_LOCATION)
        return;
    struct block_state state = block_get(tables, old);
    tables->shared_overwritten += state.kind == BLOCK_SHARED;
    if (state.kind == BLOCK_SHARED && state.number > 1) {
        block_set(tables, old, (struct block_state){BLOCK_SHARED, state.number - 1});
        return;
    }
    if (state.kind == BLOCK_SHARED)
        block_index_remove(tables, old, block_hash(tables, old));
    block_set(tables, old, (struct block_state){BLOCK_STALE, tables->pages.open});
}

/* The reference is added first, so that rewriting an address with its own content never frees the
 * block. */
bool share(struct tables *tables, uint64_t address, uint32_t location, uint64_t hash)
{
    struct block_state state = block_get(tables, location);
    if (state.kind != BLOCK_SHARED)
        return false;
    block_set(tables, location, (struct block_state){BLOCK_SHARED, state.number + 1});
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
        hash_of_block(volume, own) != hash)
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
    while (commit_make_room(volume) &&
           (state = block_get(tables, location)).kind == BLOCK_PENDING) {
        uint64_t hash = block_hash(tables, location);
        uint32_t twin = block_index_find(tables, hash);
        if (twin != NO_LOCATION && twin != compared && engine_is_sound(volume)) {
            engine_unlock(volume);
            comparison = compare(volume, location, hash, compared = twin);
            engine_lock(volume);
        } else if (twin != NO_LOCATION && comparison == BLOCKS_EQUAL) {
            volume->status->duplicates_offline += share(tables, state.number, twin, hash);
            break;
        } else {
            if (twin != NO_LOCATION && comparison == TWIN_DIFFERS)
                block_index_remove(tables, twin, hash);
            block_set(tables, location, (struct block_state){BLOCK_SHARED, 1});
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
    return true;
}
