/* The sync of a transaction group, which does nearly all of OpenZFS's work.
 *
 * Several threads compress and hash the dirty records, look each up, and write those that are new.
 * The records that they replace are then freed, the table is brought up to date, and last come the
 * indirect blocks, the pool's own blocks, and two flushes around the uberblock. */
#include "dedup/zfs/zfs.h"

#include "base/memory.h"

#include <math.h>

/* A step handles this many records at most. As many frees are looked up at once. */
enum { STEP_RECORDS = 32 };
/* Every sync rewrites this much besides: dnodes, space maps and the upper indirect blocks. That
 * takes several passes, since writing one changes the next. The figures are measured on an idle
 * pool. Four labels each get the uberblock. */
enum { POOL_SECTORS = 48, POOL_PASSES = 7, UBERBLOCK_SECTORS = 4 };
/* zfs_dedup_log_flush_min_time_ms: how long the log may hold up a group that waits. */
#define PHASE_TIME_NS SECOND

bool id_list_add(struct id_list *list, uint32_t id, struct error *error)
{
    if (!array_reserve(list->ids, list->capacity, list->count + 1, error))
        return false;
    list->ids[list->count++] = id;
    return true;
}

static void note_backlog(struct zfs *zfs)
{
    zfs->scheme.backlog =
        zfs->phase != SYNC_IDLE || zfs->open.records.count > 0 || table_has_logged(&zfs->table);
}

static bool is_hole(const struct zfs *zfs, const struct zfs_record *record)
{
    return record->written == 0 || (zfs->pool.options.compression != CODEC_OFF &&
                                    briefs_are_zero(record->words, blocks_in(record->place.bytes)));
}

uint32_t zfs_sectors_of(struct zfs *zfs, const struct zfs_record *record)
{
    uint32_t bytes = record->place.bytes;
    if (is_hole(zfs, record))
        return 0;
    if (zfs->pool.options.compression == CODEC_OFF)
        return blocks_in(bytes);
    const struct existing_data *existing = &zfs->pool.existing;
    double kept_blocks =
        existing->fills_volume ? fmax(0, (double)blocks_in(bytes) - record->written) : 0;
    return zfs_record_sectors(
        bytes, record_sizes_of(&zfs->record_sizes, record->place.address, record->words, bytes) +
                   (uint32_t)(kept_blocks * existing->stored_share * ZFS_SECTOR));
}

/* Returns a block that holds the record, with a new reference, or NO_BLOCK if the device is full.
 */
static block_id place(struct zfs *zfs, const struct zfs_record *record)
{
    struct scheme *scheme = &zfs->scheme;
    const struct zfs_options *options = &zfs->pool.options;
    struct fingerprint digest = record_digest(record->words, record->place.bytes);
    block_id twin = options->dedup ? store_find(scheme->store, digest) : NO_BLOCK;
    uint32_t sectors = twin ? store_length(scheme->store, twin) : zfs_sectors_of(zfs, record);
    scheme->plan->coded_blocks[WRITE] +=
        options->compression != CODEC_OFF ? blocks_in(record->place.bytes) : 0;
    scheme->counters[RECORDS_EMBEDDED] += sectors == 0;
    if (options->dedup && sectors > 0) {
        scheme->plan->hashed_blocks += sectors;
        table_look_up(&zfs->table, digest, twin);
    }
    if (twin != NO_BLOCK) {
        scheme->duplicates_inline += record->written;
        scheme->duplicates_by_stream[stream_of(record->place.address)] += record->written;
        return twin;
    }
    block_id block = sectors > 0 ? store_allocate_extent(scheme->store, digest, sectors)
                                 : store_add_block(scheme->store, digest, ZERO_LOCATION);
    if (block == NO_BLOCK)
        return NO_BLOCK;
    store_add_references(scheme->store, block, 1);
    if (sectors == 0)
        return block;
    if (options->dedup)
        table_insert(&zfs->table, block);
    bool repeats = options->dedup && record->written == record->place.span &&
                   repeats_existing_data(&zfs->pool.existing, digest);
    if (!record->is_on_disk && !repeats)
        pool_transfer_record(scheme->plan, CAUSE_DATA, WRITE, store_location(scheme->store, block),
                             sectors);
    weighted_cache_use(&zfs->pool.data, block, sectors * ZFS_SECTOR, scheme->error);
    return block;
}

/* The store counts a mapping as one logical block, where a record has as many as are written. */
static void remap(struct zfs *zfs, struct zfs_record *record, block_id block)
{
    struct block_store *store = zfs->scheme.store;
    struct mapping old = store_recall(store, record->place.number);
    bool replaces_existing =
        old.block == NO_BLOCK && zfs->pool.existing.fills_volume && zfs->pool.options.dedup;
    block_id freed =
        replaces_existing ? table_adopt_existing(&zfs->table, record->place.number) : old.block;
    if (freed != NO_BLOCK)
        id_list_add(&zfs->frees, freed, zfs->scheme.error);
    if (block != NO_BLOCK)
        store_point(store, &old, block, true);
    else if (old.block != NO_BLOCK)
        store_unmap(store, &old);
    if (block != NO_BLOCK || old.block != NO_BLOCK)
        tree_point(&zfs->tree, record, block);
    store_add_logical_blocks(store, record->written - record->synced - (block != NO_BLOCK) +
                                        (old.block != NO_BLOCK));
    record->synced = record->written;
}

/* Records are synced in the order in which they became dirty, which is no order in memory. */
static void prefetch_next_records(const struct zfs *zfs, const struct id_list *list)
{
    enum { AHEAD = 4, LINE_WORDS = 8 };
    if (list->count - list->next <= AHEAD)
        return;
    const uint64_t *words =
        (const uint64_t *)record_at(&zfs->records, list->ids[list->next + AHEAD]);
    for (size_t at = 0; at < zfs->records.stride + LINE_WORDS - 1; at += LINE_WORDS)
        prefetch(words + min_u64(at, zfs->records.stride - 1));
    const struct zfs_record *next = record_at(&zfs->records, list->ids[list->next + 1]);
    store_prefetch_address(zfs->scheme.store, next->place.number);
    store_prefetch_content(zfs->scheme.store, record_digest(next->words, next->place.bytes));
}

static bool sync_records(struct zfs *zfs)
{
    struct scheme *scheme = &zfs->scheme;
    struct id_list *list = &zfs->syncing.records;
    size_t left = list->count - list->next;
    assert(left > 0);
    size_t count = min_u64(left, max_u64(1, STEP_RECORDS / zfs->pool.record_blocks));
    int64_t share = zfs->syncing.dirty_bytes * (int64_t)count / (int64_t)left;
    zfs->syncing.dirty_bytes -= share;
    pool_share_arc(&zfs->pool);
    for (; count > 0; count--) {
        prefetch_next_records(zfs, list);
        uint32_t id = list->ids[list->next++];
        struct zfs_record *record = record_at(&zfs->records, id);
        block_id block = NO_BLOCK;
        if (!store_reserve(scheme->store, 1) ||
            (!is_hole(zfs, record) && (block = place(zfs, record)) == NO_BLOCK))
            return !scheme->error->kind && scheme_fail_full(scheme, scheme->error);
        remap(zfs, record, block);
        scheme->plan->further_ns += block != NO_BLOCK ? zfs->pool.options.record_ns : 0;
        scheme->counters[RECORDS_SYNCED]++;
        record->is_on_disk = false;
        if (--record->pending == 0 && record->written == 0)
            record_remove(&zfs->records, id);
    }
    return true;
}

static void begin_sync(struct zfs *zfs)
{
    struct txg empty = {
        .records = {zfs->syncing.records.ids, .capacity = zfs->syncing.records.capacity}};
    zfs->syncing = zfs->open;
    zfs->open = empty;
    zfs->open_txg++;
    zfs->unlogged_records.count = 0;
    zfs->sync_began_ns = zfs->scheme.now_ns;
    zfs->has_written = zfs->syncing.records.count > 0;
    zfs->phase = SYNC_RECORDS;
}

static void begin_phase(struct zfs *zfs, enum sync_phase phase)
{
    zfs->phase = phase;
    zfs->phase_began_ns = zfs->scheme.now_ns;
}

static bool phase_is_late(const struct zfs *zfs)
{
    return !zfs->scheme.is_draining &&
           zfs->scheme.now_ns - zfs->phase_began_ns >=
               (zfs_group_is_full(zfs) ? PHASE_TIME_NS : zfs->pool.options.txg_timeout_ns);
}

/* Each free of a deduplicated record is a lookup. OpenZFS spreads the frees of a destroyed dataset
 * over many groups, but those of overwrites and trims end in their own. */
static void free_records(struct zfs *zfs)
{
    struct id_list *list = &zfs->frees;
    for (size_t count = 0; count < STEP_RECORDS && list->next < list->count; count++) {
        if (list->next + STEP_RECORDS < list->count)
            store_prefetch_block(zfs->scheme.store, list->ids[list->next + STEP_RECORDS]);
        table_unreference(&zfs->table, list->ids[list->next++]);
    }
    if (list->next < list->count)
        return;
    zfs->has_written |= list->next > 0;
    list->count = list->next = 0;
    table_begin_sync(&zfs->table);
    begin_phase(zfs, SYNC_TABLE);
}

static void sync_table(struct zfs *zfs)
{
    struct pool *pool = &zfs->pool;
    bool is_late = pool->options.table == TABLE_FAST && phase_is_late(zfs);
    pool_share_arc(pool);
    if (!is_late && table_flush(&zfs->table, STEP_RECORDS))
        return;
    zfs->has_written |= pool->dirty_leaves > 0;
    table_end_sync(&zfs->table);
    tree_sync(&zfs->tree, zfs->open_txg - 1);
    zfs->phase = SYNC_METADATA;
}

/* The disk is given more writes at once as more is dirty: from 2 at 30% of the limit to 10 at 60%.
 */
static size_t queued_writes(const struct zfs *zfs)
{
    int64_t percent = 100 * zfs->pool.dirty_bytes / zfs->pool.options.dirty_data_max;
    return (size_t)(2 + (QUEUED_WRITES - 2) * min_i64(max_i64(percent - 30, 0), 30) / 30);
}

static void write_pool(struct zfs *zfs)
{
    struct plan *plan = zfs->scheme.plan;
    for (unsigned pass = 0; pass < POOL_PASSES; pass++) {
        pool_write(&zfs->pool, CAUSE_POOL, (POOL_SECTORS + pass) / POOL_PASSES);
        plan_next_stage(plan);
    }
    plan_flush(plan, false);
    plan_next_stage(plan);
    pool_write(&zfs->pool, CAUSE_POOL, UBERBLOCK_SECTORS);
    plan->flushes = true;
}

static void sync_metadata(struct zfs *zfs)
{
    struct scheme *scheme = &zfs->scheme;
    if (pool_pay(&zfs->pool, queued_writes(zfs)))
        return;
    if (zfs->has_written)
        write_pool(zfs);
    scheme->counters[TXGS_SYNCED] += zfs->has_written;
    zfs->syncing.unlogged_bytes = 0;
    zfs->phase = SYNC_IDLE;
}

static size_t first_free_slot(const struct zfs *zfs)
{
    size_t first = 0;
    for (size_t slot = 1; slot < queued_writes(zfs) + zfs->scheme.workers; slot++)
        first = zfs->slot[slot].free_ns < zfs->slot[first].free_ns ? slot : first;
    return first;
}

static bool has_records_to_sync(const struct zfs *zfs)
{
    return zfs->phase == SYNC_RECORDS && zfs->syncing.records.next < zfs->syncing.records.count;
}

void zfs_note_written(struct zfs *zfs)
{
    for (struct slot *slot = zfs->slot; zfs->phase != SYNC_IDLE && slot < zfs->slot + zfs->slots;
         slot++) {
        if (slot->free_ns <= zfs->scheme.now_ns || zfs->scheme.is_draining) {
            zfs->pool.dirty_bytes -= slot->dirty_bytes;
            slot->dirty_bytes = 0;
        }
    }
}

static bool step(struct scheme *scheme, struct error *error)
{
    struct zfs *zfs = (struct zfs *)scheme;
    struct slot *slot = &zfs->slot[first_free_slot(zfs)];
    zfs_note_written(zfs);
    if (zfs->phase == SYNC_IDLE && scheme->is_draining && zfs->open.records.count == 0) {
        table_empty_logs(&zfs->table);
    } else if (zfs->phase == SYNC_IDLE) {
        begin_sync(zfs);
    } else if (has_records_to_sync(zfs)) {
        slot->dirty_bytes += zfs->syncing.dirty_bytes;
        sync_records(zfs);
        slot->dirty_bytes -= zfs->syncing.dirty_bytes;
    } else if (zfs->phase <= SYNC_FREES) {
        if (zfs->phase == SYNC_RECORDS)
            begin_phase(zfs, SYNC_FREES);
        free_records(zfs);
    } else if (zfs->phase == SYNC_TABLE) {
        sync_table(zfs);
    } else {
        sync_metadata(zfs);
    }
    if (zfs->first_miss_entries == 0 && scheme->counters[LEAF_MISSES] > 0)
        zfs->first_miss_entries = store_indexed_blocks(scheme->store);
    scheme->plan->on_own_thread = true;
    if (!scheme->is_draining) {
        slot->free_ns = NEVER;
        scheme->plan->ticket = (uint64_t)(slot - zfs->slot) + 1;
    }
    note_backlog(zfs);
    return !error->kind;
}

void zfs_plan_done(struct scheme *scheme, uint64_t ticket, int64_t finish_ns)
{
    struct zfs *zfs = (struct zfs *)scheme;
    *(ticket <= zfs->slots ? &zfs->slot[ticket - 1].free_ns
                           : &zfs->read_ends_ns[ticket - 1 - zfs->slots]) = finish_ns;
}

/* Only the records are shared among the threads. */
static int64_t due_ns(const struct scheme *scheme, size_t worker)
{
    const struct zfs *zfs = (const struct zfs *)scheme;
    if (has_records_to_sync(zfs))
        return zfs->slot[first_free_slot(zfs)].free_ns;
    if (worker > 0 || scheme->backlog == 0)
        return NEVER;
    int64_t due_ns = 0, timeout_ns = zfs->pool.options.txg_timeout_ns;
    for (size_t slot = 0; slot < zfs->slots; slot++)
        due_ns = max_i64(due_ns, zfs->slot[slot].free_ns);
    return zfs->phase != SYNC_IDLE || zfs_group_is_full(zfs)
               ? due_ns
               : max_i64(due_ns, zfs->sync_began_ns + timeout_ns);
}

const struct job_type zfs_sync_job = {
    .step = step, .due_ns = due_ns, .keeps_own_pace = true, .writes_data = true};
