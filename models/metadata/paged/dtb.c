/* Dmdedup's disk tables: arrays, and a hash table for the index, each sized for the whole device
 * and reached through the buffer cache. */
#include "models/metadata/paged/buffer_cache.h"

/* From section 4.1 of the Dmdedup report. HIODS's Reverse Index holds a digest. */
static const uint64_t entry_bytes[KEYED_TABLES] = {
    [TABLE_METADATA] = 8, [TABLE_INDEX] = 24, [TABLE_REVERSE_INDEX] = 16, [TABLE_REFERENCES] = 4};

struct dtb {
    struct backend backend;
    int64_t indexed_bytes;
    struct buffer_cache cache;
    uint64_t first_page[KEYED_TABLES], pages[KEYED_TABLES];
};

static const struct hiods_option options[] = {
    {"metadata.dtb.indexed", HIODS_BYTES, offsetof(struct dtb, indexed_bytes), .min = MIB,
     .max = 1024.0 * TIB,
     .help = "The hash table has room for this much data. If null: for the whole device."},
    {0},
};

static bool init(struct backend *backend)
{
    struct dtb *dtb = (struct dtb *)backend;
    const struct config *config = backend->setup.config;
    config_read(config, options, dtb);
    buffer_cache_init(&dtb->cache, backend, false);
    for (uint64_t table = 0, next = 0; table < KEYED_TABLES; next += dtb->pages[table++]) {
        dtb->first_page[table] = next;
        bool is_sized = table == TABLE_INDEX && dtb->indexed_bytes != UNSET;
        uint64_t entries = is_sized
                               ? (uint64_t)(dtb->indexed_bytes / config_general(config).block_size)
                               : backend->setup.data_blocks;
        dtb->pages[table] = entries * entry_bytes[table] / PAGE_BYTES + 1;
    }
    return true;
}

static void release(struct backend *backend)
{
    buffer_cache_release(&((struct dtb *)backend)->cache);
}

static uint64_t page_of(const struct dtb *dtb, const struct metadata_op *op)
{
    uint64_t pages = dtb->pages[op->table];
    return dtb->first_page[op->table] +
           (op->table == TABLE_INDEX ? multiply_high(op->key, pages)
                                     : op->key / (PAGE_BYTES / entry_bytes[op->table]) % pages);
}

static int64_t serve(struct backend *backend, const struct metadata_op *ops, size_t count,
                     int64_t start_ns)
{
    struct dtb *dtb = (struct dtb *)backend;
    int64_t now_ns = start_ns;
    for (const struct metadata_op *op = ops; op < ops + count; op++) {
        if (op->verb == SYNC) {
            buffer_flush(&dtb->cache, now_ns);
            backend->sync_ns += max_i64(0, dtb->cache.flushed_ns - now_ns);
            now_ns = max_i64(now_ns, dtb->cache.flushed_ns);
        } else if (op->table < KEYED_TABLES) {
            buffer_use(&dtb->cache, page_of(dtb, op),
                       op->verb <= GET_MISS ? PAGE_READ : PAGE_CHANGE, &now_ns);
        }
    }
    return now_ns;
}

static void locks(const struct backend *backend, const struct metadata_op *op,
                  struct lock_use *uses)
{
    (void)op;
    uses->held_ns += ((const struct dtb *)backend)->cache.options.access_ns;
}

const struct backend_type dtb_backend = {
    .name = "dtb",
    .options = options,
    .shared_options = buffer_cache_options,
    .causes = buffer_cache_causes,
    .cache_keys = (const char *const[]){"metadata.cache", NULL},
    .size = sizeof(struct dtb),
    .risk = "It has no transactions, so a crash can leave its tables inconsistent.",
    .init = init,
    .release = release,
    .serve = serve,
    .locks = locks,
};
