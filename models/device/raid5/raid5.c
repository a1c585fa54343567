#include "models/device/raid5/raid5.h"

#include "base/memory.h"
#include "config/json_file.h"

#include <stdlib.h>

enum { FAILED_DISK = 0 };

#define FIELD(name) offsetof(struct raid5_options, name)
static const struct hiods_option options[] = {
    {"device.raid5.disks", HIODS_INTEGER, FIELD(disks), .min = 3, .max = MOST_DISKS,
     .help = "Make a RAID-5 of this many devices. `device.capacity` is then the array's."},
    {"device.raid5.stripe_unit", HIODS_BYTES, FIELD(stripe_unit), "65536", .min = 512,
     .max = 16 * MIB, .power_of_two = true, .help = "What one disk holds of a stripe."},
    {"device.raid5.fail_at", HIODS_DURATION, FIELD(fail_at_ns), .max = 3650.0 * DAY,
     .help = "One disk fails at this simulated time, warm-up included. If null, none does."},
    {"device.raid5.rebuild", HIODS_BOOLEAN, FIELD(rebuild), "true",
     .help = "Rebuild it onto a spare at once. Otherwise the array stays degraded."},
    {"device.raid5.min_rebuild_rate", HIODS_RATE, FIELD(min_rebuild_rate), "10MB/s", .min = 1e3,
     .max = 1e15, .help = "The rate that the rebuild keeps to while there are other requests."},
    {"device.raid5.rebuild_chunk", HIODS_BYTES, FIELD(rebuild_chunk), "1MiB", .min = 64 * KIB,
     .max = GIB, .help = "How much it rebuilds at a step."},
    {"device.raid5.quiet", HIODS_DURATION, FIELD(quiet_ns), "500ms", .max = DAY,
     .help = "After this long with no request, the rebuild runs flat out."},
    {0},
};

/* The part of an operation that lies in one stripe. `from` and `to` count the stripe's data. */
struct slice {
    uint64_t stripe, from, to;
    bool urgent, degraded;
};

/* A write waits here for the reads that its parity needs. A flush waits in the same way for the
 * writes that were waiting when it came. */
struct stripe_write {
    struct raid5 *raid;
    struct slice slice;
    bool is_flush;
    int64_t start_ns;
    struct io reads, *parent; /* The parent is NULL while this is free. */
    struct waiter *flushes;   /* These wait for it. */
    struct event reads_over;
    struct stripe_write *next_free, *next;
};

/* Rows of one disk's unit. */
struct rows {
    uint64_t from, to;
};

static uint64_t data_disks(const struct raid5 *raid)
{
    return (uint64_t)raid->options.disks - 1;
}

/* Units 0 up to data_disks hold data, and the last holds parity. */
static size_t disk_of(const struct raid5 *raid, uint64_t stripe, uint64_t unit)
{
    uint64_t disks = (uint64_t)raid->options.disks;
    return (unit + disks - stripe % disks) % disks;
}

static bool is_lost(const struct raid5 *raid, const struct slice *slice, uint64_t unit)
{
    return slice->degraded && disk_of(raid, slice->stripe, unit) == FAILED_DISK;
}

/* The rows of a data unit that the slice covers; for the parity unit, all that it covers of any. */
static struct rows rows_of(const struct raid5 *raid, const struct slice *slice, uint64_t unit)
{
    uint64_t size = raid->unit_blocks, first = slice->from / size;
    if (unit == data_disks(raid) && first != (slice->to - 1) / size)
        return (struct rows){0, size};
    uint64_t start = (unit == data_disks(raid) ? first : unit) * size;
    uint64_t from = max_u64(slice->from, start), to = min_u64(slice->to, start + size);
    return from < to ? (struct rows){from - start, to - start} : (struct rows){0};
}

static void send(struct raid5 *raid, const struct slice *slice, uint64_t unit, struct rows rows,
                 enum direction direction, int64_t at_ns, struct io *io)
{
    if (rows.from == rows.to || is_lost(raid, slice, unit))
        return;
    struct device_op op = {slice->stripe * raid->unit_blocks + rows.from,
                           (uint32_t)(rows.to - rows.from), .direction = (uint8_t)direction,
                           .urgent = slice->urgent};
    raid->disk_ops[direction]++;
    device_submit(raid->disks[disk_of(raid, slice->stripe, unit)], &op, at_ns, io);
}

/* Sends what the array needs only for the sake of parity. That of metadata and of background work
 * stays theirs. */
static void send_for_parity(struct raid5 *raid, const struct slice *slice, uint64_t unit,
                            struct rows rows, enum direction direction, int64_t at_ns,
                            struct io *io)
{
    enum device_use use = io->use;
    io->use = use == USE_DATA ? USE_PARITY : use;
    send(raid, slice, unit, rows, direction, at_ns, io);
    io->use = use;
}

static void read_slice(struct raid5 *raid, const struct slice *slice, int64_t at_ns, struct io *io)
{
    for (uint64_t unit = 0; unit < data_disks(raid); unit++) {
        struct rows rows = rows_of(raid, slice, unit);
        send(raid, slice, unit, rows, READ, at_ns, io);
        for (uint64_t other = 0; is_lost(raid, slice, unit) && other <= data_disks(raid); other++)
            send_for_parity(raid, slice, other, rows, READ, at_ns, io);
    }
}

/* New parity comes either from the old data and old parity, or from the data that stays. */
static void read_for_parity(struct raid5 *raid, const struct slice *slice, int64_t at_ns,
                            struct io *io)
{
    uint64_t parity = data_disks(raid), changed = 0, incomplete = 0;
    struct rows all = rows_of(raid, slice, parity);
    bool lost_changed = false, lost_incomplete = false;
    for (uint64_t unit = 0; unit < parity; unit++) {
        struct rows rows = rows_of(raid, slice, unit);
        bool changes = rows.from < rows.to, lacks = rows.to - rows.from < all.to - all.from;
        changed += changes;
        incomplete += lacks;
        lost_changed |= changes && is_lost(raid, slice, unit);
        lost_incomplete |= lacks && is_lost(raid, slice, unit);
    }
    bool modifies = !lost_changed && (lost_incomplete || changed + 1 <= incomplete);
    for (uint64_t unit = 0; unit <= parity && !is_lost(raid, slice, parity); unit++) {
        struct rows rows = rows_of(raid, slice, unit);
        if (modifies)
            send_for_parity(raid, slice, unit, rows, READ, at_ns, io);
        else if (lost_incomplete || rows.to - rows.from < all.to - all.from)
            send_for_parity(raid, slice, unit, all, READ, at_ns, io);
    }
}

static void write_units(void *owner)
{
    struct stripe_write *write = owner;
    struct raid5 *raid = write->raid;
    struct io *parent = write->parent;
    int64_t at_ns = write->reads.finish_ns;
    for (uint64_t unit = 0; unit <= data_disks(raid); unit++) {
        if (write->is_flush)
            device_flush(raid->disks[unit], at_ns, parent);
        else
            (unit < data_disks(raid) ? send : send_for_parity)(raid, &write->slice, unit,
                                                               rows_of(raid, &write->slice, unit),
                                                               WRITE, at_ns, parent);
    }
    io_wake_all(&write->flushes, at_ns, &raid->links);
    write->parent = NULL;
    write->next_free = raid->free_writes;
    raid->free_writes = write;
    io_put(parent, at_ns);
}

static void reads_done(struct io *io)
{
    struct stripe_write *write = io->owner;
    if (write->slice.urgent || io->finish_ns == write->start_ns)
        write_units(write);
    else
        event_schedule(write->raid->events, &write->reads_over, io->finish_ns);
}

static struct stripe_write *take_write(struct raid5 *raid)
{
    struct stripe_write *write = raid->free_writes;
    if (write) {
        raid->free_writes = write->next_free;
        return write;
    }
    write = memory_alloc(1, sizeof *write, raid->error);
    if (!write)
        return NULL;
    write->raid = raid;
    write->next = raid->all_writes;
    raid->all_writes = write;
    return event_register(raid->events, &write->reads_over, write_units, write, raid->error) ? write
                                                                                             : NULL;
}

/* With no slice, it begins a flush. */
static void write_slice(struct raid5 *raid, const struct slice *slice, int64_t at_ns, struct io *io)
{
    struct stripe_write *write = take_write(raid);
    if (!write)
        return;
    write->is_flush = !slice;
    write->slice = slice ? *slice : (struct slice){0};
    write->parent = io;
    write->reads = (struct io){.holders = 1, .done = reads_done, .owner = write, .use = io->use};
    write->start_ns = at_ns;
    io_hold(io);
    if (slice)
        read_for_parity(raid, slice, at_ns, &write->reads);
    for (struct stripe_write *other = raid->all_writes; !slice && other; other = other->next)
        if (other->parent && !other->is_flush)
            io_wait_in(&other->flushes, &write->reads, &raid->links, raid->error);
    io_put(&write->reads, at_ns);
}

static void flush(struct device *device, int64_t arrival_ns, struct io *io)
{
    write_slice((struct raid5 *)device, NULL, arrival_ns, io);
}

static void submit(struct device *device, const struct device_op *op, int64_t arrival_ns,
                   struct io *io)
{
    struct raid5 *raid = (struct raid5 *)device;
    uint64_t width = raid->unit_blocks * data_disks(raid), end = op->location + op->blocks;
    bool failed = raid->options.fail_at_ns != UNSET && arrival_ns >= raid->options.fail_at_ns &&
                  raid->rebuilt_at_ns == UNSET;
    raid->last_request_ns = arrival_ns;
    for (uint64_t stripe = op->location / width; stripe * width < end; stripe++) {
        uint64_t start = stripe * width;
        struct slice slice = {stripe, max_u64(op->location, start) - start,
                              min_u64(end - start, width), op->urgent,
                              failed && (stripe + 1) * raid->unit_blocks > raid->rebuilt_blocks};
        if (op->direction == READ)
            read_slice(raid, &slice, arrival_ns, io);
        else
            write_slice(raid, &slice, arrival_ns, io);
    }
}

static void describe(const struct device *device, json_t *details)
{
    const struct raid5 *raid = (const struct raid5 *)device;
    double seconds = raid->rebuilt_at_ns == UNSET
                         ? NAN
                         : to_seconds(raid->rebuilt_at_ns - raid->options.fail_at_ns);
    json_object_update_new(details, json_pack("{sI sI}", "raid5_disk_reads",
                                              (json_int_t)raid->disk_ops[READ], "raid5_disk_writes",
                                              (json_int_t)raid->disk_ops[WRITE]));
    if (raid->options.fail_at_ns != UNSET)
        json_object_set_new(details, "rebuild_seconds", json_number_or_null(seconds));
}

static void destroy(struct device *device)
{
    struct raid5 *raid = (struct raid5 *)device;
    while (raid->all_writes) {
        struct stripe_write *write = raid->all_writes;
        raid->all_writes = write->next;
        free(write);
    }
    for (size_t at = 0; at < MOST_DISKS; at++)
        device_destroy(raid->disks[at]);
    waiter_pool_release(&raid->links);
    free(raid);
}

static const struct device_type raid5_device = {"raid5", .destroy = destroy, .submit = submit,
                                                .flush = flush, .describe = describe};

static struct device *create(const struct device_setup *setup, const struct device_type *member,
                             uint64_t capacity_blocks)
{
    struct raid5 *raid = memory_alloc(1, sizeof *raid, setup->error);
    if (!raid)
        return NULL;
    config_read(setup->config, options, &raid->options);
    raid->device = (struct device){&raid5_device, .capacity_blocks = capacity_blocks};
    raid->events = setup->events;
    raid->error = setup->error;
    raid->block_size = config_general(setup->config).block_size;
    raid->unit_blocks = (uint64_t)(raid->options.stripe_unit / raid->block_size);
    raid->rebuilt_at_ns = UNSET;
    raid->last_request_ns = -NEVER;

    bool ok = raid->unit_blocks > 0 ||
              fail_input(setup->error, "device.raid5.stripe_unit: expected at least block_size");
    struct device_setup each = *setup;
    for (size_t at = 0; ok && at <= data_disks(raid); at++) {
        each.instance = setup->instance * MOST_DISKS + at + 2;
        raid->disks[at] = device_create_one(
            &each, member, (capacity_blocks + data_disks(raid) - 1) / data_disks(raid));
        ok = raid->disks[at] != NULL;
        raid->device.access_ns = ok ? raid->disks[at]->access_ns : 0;
    }
    if (ok && raid5_start_rebuild(raid))
        return &raid->device;
    destroy(&raid->device);
    return NULL;
}

static bool is_wanted(const struct config *config)
{
    struct raid5_options set;
    config_read(config, options, &set);
    return set.disks != UNSET;
}

const struct array_type raid5_array = {"raid5", options, is_wanted, create};
