#include "capture/scan/written_extents.h"

#include "capture/scan/file_map.h"

struct reserve_search {
    struct extent range, found;
};

static bool look_for_reserved(void *context, const struct fiemap_extent *extent)
{
    struct reserve_search *search = context;
    uint64_t begin = max_u64(extent->fe_logical, search->range.offset),
             end = min_u64(extent->fe_logical + extent->fe_length,
                           search->range.offset + search->range.bytes);
    if (extent->fe_flags & FIEMAP_EXTENT_UNWRITTEN && end > begin)
        search->found = (struct extent){begin, end - begin};
    return search->found.bytes == 0;
}

/* Returns the first reserved stretch within `range`, or an empty one. */
static struct extent first_reserved(int fd, struct extent range, uint32_t flags)
{
    struct reserve_search search = {.range = range};
    file_map_visit(fd, range, flags, look_for_reserved, &search);
    return search.found;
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
