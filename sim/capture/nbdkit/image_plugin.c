/* The nbdkit plug-in that serves a disk image to the recorder. nbdkit has one plug-in to a process,
 * and no object to hold its state, so this file has a global. */
#define NBDKIT_API_VERSION 2
#define THREAD_MODEL NBDKIT_THREAD_MODEL_PARALLEL

#include "capture/nbdkit/handovers.h"
#include "capture/qemu_image.h"

#include <errno.h>
#include <nbdkit-plugin.h>
#include <unistd.h>

static struct image image;

static bool open_image(struct error *error)
{
    const struct image_handover *handover =
        handover_open(PLUGIN_HANDOVER_FD, sizeof *handover, error);
    if (!handover)
        return false;
    uint64_t raw_size = (uint64_t)lseek(IMAGE_FD, 0, SEEK_END);
    image = (struct image){IMAGE_FD, .size = raw_size};
    if ((handover->is_container || handover->is_snapshot) &&
        !image_enter(&image, handover->qemu_options,
                     handover->is_snapshot ? IMAGE_SNAPSHOT : IMAGE_WRITE, error))
        return false;
    /* QEMU rounds a raw image up to whole sectors. */
    image.size = handover->is_container ? image.size : raw_size;
    return true;
}

static int get_ready(void)
{
    struct error error = {0};
    if (open_image(&error))
        return 0;
    nbdkit_error("%s", error.message);
    return -1;
}

static int after_fork(void)
{
    obey_only_the_keeper();
    return 0;
}

/* QEMU writes out a container's tables as it closes it. */
static void cleanup(void)
{
    image_close(&image);
}

static void *open_client(int is_read_only)
{
    (void)is_read_only;
    return NBDKIT_HANDLE_NOT_NEEDED;
}

static int64_t get_size(void *client)
{
    (void)client;
    return (int64_t)image.size;
}

static int can(void *client)
{
    (void)client;
    return 1;
}

static int reply(bool ok, const char *what)
{
    int cause = errno;
    if (!ok)
        nbdkit_error("%s: %m", what);
    errno = cause;
    return ok ? 0 : -1;
}

static int serve_read(void *client, void *data, uint32_t bytes, uint64_t offset, uint32_t flags)
{
    (void)client, (void)flags;
    return reply(image_read(&image, data, (struct extent){offset, bytes}) >= 0, "read");
}

static int serve_write(void *client, const void *data, uint32_t bytes, uint64_t offset,
                       uint32_t flags)
{
    (void)client, (void)flags;
    return reply(image_write(&image, data, (struct extent){offset, bytes}), "write");
}

static int serve_flush(void *client, uint32_t flags)
{
    (void)client, (void)flags;
    return reply(image_flush(&image), "flush");
}

/* A fast zero may fail, and its caller then writes zeros, so that failure is not logged. */
static int serve_zero(void *client, uint32_t bytes, uint64_t offset, uint32_t flags)
{
    (void)client;
    struct extent extent = {offset, bytes};
    if (flags & NBDKIT_FLAG_FAST_ZERO)
        return image_punch(&image, extent) ? 0 : -1;
    return reply(image_write_zeros(&image, extent), "zero");
}

/* Gives the hole at `offset`, if there is one, and the data that follows. */
static int serve_extents(void *client, uint32_t bytes, uint64_t offset, uint32_t flags,
                         struct nbdkit_extents *extents)
{
    (void)client, (void)bytes, (void)flags;
    struct extent data = image_next_data(&image, offset);
    if (nbdkit_add_extent(extents, offset, data.offset - offset,
                          NBDKIT_EXTENT_HOLE | NBDKIT_EXTENT_ZERO) != 0)
        return -1;
    return nbdkit_add_extent(extents, data.offset, data.bytes, 0);
}

static struct nbdkit_plugin plugin = {
    .name = "hiods-image",
    .description = "Serves a disk image for hiods-sim",
    .errno_is_preserved = 1,
    .get_ready = get_ready,
    .after_fork = after_fork,
    .cleanup = cleanup,
    .open = open_client,
    .get_size = get_size,
    .can_multi_conn = can,
    .can_fast_zero = can,
    .pread = serve_read,
    .pwrite = serve_write,
    .flush = serve_flush,
    .zero = serve_zero,
    .extents = serve_extents,
};

NBDKIT_REGISTER_PLUGIN(plugin)
