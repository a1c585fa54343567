#include "capture/image.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

/* NBD servers take at most this much data in a request, and a range of less than 4 GiB. */
#define LONGEST_TRANSFER (32 * MIB)
#define LONGEST_RANGE GIB

void image_close(struct image *image)
{
    if (image->ops)
        image->ops->close(image->handle);
    if (image->fd >= 0)
        close(image->fd);
    *image = (struct image){.fd = -1};
}

static ssize_t read_in_part(void *handle, void *data, struct extent extent)
{
    const struct image_part *part = handle;
    return image_read(part->whole, data,
                      (struct extent){part->extent.offset + extent.offset, extent.bytes});
}

static bool part_begins_with_hole(void *handle, struct extent *range)
{
    const struct image_part *part = handle;
    uint64_t from = part->extent.offset + range->offset;
    struct extent data = image_next_data(part->whole, from);
    bool is_hole = data.offset > from || data.bytes == 0;
    if (data.bytes > 0)
        range->bytes = min_u64(range->bytes, is_hole ? data.offset - from : data.bytes);
    return is_hole;
}

struct image image_of_part(struct image_part *part)
{
    static const struct image_ops ops = {read_in_part, .begins_with_hole = part_begins_with_hole};
    return (struct image){-1, part->extent.bytes, &ops, part};
}

static struct extent next_served_data(const struct image *image, uint64_t from)
{
    while (from < image->size) {
        struct extent range = {from, min_u64(image->size - from, LONGEST_RANGE)};
        if (!image->ops->begins_with_hole(image->handle, &range))
            return (struct extent){from, min_u64(range.bytes, image->size - from)};
        from += range.bytes;
    }
    return (struct extent){image->size, 0};
}

struct extent image_next_data(const struct image *image, uint64_t from)
{
    if (image->ops)
        return next_served_data(image, from);
    uint64_t size = image->size;
    off_t data = from < size ? lseek(image->fd, (off_t)from, SEEK_DATA) : (off_t)size;
    if (data < 0)
        return errno == ENXIO ? (struct extent){size, 0} : (struct extent){from, size - from};
    off_t hole = (uint64_t)data < size ? lseek(image->fd, data, SEEK_HOLE) : data;
    uint64_t begin = min_u64((uint64_t)data, size);
    return (struct extent){begin, (hole <= data ? size : min_u64((uint64_t)hole, size)) - begin};
}

int64_t image_read(const struct image *image, void *data, struct extent extent)
{
    uint64_t wanted = min_u64(extent.bytes, image->size - min_u64(image->size, extent.offset));
    uint64_t done = 0;
    for (ssize_t count = -1; count != 0 && done < wanted; done += (uint64_t)max_i64(count, 0)) {
        struct extent part = {extent.offset + done, min_u64(wanted - done, LONGEST_TRANSFER)};
        char *to = (char *)data + done;
        count = image->ops ? image->ops->read(image->handle, to, part)
                           : pread(image->fd, to, part.bytes, (off_t)part.offset);
        if (count < 0 && errno != EINTR)
            return -1;
    }
    memset((char *)data + done, 0, extent.bytes - done);
    return (int64_t)done;
}

bool image_write(const struct image *image, const void *data, struct extent extent)
{
    for (uint64_t done = 0; done < extent.bytes;) {
        struct extent part = {extent.offset + done, min_u64(extent.bytes - done, LONGEST_TRANSFER)};
        const char *from = (const char *)data + done;
        ssize_t count = image->ops ? image->ops->write(image->handle, from, part)
                                   : pwrite(image->fd, from, part.bytes, (off_t)part.offset);
        if (count < 0 && errno != EINTR)
            return false;
        done += (uint64_t)max_i64(count, 0);
    }
    return true;
}

/* Parts end on multiples of LONGEST_RANGE, so that no block is split between two. */
static bool zero_served(const struct image *image, struct extent extent, bool must_punch)
{
    for (uint64_t from = extent.offset, end = from + extent.bytes, to; from < end; from = to) {
        to = min_u64(end, round_up(from + 1, LONGEST_RANGE));
        if (!image->ops->zero(image->handle, (struct extent){from, to - from}, must_punch))
            return false;
    }
    return true;
}

bool image_write_zeros(const struct image *image, struct extent extent)
{
    static const char zeros[64 * KIB];
    if (image->ops)
        return zero_served(image, extent, false);
    for (uint64_t done = 0; done < extent.bytes; done += sizeof zeros)
        if (!image_write(
                image, zeros,
                (struct extent){extent.offset + done, min_u64(sizeof zeros, extent.bytes - done)}))
            return false;
    return true;
}

bool image_punch(const struct image *image, struct extent extent)
{
    return image->ops ? zero_served(image, extent, true)
                      : fallocate(image->fd, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE,
                                  (off_t)extent.offset, (off_t)extent.bytes) == 0;
}

bool image_flush(const struct image *image)
{
    return image->ops ? image->ops->flush(image->handle) : fdatasync(image->fd) == 0;
}

uint64_t image_data_bytes(const struct image *image)
{
    uint64_t bytes = 0;
    for (struct extent data = {0}; (data = image_next_data(image, data.offset + data.bytes)).bytes;)
        bytes += data.bytes;
    return bytes;
}
