#include "volume/engine/copies.h"

#include "volume/engine/commit.h"

static bool may_copy(struct volume *volume, uint32_t location)
{
    const struct volume_totals *totals = &volume->tables.totals;
    return commit_make_room_to_grow(volume) &&
           is_due_a_copy(block_get(&volume->tables, location)) &&
           (totals->copy_blocks < uncounted_copies(&totals->shape) ||
            capacity_used(totals) + volume->growing_blocks < totals->shape.capacity_blocks);
}

void copy_if_much_shared(struct volume *volume, uint32_t location)
{
    struct tables *tables = &volume->tables;
    uint32_t copy;
    if (!is_due_a_copy(block_get(tables, location)) || !may_copy(volume, location) ||
        !(copy = block_find_free(tables, reusable_transaction(volume))))
        return;
    block_reserve(tables, copy);
    uint64_t hash = block_hash(tables, location);
    uint8_t block[VOLUME_BLOCK];
    if (!engine_is_sound(volume))
        return;

    engine_unlock(volume);
    bool is_written =
        block_read(tables, (struct mapping){location, checksum_in(hash)}, block) &&
        disk_write(volume->disk, FILE_DATA, block, sizeof block, offset_of(copy)) == 0;
    engine_lock(volume);

    if (!is_written || !may_copy(volume, location))
        return;
    struct block_state state = block_get(tables, location);
    state.has_copy = true;
    volume->has_unsynced_data = true;
    block_set(tables, location, state);
    block_set_copy(tables, location, copy);
    block_set_hash(tables, copy, hash);
    block_set(tables, copy, (struct block_state){BLOCK_COPY, .number = location});
}
