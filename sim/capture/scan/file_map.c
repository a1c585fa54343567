#include "capture/scan/file_map.h"

#include <linux/fs.h>
#include <sys/ioctl.h>

enum { EXTENTS_AT_ONCE = 32 };

bool file_map_visit(int fd, struct extent range, uint32_t flags,
                    bool (*visit)(void *context, const struct fiemap_extent *extent), void *context)
{
    union {
        struct fiemap map;
        char room[sizeof(struct fiemap) + EXTENTS_AT_ONCE * sizeof(struct fiemap_extent)];
    } query = {.room = {0}};
    uint64_t end = range.offset + range.bytes;
    for (uint64_t from = range.offset; from < end;) {
        query.map = (struct fiemap){from, end - from, flags, .fm_extent_count = EXTENTS_AT_ONCE};
        if (ioctl(fd, FS_IOC_FIEMAP, &query.map) != 0)
            return false;
        for (size_t at = 0; at < query.map.fm_mapped_extents; at++) {
            const struct fiemap_extent *found = &query.map.fm_extents[at];
            from = found->fe_logical + found->fe_length;
            if (!visit(context, found))
                return true;
        }
        if (query.map.fm_mapped_extents < EXTENTS_AT_ONCE)
            break;
    }
    return true;
}
