/* dm-vdo, the deduplicating and compressing target of Linux, from the kernel's vdo-design.rst.
 *
 * A write is acknowledged once it has a place, and the rest of its work follows. Each block is a
 * device operation of its own, and metadata and verifying reads go ahead of data. The index gives
 * only advice, which is verified by reading the block. New data may wait in the packer, in a block
 * of its own, until its bin is written. Anything that needs a waiting fragment has it written whole
 * at once. */
#include "dedup/scheme.h"
#include "dedup/vdo/block_map.h"
#include "dedup/vdo/depot.h"
#include "dedup/vdo/uds.h"
#include "kernel/compressed_size.h"
#include "layouts/compressibility.h"
#include "layouts/existing_data.h"
#include "layouts/vdo_packer.h"

/* The names in the target's `stats` message, in the order of enum vdo_counter. */
static const char *const counters[] = {"biosIn.write",
                                       "biosOut.read",
                                       "biosOut.write",
                                       "hashLock.dedupeAdviceValid",
                                       "hashLock.dedupeAdviceStale",
                                       "hashLock.concurrentDataMatches",
                                       "packer.compressedFragmentsWritten",
                                       "packer.compressedBlocksWritten",
                                       "journal.entries.written",
                                       "journal.blocks.written",
                                       "blockMap.pagesLoaded",
                                       "blockMap.pagesSaved",
                                       "index.postsFound",
                                       "index.postsNotFound",
                                       NULL};
static const char *const causes[] = {"verify",  "index",        "block_map",
                                     "journal", "slab_journal", NULL};

enum { OPS_PER_BIN = 2 * PACKED_SLOTS + 1 };
/* The target takes each block of a request by itself. The model takes up to this many together,
 * which is few beside those that may be in flight. */
enum { PIECE_BLOCKS = 256 };

struct vdo {
    struct scheme scheme;
    struct vdo_options options;
    struct vdo_footprint footprint;
    struct compressibility sizes;
    struct existing_data existing;
    struct accounts accounts;
    struct uds index;
    struct block_map map;
    struct depot depot;
    struct packer packer;
    /* Every block of zeros maps to this record, which has no place on the device. */
    block_id zeros;
};

static uint64_t location_of(const struct vdo *vdo, block_id block)
{
    return store_location(vdo->scheme.store, block);
}

static uint32_t slot_of(const struct vdo *vdo, block_id block)
{
    return block != NO_BLOCK ? fragment_of(&vdo->depot, block)->slot : WHOLE;
}

/* Makes room in the plan for this many blocks, and for all that the packer may write. */
static bool begin(struct vdo *vdo, size_t blocks)
{
    size_t bins = vdo->options.compression ? blocks + PACKER_BINS : 0;
    vdo->accounts.error = vdo->scheme.error;
    vdo->accounts.now_ns = vdo->scheme.now_ns;
    return plan_reserve(vdo->scheme.plan, 0, blocks * VDO_OPS_PER_BLOCK + bins * OPS_PER_BIN + 1,
                        vdo->accounts.error);
}

static void write_waiting(struct vdo *vdo, block_id block, uint32_t slot)
{
    fragment_of(&vdo->depot, block)->slot = slot;
    vdo->scheme.counters[BIOS_OUT_WRITE]++;
    plan_device(vdo->scheme.plan, (struct device_op){location_of(vdo, block), 1, .direction = WRITE,
                                                     .route.payload = PAYLOAD_NONE});
}

static void cancel_packing(struct vdo *vdo, block_id block)
{
    packer_remove(&vdo->packer, block);
    write_waiting(vdo, block, WHOLE);
}

/* Moves a waiting fragment into the packed block. The move is in memory and costs no I/O, but it
 * is in the plan so that --check can follow the data. */
static void pack(struct vdo *vdo, block_id block, block_id host, uint32_t slot)
{
    struct plan *plan = vdo->scheme.plan;
    struct route route = {CAUSE_MOVE, PAYLOAD_KEPT, .medium = IN_MEMORY};
    uint64_t from = location_of(vdo, block);
    plan_device(plan, (struct device_op){from, 1, .direction = READ, .route = route});
    if (block != host)
        depot_pack(&vdo->depot, block, host);
    fragment_of(&vdo->depot, block)->slot = slot;
    plan_device(plan, (struct device_op){location_of(vdo, block), 1, .direction = WRITE,
                                         .route = route, .slot = (uint8_t)slot});
    if (vdo->options.deduplication)
        uds_update(&vdo->index, store_content(vdo->scheme.store, block),
                   (uint32_t)location_of(vdo, block));
}

static void write_bin(struct vdo *vdo, const struct bin *bin)
{
    block_id host = bin->fragments[0].id;
    write_waiting(vdo, host, WHOLE);
    if (bin->count == 1)
        return;
    for (uint32_t at = 0; at < bin->count; at++)
        pack(vdo, bin->fragments[at].id, host, at + 1);
    vdo->scheme.counters[FRAGMENTS_WRITTEN] += bin->count;
    vdo->scheme.counters[PACKED_BLOCKS_WRITTEN]++;
}

/* A write with FUA cannot wait for a bin to fill. */
static void write_new(struct vdo *vdo, const struct request *request, uint32_t offset,
                      block_id block)
{
    struct plan *plan = vdo->scheme.plan;
    struct bin full;
    bool compresses = vdo->options.compression && !(request->flags & FUA);
    plan->coded_blocks[WRITE] += compresses;
    if (compresses &&
        packer_add(
            &vdo->packer,
            (struct fragment){
                block, compressed_bytes(&vdo->sizes, store_content(vdo->scheme.store, block))},
            &full)) {
        fragment_of(&vdo->depot, block)->slot = WAITING;
        plan_transfer(plan, (struct route){.medium = IN_MEMORY}, WRITE, location_of(vdo, block),
                      offset);
        if (full.count > 0)
            write_bin(vdo, &full);
    } else {
        vdo->scheme.counters[BIOS_OUT_WRITE]++;
        plan_device(plan, (struct device_op){location_of(vdo, block), 1, (uint16_t)offset,
                                             .direction = WRITE});
    }
}

/* Returns the block that the advice leads to, with a new reference, or NO_BLOCK. Equal blocks that
 * are in flight together share a hash lock, so only the first is verified. */
static block_id follow_advice(struct vdo *vdo, struct uds_record *record)
{
    uint64_t *counted = vdo->scheme.counters;
    struct plan *plan = vdo->scheme.plan;
    if (record->advice == NO_ADVICE ||
        vdo->depot.blocks[record->advice].references == VDO_MOST_REFERENCES)
        return NO_BLOCK;
    block_id block = depot_find(&vdo->depot, record->advice, record->content);
    uint32_t slot = slot_of(vdo, block);
    if (slot == WAITING)
        cancel_packing(vdo, block);
    if (slot == WAITING ||
        journal_plan_is_open(&vdo->map.journal, record->agent, vdo->scheme.now_ns)) {
        counted[CONCURRENT_MATCHES]++;
    } else {
        record->agent = (uint32_t)vdo->map.journal.plans + 1;
        counted[BIOS_OUT_READ]++;
        counted[block != NO_BLOCK ? ADVICE_VALID : ADVICE_STALE]++;
        plan->coded_blocks[READ] += slot != WHOLE;
        plan_device(plan, (struct device_op){
                              record->advice, 1, .direction = READ,
                              .route = {CAUSE_VERIFY, .payload = PAYLOAD_NONE, .overtakes = true}});
    }
    if (block != NO_BLOCK)
        depot_reference(&vdo->depot, block);
    vdo->scheme.duplicates_inline += block != NO_BLOCK;
    return block;
}

/* A copy of data from before the run gets a block of the model, which is read and not written. */
static void verify_existing(struct vdo *vdo, uint64_t address, block_id block)
{
    struct block_store *store = vdo->scheme.store;
    uds_find_existing(&vdo->index, store_content(store, block), address, &vdo->accounts);
    vdo->scheme.counters[BIOS_OUT_READ]++;
    vdo->scheme.counters[ADVICE_VALID]++;
    plan_device(
        vdo->scheme.plan,
        (struct device_op){store_home(store, address), 1, .direction = READ,
                           .route = {CAUSE_VERIFY, .payload = PAYLOAD_NONE, .overtakes = true}});
}

/* Returns a block that holds the content, with a new reference, or NO_BLOCK if the device is full.
 */
static block_id place(struct vdo *vdo, const struct request *request, uint32_t offset)
{
    struct fingerprint content = request->content[offset];
    if (content_is_zero(content)) {
        store_add_references(vdo->scheme.store, vdo->zeros, 1);
        return vdo->zeros;
    }
    struct uds_record none = {.advice = NO_ADVICE}, *record = &none;
    vdo->scheme.plan->hashed_blocks++; /* The target hashes even if it will not ask. */
    if (vdo->options.deduplication)
        record = uds_post(&vdo->index, content, &vdo->accounts);
    block_id block = follow_advice(vdo, record);
    if (block == NO_BLOCK && (block = depot_allocate(&vdo->depot, content)) != NO_BLOCK) {
        record->advice = (uint32_t)location_of(vdo, block);
        record->agent = (uint32_t)vdo->map.journal.plans + 1;
        if (vdo->options.deduplication && repeats_existing_data(&vdo->existing, content)) {
            verify_existing(vdo, request->address + offset, block);
            plan_transfer(vdo->scheme.plan, (struct route){.medium = IN_MEMORY}, WRITE,
                          location_of(vdo, block), offset);
        } else {
            write_new(vdo, request, offset, block);
        }
    }
    return block;
}

/* Drops the address's old block, and records the change of mapping. */
static void replace(struct vdo *vdo, const struct mapping *old, block_id block)
{
    bool had_place = old->block != NO_BLOCK && old->block != vdo->zeros;
    bool has_place = block != NO_BLOCK && block != vdo->zeros;
    if (had_place && slot_of(vdo, old->block) == WAITING)
        cancel_packing(vdo, old->block);
    if (had_place)
        depot_unreference(&vdo->depot, old->block);
    else if (old->block == vdo->zeros)
        store_add_references(vdo->scheme.store, vdo->zeros, -1);
    block_map_change(&vdo->map, old->address, (unsigned)(had_place + has_place), &vdo->accounts);
}

static bool vdo_write(struct scheme *scheme, const struct request *request, struct error *error)
{
    struct vdo *vdo = (struct vdo *)scheme;
    struct block_store *store = scheme->store;
    if (!begin(vdo, request->blocks) || !uds_reserve(&vdo->index, request->blocks, error))
        return false;
    if (!(request->flags & FUA))
        scheme->plan->buffered_blocks = request->blocks;
    scheme->counters[BIOS_IN_WRITE] += request->blocks;
    for (uint32_t offset = 0; offset < request->blocks; offset++) {
        struct mapping old = store_lookup(store, request->address + offset);
        block_id block = place(vdo, request, offset);
        if (block == NO_BLOCK)
            return scheme_fail_full(scheme, error);
        replace(vdo, &old, block);
        store_map(store, &old, block, true);
    }
    /* A write that waits for a page of the map does not also wait for the backlog of data. */
    struct plan *plan = scheme->plan;
    for (size_t at = 0;
         !plan->buffered_blocks && !(request->flags & FUA) && at < plan->device_count; at++)
        plan->device[at].route.overtakes = true;
    return !error->kind;
}

static bool vdo_read(struct scheme *scheme, const struct request *request, struct error *error)
{
    struct vdo *vdo = (struct vdo *)scheme;
    struct block_store *store = scheme->store;
    if (!begin(vdo, request->blocks))
        return false;
    for (uint32_t offset = 0; offset < request->blocks; offset++) {
        uint64_t address = request->address + offset, location = store_resolve(store, address);
        block_id block = store_block_at(store, address);
        uint32_t slot = slot_of(vdo, block);
        bool is_in_memory = block == vdo->zeros || slot == WAITING;
        block_map_read(&vdo->map, address, &vdo->accounts);
        scheme->counters[BIOS_OUT_READ] += !is_in_memory;
        if (is_in_memory) {
            plan_transfer(store_plan(store), (struct route){.medium = IN_MEMORY}, READ, location,
                          offset);
        } else {
            store_plan(store)->coded_blocks[READ] += slot != WHOLE;
            plan_device(store_plan(store), (struct device_op){location, 1, (uint16_t)offset, READ,
                                                              .slot = (uint8_t)slot});
        }
    }
    return !error->kind;
}

/* The target journals a trim without looking at the old mapping, unless the leaf does not exist. */
static void vdo_discard(struct scheme *scheme, const struct mapping *mapping)
{
    struct vdo *vdo = (struct vdo *)scheme;
    if (mapping->block != NO_BLOCK) {
        if (begin(vdo, 1))
            replace(vdo, mapping, NO_BLOCK);
    } else if (block_map_has_leaf(&vdo->map, mapping->address) && begin(vdo, 1)) {
        block_map_change(&vdo->map, mapping->address, 0, &vdo->accounts);
    }
}

static bool empty_packer(struct vdo *vdo)
{
    if (!begin(vdo, 0))
        return false;
    for (struct bin bin; packer_take(&vdo->packer, &bin);)
        write_bin(vdo, &bin);
    return !vdo->accounts.error->kind;
}

/* A write with FUA ends with the commit of its entry. A flush reaches the device once every earlier
 * write has been committed. */
static bool vdo_flush(struct scheme *scheme, const struct request *request, struct error *error)
{
    (void)error;
    struct vdo *vdo = (struct vdo *)scheme;
    if (request->direction != WRITE && !empty_packer(vdo))
        return false;
    scheme->plan->flushes = false;
    journal_await_commit(&vdo->map.journal, scheme->plan);
    if (request->direction == WRITE)
        return true;
    assert(scheme->plan->last_stage == 0);
    scheme->plan->last_stage = 1;
    plan_flush(scheme->plan, false);
    return true;
}

/* What waits in the packer at the end of a run is written then, as when the volume is stopped. */
static bool vdo_commit(struct scheme *scheme, struct error *error)
{
    struct vdo *vdo = (struct vdo *)scheme;
    bool is_last = scheme->is_draining || journal_commit_due_ns(&vdo->map.journal) == NEVER;
    (void)error;
    scheme->plan->on_own_thread = true;
    return (is_last ? empty_packer(vdo) : begin(vdo, 0)) &&
           journal_commit(&vdo->map.journal, is_last, &vdo->accounts);
}

static int64_t commit_due_ns(const struct scheme *scheme, size_t worker)
{
    (void)worker;
    return journal_commit_due_ns(&((const struct vdo *)scheme)->map.journal);
}

static void vdo_prefetch(const struct scheme *scheme, const struct request *group)
{
    const struct vdo *vdo = (const struct vdo *)scheme;
    const struct uds *index = &vdo->index;
    for (int pass = 0; pass < 3; pass++) {
        for (const struct request *request = group; request < group + PREFETCH_GROUP; request++) {
            for (uint32_t at = 0;
                 request->direction == WRITE && at < min_u64(request->blocks, PREFETCHED_BLOCKS);
                 at++) {
                if (pass == 0) {
                    index_prefetch(&index->names, request->content[at]);
                    continue;
                }
                const struct uds_record *record =
                    &index->records[index_guess(&index->names, request->content[at])];
                if (pass == 1)
                    prefetch(record);
                else if (record->advice != NO_ADVICE)
                    prefetch(&vdo->depot.blocks[record->advice]);
            }
        }
    }
}

static int64_t physical_bytes(const struct scheme *scheme)
{
    return (int64_t)store_capacity(scheme->store) * VDO_BLOCK;
}

static void vdo_end_plan(struct scheme *scheme)
{
    struct vdo *vdo = (struct vdo *)scheme;
    struct journal *journal = &vdo->map.journal;
    journal_end_plan(journal, scheme->plan);
    scheme->backlog = vdo->packer.waiting > 0 || journal->committed_plans < journal->plans;
}

static void vdo_plan_done(struct scheme *scheme, uint64_t ticket, int64_t finish_ns)
{
    journal_plan_done(&((struct vdo *)scheme)->map.journal, ticket, finish_ns);
}

static int64_t vdo_gate_opens_ns(const struct scheme *scheme, uint64_t gate)
{
    return journal_gate_opens_ns(&((const struct vdo *)scheme)->map.journal, gate);
}

static void vdo_describe(const struct scheme *scheme, struct report *report)
{
    const struct vdo *vdo = (const struct vdo *)scheme;
    const struct block_store *store = scheme->store;
    int64_t zeros = store_references(store, vdo->zeros), packed = (int64_t)scheme->packed_blocks;
    int64_t saved = (int64_t)(store_logical_blocks(store) - store_physical_blocks(store));
    report_count(report, "saved_by_zeros_blocks", zeros);
    report_count(report, "saved_by_deduplication_blocks", saved - zeros - packed);
    report_count(report, "saved_by_compression_blocks", packed);
    report_count(report, "index.entriesIndexed", (int64_t)vdo->index.entries);
    report_count(report, "overhead_bytes", vdo->footprint.device_bytes - physical_bytes(scheme));
    compressibility_warn(&vdo->sizes, report);
    vdo_warn_of_sizes(&vdo->options, physical_bytes(scheme), report);
}

static bool vdo_init(struct scheme *scheme, const struct config *config, struct error *error)
{
    struct vdo *vdo = (struct vdo *)scheme;
    struct block_store *store = scheme->store;
    if (config_general(config).block_size != VDO_BLOCK)
        return fail_input(error, "block_size: dm-vdo has only blocks of 4 KiB");
    config_read(config, vdo_options, &vdo->options);
    if (!vdo_choose_slabs(&vdo->options, physical_bytes(scheme), error))
        return false;
    vdo->accounts = (struct accounts){store_plan(store), scheme->counters, store_capacity(store),
                                      .error = error};
    vdo->zeros = store_add_block(store, ZERO_CONTENT, ZERO_LOCATION);
    vdo->footprint = vdo_footprint_of(&vdo->options, physical_bytes(scheme));
    scheme->memory_bytes = vdo->footprint.memory_bytes;
    block_map_init(&vdo->map, &vdo->options);
    config_read(config, existing_data_options, &vdo->existing);
    vdo->map.is_allocated = vdo->existing.fills_volume;
    vdo->depot =
        (struct depot){scheme, .slab_blocks = (uint64_t)vdo->options.slab_size / VDO_BLOCK};
    return compressibility_init(&vdo->sizes, config, error) &&
           uds_init(&vdo->index, &vdo->options, error);
}

static void vdo_release(struct scheme *scheme)
{
    struct vdo *vdo = (struct vdo *)scheme;
    uds_release(&vdo->index);
    block_map_release(&vdo->map);
    depot_release(&vdo->depot);
}

static const struct job_type commits = {
    .step = vdo_commit, .due_ns = commit_due_ns, .keeps_own_pace = true};

static const struct pipeline_type pipeline = {.buffer_blocks = VDO_REQUESTS_IN_FLIGHT,
                                              .end_plan = vdo_end_plan,
                                              .plan_done = vdo_plan_done,
                                              .gate_opens_ns = vdo_gate_opens_ns};

const struct scheme_type vdo_scheme = {
    .name = "vdo",
    .times_checked = "the real system, only where a slow disk sets the pace",
    .options = vdo_options,
    .shared_options = compressibility_options,
    .counters = counters,
    .causes = causes,
    .size = sizeof(struct vdo),
    .timing = DEDUPS_INLINE,
    .tables = TABLES_ALWAYS_OWN,
    .placement = "sequential",
    .piece_blocks = PIECE_BLOCKS,
    .cache_keys = (const char *const[]){"vdo.block_map_cache_size", NULL},
    .compression = {"vdo.compression", "false", "true"},
    .is_only_simulated = true,
    .sends_no_discards = true,
    .discards_unmapped = true,
    .job = &commits,
    .pipeline = &pipeline,
    .init = vdo_init,
    .release = vdo_release,
    .write = vdo_write,
    .read = vdo_read,
    .discard = vdo_discard,
    .flush = vdo_flush,
    .prefetch = vdo_prefetch,
    .describe = vdo_describe,
};
