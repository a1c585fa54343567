#include "capture/image.h"

#include "volume/volume.h"

#include <errno.h>
#include <fcntl.h>
#include <libnbd.h>
#include <string.h>
#include <unistd.h>

/* NBD servers take at most this much data in a request, and a range of less than 4 GiB. */
#define LONGEST_TRANSFER (32 * MIB)
#define LONGEST_RANGE GIB

bool image_enter(struct image *image, const char *qemu_options, enum image_access access,
                 struct error *error)
{
    const char *words[] = {
        "qemu-nbd",   access == IMAGE_READ ? "--read-only" : "--discard=unmap", "--image-opts",
        qemu_options, access == IMAGE_SNAPSHOT ? "--snapshot" : NULL,           NULL};
    struct nbd_handle *nbd = nbd_create();
    /* QEMU takes requests of any alignment, though it asks for whole sectors. */
    if (nbd && nbd_add_meta_context(nbd, LIBNBD_CONTEXT_BASE_ALLOCATION) == 0 &&
        nbd_set_strict_mode(nbd, nbd_get_strict_mode(nbd) & ~(uint32_t)LIBNBD_STRICT_ALIGN) == 0 &&
        nbd_connect_systemd_socket_activation(nbd, (char **)words) == 0) {
        image->nbd = nbd;
        image->size = (uint64_t)max_i64(nbd_get_size(nbd), 0);
        return true;
    }
    error_set(error, ERROR_RUN, "qemu-nbd could not serve it (%s)", nbd_get_error());
    nbd_close(nbd);
    return false;
}

void image_close(struct image *image)
{
    if (image->nbd) {
        nbd_shutdown(image->nbd, 0);
        nbd_close(image->nbd);
    }
    if (image->fd >= 0)
        close(image->fd);
    *image = (struct image){.fd = -1};
}

/* Turns the result of a libnbd call into that of a system call that moved `bytes`. */
static ssize_t moved(int result, uint64_t bytes)
{
    if (result == 0)
        return (ssize_t)bytes;
    errno = nbd_get_errno() ? nbd_get_errno() : EIO;
    return -1;
}

/* libnbd sets the types of the parameters. */
static int keep_first_status(void *status, const char *context, uint64_t offset, uint32_t *entries,
                             size_t count, int *error) // NOLINT(readability-non-const-parameter)
{
    (void)context, (void)offset, (void)error;
    if (count >= 2)
        memcpy(status, entries, 2 * sizeof *entries);
    return 0;
}

static struct extent next_data_by_nbd(const struct image *image, uint64_t from)
{
    while (from < image->size) {
        struct {
            uint32_t bytes, flags;
        } status = {0};
        uint64_t left = image->size - from;
        if (nbd_block_status(image->nbd, min_u64(left, LONGEST_RANGE), from,
                             (nbd_extent_callback){keep_first_status, .user_data = &status},
                             LIBNBD_CMD_FLAG_REQ_ONE) != 0 ||
            status.bytes == 0)
            return (struct extent){from, left};
        if (!(status.flags & LIBNBD_STATE_ZERO))
            return (struct extent){from, min_u64(status.bytes, left)};
        from += status.bytes;
    }
    return (struct extent){image->size, 0};
}

static bool succeeded(int code)
{
    errno = code;
    return code == 0;
}

static struct extent next_data_of_volume(const struct image *image, uint64_t from)
{
    for (uint64_t bytes; from < image->size; from += bytes) {
        bool is_data;
        bytes = min_u64(image->size - from, LONGEST_RANGE);
        if (volume_extent(image->volume, from, &bytes, &is_data) != 0 || is_data)
            return (struct extent){from, bytes};
    }
    return (struct extent){image->size, 0};
}

struct extent image_next_data(const struct image *image, uint64_t from)
{
    if (image->volume)
        return next_data_of_volume(image, from);
    if (image->nbd)
        return next_data_by_nbd(image, from);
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
    if (image->volume && !succeeded(volume_read(image->volume, data, extent.offset, wanted)))
        return -1;
    uint64_t done = image->volume ? wanted : 0;
    for (ssize_t count = -1; count != 0 && done < wanted; done += (uint64_t)max_i64(count, 0)) {
        uint64_t bytes = min_u64(wanted - done, LONGEST_TRANSFER), offset = extent.offset + done;
        char *to = (char *)data + done;
        count = image->nbd ? moved(nbd_pread(image->nbd, to, bytes, offset, 0), bytes)
                           : pread(image->fd, to, bytes, (off_t)offset);
        if (count < 0 && errno != EINTR)
            return -1;
    }
    memset((char *)data + done, 0, extent.bytes - done);
    return (int64_t)done;
}

bool image_write(const struct image *image, const void *data, struct extent extent)
{
    if (image->volume)
        return succeeded(volume_write(image->volume, data, extent.offset, extent.bytes));
    for (uint64_t done = 0; done < extent.bytes;) {
        uint64_t bytes = min_u64(extent.bytes - done, LONGEST_TRANSFER);
        uint64_t offset = extent.offset + done;
        const char *from = (const char *)data + done;
        ssize_t count = image->nbd ? moved(nbd_pwrite(image->nbd, from, bytes, offset, 0), bytes)
                                   : pwrite(image->fd, from, bytes, (off_t)offset);
        if (count < 0 && errno != EINTR)
            return false;
        done += (uint64_t)max_i64(count, 0);
    }
    return true;
}

static bool zero_by_nbd(const struct image *image, struct extent extent, uint32_t flags)
{
    for (uint64_t done = 0; done < extent.bytes; done += LONGEST_RANGE) {
        uint64_t bytes = min_u64(extent.bytes - done, LONGEST_RANGE);
        if (moved(nbd_zero(image->nbd, bytes, extent.offset + done, flags), bytes) < 0)
            return false;
    }
    return true;
}

bool image_write_zeros(const struct image *image, struct extent extent)
{
    static const char zeros[64 * KIB];
    if (image->volume)
        return succeeded(volume_zero(image->volume, extent.offset, extent.bytes));
    if (image->nbd)
        return zero_by_nbd(image, extent, 0);
    for (uint64_t done = 0; done < extent.bytes; done += sizeof zeros)
        if (!image_write(
                image, zeros,
                (struct extent){extent.offset + done, min_u64(sizeof zeros, extent.bytes - done)}))
            return false;
    return true;
}

bool image_punch(const struct image *image, struct extent extent)
{
    if (image->volume)
        return image_write_zeros(image, extent);
    return image->nbd ? zero_by_nbd(image, extent, LIBNBD_CMD_FLAG_FAST_ZERO)
                      : fallocate(image->fd, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE,
                                  (off_t)extent.offset, (off_t)extent.bytes) == 0;
}

bool image_flush(const struct image *image)
{
    if (image->volume)
        return succeeded(volume_flush(image->volume));
    return image->nbd ? moved(nbd_flush(image->nbd, 0), 0) == 0 : fdatasync(image->fd) == 0;
}

uint64_t image_data_bytes(const struct image *image)
{
    uint64_t bytes = 0;
    for (struct extent data = {0}; (data = image_next_data(image, data.offset + data.bytes)).bytes;)
        bytes += data.bytes;
    return bytes;
}
