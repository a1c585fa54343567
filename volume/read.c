#include "volume/read.h"

#include "volume/sharing.h"

#include <errno.h>
#include <string.h>

/* Looking things up changes nothing, so a failure fails only the request. */
static int take_lookup_error(struct volume *volume)
{
    bool has_failed = volume->tables.pages.error != 0;
    volume->tables.pages.error = 0;
    return has_failed ? EIO : 0;
}

static int fetch(struct volume *volume, uint8_t *data, const struct mapping *mappings, size_t count)
{
    for (size_t first = 0, end; first < count; first = end) {
        uint32_t location = mappings[first].location;
        for (end = first + 1;
             end < count && mappings[end].location == (location ? location + end - first : 0);)
            end++;
        uint8_t *run = data + first * VOLUME_BLOCK;
        if (location == NO_LOCATION)
            memset(run, 0, (end - first) * VOLUME_BLOCK);
        else if (volume->disk->read(volume->disk, FILE_DATA, run, (end - first) * VOLUME_BLOCK,
                                    offset_of(location)))
            return EIO;
        for (size_t at = first; location != NO_LOCATION && at < end; at++)
            if (checksum_in(hash_of_block(volume, data + at * VOLUME_BLOCK)) !=
                mappings[at].checksum)
                return EIO;
    }
    return 0;
}

int read_blocks(struct volume *volume, struct visit *visit, uint8_t *data, uint64_t address,
                size_t count)
{
    struct mapping mappings[BATCH_BLOCKS];
    for (size_t at = 0; at < count; at++)
        mappings[at] = map_get(&volume->tables, address + at);
    int error = take_lookup_error(volume);
    if (error)
        return error;
    visit_hold(volume, visit);
    engine_unlock(volume);
    error = fetch(volume, data, mappings, count);
    engine_lock(volume);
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
    *is_data = map_get(tables, address++).location != NO_LOCATION;
    while (address < end && !tables->pages.error) {
        if (address % PAGE_WORDS == 0 &&
            map_page_count(tables, address) == (*is_data ? PAGE_WORDS : 0))
            address += PAGE_WORDS;
        else if ((map_get(tables, address).location != NO_LOCATION) == *is_data)
            address++;
        else
            break;
    }
    int error = take_lookup_error(volume);
    engine_unlock(volume);
    *bytes = min_u64(*bytes, address * VOLUME_BLOCK - offset);
    return error;
}
