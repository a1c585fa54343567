/* A real LevelDB for each table.
 *
 * An entry's value is the number of the put that wrote it. Each get is held to the block store's
 * own answer, so a store that lost or mixed up an entry fails the run. */
#include "live/real_store.h"

#include "base/memory.h"
#include "models/metadata/leveldb/leveldb.h"

#include <endian.h>
#include <errno.h>
#include <leveldb/c.h>
#include <limits.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* LevelDB adds a sequence number and three lengths to each entry. */
enum { ENTRY_OVERHEAD_BYTES = 11, MOST_VALUE_WORDS = 512 };

struct table {
    char path[PATH_MAX + 4];
    leveldb_t *database;
    leveldb_options_t *options;
    leveldb_cache_t *cache;
    atomic_bool has_unsynced_changes;
    size_t key_bytes, value_bytes;
};

struct real_leveldb {
    char folder[PATH_MAX];
    bool has_folder;
    struct table tables[KEYED_TABLES];
    leveldb_readoptions_t *reading;
    leveldb_writeoptions_t *writing, *syncing;
};

static bool succeeded(char *problem, struct error *error)
{
    if (!problem)
        return true;
    error_set(error, ERROR_RUN, "LevelDB: %s", problem);
    leveldb_free(problem);
    return false;
}

static bool open_table(struct table *table, bool is_index, const struct config *config,
                       struct error *error)
{
    table->key_bytes = is_index ? sizeof(struct fingerprint) : sizeof(uint64_t);
    struct leveldb_options set;
    config_read(config, leveldb_options, &set);
    table->value_bytes = (size_t)max_i64(sizeof(uint32_t), set.entry_bytes - ENTRY_OVERHEAD_BYTES -
                                                               (int64_t)table->key_bytes);
    table->cache = leveldb_cache_create_lru((size_t)set.block_cache);
    leveldb_options_t *options = table->options = leveldb_options_create();
    leveldb_options_set_create_if_missing(options, true);
    leveldb_options_set_cache(options, table->cache);
    leveldb_options_set_write_buffer_size(options, (size_t)set.write_buffer);
    leveldb_options_set_block_size(options, (size_t)set.block_bytes);
    leveldb_options_set_max_file_size(options, (size_t)set.file_bytes);
    char *problem = NULL;
    table->database = leveldb_open(options, table->path, &problem);
    return succeeded(problem, error);
}

static void destroy(void *self)
{
    struct real_leveldb *store = self;
    for (struct table *table = store->tables;
         table < store->tables + KEYED_TABLES && table->options; table++) {
        char *problem = NULL;
        if (table->database)
            leveldb_close(table->database);
        leveldb_destroy_db(table->options, table->path, &problem);
        leveldb_free(problem);
        leveldb_options_destroy(table->options);
        leveldb_cache_destroy(table->cache);
    }
    if (store->has_folder)
        rmdir(store->folder);
    leveldb_readoptions_destroy(store->reading);
    leveldb_writeoptions_destroy(store->writing);
    leveldb_writeoptions_destroy(store->syncing);
    free(store);
}

static void *create(const struct config *config, const char *parent, struct error *error)
{
    struct real_leveldb *store = memory_alloc(1, sizeof *store, error);
    if (!store)
        return NULL;
    store->reading = leveldb_readoptions_create();
    store->writing = leveldb_writeoptions_create();
    store->syncing = leveldb_writeoptions_create();
    leveldb_writeoptions_set_sync(store->syncing, true);
    snprintf(store->folder, sizeof store->folder, "%s/hiods-sim-leveldb-XXXXXX", parent);
    store->has_folder = mkdtemp(store->folder) != NULL;
    bool ok = store->has_folder ||
              fail_run(error, "%s: cannot make a folder for LevelDB: %s", parent, strerror(errno));
    for (unsigned at = 0; ok && at < KEYED_TABLES; at++) {
        stpcpy(stpcpy(store->tables[at].path, store->folder),
               (char[]){'/', (char)('0' + at), '\0'});
        ok = open_table(&store->tables[at], at == TABLE_INDEX, config, error);
    }
    if (!ok) {
        destroy(store);
        return NULL;
    }
    /* This starts LevelDB's one background thread now, before it would inherit the engine's core.
     */
    leveldb_compact_range(store->tables[0].database, NULL, 0, NULL, 0);
    return store;
}

static bool get(const struct real_leveldb *store, const struct metadata_op *op, const char *key,
                uint32_t stamp, struct error *error)
{
    const struct table *table = &store->tables[op->table];
    char *problem = NULL;
    size_t length = 0;
    char *value =
        leveldb_get(table->database, store->reading, key, table->key_bytes, &length, &problem);
    bool agrees = op->verb == GET_MISS ? !value
                                       : value && length == table->value_bytes &&
                                             !memcmp(value, &stamp, sizeof stamp);
    leveldb_free(value);
    return succeeded(problem, error) &&
           (agrees ||
            fail_run(error, "check failed: LevelDB and the block store disagree on a key"));
}

static bool change(struct real_leveldb *store, const struct metadata_op *op, const char *key,
                   uint32_t stamp, struct error *error)
{
    struct table *table = &store->tables[op->table];
    char *problem = NULL;
    uint64_t value[MOST_VALUE_WORDS]; /* padded with noise, as a digest is */
    if (op->verb == DELETE) {
        leveldb_delete(table->database, store->writing, key, table->key_bytes, &problem);
    } else {
        for (size_t at = 0; at * sizeof *value < table->value_bytes; at++)
            value[at] = scramble(op->key + at + 1);
        memcpy(value, &stamp, sizeof stamp);
        leveldb_put(table->database, store->writing, key, table->key_bytes, (const char *)value,
                    table->value_bytes, &problem);
    }
    atomic_store(&table->has_unsynced_changes, true);
    return succeeded(problem, error);
}

/* LevelDB syncs its log only as part of a write, so each changed table gets an empty one. */
static bool sync_logs(struct real_leveldb *store, struct error *error)
{
    leveldb_writebatch_t *nothing = leveldb_writebatch_create();
    char *problem = NULL;
    for (struct table *table = store->tables; !problem && table < store->tables + KEYED_TABLES;
         table++) {
        if (atomic_exchange(&table->has_unsynced_changes, false))
            leveldb_write(table->database, store->syncing, nothing, &problem);
    }
    leveldb_writebatch_destroy(nothing);
    return succeeded(problem, error);
}

static bool serve(void *store, const struct metadata_op *op, uint32_t stamp, struct error *error)
{
    uint64_t key[2] = {htobe64(op->key), scramble(op->key)}; /* big-endian, to keep its order */
    return op->verb == SYNC       ? sync_logs(store, error)
           : op->verb <= GET_MISS ? get(store, op, (const char *)key, stamp, error)
                                  : change(store, op, (const char *)key, stamp, error);
}

const struct real_store_type real_leveldb_store = {"leveldb", create, destroy, serve};
