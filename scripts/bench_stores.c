/* Times LMDB, LevelDB and RocksDB on the metadata of the volume's inline writes, with no data.
 *
 *   bench-stores FOLDER BLOCKS_A_COMMIT
 *
 * Each write looks up its address and its hash. Half of them find a duplicate and change its count,
 * and the rest add a block and an entry of the Index. Each store has 64 MiB of cache, and its
 * commits are batched and synced. */
#include "base/wall_clock.h"

#include <endian.h>
#include <leveldb/c.h>
#include <lmdb.h>
#include <rocksdb/c.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum { WRITES = 1 << 18, CACHE_BYTES = 64 * MIB };
enum table { MAP, BLOCKS, INDEX };

/* Keys are big-endian, so that neighbouring addresses and blocks are neighbours in the store. */
struct entry {
    uint64_t key, value[2];
};

static struct {
    MDB_env *environment;
    MDB_txn *transaction;
    MDB_dbi table;
    leveldb_t *leveldb;
    leveldb_writebatch_t *leveldb_batch;
    leveldb_readoptions_t *leveldb_reading;
    rocksdb_t *rocksdb;
    rocksdb_writebatch_t *rocksdb_batch;
    rocksdb_readoptions_t *rocksdb_reading;
    char *complaint;
} state;

static void require(bool ok)
{
    if (ok && !state.complaint)
        return;
    fprintf(stderr, "bench-stores: %s\n", state.complaint ? state.complaint : "a store failed");
    exit(EXIT_FAILURE);
}

static void lmdb_begin(void)
{
    require(!mdb_env_create(&state.environment) &&
            !mdb_env_set_mapsize(state.environment, 4 * GIB) &&
            !mdb_env_open(state.environment, "lmdb", MDB_NOSUBDIR | MDB_WRITEMAP, 0600) &&
            !mdb_txn_begin(state.environment, NULL, 0, &state.transaction) &&
            !mdb_dbi_open(state.transaction, NULL, 0, &state.table));
}

static void lmdb_look_up(struct entry *entry)
{
    mdb_get(state.transaction, state.table, &(MDB_val){8, &entry->key}, &(MDB_val){0});
}

static void lmdb_store(struct entry *entry)
{
    require(!mdb_put(state.transaction, state.table, &(MDB_val){8, &entry->key},
                     &(MDB_val){16, entry->value}, 0));
}

static void lmdb_commit(void)
{
    require(!mdb_txn_commit(state.transaction) &&
            !mdb_txn_begin(state.environment, NULL, 0, &state.transaction));
}

static void level_begin(void)
{
    leveldb_options_t *options = leveldb_options_create();
    leveldb_options_set_create_if_missing(options, true);
    leveldb_options_set_compression(options, leveldb_no_compression);
    leveldb_options_set_filter_policy(options, leveldb_filterpolicy_create_bloom(10));
    leveldb_options_set_write_buffer_size(options, CACHE_BYTES / 4);
    leveldb_options_set_cache(options, leveldb_cache_create_lru(CACHE_BYTES / 2));
    state.leveldb = leveldb_open(options, "leveldb", &state.complaint);
    state.leveldb_batch = leveldb_writebatch_create();
    state.leveldb_reading = leveldb_readoptions_create();
}

static void level_look_up(struct entry *entry)
{
    free(leveldb_get(state.leveldb, state.leveldb_reading, (char *)&entry->key, 8, &(size_t){0},
                     &state.complaint));
}

static void level_store(struct entry *entry)
{
    leveldb_writebatch_put(state.leveldb_batch, (char *)&entry->key, 8, (char *)entry->value, 16);
}

static void level_commit(void)
{
    leveldb_writeoptions_t *options = leveldb_writeoptions_create();
    leveldb_writeoptions_set_sync(options, true);
    leveldb_write(state.leveldb, options, state.leveldb_batch, &state.complaint);
    leveldb_writebatch_clear(state.leveldb_batch);
    leveldb_writeoptions_destroy(options);
}

static void rocks_begin(void)
{
    rocksdb_options_t *options = rocksdb_options_create();
    rocksdb_options_set_create_if_missing(options, true);
    rocksdb_options_set_compression(options, rocksdb_no_compression);
    rocksdb_options_optimize_for_point_lookup(options, CACHE_BYTES / 2 / MIB);
    rocksdb_options_set_write_buffer_size(options, CACHE_BYTES / 4);
    state.rocksdb = rocksdb_open(options, "rocksdb", &state.complaint);
    state.rocksdb_batch = rocksdb_writebatch_create();
    state.rocksdb_reading = rocksdb_readoptions_create();
}

static void rocks_look_up(struct entry *entry)
{
    free(rocksdb_get(state.rocksdb, state.rocksdb_reading, (char *)&entry->key, 8, &(size_t){0},
                     &state.complaint));
}

static void rocks_store(struct entry *entry)
{
    rocksdb_writebatch_put(state.rocksdb_batch, (char *)&entry->key, 8, (char *)entry->value, 16);
}

static void rocks_commit(void)
{
    rocksdb_writeoptions_t *options = rocksdb_writeoptions_create();
    rocksdb_writeoptions_set_sync(options, true);
    rocksdb_write(state.rocksdb, options, state.rocksdb_batch, &state.complaint);
    rocksdb_writebatch_clear(state.rocksdb_batch);
    rocksdb_writeoptions_destroy(options);
}

static const struct store {
    const char *name;
    void (*begin)(void), (*look_up)(struct entry *), (*store)(struct entry *), (*commit)(void);
} stores[] = {{"LMDB", lmdb_begin, lmdb_look_up, lmdb_store, lmdb_commit},
              {"LevelDB", level_begin, level_look_up, level_store, level_commit},
              {"RocksDB", rocks_begin, rocks_look_up, rocks_store, rocks_commit}};

static struct entry entry_in(enum table table, uint64_t key)
{
    return (struct entry){htobe64((uint64_t)table << 62 | key), {key, 1}};
}

static void write_block(const struct store *store, uint64_t address)
{
    bool is_new = address % 2 == 0;
    uint64_t block = is_new ? address / 2 : scramble(address) % (address / 2 + 1);
    struct entry mapping = entry_in(MAP, address), count = entry_in(BLOCKS, block),
                 name = entry_in(INDEX, scramble(block) >> 2);
    store->look_up(&mapping);
    store->look_up(&name);
    (is_new ? store->store : store->look_up)(is_new ? &name : &count);
    store->store(&count);
    store->store(&mapping);
}

int main(int argc, char **argv)
{
    uint64_t batch = argc == 3 ? strtoull(argv[2], NULL, 10) : 0;
    if (batch == 0 || chdir(argv[1]) != 0) {
        fputs("usage: bench-stores FOLDER BLOCKS_A_COMMIT\n", stderr);
        return 2;
    }
    for (const struct store *store = stores; store < stores + COUNT_OF(stores); store++) {
        store->begin();
        require(true);
        int64_t began_ns = wall_clock_ns();
        for (uint64_t address = 0; address < WRITES; address++) {
            write_block(store, address);
            if ((address + 1) % batch == 0)
                store->commit();
        }
        require(true);
        printf("%-8s %5.1f us a block, with %ju blocks a commit\n", store->name,
               (double)(wall_clock_ns() - began_ns) / 1e3 / WRITES, (uintmax_t)batch);
    }
    fflush(stdout);
    _exit(0); /* The stores' threads are still compacting. */
}
