#include "volume/engine/read.h"

#include "base/wall_clock.h"

#include <errno.h>
#include <string.h>

/* A read that takes this long has waited for the disk. */
#define COLD_READ_NS (40 * MICROSECOND)
/* One call of volume_extent looks at no more addresses than this, since it keeps the lock. */
enum { LONGEST_EXTENT = 64 * PAGE_WORDS };

/* Returns where the run that begins at `first` ends. A run is of holes, or of neighbouring blocks.
 */
static size_t end_of_run(const struct mapping *mappings, size_t first, size_t count)
{
    uint32_t location = mappings[first].location;
    size_t end = first + 1;
    while (end < count && mappings[end].location == (location ? location + end - first : 0))
        end++;
    return end;
}

static void prefetch_runs(struct volume_disk *disk, const struct mapping *mappings, size_t first,
                          size_t count)
{
    for (size_t end; first < count; first = end) {
        end = end_of_run(mappings, first, count);
        if (mappings[first].location != NO_LOCATION)
            disk->prefetch(disk, offset_of(mappings[first].location), offset_of(end - first));
    }
}

/* Sets `is_bad` for each block that could not be read or verified, and returns whether none was.
 * Scattered blocks that are not cached are asked for together, so that the disk can work on many.
 */
static bool fetch(struct volume *volume, uint8_t *data, const struct mapping *mappings,
                  bool *is_bad, size_t count)
{
    struct volume_disk *disk = volume->disk;
    bool is_sound = true, has_prefetched = false;
    for (size_t first = 0, end; first < count; first = end) {
        uint32_t location = mappings[first].location;
        end = end_of_run(mappings, first, count);
        int64_t began_ns = end < count && !has_prefetched ? wall_clock_ns() : 0;
        uint8_t *run = data + offset_of(first);
        int error =
            location ? disk->read(disk, FILE_DATA, run, offset_of(end - first), offset_of(location))
                     : 0;
        if (began_ns &&
            wall_clock_ns() - began_ns > COLD_READ_NS * (1 + (int64_t)(end - first) / 8)) {
            prefetch_runs(disk, mappings, end, count);
            has_prefetched = true;
        }
        if (location == NO_LOCATION)
            memset(run, 0, offset_of(end - first));
        for (size_t at = first; at < end; at++) {
            is_bad[at] =
                location == NO_LOCATION
                    ? is_lost(mappings[at])
                    : error || checksum_in(hash_of_block(&volume->tables, data + offset_of(at))) !=
                                   mappings[at].checksum;
            is_sound &= !is_bad[at];
        }
    }
    return is_sound;
}

/* The block is tried alone, since its neighbour may have failed the read of both. */
static bool read_again(struct volume *volume, struct mapping mapping, uint8_t *block)
{
    if (block_read(&volume->tables, mapping, block))
        return true;
    if (!block_read_copy(&volume->tables, mapping, block))
        return false;
    bool is_healed = !volume->failure && disk_write(volume->disk, FILE_DATA, block, VOLUME_BLOCK,
                                                    offset_of(mapping.location)) == 0;
    damage_tell(&volume->listener, DAMAGE_MENDABLE, "data: the block at byte %ju is damaged, %s",
                (uintmax_t)offset_of(mapping.location),
                is_healed ? "and has been rewritten from its second copy"
                          : "but its second copy is good");
    return true;
}

static int fail_read(struct volume *volume, enum damage_kind kind, const char *trouble,
                     uint64_t address)
{
    struct damage_run run = {&volume->listener, kind, trouble, address, address + 1};
    damage_run_end(&run);
    return EIO;
}

static int mend(struct volume *volume, uint8_t *data, const struct mapping *mappings,
                const bool *is_bad, uint64_t address, size_t count)
{
    for (size_t at = 0; at < count; at++) {
        if (is_bad[at] && is_lost(mappings[at]))
            return volume->tables.format1
                       ? fail_read(volume, DAMAGE_LOST, HAS_DAMAGED_MAP, address + at)
                       : fail_read(volume, DAMAGE_LOST_BEFORE, WAS_LOST, address + at);
        if (is_bad[at] && !read_again(volume, mappings[at], data + offset_of(at)))
            return fail_read(volume, DAMAGE_LOST, HAS_DAMAGED_BLOCK, address + at);
    }
    return 0;
}

/* Looking things up changes nothing, so a failure fails only the request. */
int read_blocks(struct volume *volume, struct visit *visit, uint8_t *data, uint64_t address,
                size_t count)
{
    struct mapping mappings[BATCH_BLOCKS];
    bool is_bad[BATCH_BLOCKS];
    for (size_t at = 0; at < count; at++) {
        mappings[at] = map_get(&volume->tables, address + at);
        if (pages_take_error(&volume->tables.pages))
            return fail_read(volume, DAMAGE_LOST, HAS_DAMAGED_MAP, address + at);
    }
    visit_hold(volume, visit);
    engine_unlock(volume);
    bool is_sound = fetch(volume, data, mappings, is_bad, count);
    engine_lock(volume);
    int error = is_sound ? 0 : mend(volume, data, mappings, is_bad, address, count);
    visit_let_go(volume, visit);
    return error;
}

int volume_read(struct volume *volume, void *data, uint64_t offset, uint64_t bytes)
{
    if (!is_inside(volume, offset, bytes))
        return bytes ? EINVAL : 0;
    struct visit visit;
    struct piece piece;
    uint8_t block[VOLUME_BLOCK];
    int error = 0;
    request_begin(volume, &visit, HIODS_READ, offset / VOLUME_BLOCK, block_after(offset, bytes),
                  false);
    for (uint64_t done = 0; !error && done < bytes; done += piece.bytes) {
        piece = piece_at(offset + done, offset + bytes);
        if (!piece.is_partial)
            error = read_blocks(volume, &visit, (uint8_t *)data + done, piece.address,
                                piece.bytes / VOLUME_BLOCK);
        else if (!(error = read_blocks(volume, &visit, block, piece.address, 1)))
            memcpy((uint8_t *)data + done, block + piece.skipped, piece.bytes);
    }
    request_end(volume, &visit, &volume->status->read_latency, &volume->status->blocks_read);
    return error;
}

int volume_extent(struct volume *volume, uint64_t offset, uint64_t *bytes, bool *is_data)
{
    if (!is_inside(volume, offset, *bytes))
        return EINVAL;
    struct tables *tables = &volume->tables;
    uint64_t address = offset / VOLUME_BLOCK, end = block_after(offset, *bytes);
    engine_lock(volume);
    *is_data = !is_hole(map_get(tables, address++));
    for (size_t looked = 0; address < end && looked < LONGEST_EXTENT && !tables->pages.error;
         looked++, address++) {
        if (!*is_data && address % PAGE_WORDS == 0)
            address = map_skip_holes(tables, address, end);
        if (address >= end || is_hole(map_get(tables, address)) == *is_data)
            break;
    }
    /* What cannot be looked up counts as data, so that a copy tries to read it. */
    if (pages_take_error(&tables->pages)) {
        *is_data = true;
        address = round_up(address, PAGE_WORDS);
    }
    engine_unlock(volume);
    *bytes = min_u64(*bytes, offset_of(address) - offset);
    return 0;
}
