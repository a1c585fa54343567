/* Files behind the operating system's page cache, which is where a volume keeps its data.
 *
 * A write, and a read of what is cached, cost only the caller's own time (`cpu.submit_*`). The disk
 * beneath does one thing at a time. It is used for a read that misses, for Linux's read-ahead, and
 * when a sync or the limit on dirty pages has the cache written back. An urgent write is one to a
 * log, which is synced at once. */
#include "models/device/device.h"

#include "base/memory.h"
#include "kernel/random.h"
#include "tables/key_table.h"

#include <gsl/gsl_randist.h>
#include <stdlib.h>

struct file_options {
    int64_t cache_bytes, dirty_limit_bytes, read_ahead_bytes;
    bool starts_cold;
    int64_t read_ns, read_setup_ns, sync_ns;
    int64_t work_ns[DIRECTIONS], block_work_ns[DIRECTIONS];
    double bandwidth[DIRECTIONS], spread;
};

#define FIELD(name) offsetof(struct file_options, name)
static const struct hiods_option options[] = {
    {"device.file.cache", HIODS_BYTES, FIELD(cache_bytes), "8GiB", .min = MIB, .max = 16 * TIB,
     .help = "The memory in which the operating system caches the data."},
    {"device.file.cold", HIODS_BOOLEAN, FIELD(starts_cold), "false",
     .help = "What a warm-up has written is no longer in that cache when the test begins."},
    {"device.file.dirty_limit", HIODS_BYTES, FIELD(dirty_limit_bytes), "1GiB", .min = MIB,
     .max = 16 * TIB,
     .help = "Write-back starts at this much unsynced data. Writes wait at twice as much."},
    {"device.file.read_ahead", HIODS_BYTES, FIELD(read_ahead_bytes), "128KiB", .max = 64 * MIB,
     .help = "The largest window that is read ahead of sequential reads."},
    {"device.file.read_latency", HIODS_DURATION, FIELD(read_ns), "80us", .max = SECOND,
     .help = "The part of an uncached read's time in which the disk can serve others."},
    {"device.file.read_setup", HIODS_DURATION, FIELD(read_setup_ns), "5us", .max = SECOND,
     .help = "The part in which it cannot, apart from the bytes."},
    {"device.file.read_bandwidth", HIODS_RATE, FIELD(bandwidth[READ]), "2GB/s", .min = 1e5,
     .max = 1e15, .help = "How fast the disk reads."},
    {"device.file.write_bandwidth", HIODS_RATE, FIELD(bandwidth[WRITE]), "1GB/s", .min = 1e5,
     .max = 1e15, .help = "How fast the cache is written back."},
    {"device.file.sync_latency", HIODS_DURATION, FIELD(sync_ns), "1ms", .max = SECOND,
     .help = "The time to sync a file that has changed, apart from its bytes."},
    {"device.file.read_work", HIODS_DURATION, FIELD(work_ns[READ]), "0", .max = SECOND,
     .help = "The kernel's time on the engine's cores for each read of the disk."},
    {"device.file.read_block_work", HIODS_DURATION, FIELD(block_work_ns[READ]), "0", .max = SECOND,
     .help = "Its further time for each block of that read."},
    {"device.file.sync_work", HIODS_DURATION, FIELD(work_ns[WRITE]), "0", .max = SECOND,
     .help = "Its time there for each sync."},
    {"device.file.sync_block_work", HIODS_DURATION, FIELD(block_work_ns[WRITE]), "0", .max = SECOND,
     .help = "Its further time for each block that is written back."},
    {"device.file.latency_spread", HIODS_REAL, FIELD(spread), "0.2", .max = 3,
     .help = "The sigma of the log-normal factor, of mean 1, on the disk's times."},
    {0},
};

struct file {
    struct device device;
    struct file_options options;
    int64_t block_size;
    struct error *error;
    struct device_ledger *ledger;
    gsl_rng *random;

    /* A cached block's note is 0, or the size of the window that reading it has read ahead. */
    struct key_table blocks;
    struct chain cached;
    uint64_t cache_blocks, read_ahead_blocks;
    uint64_t read_end; /* The latest read ended before this block. */
    /* These are the two latest reads of the disk. Their blocks count as cached from the start. */
    struct window {
        uint64_t first, end;
        int64_t ready_ns;
    } windows[2];

    int64_t dirty_bytes;
    bool is_unsynced;
    int64_t disk_free_ns, written_back_ns;
    int64_t sync_begins_ns, synced_ns; /* These are of the latest flush, and the latest sync. */
};

/* Returns when the disk has done the work. */
static int64_t use_disk(struct file *file, enum device_use use, int64_t setup_ns, int64_t bytes,
                        enum direction direction, int64_t arrival_ns, struct io *io)
{
    double sigma = file->options.spread,
           factor = gsl_ran_lognormal(file->random, -sigma * sigma / 2, sigma);
    int64_t busy_ns = setup_ns + transfer_ns((double)bytes, file->options.bandwidth[direction]);
    int64_t latency_ns = direction == READ ? (int64_t)(factor * (double)file->options.read_ns) : 0;
    busy_ns = (int64_t)(factor * (double)busy_ns);
    device_note_work(file->ledger, io, use, busy_ns, busy_ns + latency_ns);
    int64_t work_ns = file->options.work_ns[direction] +
                      bytes / file->block_size * file->options.block_work_ns[direction];
    file->ledger->owed_ns += work_ns;
    file->ledger->owed_for_ns[use] += work_ns;
    file->ledger->owed_from_ns = arrival_ns;
    file->disk_free_ns = max_i64(file->disk_free_ns, arrival_ns) + busy_ns;
    return file->disk_free_ns + latency_ns;
}

/* Makes the block the most recently used. Returns its id, or 0 on an error. */
static uint32_t keep(struct file *file, uint64_t location)
{
    uint32_t id = key_find(&file->blocks, location);
    if (id) {
        chain_move(&file->blocks.links, &file->cached, &file->cached, id);
        return id;
    }
    if (file->cached.count >= file->cache_blocks)
        key_evict(&file->blocks, &file->cached);
    if ((id = key_add(&file->blocks, location, file->error)))
        chain_add_newest(&file->blocks.links, &file->cached, id);
    return id;
}

/* Reads what is not cached of `count` blocks. A later read of the block `mark` reads on. */
static void load(struct file *file, uint64_t first, uint64_t count, uint64_t mark,
                 int64_t arrival_ns, struct io *io)
{
    int64_t missing = 0;
    for (uint64_t location = first; location < first + count; location++) {
        missing += !key_find(&file->blocks, location);
        uint32_t id = keep(file, location);
        if (id && location == mark)
            file->blocks.links.all[id].note = (uint32_t)count;
    }
    if (missing == 0)
        return;
    file->windows[1] = file->windows[0];
    file->windows[0] = (struct window){first, first + count,
                                       use_disk(file, io->use, file->options.read_setup_ns,
                                                missing * file->block_size, READ, arrival_ns, io)};
}

static uint64_t next_window(const struct file *file, uint64_t blocks)
{
    return min_u64(file->read_ahead_blocks,
                   blocks * (16 * blocks < file->read_ahead_blocks ? 4 : 2));
}

/* As in Linux, a miss is sequential if it follows the latest read, or more cached blocks than it
 * asks for. Returns how many blocks to read. */
static uint64_t window_for_miss(const struct file *file, uint64_t location, uint64_t wanted)
{
    uint64_t history = 0;
    if (location == file->read_end)
        return max_u64(wanted, next_window(file, wanted));
    while (history < min_u64(location, file->read_ahead_blocks) &&
           key_find(&file->blocks, location - history - 1))
        history++;
    return history > wanted ? min_u64(file->read_ahead_blocks, history + wanted) : wanted;
}

static void read_ahead(struct file *file, uint64_t mark, uint64_t last_window, int64_t arrival_ns,
                       struct io *io)
{
    uint64_t first = mark + 1;
    while (first <= mark + file->read_ahead_blocks && key_find(&file->blocks, first))
        first++;
    if (first <= mark + file->read_ahead_blocks)
        load(file, first, next_window(file, last_window), first, arrival_ns,
             &(struct io){.use = io->use});
}

static void read_blocks(struct file *file, const struct device_op *op, int64_t arrival_ns,
                        struct io *io)
{
    uint64_t end = op->location + op->blocks;
    for (uint64_t location = op->location; location < end; location++) {
        if (!key_find(&file->blocks, location)) {
            uint64_t count = window_for_miss(file, location, end - location);
            load(file, location, count, end, arrival_ns, io);
        }
        for (const struct window *window = file->windows; window < file->windows + 2; window++)
            if (location >= window->first && location < window->end)
                io_extend(io, window->ready_ns);
        uint32_t id = keep(file, location), window = id ? file->blocks.links.all[id].note : 0;
        if (window) {
            file->blocks.links.all[id].note = 0;
            read_ahead(file, location, window, arrival_ns, io);
        }
    }
    file->read_end = end;
}

static void write_to_cache(struct file *file, const struct device_op *op, int64_t arrival_ns,
                           struct io *io)
{
    for (uint32_t at = 0; at < op->blocks; at++)
        keep(file, op->location + at);
    file->is_unsynced = true;
    file->dirty_bytes += op->blocks * file->block_size;
    if (file->dirty_bytes < file->options.dirty_limit_bytes)
        return;
    io_extend(io, file->written_back_ns);
    file->written_back_ns = use_disk(file, io->use, 0, file->dirty_bytes, WRITE, arrival_ns,
                                     &(struct io){.use = io->use});
    file->dirty_bytes = 0;
}

static void submit(struct device *device, const struct device_op *op, int64_t arrival_ns,
                   struct io *io)
{
    struct file *file = (struct file *)device;
    io_extend(io, arrival_ns);
    if (op->direction == READ)
        read_blocks(file, op, arrival_ns, io);
    else if (!op->urgent)
        write_to_cache(file, op, arrival_ns, io);
    else
        io_extend(io,
                  file->synced_ns = use_disk(file, io->use, file->options.sync_ns,
                                             op->blocks * file->block_size, WRITE, arrival_ns, io));
}

/* A flush joins a sync that has not yet begun. The time for its bytes then falls to the next. */
static void flush(struct device *device, int64_t arrival_ns, struct io *io)
{
    struct file *file = (struct file *)device;
    if (file->is_unsynced && file->sync_begins_ns <= arrival_ns) {
        file->sync_begins_ns = max_i64(file->disk_free_ns, arrival_ns);
        file->synced_ns = use_disk(file, USE_FLUSH, file->options.sync_ns, file->dirty_bytes, WRITE,
                                   arrival_ns, io);
        file->dirty_bytes = 0;
        file->is_unsynced = false;
    }
    device_note_work(file->ledger, io, USE_FLUSH, 0, file->synced_ns - arrival_ns);
    io_extend(io, max_i64(arrival_ns, file->synced_ns));
}

static void settle(struct device *device)
{
    struct file *file = (struct file *)device;
    file->dirty_bytes = 0;
    file->is_unsynced = false;
    file->disk_free_ns = file->written_back_ns = file->sync_begins_ns = file->synced_ns = 0;
    while (file->options.starts_cold && file->cached.count > 0)
        key_evict(&file->blocks, &file->cached);
}

static void destroy(struct device *device)
{
    struct file *file = (struct file *)device;
    key_table_release(&file->blocks);
    gsl_rng_free(file->random);
    free(file);
}

static struct device *create(const struct device_setup *setup)
{
    struct file *file = memory_alloc(1, sizeof *file, setup->error);
    if (!file)
        return NULL;
    struct general_options general = config_general(setup->config);
    const struct file_options *set = &file->options;
    config_read(setup->config, options, &file->options);
    file->block_size = general.block_size;
    file->cache_blocks = (uint64_t)max_i64(1, set->cache_bytes / general.block_size);
    file->read_ahead_blocks = (uint64_t)(set->read_ahead_bytes / general.block_size);
    file->read_end = UINT64_MAX;
    file->cached.tag = 1;
    file->device.access_ns = set->read_ns + set->read_setup_ns;
    file->device.has_page_cache = true;
    file->error = setup->error;
    file->ledger = setup->ledger;
    if ((file->random = random_stream(general.seed, "device", setup->instance, setup->error)))
        return &file->device;
    destroy(&file->device);
    return NULL;
}

const struct device_type file_device = {"file", options,        create,          destroy,
                                        submit, .flush = flush, .settle = settle};
