#include "capture/qemu_image.h"

#include <errno.h>
#include <libnbd.h>
#include <string.h>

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

static ssize_t read_part(void *nbd, void *data, struct extent extent)
{
    return moved(nbd_pread(nbd, data, extent.bytes, extent.offset, 0), extent.bytes);
}

static ssize_t write_part(void *nbd, const void *data, struct extent extent)
{
    return moved(nbd_pwrite(nbd, data, extent.bytes, extent.offset, 0), extent.bytes);
}

static bool zero(void *nbd, struct extent extent, bool must_punch)
{
    uint32_t flags = must_punch ? LIBNBD_CMD_FLAG_FAST_ZERO : 0;
    return moved(nbd_zero(nbd, extent.bytes, extent.offset, flags), 0) == 0;
}

static bool flush(void *nbd)
{
    return moved(nbd_flush(nbd, 0), 0) == 0;
}

static bool begins_with_hole(void *nbd, struct extent *range)
{
    struct {
        uint32_t bytes, flags;
    } status = {0};
    if (nbd_block_status(nbd, range->bytes, range->offset,
                         (nbd_extent_callback){keep_first_status, .user_data = &status},
                         LIBNBD_CMD_FLAG_REQ_ONE) != 0 ||
        status.bytes == 0)
        return false;
    range->bytes = status.bytes;
    return status.flags & LIBNBD_STATE_ZERO;
}

static void disconnect(void *nbd)
{
    nbd_shutdown(nbd, 0);
    nbd_close(nbd);
}

static const struct image_ops qemu_ops = {read_part, write_part,       zero,
                                          flush,     begins_with_hole, disconnect};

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
        image->ops = &qemu_ops;
        image->handle = nbd;
        image->size = (uint64_t)max_i64(nbd_get_size(nbd), 0);
        return true;
    }
    error_set(error, ERROR_RUN, "qemu-nbd could not serve it (%s)", nbd_get_error());
    nbd_close(nbd);
    return false;
}
