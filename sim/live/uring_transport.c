/* Transfers to and from a file or device, through io_uring. */
#include "live/transfer.h"

#include <errno.h>
#include <liburing.h>
#include <stdlib.h>
#include <string.h>

struct uring_transport {
    struct transport transport;
    struct io_uring ring;
    int fd;
    struct error *error;
};

/* The ring has a slot for every transfer that may be in flight, so there is always one free. */
static void send_transfer(struct transport *transport, struct transfer *transfer)
{
    struct uring_transport *uring = (struct uring_transport *)transport;
    struct io_uring_sqe *entry = io_uring_get_sqe(&uring->ring);
    if (transfer->direction == FLUSH)
        io_uring_prep_fsync(entry, uring->fd, IORING_FSYNC_DATASYNC);
    else
        io_uring_prep_rw(transfer->direction == WRITE ? IORING_OP_WRITE : IORING_OP_READ, entry,
                         uring->fd, transfer->data + transfer->done_bytes,
                         (unsigned)min_i64(transfer->bytes - transfer->done_bytes, GIB),
                         (uint64_t)(transfer->offset + transfer->done_bytes));
    io_uring_sqe_set_data(entry, transfer);
    int code;
    while ((code = io_uring_submit(&uring->ring)) == -EINTR || code == -EAGAIN)
        continue;
    if (code < 0)
        error_set(uring->error, ERROR_RUN, "io_uring refused a transfer: %s", strerror(-code));
}

static struct transfer *take(struct transport *transport, int64_t wait_ns, int64_t *moved)
{
    struct io_uring *ring = &((struct uring_transport *)transport)->ring;
    struct io_uring_cqe *completion;
    if (wait_ns > 0)
        io_uring_wait_cqe_timeout(ring, &completion,
                                  &(struct __kernel_timespec){wait_ns / SECOND, wait_ns % SECOND});
    if (io_uring_peek_cqe(ring, &completion) != 0)
        return NULL;
    struct transfer *transfer = io_uring_cqe_get_data(completion);
    *moved = completion->res;
    io_uring_cqe_seen(ring, completion);
    return transfer;
}

static void destroy(struct transport *transport)
{
    io_uring_queue_exit(&((struct uring_transport *)transport)->ring);
    free(transport);
}

struct transport *uring_transport_create(int fd, const char **reason, struct error *error)
{
    struct uring_transport *uring = malloc(sizeof *uring);
    int code = uring ? io_uring_queue_init(MOST_IN_FLIGHT, &uring->ring, 0) : -ENOMEM;
    if (!uring || code < 0) {
        *reason = strerror(-code);
        free(uring);
        return NULL;
    }
    uring->transport = (struct transport){send_transfer, take, destroy};
    uring->fd = fd;
    uring->error = error;
    if (uring->ring.features & IORING_FEAT_RW_CUR_POS) /* It came with plain reads and writes. */
        return &uring->transport;
    *reason = "it needs Linux 5.6";
    destroy(&uring->transport);
    return NULL;
}
