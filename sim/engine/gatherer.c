#include "engine/gatherer.h"

#include "base/memory.h"

#include <stdlib.h>
#include <string.h>

enum { MOST_HELD_BLOCKS = 512 };

const struct hiods_option gatherer_options[] = {
    {"runs.wait", HIODS_DURATION, 0, "2ms", .max = DAY,
     .help = "`idedup`, `hpdedup`: how long a write may wait for the next to lengthen its run of "
             "duplicates. With 0, none waits."},
    {0},
};

/* A stream holds nothing while its request has no blocks. */
struct held {
    struct gatherer *gatherer;
    struct event timeout;
    struct request request;
    int64_t issued_ns;
    struct waiter *waiters;
    struct fingerprint contents[MOST_HELD_BLOCKS];
};

struct gatherer {
    struct block_layer layer, *below;
    const struct scheme *scheme;
    struct event_queue *events;
    struct error *error;
    int64_t wait_ns;
    struct io_pool ios;
    struct waiter_pool waiters;
    size_t holding;
    struct held streams[MAX_STREAMS];
};

struct joined_write {
    struct io io;
    struct account account;
    struct waiter *waiters;
};

static void write_done(struct io *io)
{
    struct gatherer *gatherer = io->owner;
    struct joined_write *write = (struct joined_write *)io;
    struct waiter *waiters = write->waiters;
    int64_t finish_ns = io->finish_ns;
    account_close(&write->account, finish_ns);
    for (const struct waiter *waiter = waiters; waiter; waiter = waiter->next) {
        if (waiter->io->account) {
            account_add(waiter->io->account, ORIGIN_GATHERING, write->account.from_ns);
            account_follow(waiter->io->account, &write->account, finish_ns);
        }
    }
    io_close(&gatherer->ios, io);
    io_wake_all(&waiters, finish_ns, &gatherer->waiters);
}

static bool send(struct held *held)
{
    struct gatherer *gatherer = held->gatherer;
    struct request request = held->request;
    if (request.blocks == 0)
        return true;
    struct joined_write *write =
        io_open(&gatherer->ios, sizeof *write, write_done, gatherer, gatherer->error);
    if (!write)
        return false;
    write->waiters = held->waiters;
    account_open(write->io.account = &write->account, gatherer->events->now_ns);
    held->waiters = NULL;
    held->request.blocks = 0;
    gatherer->holding--;
    event_cancel(gatherer->events, &held->timeout);
    if (!gatherer->below->submit(gatherer->below, &request, 0, held->issued_ns, &write->io))
        return false;
    io_put(&write->io, gatherer->events->now_ns);
    return true;
}

static void time_out(void *owner)
{
    send(owner);
}

static bool can_be_held(const struct request *request)
{
    return request->direction == WRITE &&
           !(request->flags & (PARTIAL_FIRST | PARTIAL_LAST | FUA)) &&
           request->blocks <= MOST_HELD_BLOCKS / 2;
}

static bool continues(const struct request *earlier, const struct request *request)
{
    return earlier->blocks > 0 && can_be_held(request) &&
           earlier->address + earlier->blocks == request->address &&
           ((earlier->flags ^ request->flags) & ~CONTINUES) == (request->flags & STREAM_ENDS);
}

/* A page cache sends the pages of one write one by one, and marks all but the first. */
static bool next_page_follows(const struct request *request, size_t following)
{
    return following > 0 && request->flags & FROM_CACHE && request[1].flags & CONTINUES;
}

static bool awaits_more(const struct gatherer *gatherer, const struct request *write)
{
    const struct scheme *scheme = gatherer->scheme;
    return gatherer->wait_ns > 0 && scheme->type->awaits_more &&
           scheme->type->awaits_more(scheme, write);
}

static bool hold(struct held *held, const struct request *request, size_t following,
                 int64_t issued_ns, struct io *io)
{
    struct gatherer *gatherer = held->gatherer;
    struct request *joined = &held->request;
    bool is_first = joined->blocks == 0;
    if (is_first) {
        *joined = *request;
        joined->content = held->contents;
        joined->blocks = 0;
        held->issued_ns = issued_ns;
        gatherer->holding++;
    }
    memcpy(held->contents + joined->blocks, request->content,
           request->blocks * sizeof *request->content);
    joined->blocks += request->blocks;
    joined->flags |= request->flags & STREAM_ENDS;
    if (io->account)
        account_add(io->account, WAIT_FOR_ENGINE, gatherer->events->now_ns);
    if (!io_wait_in(&held->waiters, io, &gatherer->waiters, gatherer->error))
        return false;
    if (!is_first && (!can_be_held(joined) ||
                      !(next_page_follows(request, following) || awaits_more(gatherer, joined))))
        return send(held);
    event_schedule(gatherer->events, &held->timeout, gatherer->events->now_ns + gatherer->wait_ns);
    return true;
}

static bool route(struct gatherer *gatherer, const struct request *request, size_t following,
                  int64_t issued_ns, struct io *io)
{
    struct held *held = &gatherer->streams[stream_of(request->address)];
    if (continues(&held->request, request))
        return hold(held, request, following, issued_ns, io);
    for (size_t at = 0; needs_flush(request) && gatherer->holding > 0; at++)
        if (!send(&gatherer->streams[at]))
            return false;
    if (!send(held))
        return false;
    if (can_be_held(request) &&
        (next_page_follows(request, following) || awaits_more(gatherer, request)))
        return hold(held, request, following, issued_ns, io);
    return gatherer->below->submit(gatherer->below, request, following, issued_ns, io);
}

static bool submit(struct block_layer *layer, const struct request *request, size_t following,
                   int64_t issued_ns, struct io *io)
{
    struct gatherer *gatherer = (struct gatherer *)layer;
    bool ok = route(gatherer, request, following, issued_ns, io);
    layer->ready_ns = gatherer->below->ready_ns;
    return ok;
}

struct gatherer *gatherer_create(const struct config *config, const struct scheme *scheme,
                                 bool is_under_cache, struct block_layer *below,
                                 struct event_queue *events, struct error *error)
{
    int64_t wait_ns;
    config_read(config, gatherer_options, &wait_ns);
    bool is_needed = (scheme->type->awaits_more && wait_ns > 0) ||
                     (is_under_cache && scheme->type->unit == UNIT_WHOLE_REQUEST);
    struct gatherer *gatherer = is_needed ? memory_alloc(1, sizeof *gatherer, error) : NULL;
    if (!gatherer)
        return NULL;
    gatherer->layer.submit = submit;
    gatherer->below = below;
    gatherer->scheme = scheme;
    gatherer->events = events;
    gatherer->error = error;
    gatherer->wait_ns = wait_ns;
    for (struct held *held = gatherer->streams;
         held < gatherer->streams + MAX_STREAMS && !error->kind; held++) {
        held->gatherer = gatherer;
        event_register(events, &held->timeout, time_out, held, error);
    }
    return gatherer;
}

void gatherer_destroy(struct gatherer *gatherer)
{
    if (!gatherer)
        return;
    io_pool_release(&gatherer->ios);
    waiter_pool_release(&gatherer->waiters);
    free(gatherer);
}

struct block_layer *gatherer_layer(struct gatherer *gatherer)
{
    return &gatherer->layer;
}
