#include "volume/engine/room.h"

/* One block's change makes at most MOST_NEW_PAGES. A file of pages grows by PAGES_AHEAD, and by a
 * sixty-fourth of its size. */
enum { MOST_NEW_PAGES = 24, PAGES_AHEAD = 32 };
enum { SMALL_COMMIT_BLOCKS = 8, PREWRITTEN_BLOCKS = 96, PREWRITE_SPAN = 1024 };

static int grow(struct volume_disk *disk, enum volume_file first, enum volume_file last,
                uint64_t *room, uint64_t needed)
{
    if (*room >= needed)
        return 0;
    uint64_t wanted = needed + PAGES_AHEAD + needed / 64;
    int error = 0;
    for (enum volume_file file = first; file <= last && !error; file++)
        error = disk->reserve(disk, file, offset_of(*room), offset_of(wanted - *room));
    *room = error ? *room : wanted;
    return error;
}

/* The Index does not split a page that it has no room for, so only its present pages matter. */
void room_keep_for_pages(struct volume *volume)
{
    struct tables *tables = &volume->tables;
    int error = grow(volume->disk, FILE_INDEX, FILE_INDEX, &tables->index_room,
                     tables->totals.index_pages + 1);
    volume->room_error = grow(volume->disk, FILE_METADATA, FILE_METADATA_MIRROR, &volume->slot_room,
                              tables->totals.slots + MOST_NEW_PAGES);
    if (tables->index_room < tables->totals.index_pages)
        volume->room_error = error;
}

int room_take_at_opening(struct volume *volume)
{
    struct volume_disk *disk = volume->disk;
    struct tables *tables = &volume->tables;
    volume->slot_room =
        max_u64(tables->totals.slots,
                min_u64(disk->size(disk, FILE_METADATA), disk->size(disk, FILE_METADATA_MIRROR)) /
                    VOLUME_BLOCK);
    tables->index_room =
        max_u64(tables->totals.index_pages, disk->size(disk, FILE_INDEX) / VOLUME_BLOCK);
    int error = log_reserve(&volume->log, LOG_STRIPE);
    for (enum volume_file file = FILE_METADATA; file <= FILE_METADATA_MIRROR && !error; file++)
        error = disk->reserve(disk, file, 0, offset_of(volume->slot_room));
    return error ? error : disk->reserve(disk, FILE_INDEX, 0, offset_of(tables->index_room));
}

bool room_in_log(struct volume *volume, uint64_t bytes)
{
    return bytes <= volume->log.room || log_reserve(&volume->log, bytes + bytes / 4) == 0;
}

static bool is_unwritten(struct tables *tables, uint64_t location)
{
    return location < tables->totals.shape.locations &&
           (location >= tables->totals.end ||
            block_get(tables, (uint32_t)location).kind == BLOCK_UNUSED);
}

/* The lock is kept, so that no write takes a location meanwhile. A failure only costs speed. */
void room_prewrite_data(struct volume *volume)
{
    static const uint8_t zeros[VOLUME_BLOCK];
    struct tables *tables = &volume->tables;
    if (volume->new_blocks == 0 || *volume->disk->device)
        return;
    volume->small_commits =
        volume->new_blocks <= SMALL_COMMIT_BLOCKS ? volume->small_commits + 1 : 0;
    uint64_t next = tables->next_free, ahead = volume->prewritten_end - next;
    if (ahead > 2 * (uint64_t)PREWRITE_SPAN) /* The search has passed it, or has begun again. */
        ahead = 0;
    if (volume->small_commits < 3 || ahead > SMALL_COMMIT_BLOCKS)
        return;

    struct iovec parts[PREWRITTEN_BLOCKS];
    uint64_t location = next + ahead, end = location + PREWRITE_SPAN;
    for (size_t left = PREWRITTEN_BLOCKS, count; left > 0 && location < end;
         left -= count, location += max_u64(count, 1)) {
        for (count = 0; count < left && is_unwritten(tables, location + count); count++)
            parts[count] = (struct iovec){(void *)zeros, sizeof zeros};
        if (pages_take_error(&tables->pages))
            break;
        if (count > 0)
            volume->disk->write(volume->disk, FILE_DATA, parts, count, offset_of(location));
    }
    volume->prewritten_end = location;
}
