#include "dedup/zfs/table.h"

#include "base/memory.h"
#include "base/sort.h"

#include <stdlib.h>
#include <string.h>

/* The defaults of zfs_dedup_log_txg_max, zfs_dedup_log_flush_entries_min and
 * zfs_dedup_log_flush_flow_rate_txgs. */
enum { OLDEST_LOG_TXGS = 8, FEWEST_FLUSHED = 1000, AVERAGED_TXGS = 10 };
/* A logged entry takes this much memory, and this much of each copy of the log after compression.
 */
enum { LOGGED_BYTES = 144, LOG_RECORD_BYTES = 48 };

void table_init(struct dedup_table *table, struct pool *pool)
{
    *table = (struct dedup_table){.pool = pool};
    for (enum table_part part = 0; part < TABLE_PARTS; part++)
        zap_init(&table->parts[part], pool, part);
    pool_share_arc(pool);
}

void table_release(struct dedup_table *table)
{
    for (enum table_part part = 0; part < TABLE_PARTS; part++)
        zap_release(&table->parts[part]);
    free(table->touched.words);
    free(table->active.words);
    free(table->flushing.words);
}

static uint64_t key_of(const struct dedup_table *table, block_id block)
{
    return store_content(table->pool->scheme->store, block).high;
}

static void append(struct dedup_table *table, struct entry_list *list, uint64_t word)
{
    if (array_reserve(list->words, list->capacity, list->count + 1, table->pool->scheme->error))
        list->words[list->count++] = word;
}

/* The duplicates are searched first, so a key that is not there costs a leaf of each part. */
static void search(struct dedup_table *table, uint64_t key, enum entry_home home, bool is_urgent)
{
    zap_look_up(&table->parts[PART_DUPLICATE], key, is_urgent);
    if (home != FIRST_PART + PART_DUPLICATE)
        zap_look_up(&table->parts[PART_UNIQUE], key, is_urgent);
}

/* An entry that is touched leaves the log that it was in. */
static void touch(struct dedup_table *table, block_id block, bool is_urgent)
{
    struct zfs_block *state = zfs_block_of(table->pool, block);
    if (state->change == TOUCHED || state->change == TOUCHED_IN_ACTIVE_LOG)
        return;
    if (state->change == UNCHANGED && state->entry != NEW_ENTRY)
        search(table, key_of(table, block), state->entry, is_urgent);
    state->change = state->change == IN_ACTIVE_LOG ? TOUCHED_IN_ACTIVE_LOG : TOUCHED;
    append(table, &table->touched, key_of(table, block) >> 32 << 32 | block);
}

void table_look_up(struct dedup_table *table, struct fingerprint digest, block_id block)
{
    struct scheme *scheme = table->pool->scheme;
    if (block == NO_BLOCK) {
        search(table, digest.high, NO_ENTRY, true);
        return;
    }
    touch(table, block, true);
    if (store_add_references(scheme->store, block, 1) == 1)
        scheme->unreferenced_blocks -= store_length(scheme->store, block);
}

void table_insert(struct dedup_table *table, block_id block)
{
    table->pool->scheme->counters[RECORDS_OVER_QUOTA] += table->is_over_quota;
    if (table->is_over_quota)
        return;
    store_add_to_index(table->pool->scheme->store, block);
    zfs_block_of(table->pool, block)->entry = NEW_ENTRY;
    touch(table, block, true);
}

block_id table_adopt_existing(struct dedup_table *table, uint64_t record_number)
{
    struct block_store *store = table->pool->scheme->store;
    if (!store_reserve(store, 1))
        return NO_BLOCK;
    uint64_t serial = table->adopted++;
    block_id block = store_add_block(
        store, (struct fingerprint){scramble(scramble(record_number) + serial), serial},
        ZERO_LOCATION);
    store_add_references(store, block, 1);
    store_add_to_index(store, block);
    zfs_block_of(table->pool, block)->entry = FIRST_PART + PART_UNIQUE;
    return block;
}

static void free_block(struct pool *pool, block_id block)
{
    struct block_store *store = pool->scheme->store;
    weighted_cache_drop(&pool->data, block);
    if (store_location(store, block) == ZERO_LOCATION)
        store_drop_block(store, block);
    else
        store_free(store, block);
}

/* OpenZFS has as many threads to free records as to write them, and each waits for its leaf. Here
 * one thread frees them all, and waits for one leaf in that many. */
void table_unreference(struct dedup_table *table, block_id block)
{
    struct scheme *scheme = table->pool->scheme;
    if (zfs_block_of(table->pool, block)->entry == NO_ENTRY) {
        free_block(table->pool, block);
        return;
    }
    touch(table, block, (scheme->counters[LEAF_MISSES] + 1) % scheme->workers == 0);
    if (store_add_references(scheme->store, block, -1) == 0)
        scheme->unreferenced_blocks += store_length(scheme->store, block);
}

static void flush_entry(struct dedup_table *table, block_id block)
{
    struct scheme *scheme = table->pool->scheme;
    struct zfs_block *state = zfs_block_of(table->pool, block);
    uint64_t key = key_of(table, block);
    uint32_t references = store_references(scheme->store, block);
    enum table_part part = references > 1 ? PART_DUPLICATE : PART_UNIQUE;
    bool stays = references > 0 && state->entry == FIRST_PART + part;
    if (state->entry >= FIRST_PART && !stays)
        zap_update(&table->parts[state->entry - FIRST_PART], key, -1);
    state->entry = (uint8_t)(FIRST_PART + part);
    state->change = UNCHANGED;
    if (references > 0) {
        zap_update(&table->parts[part], key, !stays);
        return;
    }
    scheme->unreferenced_blocks -= store_length(scheme->store, block);
    store_remove_from_index(scheme->store, block);
    free_block(table->pool, block);
}

static void swap_logs(struct dedup_table *table)
{
    struct entry_list empty = {table->flushing.words, .capacity = table->flushing.capacity};
    table->flushing = table->active;
    table->active = empty;
    table->active_txgs = 0;
    table->log_sectors[1] = table->log_sectors[0];
    table->log_sectors[0] = 0;
    sort_words(table->flushing.words, table->flushing.count);
    for (size_t at = 0; at < table->flushing.count; at++)
        zfs_block_of(table->pool, (block_id)table->flushing.words[at])->change = IN_FLUSHING_LOG;
}

/* The legacy table acts as a log that is flushed whole in the group that fills it. */
void table_begin_sync(struct dedup_table *table)
{
    uint64_t count = table->touched.count;
    for (size_t at = 0; at < count; at++) {
        struct zfs_block *state = zfs_block_of(table->pool, (block_id)table->touched.words[at]);
        if (state->change == TOUCHED)
            append(table, &table->active, table->touched.words[at]);
        state->change = IN_ACTIVE_LOG;
    }
    table->touched.count = 0;
    if (table->pool->options.table == TABLE_LEGACY) {
        swap_logs(table);
        table->left_to_flush = count;
        return;
    }
    uint64_t sectors =
        ZFS_TABLE_COPIES * round_up(count * LOG_RECORD_BYTES, ZFS_SECTOR) / ZFS_SECTOR;
    pool_owe(table->pool, CAUSE_TABLE_LOG, sectors,
             round_up(sectors, JOINED_SECTORS) / JOINED_SECTORS);
    table->log_sectors[0] += sectors;
    table->ingest_rate += ((int64_t)count - table->ingest_rate) / AVERAGED_TXGS;
    table->left_to_flush = (uint64_t)max_i64(table->ingest_rate, FEWEST_FLUSHED);
}

/* The log is in the order of the table's keys, which is no order in memory. */
static void prefetch_next_entries(const struct dedup_table *table, const struct entry_list *log)
{
    enum { AHEAD = 8 };
    const struct block_store *store = table->pool->scheme->store;
    if (log->count - log->next <= 2 * AHEAD)
        return;
    pool_prefetch(table->pool, (block_id)log->words[log->next + 2 * (size_t)AHEAD]);
    store_prefetch_content(store, store_content(store, (block_id)log->words[log->next + AHEAD]));
}

bool table_flush(struct dedup_table *table, size_t most)
{
    struct entry_list *log = &table->flushing;
    while (most > 0 && table->left_to_flush > 0 && log->next < log->count) {
        prefetch_next_entries(table, log);
        block_id block = (block_id)log->words[log->next++];
        if (zfs_block_of(table->pool, block)->change != IN_FLUSHING_LOG)
            continue;
        flush_entry(table, block);
        table->pool->scheme->counters[LOG_ENTRIES_FLUSHED] +=
            table->pool->options.table == TABLE_FAST;
        table->left_to_flush--;
        most--;
    }
    return most == 0;
}

struct zfs_contents table_contents(const struct dedup_table *table)
{
    return (struct zfs_contents){.entries = {(double)table->parts[PART_UNIQUE].most_entries,
                                             (double)table->parts[PART_DUPLICATE].most_entries}};
}

/* The quota goes by what is on the disk, so it takes effect late. */
static bool is_over_quota(const struct dedup_table *table)
{
    const struct zfs_options *options = &table->pool->options;
    struct zfs_contents contents = table_contents(table);
    return options->table_quota != UNSET &&
           zfs_footprint_of(&contents, (enum zfs_table_kind)options->table).table_disk_bytes +
                   (double)((table->log_sectors[0] + table->log_sectors[1]) * ZFS_SECTOR) >=
               (double)options->table_quota;
}

void table_end_sync(struct dedup_table *table)
{
    for (enum table_part part = 0; part < TABLE_PARTS; part++)
        zap_sync(&table->parts[part]);
    bool is_ripe =
        table->active_txgs >= OLDEST_LOG_TXGS ||
        (int64_t)table->active.count * LOGGED_BYTES >= table->pool->options.log_memory / 2;
    table->active_txgs += table->active.count > 0;
    if (table->flushing.next == table->flushing.count) {
        table->log_sectors[1] = 0;
        if (is_ripe)
            swap_logs(table);
    }
    table->is_over_quota = is_over_quota(table);
}

void table_empty_logs(struct dedup_table *table)
{
    struct pool *pool = table->pool;
    struct scheme *scheme = pool->scheme;
    uint64_t counters[MOST_COUNTERS];
    memcpy(counters, scheme->counters, sizeof counters);
    while (table_has_logged(table) && !scheme->error->kind) {
        table->left_to_flush = UINT64_MAX;
        while (table_flush(table, FEWEST_FLUSHED))
            plan_clear(scheme->plan);
        swap_logs(table);
    }
    table_end_sync(table);
    plan_clear(scheme->plan);
    memset(pool->owed, 0, sizeof pool->owed);
    memcpy(scheme->counters, counters, sizeof counters);
}
