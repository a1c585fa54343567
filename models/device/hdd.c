/* A hard disk: a seek that grows with the root of the distance, the wait for the sector to come
 * round, and the transfer. It picks its next operation from the oldest few that wait, and reports a
 * write as done once its cache has it. As with SATA, nothing passes a flush in the queue, so a
 * flush ends when all before it is on the medium. The defaults are a 7,200 rpm desktop drive. */
#include "models/device/device.h"

#include "base/memory.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum ordering { ORDER_FIFO, ORDER_SEEK, ORDER_POSITIONING };

/* An operation that someone has waited for this long goes next, wherever it lies. */
#define PATIENCE_NS (500 * MILLISECOND)

static const char *const orderings[] = {"fifo", "sstf", "sptf", NULL};

struct hdd_options {
    double rpm, media_rate;
    int64_t track_seek_ns, average_seek_ns, command_ns;
    int ordering;
    int64_t window, cache_bytes;
};

#define FIELD(name) offsetof(struct hdd_options, name)
static const struct hiods_option options[] = {
    {"device.hdd.rpm", HIODS_REAL, FIELD(rpm), "7200", .min = 100, .max = 1e6,
     .help = "Revolutions a minute."},
    {"device.hdd.media_rate", HIODS_RATE, FIELD(media_rate), "100MB/s", .min = 1e5, .max = 1e12,
     .help = "The rate at which data passes under the head."},
    {"device.hdd.track_seek", HIODS_DURATION, FIELD(track_seek_ns), "1ms", .max = SECOND,
     .help = "The seek to the next track."},
    {"device.hdd.average_seek", HIODS_DURATION, FIELD(average_seek_ns), "8.9ms", .max = SECOND,
     .help = "The mean seek between two random tracks."},
    {"device.hdd.command", HIODS_DURATION, FIELD(command_ns), "20us", .max = SECOND,
     .help = "The interface's time for each operation, during which the head is free."},
    {"device.hdd.ordering", HIODS_CHOICE, FIELD(ordering), "sptf", .choices = orderings,
     .help = "What goes next: the oldest, the shortest seek, or the shortest seek and rotation."},
    {"device.hdd.queue_depth", HIODS_INTEGER, FIELD(window), "32", .min = 1, .max = 4096,
     .help = "How many of the oldest waiting operations it chooses from."},
    {"device.hdd.write_cache", HIODS_BYTES, FIELD(cache_bytes), "8MiB", .max = 4 * GIB,
     .help = "Writes that fit in this are reported as done at once."},
    {0},
};

struct waiting {
    struct device_op op;
    int64_t arrival_ns;
    struct io *io; /* NULL once a write is in the cache */
    enum device_use use;
};

struct hdd {
    struct device device;
    struct hdd_options options;
    struct event_queue *events;
    struct error *error;
    struct device_ledger *ledger;
    double turn_ns, block_ns;
    uint64_t track_blocks, cache_blocks;

    uint64_t head;   /* the block after the last one transferred */
    bool has_paused; /* The disk has drained for a flush, so the next sector has gone by. */
    int64_t busy_until_ns;
    struct event dispatch;
    struct waiting *queue; /* from `first` up to `end`, oldest first */
    size_t first, end, capacity;
    size_t uncached_from; /* no write before this place in the queue awaits room in the cache */
    uint64_t cached_blocks, leaving_blocks; /* the second are those being written now */
};

/* Between random tracks the root of the distance, as a share of the stroke, has a mean of 8/15. */
static double seek_ns(const struct hdd *hdd, uint64_t location)
{
    uint64_t from = hdd->head / hdd->track_blocks, to = location / hdd->track_blocks;
    if (from == to)
        return 0;
    double share = (double)((max_u64(from, to) - min_u64(from, to) - 1) * hdd->track_blocks) /
                   (double)hdd->device.capacity_blocks;
    double growth_ns =
        (double)max_i64(0, hdd->options.average_seek_ns - hdd->options.track_seek_ns);
    return (double)hdd->options.track_seek_ns + growth_ns * 15 / 8 * sqrt(fmin(share, 1));
}

/* An operation that continues the last one streams through the drive's buffer, and never waits. */
static double positioning_ns(const struct hdd *hdd, uint64_t location, int64_t start_ns)
{
    if (location == hdd->head && !hdd->has_paused)
        return 0;
    double seek = seek_ns(hdd, location);
    double turns = (double)(location % hdd->track_blocks) / (double)hdd->track_blocks -
                   ((double)start_ns + seek) / hdd->turn_ns;
    return seek + (turns - floor(turns)) * hdd->turn_ns;
}

/* Returns when the medium is done with it. */
static int64_t perform(struct hdd *hdd, const struct waiting *work, int64_t arrival_ns)
{
    const struct device_op *op = &work->op;
    int64_t start_ns = max_i64(arrival_ns, hdd->busy_until_ns);
    int64_t busy_ns =
        llround(positioning_ns(hdd, op->location, start_ns) + op->blocks * hdd->block_ns);
    device_note_work(hdd->ledger, work->io ? work->io : &(struct io){0}, work->use, busy_ns,
                     busy_ns + hdd->options.command_ns);
    hdd->busy_until_ns = start_ns + busy_ns;
    hdd->head = op->location + op->blocks;
    hdd->has_paused = false;
    return hdd->busy_until_ns;
}

static size_t choose(const struct hdd *hdd, int64_t now_ns)
{
    size_t best = hdd->first, end = min_u64(hdd->end, hdd->first + (size_t)hdd->options.window);
    if (hdd->options.ordering == ORDER_FIFO ||
        (hdd->queue[best].io && now_ns - hdd->queue[best].arrival_ns > PATIENCE_NS))
        return best;
    double least_ns = INFINITY;
    for (size_t at = hdd->first; at < end && least_ns > 0 && hdd->queue[at].op.direction != FLUSH;
         at++) {
        uint64_t location = hdd->queue[at].op.location;
        if (at > hdd->first && hdd->queue[at].arrival_ns > now_ns)
            continue;
        double cost_ns = hdd->options.ordering == ORDER_SEEK
                             ? seek_ns(hdd, location)
                             : positioning_ns(hdd, location, now_ns);
        best = cost_ns < least_ns ? at : best;
        least_ns = fmin(least_ns, cost_ns);
    }
    return best;
}

/* Reports the waiting writes that now fit in the cache, in order. */
static void admit_writes(struct hdd *hdd, int64_t now_ns)
{
    for (; hdd->uncached_from < hdd->end; hdd->uncached_from++) {
        struct waiting *waiting = &hdd->queue[hdd->uncached_from];
        struct io *io = waiting->io;
        if (waiting->op.direction == FLUSH)
            return;
        if (waiting->op.direction != WRITE || !io)
            continue;
        if (hdd->cached_blocks + waiting->op.blocks > hdd->cache_blocks)
            return;
        hdd->cached_blocks += waiting->op.blocks;
        waiting->io = NULL;
        device_note_work(hdd->ledger, io, waiting->use, 0, hdd->options.command_ns);
        io_put(io, max_i64(now_ns, waiting->arrival_ns) + hdd->options.command_ns);
    }
}

static void schedule_dispatch(struct hdd *hdd)
{
    if (hdd->leaving_blocks > 0)
        event_schedule(hdd->events, &hdd->dispatch, hdd->busy_until_ns);
    else if (hdd->first < hdd->end)
        event_schedule(hdd->events, &hdd->dispatch,
                       max_i64(hdd->busy_until_ns, hdd->queue[hdd->first].arrival_ns));
}

static void start_next(struct hdd *hdd, int64_t now_ns)
{
    size_t chosen = choose(hdd, now_ns);
    struct waiting next = hdd->queue[chosen];
    memmove(&hdd->queue[hdd->first + 1], &hdd->queue[hdd->first],
            (chosen - hdd->first) * sizeof next);
    hdd->first++;
    hdd->uncached_from += hdd->uncached_from <= chosen;

    hdd->has_paused |= next.op.direction == FLUSH;
    int64_t finish_ns = next.op.direction == FLUSH ? max_i64(now_ns, hdd->busy_until_ns)
                                                   : perform(hdd, &next, now_ns);
    hdd->leaving_blocks = next.io ? 0 : next.op.blocks;
    if (next.io)
        io_put(next.io, finish_ns + hdd->options.command_ns);
}

static void dispatch(void *owner)
{
    struct hdd *hdd = owner;
    int64_t now_ns = hdd->events->now_ns;
    hdd->cached_blocks -= hdd->leaving_blocks;
    hdd->leaving_blocks = 0;
    admit_writes(hdd, now_ns);
    if (hdd->first < hdd->end && hdd->queue[hdd->first].arrival_ns <= now_ns)
        start_next(hdd, now_ns);
    schedule_dispatch(hdd);
}

static bool make_room(struct hdd *hdd)
{
    if (hdd->first > hdd->end / 2) {
        memmove(hdd->queue, hdd->queue + hdd->first, (hdd->end - hdd->first) * sizeof *hdd->queue);
        hdd->end -= hdd->first;
        hdd->uncached_from -= hdd->first;
        hdd->first = 0;
    }
    return array_reserve(hdd->queue, hdd->capacity, hdd->end + 1, hdd->error);
}

static void submit(struct device *device, const struct device_op *op, int64_t arrival_ns,
                   struct io *io)
{
    struct hdd *hdd = (struct hdd *)device;
    struct waiting work = {*op, arrival_ns, io, io->use};
    if (op->urgent) {
        io_extend(io, perform(hdd, &work, arrival_ns) + hdd->options.command_ns);
        schedule_dispatch(hdd);
    } else if (make_room(hdd)) {
        io_hold(io);
        hdd->queue[hdd->end++] = work;
        if (!event_is_scheduled(&hdd->dispatch))
            schedule_dispatch(hdd);
        admit_writes(hdd, arrival_ns);
    }
}

static void flush(struct device *device, int64_t arrival_ns, struct io *io)
{
    submit(device, &(struct device_op){.direction = FLUSH}, arrival_ns, io);
}

static void destroy(struct device *device)
{
    free(((struct hdd *)device)->queue);
    free(device);
}

static struct device *create(const struct device_setup *setup)
{
    struct hdd *hdd = memory_alloc(1, sizeof *hdd, setup->error);
    if (!hdd)
        return NULL;
    config_read(setup->config, options, &hdd->options);
    int64_t block_size = config_general(setup->config).block_size;
    hdd->events = setup->events;
    hdd->error = setup->error;
    hdd->ledger = setup->ledger;
    hdd->turn_ns = 60e9 / hdd->options.rpm;
    hdd->block_ns = 1e9 * (double)block_size / hdd->options.media_rate;
    hdd->track_blocks = (uint64_t)ceil(hdd->turn_ns / hdd->block_ns);
    hdd->device.access_ns = hdd->options.average_seek_ns + llround(hdd->turn_ns / 2);
    hdd->cache_blocks = (uint64_t)(hdd->options.cache_bytes / block_size);
    if (event_register(setup->events, &hdd->dispatch, dispatch, hdd, setup->error))
        return &hdd->device;
    destroy(&hdd->device);
    return NULL;
}

const struct device_type hdd_device = {"hdd", options, create, destroy, submit, .flush = flush};
