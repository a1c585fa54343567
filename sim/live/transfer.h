/* A transfer is a read, a write, a trim, or a flush, which has no bytes. */
#pragma once

#include "kernel/io.h"
#include "kernel/request.h"
#include "live/payload.h"

struct transfer {
    enum direction direction;
    int64_t offset, bytes;
    char *data; /* For a read or write, this is aligned, and at least `bytes` long. */
    struct io *io;
    /* A read that is to be verified says what it must hold, and the address that it stands for. */
    bool verifies;
    struct fingerprint expected;
    uint64_t address;

    /* How much of `data` is primed. Writes reuse only writes' buffers, so the count lasts. */
    int64_t primed_bytes;

    uint64_t number;
    bool is_held; /* This flush is counted as in flight, but waits for earlier writes. */
    int64_t done_bytes, room;
    struct transfer *next_free;
};

/* Fills as much of a write's buffer with noise as earlier writes have not. */
static inline void transfer_prime(struct transfer *transfer, size_t block_size)
{
    if (transfer->primed_bytes < transfer->bytes) {
        payload_prime(transfer->data, (size_t)transfer->bytes, block_size);
        transfer->primed_bytes = transfer->bytes;
    }
}

/* A transport carries transfers while the caller goes on. */
struct transport {
    /* Sends what is left of the transfer, or as much of it as fits in one call. */
    void (*send)(struct transport *transport, struct transfer *transfer);
    /* Returns a transfer whose latest part has ended, waiting up to `wait_ns` for one, or NULL.
     * `*moved` is that part's bytes, or its negated errno. */
    struct transfer *(*take)(struct transport *transport, int64_t wait_ns, int64_t *moved);
    void (*destroy)(struct transport *transport);
};

enum { MOST_IN_FLIGHT = 1024 };

/* Returns NULL if io_uring cannot be used, and then says why in `*reason`. Later errors go to
 * `error`. */
struct transport *uring_transport_create(int fd, const char **reason, struct error *error);
/* Connects to an NBD server on a Unix socket. */
struct transport *nbd_transport_create(const char *socket, struct error *error);
