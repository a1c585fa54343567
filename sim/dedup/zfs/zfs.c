/* OpenZFS 2.3, from its manual pages and its description of the fast dedup table.
 *
 * This is the request path. A write only changes records in memory, and marks them dirty in the
 * open transaction group, which sync.c later writes. It waits for the disk only to complete a
 * record that it covers in part, for the write throttle, and for the intent log. */
#include "dedup/zfs/zfs.h"

#include "base/memory.h"

#include <stdlib.h>

/* In the order of enum zfs_counter. */
static const char *const counters[] = {"txgs_synced",
                                       "records_synced",
                                       "records_embedded",
                                       "records_over_quota",
                                       "writes_delayed",
                                       "table_leaf_hits",
                                       "table_leaf_misses",
                                       "table_log_entries_flushed",
                                       NULL};
static const char *const causes[] = {"table", "table_log", "indirect", "intent_log", "pool", NULL};

/* zfs_delay_min_dirty_percent, zfs_delay_scale and zfs_delay_max_ns. */
enum {
    DELAY_PERCENT = 60,
    DELAY_SCALE_NS = 500 * MICROSECOND,
    LONGEST_DELAY_NS = 100 * MILLISECOND
};
/* The intent log holds a write's data behind a header, unless it is whole records over this size.
 */
enum { LOG_HEADER_BYTES = 192, LARGEST_LOGGED_RECORD = 32 * KIB };

/* The delay grows without bound as the dirty data nears its limit. Delays do not overlap, so a deep
 * queue that meets the limit books seconds of them. A write that needs no delay passes those that
 * sleep, unless they have every thread. Returns its place among them, or NULL. */
static struct sleeper *throttle(struct zfs *zfs)
{
    struct plan *plan = zfs->scheme.plan;
    struct sleeper *oldest = &zfs->sleepers[zfs->delays % WRITING_THREADS];
    zfs_note_written(zfs);
    int64_t start_ns = max_i64(zfs->scheme.now_ns, oldest->wake_ns);
    int64_t most = zfs->pool.options.dirty_data_max, dirty = zfs->pool.dirty_bytes;
    for (size_t at = 0; zfs->latest_wake_ns > start_ns && at < WRITING_THREADS; at++)
        dirty -= zfs->sleepers[at].wake_ns > start_ns ? zfs->sleepers[at].bytes : 0;
    plan->not_before_ns = start_ns > zfs->scheme.now_ns ? start_ns : 0;
    int64_t excess = dirty - most * DELAY_PERCENT / 100;
    if (excess <= 0)
        return NULL;
    plan->sleeps_until_ns = oldest->wake_ns = zfs->latest_wake_ns =
        max_i64(zfs->latest_wake_ns, start_ns) +
        min_i64(LONGEST_DELAY_NS, DELAY_SCALE_NS * excess / max_i64(1, most - dirty));
    zfs->delays++;
    zfs->scheme.counters[WRITES_DELAYED]++;
    return oldest;
}

static uint32_t existing_sectors(const struct zfs *zfs, const struct record_place *place)
{
    const struct existing_data *existing = &zfs->pool.existing;
    double share = existing->fills_volume ? existing->stored_share : 1;
    return (uint32_t)max_u64(1, zfs_record_sectors(place->bytes, (uint32_t)(share * place->bytes)));
}

/* Plans the read of a record that is not dirty, unless the ARC has it. Returns whether it did. */
static bool fetch(struct zfs *zfs, const struct record_place *place, block_id block, unsigned cause)
{
    struct scheme *scheme = &zfs->scheme;
    const struct zfs_options *options = &zfs->pool.options;
    bool is_mapped = block != NO_BLOCK;
    uint64_t location = is_mapped ? store_location(scheme->store, block)
                                  : store_home(scheme->store, place->address);
    uint32_t sectors =
        is_mapped ? store_length(scheme->store, block) : existing_sectors(zfs, place);
    if (location == ZERO_LOCATION)
        return false;
    if (place->number != zfs->latest_fetched && sectors < blocks_in(place->bytes))
        scheme->plan->coded_blocks[READ] += blocks_in(place->bytes);
    zfs->latest_fetched = place->number;
    if (weighted_cache_use(&zfs->pool.data, is_mapped ? block : ~place->number,
                           sectors * ZFS_SECTOR, scheme->error) ||
        !plan_reserve(scheme->plan, 0, 1 + PLAN_SPARE_OPS, scheme->error))
        return false;
    scheme->plan->hashed_blocks += options->dedup ? sectors : 0;
    pool_transfer_record(scheme->plan, cause, READ, location, sectors);
    return true;
}

/* A record that a request touches, and the blocks of it that the request covers. */
struct span {
    struct record_place place;
    uint32_t first, count;
};

static struct span span_at(const struct zfs *zfs, const struct request *request, uint32_t offset)
{
    struct span span = {.place = record_place_of(&zfs->records, request->address + offset)};
    span.first = (uint32_t)(request->address + offset - span.place.address);
    span.count = (uint32_t)min_u64(span.place.span - span.first, request->blocks - offset);
    return span;
}

static bool covers_record(const struct span *span)
{
    return span->first == 0 && span->count >= blocks_in(span->place.bytes);
}

/* Finds the pointer to a record that is not dirty. What is read next must wait if it had to be
 * read. */
static block_id follow_pointer(struct zfs *zfs, const struct record_place *place)
{
    if (!tree_fetch(&zfs->tree, place) && zfs->scheme.plan->last_stage < UINT8_MAX - 2)
        plan_next_stage(zfs->scheme.plan);
    return store_block_at(zfs->scheme.store, place->number);
}

static bool make_dirty(struct zfs *zfs, uint32_t id, bool needs_old_data, int64_t bytes)
{
    struct zfs_record *record = record_at(&zfs->records, id);
    if (record->dirty_txg == zfs->open_txg)
        return true;
    block_id block = record->pending == 0 ? follow_pointer(zfs, &record->place) : NO_BLOCK;
    if (needs_old_data &&
        (block != NO_BLOCK || (record->pending == 0 && zfs->pool.existing.fills_volume)))
        fetch(zfs, &record->place, block, CAUSE_PARTIAL_WRITE);
    if (zfs->scheme.backlog == 0) /* The timer has gone on ticking. */
        zfs->sync_began_ns = zfs->scheme.now_ns - (zfs->scheme.now_ns - zfs->sync_began_ns) %
                                                      zfs->pool.options.txg_timeout_ns;
    record->dirty_txg = zfs->open_txg;
    record->pending++;
    bytes += tree_make_dirty(&zfs->tree, &record->place, zfs->open_txg);
    zfs->open.dirty_bytes += bytes;
    zfs->pool.dirty_bytes += bytes;
    zfs->scheme.job_may_be_due |= zfs->scheme.backlog == 0 || zfs_group_is_full(zfs);
    zfs->scheme.backlog = 1;
    return id_list_add(&zfs->open.records, id, zfs->scheme.error);
}

static block_brief brief_for(struct zfs *zfs, struct fingerprint content)
{
    return brief_of(content, content_is_zero(content) ? 0
                             : zfs->pool.options.compression == CODEC_OFF
                                 ? MEASURED_BLOCK
                                 : compressed_bytes(&zfs->block_sizes, content));
}

static bool zfs_write(struct scheme *scheme, const struct request *request, struct error *error)
{
    struct zfs *zfs = (struct zfs *)scheme;
    struct sleeper *sleeper = throttle(zfs);
    int64_t dirty_before = zfs->pool.dirty_bytes;
    struct span span;
    for (uint32_t offset = 0; offset < request->blocks; offset += span.count) {
        span = span_at(zfs, request, offset);
        bool is_whole = covers_record(&span) && !(offset == 0 && request->flags & PARTIAL_FIRST) &&
                        !(offset + span.count == request->blocks && request->flags & PARTIAL_LAST);
        uint32_t id = record_find(&zfs->records, span.place.number);
        if ((!id && !(id = record_add(&zfs->records, span.place, error))) ||
            !make_dirty(zfs, id, !is_whole, span.place.bytes))
            return false;
        struct zfs_record *record = record_at(&zfs->records, id);
        record->place = span.place;
        record->is_on_disk = false;
        for (uint32_t at = 0; at < span.count; at++)
            record_set_block(&zfs->records, record, span.first + at,
                             brief_for(zfs, request->content[offset + at]), true);
        bool is_logged = !is_whole || span.place.bytes <= LARGEST_LOGGED_RECORD;
        zfs->open.unlogged_bytes += is_logged ? (uint64_t)span.count * ZFS_SECTOR : 0;
        if (!is_logged)
            id_list_add(&zfs->unlogged_records, id, error);
    }
    zfs->open.unlogged_bytes += LOG_HEADER_BYTES;
    if (sleeper)
        sleeper->bytes = zfs->pool.dirty_bytes - dirty_before;
    return !error->kind;
}

/* An address that was never written is taken to hold data from before the trace. Returns whether
 * the record had to be read. */
static bool read_record(struct zfs *zfs, const struct record_place *place)
{
    uint32_t id = record_find(&zfs->records, place->number);
    if (id && record_at(&zfs->records, id)->pending > 0)
        return false;
    block_id block = follow_pointer(zfs, place);
    return (!id || block != NO_BLOCK) && fetch(zfs, place, block, CAUSE_DATA);
}

/* A sequential run is read ahead by as much as it has come, up to what the disk is given at once.
 * Here the read that misses waits for that, where OpenZFS reads on in the background. The records
 * are decompressed only when they are asked for. */
static void read_ahead(struct zfs *zfs, const struct record_place *last)
{
    uint32_t coded_blocks = zfs->scheme.plan->coded_blocks[READ];
    uint64_t window = QUEUED_READS_AHEAD * max_u64(JOINED_SECTORS, last->span);
    uint64_t end = last->address + min_u64(window, last->span + zfs->read_run);
    for (uint64_t address = last->address + last->span; address < end;) {
        struct record_place place = record_place_of(&zfs->records, address);
        read_record(zfs, &place);
        address = place.address + place.span;
    }
    zfs->scheme.plan->coded_blocks[READ] = coded_blocks;
    zfs->latest_fetched = last->number;
}

/* A disk that reorders its queue tells its times too late for this, and has its own limit. */
static void queue_read(struct zfs *zfs)
{
    struct plan *plan = zfs->scheme.plan;
    size_t place = zfs->reads++ % QUEUED_READS;
    plan->not_before_ns =
        zfs->read_ends_ns[place] > zfs->scheme.now_ns ? zfs->read_ends_ns[place] : 0;
    plan->ticket = 1 + zfs->slots + place;
    zfs->read_ends_ns[place] = 0;
}

static bool zfs_read(struct scheme *scheme, const struct request *request, struct error *error)
{
    struct zfs *zfs = (struct zfs *)scheme;
    struct span span;
    struct record_place missed = {0};
    for (uint32_t offset = 0; offset < request->blocks; offset += span.count) {
        span = span_at(zfs, request, offset);
        missed = read_record(zfs, &span.place) ? span.place : (struct record_place){0};
    }
    zfs->read_run = request->address == zfs->read_end ? zfs->read_run + request->blocks : 0;
    zfs->read_end = request->address + request->blocks;
    if (missed.span > 0 && zfs->read_run > 0)
        read_ahead(zfs, &missed);
    if (scheme->plan->device_count > 0)
        queue_read(zfs);
    return !error->kind;
}

/* A trim of part of a record writes zeros there, as punching a hole in a file does. */
static bool zfs_trim(struct scheme *scheme, const struct request *request, struct error *error)
{
    struct zfs *zfs = (struct zfs *)scheme;
    struct span span;
    for (uint32_t offset = 0; offset < request->blocks; offset += span.count) {
        span = span_at(zfs, request, offset);
        uint32_t id = record_find(&zfs->records, span.place.number);
        bool is_whole = covers_record(&span);
        if (id && !make_dirty(zfs, id, !is_whole, is_whole ? 0 : span.place.bytes))
            return false;
        for (uint32_t at = 0; id && at < span.count; at++)
            record_set_block(&zfs->records, record_at(&zfs->records, id), span.first + at,
                             ZERO_BRIEF, false);
    }
    zfs->open.unlogged_bytes += zfs->open.records.count > 0 ? LOG_HEADER_BYTES : 0;
    return !error->kind;
}

/* The sync gives such a record its place and its entry. Here it only takes its time. */
static void write_unlogged_records(struct zfs *zfs)
{
    struct plan *plan = zfs->scheme.plan;
    for (size_t at = 0; at < zfs->unlogged_records.count; at++) {
        struct zfs_record *record = record_at(&zfs->records, zfs->unlogged_records.ids[at]);
        uint32_t sectors = record->is_on_disk ? 0 : zfs_sectors_of(zfs, record);
        record->is_on_disk = true;
        if (sectors == 0 || !plan_reserve(plan, 0, 1 + PLAN_SPARE_OPS, zfs->scheme.error))
            continue;
        plan->hashed_blocks += zfs->pool.options.dedup ? sectors : 0;
        plan->coded_blocks[WRITE] +=
            zfs->pool.options.compression != CODEC_OFF ? blocks_in(record->place.bytes) : 0;
        plan_device(plan,
                    (struct device_op){store_home(zfs->scheme.store, record->place.address),
                                       sectors, .direction = WRITE, .route.payload = PAYLOAD_NONE});
    }
    zfs->unlogged_records.count = 0;
}

static bool zfs_flush(struct scheme *scheme, const struct request *request, struct error *error)
{
    (void)request;
    struct zfs *zfs = (struct zfs *)scheme;
    uint64_t bytes = zfs->open.unlogged_bytes + zfs->syncing.unlogged_bytes;
    write_unlogged_records(zfs);
    pool_write(&zfs->pool, CAUSE_INTENT_LOG, round_up(bytes, ZFS_SECTOR) / ZFS_SECTOR);
    zfs->open.unlogged_bytes = zfs->syncing.unlogged_bytes = 0;
    scheme->plan->flushes = bytes > 0;
    return !error->kind;
}

static bool zfs_learn(struct scheme *scheme, struct data_notes notes, struct error *error)
{
    struct zfs *zfs = (struct zfs *)scheme;
    for (const struct data_note *note = notes.all; note < notes.all + notes.count; note++) {
        if (note->codec == CODEC_OFF)
            tree_add_file(&zfs->tree, note);
        if (!(note->codec == CODEC_OFF ? record_table_add_file(&zfs->records, note, error)
                                       : record_sizes_learn(&zfs->record_sizes, note, error)))
            return false;
    }
    return true;
}

/* Builds the record anew from what was written, and so does not trust the scheme's own copy. */
static bool zfs_holds(struct scheme *scheme, uint64_t address, const struct content_map *written)
{
    struct zfs *zfs = (struct zfs *)scheme;
    struct record_place place = record_place_of(&zfs->records, address);
    block_brief briefs[ZFS_LARGEST_RECORD_BLOCKS] = {0};
    for (uint32_t at = 0; at < place.span; at++) {
        const struct fingerprint *content = content_map_get(written, place.address + at);
        briefs[at] = content ? brief_for(zfs, *content) : ZERO_BRIEF;
    }
    block_id block = store_block_at(scheme->store, place.number);
    if (block == NO_BLOCK)
        return briefs_are_zero(briefs, place.span) && zfs->pool.options.compression != CODEC_OFF;
    struct fingerprint digest = record_digest(briefs, place.bytes);
    return fingerprint_equal(store_content(scheme->store, block), digest) &&
           (zfs_block_of(&zfs->pool, block)->entry == NO_ENTRY ||
            store_find(scheme->store, digest) == block);
}

static bool zfs_init(struct scheme *scheme, const struct config *config, struct error *error)
{
    struct zfs *zfs = (struct zfs *)scheme;
    if (config_general(config).block_size != ZFS_SECTOR)
        return fail_input(error,
                          "block_size: zfs takes blocks of 4 KiB; set zfs.record_size instead");
    pool_init(&zfs->pool, scheme, config);
    table_init(&zfs->table, &zfs->pool);
    zfs->tree.pool = &zfs->pool;
    zfs->record_sizes.codec = (enum record_codec)zfs->pool.options.compression;
    zfs->open_txg = 1;
    zfs->latest_fetched = zfs->read_end = UINT64_MAX;
    scheme->workers = (size_t)zfs->pool.options.sync_threads;
    scheme->algorithms = USES_SHA256 | (zfs->record_sizes.codec == CODEC_ZSTD ? USES_ZSTD : 0);
    zfs->slots = QUEUED_WRITES + scheme->workers;
    return (zfs->slot = memory_alloc(zfs->slots, sizeof *zfs->slot, error)) &&
           record_table_init(&zfs->records, zfs->pool.record_blocks, error) &&
           compressibility_init(&zfs->block_sizes, config, error);
}

static void zfs_release(struct scheme *scheme)
{
    struct zfs *zfs = (struct zfs *)scheme;
    pool_release(&zfs->pool);
    record_table_release(&zfs->records);
    tree_release(&zfs->tree);
    table_release(&zfs->table);
    record_sizes_release(&zfs->record_sizes);
    free(zfs->open.records.ids);
    free(zfs->syncing.records.ids);
    free(zfs->unlogged_records.ids);
    free(zfs->frees.ids);
    free(zfs->slot);
}

static void zfs_prefetch(const struct scheme *scheme, const struct request *group)
{
    const struct record_table *table = &((const struct zfs *)scheme)->records;
    struct record_place places[PREFETCH_GROUP];
    for (size_t at = 0; at < PREFETCH_GROUP; at++) {
        places[at] = record_place_of(table, group[at].address);
        address_map_prefetch(&table->ids, places[at].number);
        store_prefetch_address(scheme->store, places[at].number);
    }
    for (size_t at = 0; at < PREFETCH_GROUP; at++) {
        record_prefetch(table, record_find(table, places[at].number),
                        (uint32_t)(group[at].address - places[at].address));
        if (at == 0 || places[at].number != places[at - 1].number)
            pool_prefetch(&((const struct zfs *)scheme)->pool,
                          store_block_at(scheme->store, places[at].number));
    }
}

static const struct pipeline_type pipeline = {.plan_done = zfs_plan_done};
static const struct record_scheme_type records = {
    .trim = zfs_trim, .holds = zfs_holds, .learn = zfs_learn, .memory_bytes = zfs_memory_bytes};

const struct scheme_type zfs_scheme = {
    .name = "zfs",
    .times_checked = "the real system, only where a slow disk sets the pace",
    .options = zfs_options,
    .shared_options = compressibility_options,
    .counters = counters,
    .causes = causes,
    .size = sizeof(struct zfs),
    .timing = DEDUPS_INLINE,
    .tables = TABLES_ALWAYS_OWN,
    .placement = "sequential",
    .cache_keys = (const char *const[]){"zfs.arc_size", "host.memory", NULL},
    .memory_key = "zfs.arc_size",
    .larger_size = {"zfs.dirty_data_max", "write buffer",
                    "A crash loses more of the writes that were not flushed.", 4},
    .compression = {"zfs.compression", "off", "lz4"},
    .is_only_simulated = true,
    .sends_no_discards = true,
    .job = &zfs_sync_job,
    .pipeline = &pipeline,
    .records = &records,
    .init = zfs_init,
    .release = zfs_release,
    .write = zfs_write,
    .read = zfs_read,
    .flush = zfs_flush,
    .prefetch = zfs_prefetch,
    .describe = zfs_describe,
};
