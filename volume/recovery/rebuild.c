#include "volume/recovery/rebuild.h"

#include "base/memory.h"
#include "volume/recovery/salvage.h"

#include <stdlib.h>
#include <string.h>

#define MAY_BE_OLDER "may have older data than was last written there"

enum { COPIED_PAGES = 64 };

struct rebuilding {
    struct tables *old, tables;
    const struct rebuild_request *request;
    struct damage_run lost, doubtful;
    uint64_t doubtful_blocks;
    uint8_t *changes; /* Nothing is logged, so a transaction's changes are dropped here. */
    int data_error;
};

struct volume_totals empty_totals(struct volume_shape shape)
{
    return (struct volume_totals){shape, .end = 1, .slots = SUPERBLOCK_PAGES, .index_pages = 1};
}

/* Installing publishes the generation before this one too, and that must also be new. */
struct superblock first_superblock(const struct exam *exam, uint64_t transaction,
                                   const struct volume_totals *totals)
{
    struct superblock superblock = superblock_reopened(&exam->superblock, transaction, totals);
    superblock.generation = exam->highest_generation + 2;
    superblock.is_closed = true;
    return superblock;
}

static void commit(struct rebuilding *rebuilding)
{
    struct pages *pages = &rebuilding->tables.pages;
    if (pages->error)
        return;
    pages_cut(pages, rebuilding->changes);
    pages_commit(pages);
}

static void make_room(struct rebuilding *rebuilding)
{
    if (pages_want_commit(&rebuilding->tables.pages))
        commit(rebuilding);
}

static bool look_up_old_block(struct tables *old, uint32_t location, uint64_t *hash,
                              bool *is_pending)
{
    if (old->format1)
        return format1_block(old->format1, location, hash, is_pending);
    struct block_state state = block_get(old, location);
    *hash = block_hash(old, location);
    *is_pending = state.kind == BLOCK_PENDING;
    return !pages_take_error(&old->pages) && has_addresses(state);
}

/* A block that is damaged is mended from its second copy. Returns false if it has no good one. */
static bool read_or_mend(struct rebuilding *rebuilding, struct mapping mapping, uint8_t *block)
{
    struct volume_disk *disk = rebuilding->old->pages.store.disk;
    if (block_read(rebuilding->old, mapping, block))
        return true;
    if (!block_read_copy(rebuilding->old, mapping, block))
        return false;
    int error = disk_write(disk, FILE_DATA, block, VOLUME_BLOCK, offset_of(mapping.location));
    rebuilding->data_error = error ? error : rebuilding->data_error;
    return true;
}

/* The old block table's hash spares reading the data, unless a check has found that damaged. */
static bool add_block(struct rebuilding *rebuilding, uint64_t address, struct mapping mapping)
{
    struct tables *tables = &rebuilding->tables;
    uint8_t block[VOLUME_BLOCK];
    uint64_t hash;
    bool is_pending;
    bool is_known = look_up_old_block(rebuilding->old, mapping.location, &hash, &is_pending) &&
                    checksum_in(hash) == mapping.checksum;
    if (!is_known || is_suspect(&rebuilding->request->suspects, mapping.location)) {
        if (!read_or_mend(rebuilding, mapping, block))
            return false;
        hash = hash_of_block(tables, block);
    }
    block_set_hash(tables, mapping.location, hash);
    block_set(tables, mapping.location,
              is_pending || !is_known ? (struct block_state){BLOCK_PENDING, .number = address}
                                      : (struct block_state){BLOCK_SHARED, .number = 1});
    tables->totals.written_end =
        max_u64(tables->totals.written_end, (uint64_t)mapping.location + 1);
    return true;
}

/* Returns false if the data is not there. */
static bool add_reference(struct rebuilding *rebuilding, uint64_t address, struct mapping mapping)
{
    struct tables *tables = &rebuilding->tables;
    if (mapping.location == NO_LOCATION || mapping.location >= tables->totals.shape.locations)
        return false;
    struct block_state state = block_get(tables, mapping.location);
    if (state.kind == BLOCK_UNUSED)
        return add_block(rebuilding, address, mapping);
    if (checksum_in(block_hash(tables, mapping.location)) != mapping.checksum)
        return false;
    block_set(tables, mapping.location,
              (struct block_state){BLOCK_SHARED,
                                   .number = state.kind == BLOCK_SHARED ? state.number + 1 : 2});
    return true;
}

static void add_leaf(struct rebuilding *rebuilding, uint64_t leaf, enum leaf_state state,
                     const uint64_t *words)
{
    struct tables *tables = &rebuilding->tables;
    uint64_t first = leaf * PAGE_WORDS,
             count = min_u64(PAGE_WORDS, tables->totals.shape.blocks - first);
    if (state == LEAF_DOUBTFUL && !rebuilding->request->is_doubtful) {
        damage_run_add(&rebuilding->doubtful, DAMAGE_DOUBTFUL, MAY_BE_OLDER, first, count);
        rebuilding->doubtful_blocks += count;
    }
    make_room(rebuilding);
    if (state == LEAF_LOST && count == PAGE_WORDS) {
        pages_mark_lost(&tables->pages, page_number(TABLE_MAP, 0, leaf));
        tables->totals.lost_blocks += count;
        damage_run_add(&rebuilding->lost, DAMAGE_LOST, WAS_LOST, first, count);
        return;
    }
    for (uint64_t address = first; address < first + count; address++) {
        struct mapping mapping =
            mapping_in(state == LEAF_LOST ? LOST_WORD : words[address - first]);
        if (is_hole(mapping))
            continue;
        make_room(rebuilding);
        if (!add_reference(rebuilding, address, mapping)) {
            mapping = mapping_in(LOST_WORD);
            damage_run_add(&rebuilding->lost, DAMAGE_LOST, WAS_LOST, address, 1);
        }
        map_set(tables, address, mapping);
    }
}

static void add_free_blocks(struct rebuilding *rebuilding)
{
    struct tables *tables = &rebuilding->tables;
    struct volume_totals *totals = &tables->totals;
    totals->end = max_u64(rebuilding->old->totals.end, totals->written_end);
    for (uint32_t location = 1; location < totals->end && !tables->pages.error; location++) {
        make_room(rebuilding);
        if (block_get(tables, location).kind == BLOCK_UNUSED)
            block_set(tables, location, (struct block_state){.kind = BLOCK_STALE});
    }
    totals->index_pages = 1 + totals->physical_blocks / INDEX_LOAD;
    totals->reindex_from = 1;
}

static int write_tables(struct rebuilding *rebuilding, struct salvage *salvage)
{
    struct pages *pages = &rebuilding->tables.pages;
    struct volume_disk *disk = pages->store.disk;
    uint64_t words[PAGE_WORDS];
    enum leaf_state state;
    for (uint64_t leaf = 0;
         !pages->error && (state = salvage_leaf(salvage, &leaf, words)) != LEAF_NONE; leaf++)
        add_leaf(rebuilding, leaf, state, words);
    add_free_blocks(rebuilding);
    commit(rebuilding);
    for (uint32_t frame = 1; frame <= pages->count; frame++)
        pages_write_back(pages, frame, pages->committed);
    int error = pages->write_error ? pages->write_error : pages->error;
    error = error ? error : rebuilding->data_error;
    error = error ? error : disk->sync(disk, FILE_DATA);
    return error ? error : disk->sync(disk, FILE_REBUILT);
}

/* The losses are told before they are final, since a crash after that would leave nobody to. */
static bool build(struct rebuilding *rebuilding, struct salvage *salvage, const struct exam *exam,
                  struct superblock *superblock, struct error *error)
{
    struct tables *tables = &rebuilding->tables;
    struct volume_disk *disk = tables->pages.store.disk;
    int code = disk->truncate(disk, FILE_REBUILT, 0);
    code = code ? code : write_tables(rebuilding, salvage);
    if (!code && !rebuilding->request->may_lose && tables->totals.lost_blocks > 0)
        return fail_run(error, "it is damaged, and %ju addresses cannot be read",
                        (uintmax_t)tables->totals.lost_blocks);
    if (!code && rebuilding->request->is_doubtful) {
        rebuilding->doubtful_blocks = tables->totals.shape.blocks;
        damage_run_add(&rebuilding->doubtful, DAMAGE_DOUBTFUL, MAY_BE_OLDER, 0,
                       rebuilding->doubtful_blocks);
    }
    damage_run_end(&rebuilding->lost);
    damage_run_end(&rebuilding->doubtful);
    *superblock = first_superblock(exam, tables->pages.committed, &tables->totals);
    code = code ? code : superblock_write(disk, FILE_REBUILT, superblock);
    code = code ? code : disk->sync(disk, FILE_REBUILT);
    return code == 0 || fail_run(error, "its new tables cannot be written: %s", strerror(code));
}

bool rebuild(struct tables *old, const struct exam *exam, const struct rebuild_request *request,
             struct repair_result *result, struct error *error)
{
    struct volume_disk *disk = old->pages.store.disk;
    struct rebuilding rebuilding = {
        old,
        {.pages.store = {disk, .is_rebuilt = true}, .totals = empty_totals(old->totals.shape)},
        request,
        .lost.listener = &request->losses,
        .doubtful.listener = &request->losses};
    struct volume_totals *totals = &rebuilding.tables.totals;
    struct superblock superblock;
    struct salvage *salvage = NULL;
    totals->errors = old->totals.errors;
    bool is_built =
        tables_init(&rebuilding.tables, exam->highest_transaction, request->cache_bytes, error) &&
        (rebuilding.changes = memory_alloc(1, LARGEST_CHANGES, error)) &&
        (salvage = salvage_create(old, exam, error)) &&
        build(&rebuilding, salvage, exam, &superblock, error);
    *result = (struct repair_result){
        true, false, totals->lost_blocks - min_u64(totals->lost_blocks, old->totals.lost_blocks),
        rebuilding.doubtful_blocks, *totals};
    salvage_destroy(salvage);
    free(rebuilding.changes);
    tables_release(&rebuilding.tables);
    if (!is_built)
        disk->truncate(disk, FILE_REBUILT, 0);
    return is_built && rebuild_install(disk, &superblock, error);
}

static int copy_pages(struct volume_disk *disk, uint64_t slots, uint8_t *pages)
{
    int error = 0;
    for (uint64_t slot = SUPERBLOCK_PAGES; slot < slots && !error; slot += COPIED_PAGES) {
        size_t bytes = offset_of(min_u64(COPIED_PAGES, slots - slot));
        error = disk->read(disk, FILE_REBUILT, pages, bytes, offset_of(slot));
        for (enum volume_file file = FILE_METADATA; file <= FILE_METADATA_MIRROR && !error; file++)
            error = disk_write(disk, file, pages, bytes, offset_of(slot));
    }
    return error;
}

static int empty_files(struct volume_disk *disk, const struct volume_totals *totals)
{
    int error = 0;
    for (enum volume_file file = FILE_METADATA; file <= FILE_INDEX && !error; file++)
        error = disk->truncate(disk, file, 0);
    for (enum volume_file file = FILE_METADATA; file <= FILE_INDEX && !error; file++)
        error = disk->reserve(disk, file, 0,
                              file == FILE_INDEX             ? offset_of(totals->index_pages)
                              : file <= FILE_METADATA_MIRROR ? offset_of(totals->slots)
                                                             : log_file_bytes(0));
    return error;
}

/* A process that was killed may have left the rebuilt file's superblock in memory only. */
bool rebuild_install(struct volume_disk *disk, const struct superblock *superblock,
                     struct error *error)
{
    struct superblock before = *superblock;
    before.generation--;
    uint8_t *pages = memory_alloc(COPIED_PAGES, VOLUME_BLOCK, error);
    if (!pages)
        return false;
    int code = disk->sync(disk, FILE_REBUILT);
    code = code ? code : superblock_write(disk, FILE_DATA, superblock);
    code = code ? code : disk->sync(disk, FILE_DATA);
    code = code ? code : empty_files(disk, &superblock->totals);
    code = code ? code : copy_pages(disk, superblock->totals.slots, pages);
    code = code ? code : disk->sync(disk, FILE_INDEX);
    for (enum volume_file file = FILE_METADATA; file <= FILE_LOG_MIRROR && !code; file++)
        code = superblock_write(disk, file, &before);
    code = code ? code : superblock_publish(disk, superblock);
    code = code ? code : disk->truncate(disk, FILE_REBUILT, 0);
    free(pages);
    return code == 0 || fail_run(error, "its files cannot be written: %s", strerror(code));
}
