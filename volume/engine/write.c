/* The write path. A batch of blocks goes through four steps, of which only the second and the last
 * hold the lock: it is hashed; each block gets a twin or a free location; the twins are compared
 * and the new blocks written; and the tables are changed. In offline mode no twins are sought, and
 * the new blocks are left pending. */
#include "volume/engine/commit.h"
#include "volume/engine/copies.h"
#include "volume/engine/read.h"
#include "volume/engine/sharing.h"
#include "volume/storage/index.h"

#include <errno.h>
#include <string.h>

enum fate {
    FATE_UNPLANNED,
    FATE_ZEROS,
    FATE_NEW,
    FATE_TWIN,   /* A stored block has its hash. */
    FATE_REPEAT, /* An earlier block of the batch has its bytes. */
    FATE_DONE,
};

struct batch {
    struct volume *volume;
    struct visit *visit;
    const uint8_t *data;
    uint64_t address;
    size_t count;
    uint64_t growing_blocks;
    bool wants_copy; /* The batch has shared a block that is due a second copy. */
    struct written {
        uint64_t hash;
        uint32_t location;
        uint16_t original; /* The first block of the batch that has the same bytes. */
        uint8_t fate;
        bool is_zeros;
        bool is_counted; /* The block is among the batch's `growing_blocks`. */
        bool seeks_twin; /* Cleared once a twin has proved to differ, or has gone. */
    } blocks[BATCH_BLOCKS];
};

static const uint8_t *bytes_of(const struct batch *batch, size_t at)
{
    return batch->data + at * VOLUME_BLOCK;
}

static bool is_inline(const struct batch *batch)
{
    return batch->visit->event.mode == HIODS_INLINE;
}

static void hash_blocks(struct batch *batch)
{
    uint8_t latest[2 * BATCH_BLOCKS]; /* Each slot has the last block whose hash led there. */
    if (batch->count > 1)
        memset(latest, 0, sizeof latest);
    for (size_t at = 0; at < batch->count; at++) {
        const uint8_t *bytes = bytes_of(batch, at);
        struct written *block = &batch->blocks[at];
        *block = (struct written){.original = (uint16_t)at,
                                  .seeks_twin = is_inline(batch),
                                  .is_zeros = bytes[0] == 0 &&
                                              memcmp(bytes, bytes + 1, VOLUME_BLOCK - 1) == 0};
        if (block->is_zeros)
            continue;
        block->hash = hash_of_block(&batch->volume->tables, bytes);
        uint8_t *slot = &latest[block->hash % COUNT_OF(latest)];
        if (at > 0 && batch->blocks[*slot].hash == block->hash &&
            memcmp(bytes_of(batch, *slot), bytes, VOLUME_BLOCK) == 0)
            block->original = *slot;
        else
            *slot = (uint8_t)at;
    }
}

/* A block that replaces one of its own takes no more of the capacity, so a full volume can be
 * overwritten. That is asked again when the block is mapped, since the old one may have been shared
 * meanwhile. */
static bool is_within_capacity(struct batch *batch, size_t at)
{
    struct volume *volume = batch->volume;
    struct tables *tables = &volume->tables;
    if (capacity_used(&tables->totals) + volume->growing_blocks <
        tables->totals.shape.capacity_blocks) {
        batch->growing_blocks++;
        volume->growing_blocks++;
        return batch->blocks[at].is_counted = true;
    }
    uint32_t old = map_get(tables, batch->address + at).location;
    struct block_state state = block_get(tables, old);
    return old != NO_LOCATION && (state.kind == BLOCK_PENDING || state.number == 1);
}

/* On a full host, only a change that needs no new page of metadata can be made. Zeros need one only
 * where they replace a lost address. */
static bool lacks_page(const struct batch *batch, size_t at)
{
    return batch->volume->room_error &&
           (!batch->blocks[at].is_zeros ||
            is_lost(map_get(&batch->volume->tables, batch->address + at)));
}

enum room { ROOM_ENOUGH, ROOM_HELD_BACK, ROOM_NONE, ROOM_NOT_ON_HOST };

static enum room plan_block(struct batch *batch, size_t at, uint64_t reusable)
{
    struct tables *tables = &batch->volume->tables;
    struct written *block = &batch->blocks[at];
    block->is_counted = false;
    if (lacks_page(batch, at))
        return ROOM_NOT_ON_HOST;
    if (block->is_zeros) {
        block->fate = FATE_ZEROS;
    } else if (block->seeks_twin && block->original != at &&
               batch->blocks[block->original].fate != FATE_DONE &&
               batch->blocks[block->original].fate != FATE_UNPLANNED) {
        block->fate = FATE_REPEAT;
    } else if (block->seeks_twin && (block->location = block_index_find(tables, block->hash))) {
        block->fate = FATE_TWIN;
    } else if (!is_within_capacity(batch, at)) {
        return ROOM_NONE;
    } else if ((block->location = block_find_free(tables, reusable))) {
        block_reserve(tables, block->location);
        block->fate = FATE_NEW;
    } else {
        return ROOM_HELD_BACK;
    }
    return ROOM_ENOUGH;
}

/* Plans as many blocks as there is room for. Returns what stopped it, if that was the first. */
static enum room plan_blocks(struct batch *batch)
{
    struct volume *volume = batch->volume;
    uint64_t reusable = reusable_transaction(volume);
    bool has_planned = false;
    visit_hold(volume, batch->visit);
    for (size_t at = 0; at < batch->count && commit_make_room(volume); at++) {
        if (batch->blocks[at].fate != FATE_UNPLANNED)
            continue;
        enum room room = plan_block(batch, at, reusable);
        if (room != ROOM_ENOUGH)
            return has_planned ? ROOM_ENOUGH : room;
        has_planned = true;
    }
    return ROOM_ENOUGH;
}

static int write_new_blocks(const struct batch *batch)
{
    struct volume_disk *disk = batch->volume->disk;
    struct iovec parts[BATCH_BLOCKS];
    size_t part_count = 0;
    uint32_t first = 0, end = 0;
    for (size_t at = 0; at < batch->count; at++) {
        if (batch->blocks[at].fate != FATE_NEW)
            continue;
        if (batch->blocks[at].location != end) {
            int error =
                part_count ? disk->write(disk, FILE_DATA, parts, part_count, offset_of(first)) : 0;
            if (error)
                return error;
            part_count = 0;
            first = end = batch->blocks[at].location;
        }
        if (part_count > 0 && batch->blocks[at - 1].fate == FATE_NEW)
            parts[part_count - 1].iov_len += VOLUME_BLOCK;
        else
            parts[part_count++] = (struct iovec){(void *)bytes_of(batch, at), VOLUME_BLOCK};
        end++;
    }
    return part_count ? disk->write(disk, FILE_DATA, parts, part_count, offset_of(first)) : 0;
}

static void plan_again(struct written *block)
{
    block->fate = FATE_UNPLANNED;
    block->seeks_twin = false;
}

static void compare_twins(struct batch *batch)
{
    struct volume_disk *disk = batch->volume->disk;
    uint8_t stored[MOST_COMPARED_BLOCKS][VOLUME_BLOCK];
    for (size_t first = 0, count; first < batch->count; first += max_u64(count, 1)) {
        struct written *run = &batch->blocks[first];
        for (count = 0; count < MOST_COMPARED_BLOCKS && first + count < batch->count &&
                        run[count].fate == FATE_TWIN &&
                        run[count].location == run->location + count;)
            count++;
        bool is_read = count > 0 && !disk->read(disk, FILE_DATA, stored, count * VOLUME_BLOCK,
                                                offset_of(run->location));
        for (size_t at = 0; at < count; at++)
            if (!is_read || memcmp(stored[at], bytes_of(batch, first + at), VOLUME_BLOCK) != 0)
                plan_again(&run[at]);
    }
}

/* Another write may have stored the same content meanwhile. The block is then left pending. */
static void map_new_block(struct batch *batch, size_t at)
{
    struct volume *volume = batch->volume;
    struct tables *tables = &volume->tables;
    const struct written *block = &batch->blocks[at];
    bool is_indexed = is_inline(batch) && block_index_find(tables, block->hash) == NO_LOCATION;
    volume->has_unsynced_data = true;
    volume->new_blocks++;
    volume->status->data_blocks_written++;
    tables->totals.written_end = max_u64(tables->totals.written_end, (uint64_t)block->location + 1);
    tables->totals.newest_address = batch->address + at;
    block_set_hash(tables, block->location, block->hash);
    block_set(tables, block->location,
              is_indexed ? (struct block_state){BLOCK_SHARED, .number = 1}
                         : (struct block_state){BLOCK_PENDING, .number = batch->address + at});
    if (is_indexed)
        block_index_add(tables, block->location, block->hash);
    remap(tables, batch->address + at, (struct mapping){block->location, checksum_in(block->hash)});
}

static bool map_duplicate(struct batch *batch, size_t at, enum fate fate)
{
    struct tables *tables = &batch->volume->tables;
    struct written *block = &batch->blocks[at];
    const struct written *original = &batch->blocks[block->original];
    if (fate == FATE_REPEAT)
        block->location = original->fate == FATE_DONE ? original->location : NO_LOCATION;
    if (block->location == NO_LOCATION ||
        !share(tables, batch->address + at, block->location, block->hash))
        return false;
    batch->volume->status->duplicates_inline++;
    batch->wants_copy |= is_due_a_copy(block_get(tables, block->location));
    return true;
}

static void map_block(struct batch *batch, size_t at)
{
    struct volume *volume = batch->volume;
    struct written *block = &batch->blocks[at];
    enum fate fate = block->fate;
    block->fate = FATE_DONE;
    if (lacks_page(batch, at) ||
        (fate == FATE_NEW && !block->is_counted && !is_within_capacity(batch, at)))
        block->fate = FATE_UNPLANNED;
    else if (fate == FATE_ZEROS)
        remap(&volume->tables, batch->address + at, (struct mapping){0});
    else if (fate == FATE_NEW)
        map_new_block(batch, at);
    else if (!map_duplicate(batch, at, fate))
        plan_again(block);
}

/* Returns how many blocks are done now that were not before. */
static size_t map_blocks(struct batch *batch)
{
    size_t done = 0;
    for (size_t at = 0; at < batch->count && commit_make_room(batch->volume); at++) {
        if (batch->blocks[at].fate != FATE_UNPLANNED && batch->blocks[at].fate != FATE_DONE) {
            map_block(batch, at);
            done += batch->blocks[at].fate == FATE_DONE;
        }
    }
    for (size_t at = 0; batch->wants_copy && at < batch->count; at++)
        if (batch->blocks[at].fate == FATE_DONE && !batch->blocks[at].is_zeros)
            copy_if_much_shared(batch->volume, batch->blocks[at].location);
    return done;
}

/* Blocks that have been freed become usable by a commit, once no visit is reading them. Pending
 * blocks may be duplicates, so a volume is full only once there are none. */
static int find_room(struct batch *batch, enum room room)
{
    struct volume *volume = batch->volume;
    const struct volume_totals *totals = &volume->tables.totals;
    if (room == ROOM_NOT_ON_HOST)
        return volume->room_error;
    if (room == ROOM_HELD_BACK &&
        totals->physical_blocks + totals->copy_blocks + 1 < totals->shape.locations) {
        commit_all(volume);
        for (uint64_t wanted = volume->tables.pages.committed;
             !volume->failure && reusable_transaction(volume) < wanted;)
            engine_wait(volume);
        return 0;
    }
    if (volume->growing_blocks > 0) {
        engine_wait(volume);
        return 0;
    }
    uint64_t before = totals->physical_blocks;
    while (totals->physical_blocks >= before && deduplicate_next(volume, batch->visit))
        continue;
    return totals->physical_blocks < before || volume->failure ? 0 : ENOSPC;
}

/* An inline write leaves nothing pending. */
static void settle(struct batch *batch)
{
    struct volume *volume = batch->volume;
    for (size_t at = 0; at < batch->count && volume->tables.totals.pending_blocks > 0; at++)
        if (!batch->blocks[at].is_zeros &&
            block_get(&volume->tables, batch->blocks[at].location).kind == BLOCK_PENDING)
            deduplicate(volume, batch->visit, batch->blocks[at].location);
}

static int write_batch(struct volume *volume, struct visit *visit, const uint8_t *data,
                       uint64_t address, size_t count)
{
    struct batch batch;
    batch.volume = volume;
    batch.visit = visit;
    batch.data = data;
    batch.address = address;
    batch.count = count;
    engine_unlock(volume);
    hash_blocks(&batch);
    engine_lock(volume);

    int error = 0;
    for (size_t left = count; left > 0 && !error && !volume->failure;) {
        batch.growing_blocks = 0;
        batch.wants_copy = false;
        enum room room = plan_blocks(&batch);
        if (engine_is_sound(volume) && room == ROOM_ENOUGH) {
            engine_unlock(volume);
            compare_twins(&batch);
            error = write_new_blocks(&batch);
            engine_lock(volume);
            left -= error ? 0 : map_blocks(&batch);
            if (error && error != ENOSPC)
                damage_tell(&volume->listener, DAMAGE_LOST,
                            "the write of bytes %ju to %ju failed: %s",
                            (uintmax_t)offset_of(address),
                            (uintmax_t)offset_of(address + count) - 1, strerror(error));
        }
        volume->growing_blocks -= batch.growing_blocks;
        visit_let_go(volume, visit);
        if (engine_is_sound(volume) && room != ROOM_ENOUGH)
            error = find_room(&batch, room);
    }
    if (!error && !volume->failure && is_inline(&batch))
        settle(&batch);
    return engine_is_sound(volume) ? error : EROFS;
}

/* With no data, it writes zeros. */
static int write_part(struct volume *volume, struct visit *visit, const uint8_t *data,
                      struct piece piece)
{
    uint8_t block[VOLUME_BLOCK];
    int error = read_blocks(volume, visit, block, piece.address, 1);
    if (error)
        return error;
    if (data)
        memcpy(block + piece.skipped, data, piece.bytes);
    else
        memset(block + piece.skipped, 0, piece.bytes);
    return write_batch(volume, visit, block, piece.address, 1);
}

int volume_write(struct volume *volume, const void *data, uint64_t offset, uint64_t bytes)
{
    if (!is_inside(volume, offset, bytes))
        return bytes ? EINVAL : 0;
    struct volume_status *status = volume->status;
    struct visit visit;
    struct piece piece;
    int error = 0;
    request_begin(volume, &visit, HIODS_WRITE, offset / VOLUME_BLOCK, block_after(offset, bytes),
                  true);
    for (uint64_t done = 0; !error && done < bytes; done += piece.bytes) {
        const uint8_t *from = (const uint8_t *)data + done;
        piece = piece_at(offset + done, offset + bytes);
        error = piece.is_partial
                    ? write_part(volume, &visit, from, piece)
                    : write_batch(volume, &visit, from, piece.address, piece.bytes / VOLUME_BLOCK);
    }
    request_end(volume, &visit, &status->write_latency,
                visit.event.mode == HIODS_INLINE ? &status->blocks_inline
                                                 : &status->blocks_offline);
    return error;
}

/* Only a lost address may need a new page of the map. */
static int unmap_blocks(struct volume *volume, uint64_t first, size_t count)
{
    struct tables *tables = &volume->tables;
    uint64_t end = first + count, address = map_skip_holes(tables, first, end);
    for (; address < end && commit_make_room(volume); address++) {
        if (volume->room_error && is_lost(map_get(tables, address)))
            return volume->room_error;
        remap(tables, address, (struct mapping){0});
    }
    if (!engine_is_sound(volume))
        return EROFS;
    engine_yield(volume); /* A long trim must not keep other requests out. */
    return 0;
}

/* The whole blocks go first, since a part of a shared block needs a new one, and they may make
 * room. */
int volume_zero(struct volume *volume, uint64_t offset, uint64_t bytes)
{
    if (!is_inside(volume, offset, bytes))
        return bytes ? EINVAL : 0;
    struct visit visit;
    struct piece piece, head = piece_at(offset, offset + bytes), tail = {0};
    int error = 0;
    request_begin(volume, &visit, HIODS_OTHER, offset / VOLUME_BLOCK, block_after(offset, bytes),
                  true);
    for (uint64_t done = head.is_partial ? head.bytes : 0; !error && done < bytes;
         done += piece.bytes) {
        piece = piece_at(offset + done, offset + bytes);
        if (piece.is_partial)
            tail = piece;
        else
            error = unmap_blocks(volume, piece.address, piece.bytes / VOLUME_BLOCK);
    }
    if (!error && head.is_partial)
        error = write_part(volume, &visit, NULL, head);
    if (!error && tail.is_partial)
        error = write_part(volume, &visit, NULL, tail);
    request_end(volume, &visit, NULL, &volume->status->blocks_trimmed);
    return error;
}

int volume_flush(struct volume *volume)
{
    struct visit visit;
    request_begin(volume, &visit, HIODS_OTHER, 0, 0, false);
    int error = volume->settings.access != VOLUME_WRITE || commit_all(volume) ? 0 : EIO;
    request_end(volume, &visit, &volume->status->flush_latency, &volume->status->flushes);
    return error;
}
