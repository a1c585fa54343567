#include "capture/nbdkit/next_layer.h"

#include <errno.h>

static bool succeeded(int result, const int *cause)
{
    errno = *cause;
    return result == 0;
}

static ssize_t read_part(void *handle, void *data, struct extent extent)
{
    nbdkit_next *next = handle;
    int cause = 0,
        result = next->pread(next, data, (uint32_t)extent.bytes, extent.offset, 0, &cause);
    return succeeded(result, &cause) ? (ssize_t)extent.bytes : -1;
}

static ssize_t write_part(void *handle, const void *data, struct extent extent)
{
    nbdkit_next *next = handle;
    int cause = 0,
        result = next->pwrite(next, data, (uint32_t)extent.bytes, extent.offset, 0, &cause);
    return succeeded(result, &cause) ? (ssize_t)extent.bytes : -1;
}

static bool zero(void *handle, struct extent extent, bool must_punch)
{
    nbdkit_next *next = handle;
    uint32_t flags = must_punch ? NBDKIT_FLAG_MAY_TRIM : 0;
    flags |= must_punch && next->can_fast_zero(next) == 1 ? NBDKIT_FLAG_FAST_ZERO : 0;
    int cause = 0;
    return succeeded(next->zero(next, (uint32_t)extent.bytes, extent.offset, flags, &cause),
                     &cause);
}

static bool flush(void *handle)
{
    nbdkit_next *next = handle;
    int cause = 0;
    return succeeded(next->flush(next, 0, &cause), &cause);
}

static bool begins_with_hole(void *handle, struct extent *range)
{
    nbdkit_next *next = handle;
    struct nbdkit_extents *extents =
        nbdkit_extents_new(range->offset, range->offset + range->bytes);
    struct nbdkit_extent first = {.length = range->bytes};
    int cause = 0;
    if (extents &&
        next->extents(next, (uint32_t)range->bytes, range->offset, NBDKIT_FLAG_REQ_ONE, extents,
                      &cause) == 0 &&
        nbdkit_extents_count(extents) > 0)
        first = nbdkit_get_extent(extents, 0);
    nbdkit_extents_free(extents);
    range->bytes = first.length;
    return first.type & NBDKIT_EXTENT_ZERO;
}

static void close_context(void *handle)
{
    nbdkit_next *next = handle;
    next->finalize(next);
    nbdkit_next_context_close(next);
}

static const struct image_ops next_ops = {read_part, write_part,       zero,
                                          flush,     begins_with_hole, close_context};

/* nbdkit wants each ability to be asked for before it is used. */
static bool is_able(nbdkit_next *next)
{
    return next->can_write(next) == 1 && next->can_flush(next) == 1 &&
           next->can_zero(next) > NBDKIT_ZERO_NONE && next->can_fast_zero(next) >= 0 &&
           next->can_extents(next) >= 0 && next->can_fua(next) >= 0;
}

bool next_layer_open(struct image *image, nbdkit_backend *backend, struct error *error)
{
    nbdkit_next *next = nbdkit_next_context_open(backend, false, "", true);
    int64_t size = next && next->prepare(next) == 0 ? next->get_size(next) : -1;
    if (size < 0 || !is_able(next))
        return fail_run(error, "the recorder needs a disk that can be written, zeroed and flushed");
    *image = (struct image){-1, (uint64_t)size, &next_ops, next};
    return true;
}
