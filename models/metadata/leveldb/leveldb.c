/* LevelDB: a database for each table, and the one compaction thread that they share.
 *
 * A put costs a fixed time, and waits when compaction has fallen behind. A get searches the
 * memtable, then each sorted run whose range covers the key, newest first, until it reaches the
 * entry. With no Bloom filter, LevelDB's default, each of those searches needs a block. */
#include "models/metadata/leveldb/leveldb.h"
#include "models/metadata/leveldb/lsm_tree.h"

#include "base/memory.h"

#include <math.h>
#include <stdlib.h>

/* A skip-list node's links and lengths; and an address in FreeBlocks' list. */
enum { MEMTABLE_OVERHEAD_BYTES = 24, ADDRESS_BYTES = 8, TABLES_PER_SCHEME = 3 };

static const char *const causes[] = {"free_blocks", "metadata_flush", "compaction", "metadata_log",
                                     NULL};

#define FIELD(name) offsetof(struct leveldb_options, name)
const struct hiods_option leveldb_options[] = {
    {"metadata.leveldb.get", HIODS_DURATION, FIELD(get_ns), "1us", .max = SECOND,
     .help = "Engine time for a get that the memtable answers. Every get pays it."},
    {"metadata.leveldb.cache_hit", HIODS_DURATION, FIELD(cache_hit_ns), "500ns", .max = SECOND,
     .help = "Further time to search a table whose block is in the block cache."},
    {"metadata.leveldb.cache_miss", HIODS_DURATION, FIELD(cache_miss_ns), "2us", .max = SECOND,
     .help = "The same when the block must be fetched from the operating system and decoded."},
    {"metadata.leveldb.put", HIODS_DURATION, FIELD(put_ns), "12us", .max = SECOND,
     .help = "Engine time for a put: the log and the memtable."},
    {"metadata.leveldb.delete", HIODS_DURATION, FIELD(delete_ns), .max = SECOND,
     .help = "Engine time for a delete. If null: that of a put, since it writes a marker."},
    {"metadata.leveldb.batch_saving", HIODS_REAL, FIELD(batch_saving), "0.65", .max = 1,
     .help = "The share of a put's or delete's time that is saved if it joins a batch. Only a "
             "plug-in's scheme makes batches."},
    {"metadata.leveldb.first_operation", HIODS_DURATION, FIELD(first_ns), "0", .max = SECOND,
     .help =
         "Further time for a request's first get or put, which finds the processor's caches cold."},
    {"metadata.leveldb.sync", HIODS_DURATION, FIELD(sync_ns), "0", .max = SECOND,
     .help = "On a flush, the engine's wait for each changed database's log. It is 0 with group "
             "commit."},
    {"metadata.leveldb.mutex", HIODS_DURATION, FIELD(mutex_ns), "200ns", .max = SECOND,
     .help = "The part of a get's time in which it holds its database's mutex."},
    {"metadata.leveldb.handoff", HIODS_DURATION, FIELD(handoff_ns), "10us", .max = SECOND,
     .help = "Further time for a thread that finds the mutex taken, or another writer ahead of it, "
             "and sleeps."},
    {"metadata.leveldb.entry_size", HIODS_BYTES, FIELD(entry_bytes), "40", .min = 8, .max = 4 * KIB,
     .help = "An entry in a table: key, value and sequence number."},
    {"metadata.leveldb.write_buffer", HIODS_BYTES, FIELD(write_buffer), "4MiB", .min = 16 * KIB,
     .max = 64 * GIB, .help = "The size of each memtable."},
    {"metadata.leveldb.block_cache", HIODS_BYTES, FIELD(block_cache), "8MiB", .max = 64 * GIB,
     .help = "The size of each database's block cache."},
    {"metadata.leveldb.block_size", HIODS_BYTES, FIELD(block_bytes), "4096", .min = 512,
     .max = 4 * MIB, .help = "The size of a table's blocks."},
    {"metadata.leveldb.file_size", HIODS_BYTES, FIELD(file_bytes), "2MiB", .min = 4 * KIB,
     .max = GIB, .help = "The size of a table, and so of each step of a compaction."},
    {"metadata.leveldb.level1_size", HIODS_BYTES, FIELD(level1_bytes), "10MiB", .min = 16 * KIB,
     .max = TIB, .help = "The limit of level 1."},
    {"metadata.leveldb.level_ratio", HIODS_REAL, FIELD(level_ratio), "10", .min = 2, .max = 1000,
     .help = "How much larger each further level's limit is."},
    {"metadata.leveldb.compaction_rate", HIODS_RATE, FIELD(compaction_rate), "150MB/s", .min = 1e4,
     .max = 1e15, .help = "How fast the compaction thread merges tables."},
    {"metadata.leveldb.slowdown", HIODS_DURATION, FIELD(slowdown_ns), "1ms", .max = SECOND,
     .help = "The pause before each put while level 0 has eight tables or more."},
    {0},
};

struct database {
    struct lsm_tree tree;
    /* Until the tree has had this many puts, a put needs no new memtable and no slowdown. */
    int64_t unhindered_puts;
    int64_t synced_puts;     /* The puts that are durable in the log. */
    uint32_t *cached_blocks; /* direct-mapped, which stands in for LevelDB's LRU */
};

/* The compaction thread works a table at a time, and flushes a memtable between tables. Nothing
 * but the next get or put can see its work, so it catches up then and needs no events. */
struct compactor {
    int64_t step_ends_ns; /* NEVER while idle */
    struct lsm_tree *flushing, *compacting;
    struct compaction compaction;
    double bytes_left;
    double table_bytes; /* The step under way makes a table of this size. */
};

struct leveldb {
    struct backend backend;
    struct leveldb_options options;
    int64_t memtable_entries, change_ns[2][VERBS]; /* By whether the change joins a batch. */
    int64_t search_ns[2];                          /* by whether the block is cached */
    uint64_t cache_slots;
    struct database databases[KEYED_TABLES];
    struct database *database_of[TABLE_FREE_BLOCKS + 1]; /* By table. The last is NULL. */
    struct compactor compactor;
};

static void pick_compaction(struct leveldb *leveldb)
{
    struct compactor *compactor = &leveldb->compactor;
    double best = 0;
    for (size_t table = 0; table < KEYED_TABLES; table++) {
        struct compaction compaction = {0};
        struct lsm_tree *tree = &leveldb->databases[table].tree;
        double score = lsm_pick(tree, &compaction);
        if (score >= 1 && score > best) {
            best = score;
            compactor->compacting = tree;
            compactor->compaction = compaction;
            compactor->bytes_left = compaction.entries * (double)leveldb->options.entry_bytes;
        }
    }
}

static void begin_step(struct leveldb *leveldb, int64_t now_ns)
{
    struct compactor *compactor = &leveldb->compactor;
    struct backend *backend = &leveldb->backend;
    for (size_t table = 0; table < KEYED_TABLES && !compactor->flushing; table++)
        if (leveldb->databases[table].tree.has_immutable)
            compactor->flushing = &leveldb->databases[table].tree;
    if (!compactor->flushing && !compactor->compacting)
        pick_compaction(leveldb);

    double bytes = fmin(compactor->bytes_left, (double)leveldb->options.file_bytes);
    if (compactor->flushing) {
        bytes = lsm_immutable_entries(compactor->flushing) * (double)leveldb->options.entry_bytes;
    } else if (bytes > 0) {
        compactor->bytes_left -= bytes;
        backend_transfer(backend, CAUSE_COMPACTION, READ, bytes, now_ns);
    }
    compactor->table_bytes = bytes;
    compactor->step_ends_ns = compactor->flushing || compactor->compacting
                                  ? now_ns + transfer_ns(bytes, leveldb->options.compaction_rate)
                                  : NEVER;
}

/* A table stays in the operating system's cache until it is whole, and is then synced. After the
 * last table of a flush or compaction, the manifest gets a record and is synced too. */
static void sync_table(struct leveldb *leveldb)
{
    const struct compactor *compactor = &leveldb->compactor;
    struct backend *backend = &leveldb->backend;
    uint8_t cause = compactor->flushing ? CAUSE_METADATA_FLUSH : CAUSE_COMPACTION;
    if (compactor->table_bytes > 0) {
        backend_transfer(backend, cause, WRITE, compactor->table_bytes, compactor->step_ends_ns);
        backend_flush(backend, compactor->step_ends_ns);
    }
    if (compactor->flushing || compactor->bytes_left == 0) {
        backend_transfer(backend, CAUSE_LOG, WRITE, 1, compactor->step_ends_ns);
        backend_flush(backend, compactor->step_ends_ns);
    }
}

static void note_room(struct leveldb *leveldb)
{
    for (size_t table = 0; table < KEYED_TABLES; table++) {
        const struct lsm_tree *tree = &leveldb->databases[table].tree;
        leveldb->databases[table].unhindered_puts =
            tree->in_level[0] >= LEVEL0_SLOW ? 0
                                             : tree->memtable.first_put + leveldb->memtable_entries;
    }
}

static void end_step(struct leveldb *leveldb)
{
    struct compactor *compactor = &leveldb->compactor;
    sync_table(leveldb);
    if (compactor->flushing) {
        lsm_flushed(compactor->flushing);
        compactor->flushing = NULL;
    } else if (compactor->bytes_left == 0) {
        lsm_compacted(compactor->compacting, &compactor->compaction);
        compactor->compacting = NULL;
    }
    note_room(leveldb);
    begin_step(leveldb, compactor->step_ends_ns);
}

/* Starts a new memtable, once the last is flushed and level 0 has room. Returns when that is. */
static int64_t replace_memtable(struct leveldb *leveldb, struct lsm_tree *tree, int64_t now_ns)
{
    while (tree->has_immutable || tree->in_level[0] >= LEVEL0_STOP) {
        leveldb->backend.stall_ns += max_i64(0, leveldb->compactor.step_ends_ns - now_ns);
        now_ns = max_i64(now_ns, leveldb->compactor.step_ends_ns);
        end_step(leveldb);
    }
    if (lsm_seal(tree, leveldb->backend.setup.error) && leveldb->compactor.step_ends_ns == NEVER)
        begin_step(leveldb, now_ns);
    return now_ns;
}

/* Returns when a put may go ahead, which is later if compaction has fallen behind. */
static int64_t make_room(struct leveldb *leveldb, struct lsm_tree *tree, int64_t now_ns)
{
    if (tree->in_level[0] >= LEVEL0_SLOW) {
        now_ns += leveldb->options.slowdown_ns;
        leveldb->backend.stall_ns += leveldb->options.slowdown_ns;
    }
    if (tree->puts - tree->memtable.first_put >= leveldb->memtable_entries)
        now_ns = replace_memtable(leveldb, tree, now_ns);
    note_room(leveldb);
    return now_ns;
}

static int64_t change(const struct leveldb *leveldb, struct lsm_tree *tree,
                      const struct metadata_op *op, int64_t now_ns)
{
    static const int64_t new_keys[VERBS] = {[PUT_NEW] = 1, [DELETE] = -1};
    size_t verb = op->verb;
    lsm_put(tree, op->key);
    tree->live_keys += new_keys[verb];
    return now_ns + leveldb->change_ns[op->joins_batch][verb];
}

static int64_t get(const struct leveldb *leveldb, const struct database *database,
                   const struct metadata_op *op, int64_t now_ns)
{
    int64_t put = op->verb == GET_HIT ? database->tree.puts - 1 - op->age : -1;
    uint64_t key = op->key, slots = leveldb->cache_slots;
    uint32_t *cached_blocks = database->cached_blocks;
    for (const struct sorted_run *run = database->tree.runs; put < run->end_put; run++) {
        uint64_t offset = key - run->low;
        if (offset > run->span)
            continue;
        uint64_t block = run->first_block + multiply_high(offset, run->blocks_per_key);
        uint32_t tag = (uint32_t)block * UINT32_C(0x9e3779b1);
        uint32_t *slot = &cached_blocks[tag * slots >> 32];
        now_ns += leveldb->search_ns[*slot == tag];
        *slot = tag;
    }
    return now_ns + leveldb->options.get_ns;
}

/* The log stays in the operating system's cache until a sync, which writes the puts that are still
 * only in a memtable. The flush of the device that follows waits for that write. */
static int64_t sync_logs(struct leveldb *leveldb, int64_t now_ns)
{
    for (size_t table = 0; table < KEYED_TABLES; table++) {
        struct database *database = &leveldb->databases[table];
        const struct lsm_tree *tree = &database->tree;
        int64_t entries = tree->puts - max_i64(database->synced_puts, tree->in_memory_from);
        if (entries > 0)
            backend_transfer(&leveldb->backend, CAUSE_LOG, WRITE,
                             (double)(entries * leveldb->options.entry_bytes), now_ns);
        int64_t sync_ns = tree->puts > database->synced_puts ? leveldb->options.sync_ns : 0;
        leveldb->backend.sync_ns += sync_ns;
        now_ns += sync_ns;
        database->synced_puts = tree->puts;
    }
    return now_ns;
}

/* Serves a sync, a put that may have to wait, or an operation on the list of free blocks. That list
 * is on a partition of its own, and not in LevelDB. */
static int64_t serve_rare(struct leveldb *leveldb, const struct metadata_op *op, int64_t now_ns)
{
    if (op->table == TABLE_FREE_BLOCKS) {
        backend_transfer(&leveldb->backend, CAUSE_FREE_BLOCKS, op->verb <= GET_MISS ? READ : WRITE,
                         (double)op->key * ADDRESS_BYTES, now_ns);
        return now_ns;
    }
    if (op->verb == SYNC)
        return sync_logs(leveldb, now_ns);
    struct lsm_tree *tree = &leveldb->databases[op->table].tree;
    return change(leveldb, tree, op, make_room(leveldb, tree, now_ns));
}

struct progress_in_plan {
    const struct metadata_op *op;
    int64_t now_ns;
};

/* Serves operations up to the first rare one. The loop keeps its state in registers only if it
 * calls nothing. */
static struct progress_in_plan serve_common(struct leveldb *leveldb, const struct metadata_op *op,
                                            const struct metadata_op *end, int64_t now_ns)
{
    for (struct database *database; op < end && (database = leveldb->database_of[op->table]);
         op++) {
        if (op->verb <= GET_MISS)
            now_ns = get(leveldb, database, op, now_ns);
        else if (op->verb != SYNC && database->tree.puts < database->unhindered_puts)
            now_ns = change(leveldb, &database->tree, op, now_ns);
        else
            break;
    }
    return (struct progress_in_plan){op, now_ns};
}

static int64_t serve(struct backend *backend, const struct metadata_op *ops, size_t count,
                     int64_t start_ns)
{
    struct leveldb *leveldb = (struct leveldb *)backend;
    while (leveldb->compactor.step_ends_ns <= start_ns)
        end_step(leveldb);
    const struct metadata_op *end = ops + count;
    struct progress_in_plan at = {ops, start_ns + (count > 0 ? leveldb->options.first_ns : 0)};
    while ((at = serve_common(leveldb, at.op, end, at.now_ns)).op < end)
        at.now_ns = serve_rare(leveldb, at.op++, at.now_ns);
    return at.now_ns;
}

/* Each database lets in one writer at a time. A get takes its mutex only to note the version. */
static void locks(const struct backend *backend, const struct metadata_op *op,
                  struct lock_use *uses)
{
    const struct leveldb *leveldb = (const struct leveldb *)backend;
    const struct leveldb_options *set = &leveldb->options;
    bool is_get = op->verb <= GET_MISS;
    struct lock_use *use = &uses[2 * op->table + is_get];
    use->held_ns += is_get ? min_i64(set->mutex_ns, set->get_ns)
                           : leveldb->change_ns[op->joins_batch][op->verb];
    use->handoffs_ns += set->handoff_ns;
}

static bool init(struct backend *backend)
{
    struct leveldb *leveldb = (struct leveldb *)backend;
    const struct leveldb_options *set = &leveldb->options;
    config_read(backend->setup.config, leveldb_options, &leveldb->options);
    leveldb->memtable_entries = set->write_buffer / (set->entry_bytes + MEMTABLE_OVERHEAD_BYTES);
    for (size_t verb = PUT_NEW; verb <= DELETE; verb++) {
        int64_t alone_ns = verb == DELETE && set->delete_ns != UNSET ? set->delete_ns : set->put_ns;
        leveldb->change_ns[false][verb] = alone_ns;
        leveldb->change_ns[true][verb] = llround((double)alone_ns * (1 - set->batch_saving));
    }
    leveldb->cache_slots = (uint64_t)(set->block_cache / set->block_bytes);
    leveldb->search_ns[false] = set->cache_miss_ns;
    leveldb->search_ns[true] = leveldb->cache_slots ? set->cache_hit_ns : set->cache_miss_ns;
    leveldb->compactor.step_ends_ns = NEVER;
    backend->memory_bytes = TABLES_PER_SCHEME * (2 * set->write_buffer + set->block_cache);

    for (size_t table = 0; table < KEYED_TABLES; table++) {
        leveldb->database_of[table] = &leveldb->databases[table];
        struct database *database = &leveldb->databases[table];
        struct lsm_shape shape = {
            .level1_entries = (double)set->level1_bytes / (double)set->entry_bytes,
            .level_ratio = set->level_ratio,
            .block_entries = (double)set->block_bytes / (double)set->entry_bytes,
            .key_space = table == TABLE_INDEX ? UINT64_MAX : backend->setup.data_blocks,
        };
        lsm_init(&database->tree, shape);
        database->cached_blocks = memory_alloc(
            leveldb->cache_slots, sizeof *database->cached_blocks, backend->setup.error);
        if (!database->cached_blocks)
            return false;
    }
    return true;
}

static void release(struct backend *backend)
{
    struct leveldb *leveldb = (struct leveldb *)backend;
    for (size_t table = 0; table < KEYED_TABLES; table++) {
        lsm_release(&leveldb->databases[table].tree);
        free(leveldb->databases[table].cached_blocks);
    }
}

/* As with LevelDB's defaults, half goes to the block caches, and half to two memtables for each. */
static bool fit_memory(struct config *config, double bytes, struct error *error)
{
    double cache_bytes = bytes / (2 * TABLES_PER_SCHEME);
    return config_set_nearest(config, "metadata.leveldb.block_cache", floor(cache_bytes), error) &&
           config_set_nearest(config, "metadata.leveldb.write_buffer", floor(cache_bytes / 2),
                              error);
}

const struct backend_type leveldb_backend = {
    .name = "leveldb",
    .options = leveldb_options,
    .causes = causes,
    .cache_keys = (const char *const[]){"metadata.leveldb.block_cache",
                                        "metadata.leveldb.write_buffer", NULL},
    .size = sizeof(struct leveldb),
    .init = init,
    .release = release,
    .serve = serve,
    .locks = locks,
    .fit_memory = fit_memory,
};
