#include "capture/scan/written_extents.h"

#include <linux/fiemap.h>
#include <linux/fs.h>
#include <sys/ioctl.h>

enum { EXTENTS_AT_ONCE = 32 };

/* Returns the first reserved stretch within `range`, or an empty one. */
static struct extent first_reserved(int fd, struct extent range, uint32_t flags)
{
    union {
        struct fiemap map;
        char room[sizeof(struct fiemap) + EXTENTS_AT_ONCE * sizeof(struct fiemap_extent)];
    } query = {.room = {0}};
    uint64_t end = range.offset + range.bytes;
    for (uint64_t from = range.offset; from < end;) {
        query.map = (struct fiemap){from, end - from, flags, .fm_extent_count = EXTENTS_AT_ONCE};
        if (ioctl(fd, FS_IOC_FIEMAP, &query.map) != 0)
            break;
        for (size_t at = 0; at < query.map.fm_mapped_extents; at++) {
            const struct fiemap_extent *found = &query.map.fm_extents[at];
            uint64_t begin = max_u64(found->fe_logical, range.offset);
            from = min_u64(found->fe_logical + found->fe_length, end);
            if (found->fe_flags & FIEMAP_EXTENT_UNWRITTEN && from > begin)
                return (struct extent){begin, from - begin};
        }
        if (query.map.fm_mapped_extents < EXTENTS_AT_ONCE)
            break;
    }
    return (struct extent){0};
}

struct extent next_written_extent(const struct image *image, uint64_t from)
{
    for (;;) {
        struct extent data = image_next_data(image, from);
        if (image_is_served(image) || first_reserved(image->fd, data, 0).bytes == 0)
            return data;
        /* New data counts as reserved until it has reached the disk. */
        struct extent reserved = first_reserved(image->fd, data, FIEMAP_FLAG_SYNC);
        if (reserved.bytes == 0)
            return data;
        if (reserved.offset > data.offset)
            return (struct extent){data.offset, reserved.offset - data.offset};
        from = reserved.offset + reserved.bytes;
    }
}
