/* Dmdedup's copy-on-write B-trees, as pages in the buffer cache.
 *
 * A tree is kept as its shape alone. Each level divides the keys' range among as many nodes as its
 * entries need, and grows by splitting them in turn, so a node keeps its identity as the tree
 * grows. A change shadows the path from the root. A commit writes every shadow, then the
 * superblock, and all threads wait for it. */
#include "models/metadata/paged/buffer_cache.h"

#include <math.h>

enum { MOST_LEVELS = 8, COMMIT_PAGES = 2, NODE_BITS = 40 };

/* A B-tree that is filled at random is ln 2 full. */
#define FILL 0.693
/* Reference counts are a space map: two bits a block, under a B-tree. */
#define SPACE_MAP_BLOCKS 16320.0

/* The first two are from section 3.6.3 of the Dmdedup report. The others hold 24-byte entries. */
static const double fan_out[KEYED_TABLES] = {[TABLE_METADATA] = 252,
                                             [TABLE_INDEX] = 126,
                                             [TABLE_REVERSE_INDEX] = 168,
                                             [TABLE_REFERENCES] = 168};

struct tree {
    double entries;
    uint64_t keys_seen; /* every bit that any key has had */
    size_t levels;
    uint64_t nodes[MOST_LEVELS]; /* leaves first */
};

struct cbt {
    struct backend backend;
    int64_t transaction_writes;
    struct buffer_cache cache;
    struct tree trees[KEYED_TABLES];
    uint32_t transaction;
    int64_t writes, committed_ns;
    uint64_t litter;
};

static const struct hiods_option options[] = {
    {"metadata.cbt.transaction", HIODS_INTEGER, offsetof(struct cbt, transaction_writes), "1000",
     .max = 1e15, .unit = "writes",
     .help = "Commit after this many that change a mapping. With 0, only on a flush."},
    {0},
};

/* Pages of one level of one tree; the two beyond the trees are for commits and for litter. */
static uint64_t page_number(uint64_t table, size_t level, uint64_t node)
{
    return (table * MOST_LEVELS + level) << NODE_BITS | node;
}

/* Of `nodes`, the one that holds the key at `position` / 2^64 of the range. It is named by the
 * start of its own range, which a split leaves to the lower half. */
static uint64_t node_at(uint64_t nodes, uint64_t position)
{
    int bits = 63 - __builtin_clzll(nodes);
    uint64_t start = position >> (64 - NODE_BITS);
    bits += start >> (NODE_BITS - bits) < nodes - (UINT64_C(1) << bits);
    return start >> (NODE_BITS - bits) << (NODE_BITS - bits);
}

static void touch(struct cbt *cbt, uint64_t page, enum page_use use, int64_t *now_ns)
{
    uint32_t *shadowed_in = buffer_use(&cbt->cache, page, use, now_ns);
    if (use == PAGE_READ || *shadowed_in == cbt->transaction)
        return;
    *shadowed_in = cbt->transaction;
    if (use == PAGE_CHANGE) /* the original stays in the cache beside its shadow */
        buffer_litter(&cbt->cache, page_number(KEYED_TABLES + 1, 0, cbt->litter++));
}

/* Splits nodes until each level has as many as the one below it needs. */
static void grow(struct cbt *cbt, size_t table, double leaves, int64_t *now_ns)
{
    struct tree *tree = &cbt->trees[table];
    double wanted = leaves;
    for (size_t level = 0; level < MOST_LEVELS && (double)tree->nodes[level] < wanted; level++) {
        while ((double)tree->nodes[level] < wanted) {
            uint64_t old = tree->nodes[level]++;
            int bits = old ? 63 - __builtin_clzll(old) : 0;
            uint64_t upper_half =
                old ? (2 * (old - (UINT64_C(1) << bits)) + 1) << (NODE_BITS - bits - 1) : 0;
            if (now_ns)
                touch(cbt, page_number(table, level, upper_half), PAGE_CREATE, now_ns);
        }
        tree->levels = max_u64(tree->levels, level + 1);
        wanted = tree->nodes[level] > 1 ? (double)tree->nodes[level] / (FILL * fan_out[table]) : 0;
    }
}

static void walk(struct cbt *cbt, const struct metadata_op *op, int64_t *now_ns)
{
    struct tree *tree = &cbt->trees[op->table];
    tree->keys_seen |= op->key;
    tree->entries += (op->verb == PUT_NEW) - (op->verb == DELETE);
    if (op->table != TABLE_REFERENCES)
        grow(cbt, op->table, tree->entries / (FILL * fan_out[op->table]), now_ns);
    uint64_t position = op->key << __builtin_clzll(tree->keys_seen | 1);
    for (size_t level = tree->levels; level-- > 0;)
        touch(cbt, page_number(op->table, level, node_at(tree->nodes[level], position)),
              op->verb <= GET_MISS ? PAGE_READ : PAGE_CHANGE, now_ns);
}

/* The shadows were allocated in the metadata device's own space map, which changes too. */
static int64_t commit(struct cbt *cbt, int64_t now_ns, int64_t *waited_ns)
{
    struct buffer_cache *cache = &cbt->cache;
    for (uint64_t page = 0; page < COMMIT_PAGES; page++)
        buffer_use(cache, page_number(KEYED_TABLES, 0, page), PAGE_CREATE, &now_ns);
    buffer_flush(cache, now_ns);
    cbt->committed_ns = backend_wait_for(&cbt->backend, CAUSE_METADATA_PAGE, WRITE, 0, PAGE_BYTES,
                                         cache->flushed_ns);
    *waited_ns += cbt->committed_ns - now_ns;
    cbt->transaction++;
    cbt->writes = 0;
    return cbt->committed_ns;
}

static int64_t serve(struct backend *backend, const struct metadata_op *ops, size_t count,
                     int64_t start_ns)
{
    struct cbt *cbt = (struct cbt *)backend;
    int64_t now_ns = count ? max_i64(start_ns, cbt->committed_ns) : start_ns;
    backend->io_wait_ns += now_ns - start_ns;
    for (const struct metadata_op *op = ops; op < ops + count; op++) {
        if (op->verb == SYNC) {
            now_ns = cbt->writes ? commit(cbt, now_ns, &backend->sync_ns) : now_ns;
        } else if (op->table < KEYED_TABLES) {
            walk(cbt, op, &now_ns);
            cbt->writes += op->table == TABLE_METADATA && op->verb > GET_MISS;
        }
    }
    bool is_due = cbt->transaction_writes > 0 && cbt->writes >= cbt->transaction_writes;
    return is_due ? commit(cbt, now_ns, &backend->io_wait_ns) : now_ns;
}

static bool init(struct backend *backend)
{
    struct cbt *cbt = (struct cbt *)backend;
    config_read(backend->setup.config, options, cbt);
    buffer_cache_init(&cbt->cache, backend, true);
    cbt->transaction = 1;
    cbt->trees[TABLE_REFERENCES].keys_seen = backend->setup.data_blocks;
    grow(cbt, TABLE_REFERENCES, ceil((double)backend->setup.data_blocks / SPACE_MAP_BLOCKS), NULL);
    return true;
}

static void release(struct backend *backend)
{
    buffer_cache_release(&((struct cbt *)backend)->cache);
}

static void locks(const struct backend *backend, const struct metadata_op *op,
                  struct lock_use *uses)
{
    (void)op;
    uses->held_ns += ((const struct cbt *)backend)->cache.options.access_ns;
}

const struct backend_type cbt_backend = {
    .name = "cbt",
    .options = options,
    .shared_options = buffer_cache_options,
    .causes = buffer_cache_causes,
    .cache_keys = (const char *const[]){"metadata.cache", NULL},
    .size = sizeof(struct cbt),
    .init = init,
    .release = release,
    .serve = serve,
    .locks = locks,
};
