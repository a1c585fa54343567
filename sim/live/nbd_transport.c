/* Transfers to and from an NBD server, over one connection. */
#include "live/transfer.h"

#include "base/memory.h"

#include <errno.h>
#include <libnbd.h>
#include <stdlib.h>

/* The protocol lets a server refuse a longer read or write. */
#define LONGEST_COMMAND (32 * MIB)

struct command_slot {
    struct nbd_transport *owner;
    struct transfer *transfer;
    int64_t moved;
    struct command_slot *next;
};

struct nbd_transport {
    struct transport transport;
    struct nbd_handle *handle;
    struct command_slot slots[MOST_IN_FLIGHT], *free, *ended, **last_ended;
};

static void note_end(struct command_slot *slot, int code)
{
    slot->moved = code ? -code : slot->moved;
    slot->next = NULL;
    *slot->owner->last_ended = slot;
    slot->owner->last_ended = &slot->next;
}

/* NOLINTNEXTLINE(readability-non-const-parameter): libnbd gives the type. */
static int complete(void *slot, int *code)
{
    note_end(slot, *code);
    return 1; /* libnbd may forget the command. */
}

static void send_transfer(struct transport *transport, struct transfer *transfer)
{
    struct nbd_transport *nbd = (struct nbd_transport *)transport;
    struct command_slot *slot = nbd->free;
    nbd->free = slot->next;
    slot->transfer = transfer;
    slot->moved = min_i64(transfer->bytes - transfer->done_bytes, LONGEST_COMMAND);
    size_t bytes = (size_t)slot->moved;
    uint64_t offset = (uint64_t)(transfer->offset + transfer->done_bytes);
    nbd_completion_callback done = {.callback = complete, .user_data = slot};
    int64_t cookie;
    if (transfer->direction == FLUSH)
        cookie = nbd_aio_flush(nbd->handle, done, 0);
    else if (transfer->direction == TRIM)
        cookie = nbd_aio_trim(nbd->handle, bytes, offset, done, 0);
    else if (transfer->direction == WRITE)
        cookie = nbd_aio_pwrite(nbd->handle, transfer->data + transfer->done_bytes, bytes, offset,
                                done, 0);
    else
        cookie = nbd_aio_pread(nbd->handle, transfer->data + transfer->done_bytes, bytes, offset,
                               done, 0);
    if (cookie < 0)
        note_end(slot, nbd_get_errno() ? nbd_get_errno() : EIO);
}

/* If the connection breaks, libnbd completes every command with an error. */
static struct transfer *take(struct transport *transport, int64_t wait_ns, int64_t *moved)
{
    struct nbd_transport *nbd = (struct nbd_transport *)transport;
    if (!nbd->ended)
        nbd_poll(nbd->handle, (int)(wait_ns / MILLISECOND));
    struct command_slot *slot = nbd->ended;
    if (!slot)
        return NULL;
    if (!(nbd->ended = slot->next))
        nbd->last_ended = &nbd->ended;
    slot->next = nbd->free;
    nbd->free = slot;
    *moved = slot->moved;
    return slot->transfer;
}

static void destroy(struct transport *transport)
{
    struct nbd_transport *nbd = (struct nbd_transport *)transport;
    if (nbd->handle && nbd_aio_in_flight(nbd->handle) == 0)
        nbd_shutdown(nbd->handle, 0);
    nbd_close(nbd->handle);
    free(nbd);
}

struct transport *nbd_transport_create(const char *socket, struct error *error)
{
    struct nbd_transport *nbd = memory_alloc(1, sizeof *nbd, error);
    if (!nbd)
        return NULL;
    nbd->transport = (struct transport){send_transfer, take, destroy};
    nbd->last_ended = &nbd->ended;
    for (struct command_slot *slot = nbd->slots; slot < nbd->slots + MOST_IN_FLIGHT; slot++) {
        *slot = (struct command_slot){nbd, .next = nbd->free};
        nbd->free = slot;
    }
    if ((nbd->handle = nbd_create()) && nbd_set_pread_initialize(nbd->handle, false) == 0 &&
        nbd_connect_unix(nbd->handle, socket) == 0)
        return &nbd->transport;
    error_set(error, ERROR_RUN, "cannot connect to the volume's server: %s", nbd_get_error());
    destroy(&nbd->transport);
    return NULL;
}
