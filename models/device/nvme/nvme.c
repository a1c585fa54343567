/* A flash drive. An operation first crosses the controller, one at a time, which sets the limits
 * on IOPS and bandwidth. It then occupies one of several parallel units for the flash latency. A
 * write must also find room in a cache that drains at the sustained rate. A profile may go further:
 * with dies.h, random reads collide on dies, and with ftl.h, garbage collection's copies slow the
 * draining.
 *
 * The defaults are a Samsung 970 EVO Plus 250 GB; docs/models.md derives them. */
#include "models/device/device.h"

#include "base/memory.h"
#include "config/json_file.h"
#include "kernel/random.h"
#include "kernel/resource.h"
#include "models/device/nvme/dies.h"
#include "models/device/nvme/ftl.h"

#include <gsl/gsl_cdf.h>
#include <gsl/gsl_randist.h>
#include <math.h>
#include <stdlib.h>

enum { JITTER_BITS = 10, JITTER_STEPS = 1 << JITTER_BITS, STREAM_BITS = 6 };

struct nvme_options {
    int64_t units;
    int64_t latency_ns[DIRECTIONS], sequential_read_ns;
    double iops[DIRECTIONS], bandwidth[DIRECTIONS];
    int64_t cache_bytes, read_command_bytes;
    double sustained_rate, random_amplification;
    double spread, tail_share;
    int64_t tail_ns, flush_ns;
    struct die_options dies;
    int64_t read_overhead_ns, program_wait_ns;
    double over_provisioning;
    int64_t erase_block_bytes;
    int precondition;
};

enum precondition { FRESH, FILLED, STEADY };
static const char *const preconditions[] = {"none", "sequential", "random", NULL};

/* A drive of decimal gigabytes is made of as many binary ones. */
#define USUAL_OVER_PROVISIONING 0.0737

#define FIELD(name) offsetof(struct nvme_options, name)
static const struct hiods_option options[] = {
    {"device.nvme.units", HIODS_INTEGER, FIELD(units), "16", .min = 1, .max = 4096,
     .help = "Operations that the flash can work on at once."},
    {"device.nvme.read_latency", HIODS_DURATION, FIELD(latency_ns[READ]), "54.6us", .max = SECOND,
     .help = "Mean time that a random read holds a unit."},
    {"device.nvme.sequential_read_latency", HIODS_DURATION, FIELD(sequential_read_ns), "15us",
     .max = SECOND, .help = "The same for a read that continues another, and so was prefetched."},
    {"device.nvme.write_latency", HIODS_DURATION, FIELD(latency_ns[WRITE]), "14.6us", .max = SECOND,
     .help = "Mean time that a write holds a unit, when the cache has room."},
    {"device.nvme.read_iops", HIODS_REAL, FIELD(iops[READ]), "250000", .min = 1, .max = 1e12,
     .unit = "ops/s", .help = "The controller's limit on reads."},
    {"device.nvme.write_iops", HIODS_REAL, FIELD(iops[WRITE]), "550000", .min = 1, .max = 1e12,
     .unit = "ops/s", .help = "The controller's limit on writes."},
    {"device.nvme.read_bandwidth", HIODS_RATE, FIELD(bandwidth[READ]), "3500MB/s", .min = 1e5,
     .max = 1e15, .help = "The controller's limit on bytes read."},
    {"device.nvme.read_command_bytes", HIODS_BYTES, FIELD(read_command_bytes), .max = MIB,
     .help = "A read takes the time of `read_iops` for this much, and `read_bandwidth` for the "
             "rest. If null: it takes the longer of the two."},
    {"device.nvme.write_bandwidth", HIODS_RATE, FIELD(bandwidth[WRITE]), "2300MB/s", .min = 1e5,
     .max = 1e15, .help = "The controller's limit on bytes written."},
    {"device.nvme.write_cache", HIODS_BYTES, FIELD(cache_bytes), "13GB", .max = 16 * TIB,
     .help = "The size of the write cache."},
    {"device.nvme.sustained_write", HIODS_RATE, FIELD(sustained_rate), "405MB/s", .min = 1e5,
     .max = 1e15, .help = "The rate at which that cache drains."},
    {"device.nvme.random_write_amplification", HIODS_REAL, FIELD(random_amplification), "1",
     .min = 1, .max = 100, .help = "Bytes drained for each byte that is written out of sequence."},
    {"device.nvme.latency_spread", HIODS_REAL, FIELD(spread), "0.15", .max = 3,
     .help = "The sigma of the log-normal factor, of mean 1, on each latency."},
    {"device.nvme.tail_share", HIODS_REAL, FIELD(tail_share), "0.0005", .max = 1,
     .help = "The share of operations that also stall, as behind an erase."},
    {"device.nvme.tail_latency", HIODS_DURATION, FIELD(tail_ns), "500us", .max = SECOND,
     .help = "The mean length of such a stall, which is exponential."},
    {"device.nvme.flush_latency", HIODS_DURATION, FIELD(flush_ns), "1ms", .max = SECOND,
     .help = "The time to make buffered writes durable. It is 0 with power-loss protection."},
    {"device.nvme.dies", HIODS_INTEGER, FIELD(dies.count), .min = 1, .max = 4096,
     .help = "Random reads collide on this many dies, and `read_latency` is that of 4 KiB from an "
             "idle one. If null, they take any free unit."},
    {"device.nvme.page", HIODS_BYTES, FIELD(dies.page_bytes), "16KiB", .min = 4096, .max = MIB,
     .help = "With dies: the size of a flash page."},
    {"device.nvme.page_read_latency", HIODS_DURATION, FIELD(dies.page_read_ns), "90us",
     .max = SECOND, .help = "With dies: the mean time to read a whole page."},
    {"device.nvme.channels", HIODS_INTEGER, FIELD(dies.channels), "8", .min = 1, .max = 4096,
     .help = "With dies: the channels between them and the controller."},
    {"device.nvme.channel_rate", HIODS_RATE, FIELD(dies.channel_rate), "1200MB/s", .min = 1e5,
     .max = 1e15, .help = "With dies: the rate of one channel."},
    {"device.nvme.read_overhead", HIODS_DURATION, FIELD(read_overhead_ns), "0", .max = SECOND,
     .help = "With dies: the time of a read that holds no die, in the firmware and the host's "
             "interrupt."},
    {"device.nvme.program_wait", HIODS_DURATION, FIELD(program_wait_ns), "100us", .max = SECOND,
     .help = "With dies: while the write cache drains, a read waits up to this long for a program "
             "or erase to be suspended."},
    {"device.nvme.precondition", HIODS_CHOICE, FIELD(precondition), "none",
     .choices = preconditions,
     .help = "What was written before the run: nothing, every address once, or that and then "
             "random overwrites."},
    {"device.nvme.over_provisioning", HIODS_REAL, FIELD(over_provisioning), .min = 0.01, .max = 4,
     .help = "The spare flash, over the capacity. If null: 0.0737 on a preconditioned drive, and "
             "no garbage collection on a fresh one."},
    {"device.nvme.erase_block", HIODS_BYTES, FIELD(erase_block_bytes), "2MiB", .min = 4096,
     .max = 256 * MIB, .help = "The unit of garbage collection."},
    {0},
};

struct nvme {
    struct device device;
    struct nvme_options options;
    int64_t command_ns[DIRECTIONS];
    double block_ns[DIRECTIONS];
    int64_t
        further_ns[DIRECTIONS]; /* The command adds this to the time of the bytes, or saves it. */
    double drain_block_ns[2];   /* out of sequence, in sequence */
    int64_t cache_ns;           /* how long a full cache takes to drain */
    uint64_t tail_below;
    int64_t stall_ns; /* How long the operation that is being submitted has stalled. */

    struct device_ledger *ledger;
    int64_t unit_share_ns[DIRECTIONS]; /* an operation's mean time in a unit, over the number of
                                          units */
    int64_t controller_free_ns;
    struct resource units;
    struct resource express; /* The units as the operations that overtake see them. */
    int64_t cache_empty_ns;
    int64_t written_ns; /* The writes since the latest flush end at this time. It is 0 for none. */
    int64_t flushed_ns; /* The latest flush ends at this time. */
    uint64_t stream_ends[1 << STREAM_BITS];
    struct dies dies; /* Has no dies unless the options ask for them. */
    struct ftl *ftl;  /* NULL without garbage collection. */
    uint64_t written_blocks, copied_blocks;
    gsl_rng *random;
    float jitter[JITTER_STEPS];
};

/* Whether the operation starts where a recent one in its direction ended. */
static bool continues_stream(struct nvme *nvme, const struct device_op *op)
{
    const uint64_t spreader = UINT64_C(0x9e3779b97f4a7c15);
    uint64_t start = 2 * (op->location + 1) + op->direction, end = start + 2 * (uint64_t)op->blocks;
    bool continues = nvme->stream_ends[start * spreader >> (64 - STREAM_BITS)] == start;
    nvme->stream_ends[end * spreader >> (64 - STREAM_BITS)] = end;
    return continues;
}

/* One draw gives both the jitter, from its low bits, and the chance of a stall. */
static int64_t draw_latency_ns(struct nvme *nvme, int64_t mean_ns)
{
    uint64_t draw = gsl_rng_get(nvme->random);
    double latency_ns = (double)mean_ns * nvme->jitter[draw % JITTER_STEPS];
    if (draw >= nvme->tail_below)
        return (int64_t)latency_ns;
    double stall_ns = gsl_ran_exponential(nvme->random, (double)nvme->options.tail_ns);
    nvme->stall_ns += (int64_t)stall_ns;
    return (int64_t)(latency_ns + stall_ns);
}

/* Returns when the cache has taken the whole write. Garbage collection's copies drain ahead of it.
 */
static int64_t admit(struct nvme *nvme, int64_t at_ns, const struct device_op *op, bool sequential,
                     struct io *io)
{
    uint64_t copies = nvme->ftl ? ftl_write(nvme->ftl, op->location, op->blocks) : 0;
    int64_t drain_ns = (int64_t)(op->blocks * nvme->drain_block_ns[sequential]);
    int64_t copies_ns = copies ? (int64_t)((double)copies * nvme->drain_block_ns[true]) : 0;
    nvme->written_blocks += op->blocks;
    nvme->copied_blocks += copies;
    nvme->cache_empty_ns = max_i64(nvme->cache_empty_ns, at_ns) + drain_ns + copies_ns;
    if (nvme->cache_empty_ns - nvme->cache_ns <= at_ns)
        return at_ns;
    /* Draining holds up other work only while the cache is full. That of a job's or a compaction's
     * writes, for which no request waits, stays theirs. */
    bool is_awaited = io->use == USE_DATA || (io->use == USE_METADATA && op->urgent);
    nvme->ledger->busy_ns[is_awaited ? USE_WRITE_CACHE : io->use] += (uint64_t)drain_ns;
    nvme->ledger->busy_ns[USE_GARBAGE_COLLECTION] += (uint64_t)copies_ns;
    return nvme->cache_empty_ns - nvme->cache_ns;
}

static int64_t read_from_dies(struct nvme *nvme, const struct device_op *op, int64_t start_ns)
{
    const struct nvme_options *set = &nvme->options;
    if (nvme->cache_empty_ns > start_ns) {
        int64_t wait_ns =
            (int64_t)(gsl_rng_uniform(nvme->random) *
                      (double)min_i64(set->program_wait_ns, nvme->cache_empty_ns - start_ns));
        nvme->stall_ns += wait_ns;
        start_ns += wait_ns;
    }
    double factor = nvme->jitter[gsl_rng_get(nvme->random) % JITTER_STEPS];
    return dies_read(&nvme->dies, op, start_ns, factor) +
           draw_latency_ns(nvme, set->read_overhead_ns);
}

/* A stall holds one of the units. If it is most of the operation's own time, it stands for all. */
static void note_operation(struct nvme *nvme, struct io *io, int64_t busy_ns, int64_t served_ns)
{
    device_note_work(nvme->ledger, io, io->use, busy_ns, served_ns);
    if (nvme->stall_ns == 0)
        return;
    nvme->ledger->busy_ns[USE_STALL] += (uint64_t)(nvme->stall_ns / nvme->options.units);
    if (2 * nvme->stall_ns > io->visit.served_ns)
        io->visit.served_use = USE_STALL;
    nvme->stall_ns = 0;
}

/* An operation that overtakes still takes its turn in the queue, so that those behind it wait. It
 * ends as if only others like it were ahead, once a unit has fallen free. */
static int64_t overtake(struct nvme *nvme, const struct device_op *op, int64_t arrival_ns,
                        int64_t served_ns, int64_t finish_ns)
{
    int64_t start_ns =
        resource_take(&nvme->express, arrival_ns + nvme->unit_share_ns[op->direction]);
    finish_ns = min_i64(finish_ns, start_ns + served_ns);
    resource_give_back(&nvme->express, finish_ns);
    return finish_ns;
}

static void submit(struct device *device, const struct device_op *op, int64_t arrival_ns,
                   struct io *io)
{
    struct nvme *nvme = (struct nvme *)device;
    bool sequential = continues_stream(nvme, op);
    int64_t crossing_ns = max_i64(nvme->command_ns[op->direction],
                                  nvme->further_ns[op->direction] +
                                      (int64_t)(op->blocks * nvme->block_ns[op->direction]));
    int64_t busy_ns = max_i64(crossing_ns, nvme->unit_share_ns[op->direction]);
    nvme->controller_free_ns = max_i64(nvme->controller_free_ns, arrival_ns) + crossing_ns;

    if (nvme->dies.all && op->direction == READ && !sequential) {
        int64_t read_ns = read_from_dies(nvme, op, nvme->controller_free_ns);
        note_operation(nvme, io, busy_ns,
                       crossing_ns + nvme->options.latency_ns[READ] + nvme->stall_ns);
        io_extend(io, read_ns);
        return;
    }
    int64_t start_ns = resource_take(&nvme->units, nvme->controller_free_ns);
    int64_t mean_ns = nvme->options.latency_ns[op->direction];
    if (op->direction == WRITE)
        start_ns = admit(nvme, start_ns, op, sequential, io);
    else if (sequential)
        mean_ns = nvme->options.sequential_read_ns;
    int64_t finish_ns = start_ns + draw_latency_ns(nvme, mean_ns);
    resource_give_back(&nvme->units, finish_ns);
    note_operation(nvme, io, busy_ns, crossing_ns + finish_ns - start_ns);
    if (op->direction == WRITE)
        nvme->written_ns = max_i64(nvme->written_ns, finish_ns);
    if (op->route.overtakes)
        finish_ns = overtake(nvme, op, arrival_ns, crossing_ns + finish_ns - start_ns, finish_ns);
    io_extend(io, finish_ns);
}

/* One flush runs at a time, and it covers every write that had ended when it began. */
static void flush(struct device *device, int64_t arrival_ns, struct io *io)
{
    struct nvme *nvme = (struct nvme *)device;
    int64_t sent_ns = arrival_ns + nvme->command_ns[WRITE];
    int64_t ready_ns = max_i64(sent_ns, nvme->written_ns);
    if (nvme->written_ns > 0 && ready_ns > nvme->flushed_ns - nvme->options.flush_ns)
        nvme->flushed_ns = max_i64(ready_ns, nvme->flushed_ns) + nvme->options.flush_ns;
    nvme->written_ns = 0;
    /* Beyond its own time and that of the flush before it, a flush waits for slow writes. */
    device_note_work(nvme->ledger, io, USE_FLUSH, 0,
                     min_i64(nvme->flushed_ns - ready_ns, 2 * nvme->options.flush_ns));
    io_extend(io, max_i64(sent_ns, nvme->flushed_ns));
}

static void flush_ahead(struct device *device, int64_t arrival_ns, struct io *io)
{
    struct nvme *nvme = (struct nvme *)device;
    device_note_work(nvme->ledger, io, USE_FLUSH, 0, nvme->options.flush_ns);
    io_extend(io, arrival_ns + nvme->command_ns[WRITE] + nvme->options.flush_ns);
}

/* Evenly spaced quantiles of a log-normal distribution, scaled so that their mean is 1. */
static void tabulate_jitter(float *jitter, double sigma)
{
    double sum = 0;
    for (int step = 0; step < JITTER_STEPS; step++) {
        jitter[step] = (float)exp(sigma * gsl_cdf_ugaussian_Pinv((step + 0.5) / JITTER_STEPS));
        sum += jitter[step];
    }
    for (int step = 0; step < JITTER_STEPS; step++)
        jitter[step] *= (float)(JITTER_STEPS / sum);
}

static void discard(struct device *device, uint64_t location)
{
    ftl_trim(((struct nvme *)device)->ftl, location);
}

static void describe(const struct device *device, json_t *details)
{
    const struct nvme *nvme = (const struct nvme *)device;
    double flash_blocks = (double)(nvme->written_blocks + nvme->copied_blocks);
    json_object_set_new(details, "flash_bytes_written",
                        json_integer((json_int_t)flash_blocks * nvme->dies.block_size));
    json_object_set_new(details, "write_amplification",
                        json_number_or_null(flash_blocks / (double)nvme->written_blocks));
}

static bool add_flash(struct nvme *nvme, const struct device_setup *setup)
{
    const struct nvme_options *set = &nvme->options;
    int64_t block_size = config_general(setup->config).block_size;
    nvme->dies = (struct dies){set->dies, block_size, .quick_read_ns = set->latency_ns[READ]};
    if (set->dies.count != UNSET) {
        nvme->block_ns[READ] =
            fmax(nvme->block_ns[READ],
                 1e9 * (double)block_size / set->dies.channel_rate / (double)set->dies.channels);
        if (!dies_init(&nvme->dies, setup->error))
            return false;
    }
    if (set->precondition == FRESH && isnan(set->over_provisioning))
        return true;
    struct ftl_shape shape = {max_u64(1, setup->capacity_blocks),
                              (uint64_t)max_i64(1, set->erase_block_bytes / block_size),
                              isnan(set->over_provisioning) ? USUAL_OVER_PROVISIONING
                                                            : set->over_provisioning};
    nvme->device.takes_discards = true;
    if ((nvme->ftl = ftl_create(shape, setup->error)) && set->precondition != FRESH)
        ftl_precondition(nvme->ftl, set->precondition == STEADY ? nvme->random : NULL);
    return nvme->ftl != NULL;
}

static void destroy(struct device *device)
{
    struct nvme *nvme = (struct nvme *)device;
    resource_release(&nvme->units);
    resource_release(&nvme->express);
    dies_release(&nvme->dies);
    ftl_destroy(nvme->ftl);
    gsl_rng_free(nvme->random);
    free(nvme);
}

static struct device *create(const struct device_setup *setup)
{
    struct nvme *nvme = memory_alloc(1, sizeof *nvme, setup->error);
    if (!nvme)
        return NULL;
    struct general_options general = config_general(setup->config);
    const struct nvme_options *set = &nvme->options;
    config_read(setup->config, options, &nvme->options);
    for (int direction = READ; direction < DIRECTIONS; direction++) {
        nvme->command_ns[direction] = transfer_ns(1, set->iops[direction]);
        nvme->block_ns[direction] = 1e9 * (double)general.block_size / set->bandwidth[direction];
    }
    if (set->read_command_bytes != UNSET)
        nvme->further_ns[READ] = nvme->command_ns[READ] -
                                 transfer_ns((double)set->read_command_bytes, set->bandwidth[READ]);
    nvme->drain_block_ns[true] = 1e9 * (double)general.block_size / set->sustained_rate;
    nvme->drain_block_ns[false] = nvme->drain_block_ns[true] * set->random_amplification;
    nvme->cache_ns = transfer_ns((double)set->cache_bytes, set->sustained_rate);
    nvme->tail_below = (uint64_t)(set->tail_share * 0x1p32);
    nvme->device.access_ns = set->latency_ns[READ];
    nvme->ledger = setup->ledger;
    for (int direction = READ; direction < DIRECTIONS; direction++)
        nvme->unit_share_ns[direction] = set->latency_ns[direction] / set->units;
    tabulate_jitter(nvme->jitter, set->spread);

    nvme->random = random_stream(general.seed, "device", setup->instance, setup->error);
    if (nvme->random && resource_init(&nvme->units, (size_t)set->units, setup->error) &&
        resource_init(&nvme->express, (size_t)set->units, setup->error) && add_flash(nvme, setup))
        return &nvme->device;
    destroy(&nvme->device);
    return NULL;
}

const struct device_type nvme_device = {"nvme",
                                        options,
                                        create,
                                        destroy,
                                        submit,
                                        .flush = flush,
                                        .flush_ahead = flush_ahead,
                                        .discard = discard,
                                        .describe = describe};
