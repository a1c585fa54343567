#include "live/disk.h"

#include "base/memory.h"
#include "base/wall_clock.h"
#include "live/payload.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { ALIGNMENT = 4096 };

struct disk {
    const struct target *target;
    const int64_t *epoch_ns;
    struct error *error;
    const char *fallback_reason;
    struct transport *transport; /* This is NULL if there is a reason to fall back. */
    struct transfer *free[FLUSH + 1], *in_flight[MOST_IN_FLIGHT];
    size_t count, held_flushes;
    uint64_t started;
    bool closing;
};

struct disk *disk_create(const struct target *target, bool use_uring, const int64_t *epoch_ns,
                         struct error *error)
{
    struct disk *disk = memory_alloc(1, sizeof *disk, error);
    if (!disk)
        return NULL;
    disk->target = target;
    disk->epoch_ns = epoch_ns;
    disk->error = error;
    if (use_uring)
        disk->transport = uring_transport_create(target->fd, &disk->fallback_reason, error);
    else
        disk->fallback_reason = "it was turned off";
    return disk;
}

struct disk *disk_connect(const struct target *target, const char *socket, const int64_t *epoch_ns,
                          struct error *error)
{
    struct transport *transport = nbd_transport_create(socket, error);
    struct disk *disk = transport ? memory_alloc(1, sizeof *disk, error) : NULL;
    if (disk)
        *disk = (struct disk){target, epoch_ns, error, .transport = transport};
    else if (transport)
        transport->destroy(transport);
    return disk;
}

void disk_destroy(struct disk *disk)
{
    if (!disk)
        return;
    /* The kernel may still be using the buffers. */
    disk->closing = true;
    for (int tries = 0; disk->count > 0 && tries < 600;
         tries += !disk_poll(disk, 100 * MILLISECOND))
        continue;
    if (disk->transport)
        disk->transport->destroy(disk->transport);
    for (size_t direction = 0; direction < COUNT_OF(disk->free); direction++) {
        while (disk->free[direction]) {
            struct transfer *transfer = disk->free[direction];
            disk->free[direction] = transfer->next_free;
            free(transfer->data);
            free(transfer);
        }
    }
    free(disk);
}

const char *disk_fallback_reason(const struct disk *disk)
{
    return disk->fallback_reason;
}

size_t disk_in_flight(const struct disk *disk)
{
    return disk->count;
}

struct transfer *disk_prepare(struct disk *disk, enum direction direction, int64_t offset,
                              int64_t bytes)
{
    struct transfer **unused = &disk->free[direction];
    if (!*unused && !(*unused = memory_alloc(1, sizeof **unused, disk->error)))
        return NULL;
    struct transfer *transfer = *unused;
    if (transfer->room < bytes && direction < DIRECTIONS) {
        int64_t room = (bytes + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT;
        free(transfer->data);
        transfer->data = aligned_alloc(ALIGNMENT, (size_t)room);
        transfer->room = transfer->data ? room : 0;
        transfer->primed_bytes = 0;
        if (!transfer->data) {
            error_set(disk->error, ERROR_RUN, "out of memory");
            return NULL;
        }
    }
    *unused = transfer->next_free;
    *transfer = (struct transfer){direction,
                                  offset,
                                  bytes,
                                  transfer->data,
                                  .primed_bytes = transfer->primed_bytes,
                                  .room = transfer->room};
    return transfer;
}

static void recycle(struct disk *disk, struct transfer *transfer)
{
    transfer->next_free = disk->free[transfer->direction];
    disk->free[transfer->direction] = transfer;
}

/* Takes in what one system call moved, or its negated errno. True if the transfer must go on. */
static bool continues_after(struct disk *disk, struct transfer *transfer, int64_t moved)
{
    if (transfer->direction == FLUSH) {
        if (moved < 0 && moved != -EINTR)
            error_set(disk->error, ERROR_RUN, "%s: cannot flush: %s", disk->target->path,
                      strerror((int)-moved));
        return moved == -EINTR;
    }
    transfer->done_bytes += max_i64(moved, 0);
    if (moved == -EINTR || moved == -EAGAIN ||
        (moved > 0 && transfer->done_bytes < transfer->bytes))
        return true;
    if (moved <= 0)
        error_set(disk->error, ERROR_RUN, "%s: cannot %s at byte %lld: %s", disk->target->path,
                  direction_name(transfer->direction),
                  (long long)transfer->offset + transfer->done_bytes,
                  moved ? strerror((int)-moved) : "that is past its end");
    else if (transfer->verifies &&
             !payload_matches(transfer->data, (size_t)transfer->bytes, transfer->expected))
        error_set(disk->error, ERROR_RUN,
                  "%s: the read-back failed: logical block %llu, at byte %lld, is not what was "
                  "written",
                  disk->target->path, (unsigned long long)transfer->address,
                  (long long)transfer->offset);
    return false;
}

static void finish(struct disk *disk, struct transfer *transfer)
{
    struct io *io = transfer->io;
    recycle(disk, transfer);
    if (io && !disk->closing)
        io_put(io, wall_clock_ns() - *disk->epoch_ns);
}

static void transfer_now(struct disk *disk, struct transfer *transfer)
{
    ssize_t moved;
    do {
        char *data = transfer->done_bytes ? transfer->data + transfer->done_bytes : transfer->data;
        size_t left = (size_t)(transfer->bytes - transfer->done_bytes);
        off_t offset = transfer->offset + transfer->done_bytes;
        moved = transfer->direction == FLUSH   ? fdatasync(disk->target->fd)
                : transfer->direction == WRITE ? pwrite(disk->target->fd, data, left, offset)
                                               : pread(disk->target->fd, data, left, offset);
    } while (continues_after(disk, transfer, moved < 0 ? -errno : moved));
    finish(disk, transfer);
}

static void enqueue(struct disk *disk, struct transfer *transfer)
{
    disk->transport->send(disk->transport, transfer);
}

/* A device may reorder what it has in flight, which is safe only among reads. */
static bool must_wait(const struct disk *disk, const struct transfer *transfer)
{
    for (size_t at = 0; at < disk->count; at++) {
        const struct transfer *other = disk->in_flight[at];
        if (other->offset < transfer->offset + transfer->bytes &&
            transfer->offset < other->offset + other->bytes &&
            (other->direction != READ || transfer->direction != READ))
            return true;
    }
    return disk->count == MOST_IN_FLIGHT;
}

/* A flush covers only the writes that have completed, so it is held until the earlier ones have. */
static void release_flushes(struct disk *disk)
{
    uint64_t oldest_write = UINT64_MAX;
    for (size_t at = 0; at < disk->count; at++)
        if (disk->in_flight[at]->direction == WRITE || disk->in_flight[at]->direction == TRIM)
            oldest_write = min_u64(oldest_write, disk->in_flight[at]->number);
    for (size_t at = 0; at < disk->count; at++) {
        struct transfer *transfer = disk->in_flight[at];
        if (transfer->is_held && transfer->number < oldest_write) {
            transfer->is_held = false;
            disk->held_flushes--;
            enqueue(disk, transfer);
        }
    }
}

bool disk_start(struct disk *disk, struct transfer *transfer)
{
    while (!disk->error->kind && must_wait(disk, transfer))
        disk_poll(disk, 100 * MILLISECOND);
    if (disk->error->kind) {
        recycle(disk, transfer);
        return false;
    }
    if (transfer->io)
        io_hold(transfer->io);
    if (disk->fallback_reason) {
        transfer_now(disk, transfer);
    } else {
        disk->in_flight[disk->count++] = transfer;
        transfer->number = disk->started++;
        transfer->is_held = transfer->direction == FLUSH;
        disk->held_flushes += transfer->is_held;
        if (transfer->is_held)
            release_flushes(disk);
        else
            enqueue(disk, transfer);
    }
    return !disk->error->kind;
}

bool disk_fetch(struct disk *disk, struct transfer *transfer, void *into)
{
    while (!disk->error->kind && must_wait(disk, transfer))
        disk_poll(disk, 100 * MILLISECOND);
    transfer->io = NULL;
    transfer_now(disk, transfer);
    memcpy(into, transfer->data, (size_t)transfer->bytes);
    return !disk->error->kind;
}

bool disk_poll(struct disk *disk, int64_t wait_ns)
{
    struct transfer *transfer;
    int64_t moved;
    bool any = false;
    while (disk->count > 0 &&
           (transfer = disk->transport->take(disk->transport, any ? 0 : wait_ns, &moved))) {
        any = true;
        if (continues_after(disk, transfer, moved)) {
            enqueue(disk, transfer);
            continue;
        }
        size_t at = 0;
        while (disk->in_flight[at] != transfer)
            at++;
        disk->in_flight[at] = disk->in_flight[--disk->count];
        finish(disk, transfer);
    }
    if (any && disk->held_flushes > 0)
        release_flushes(disk);
    return any;
}

bool disk_wait_for_all(struct disk *disk)
{
    while (disk->count > 0 && !disk->error->kind)
        disk_poll(disk, 100 * MILLISECOND);
    return !disk->error->kind;
}
