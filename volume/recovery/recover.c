#include "volume/recovery/recover.h"

#include "volume/engine/room.h"

#include <errno.h>
#include <string.h>

/* A file that missed a superblock gets it first. Otherwise a second crash could leave it two
 * generations behind, like an older copy. */
static int level_superblocks(struct volume_disk *disk, const struct exam *exam)
{
    return exam->superblocks_differ ? superblock_publish(disk, &exam->superblock) : 0;
}

static int write_pages(struct pages *pages, const struct exam *exam)
{
    uint32_t page = ROOT_PAGE;
    pages->store.heals = true;
    for (bool is_left = exam->metadata_is_suspect; is_left; is_left = pages_step(pages, &page))
        pages_verify(pages, page, &(struct damage_listener){0});
    for (size_t cursor = 0;
         !pages->write_error && redo_next_page(&pages->store.redo, &cursor, &page);) {
        pages_rewrite(pages, page);
        if (pages_take_error(pages) && !is_leaf_of(page, TABLE_HASH_INDEX))
            return EIO;
    }
    return pages->write_error ? pages->write_error : page_store_sync(&pages->store);
}

/* The label is durable before any data is written, so no copy of the folder from before this can
 * pass for the current one. */
static int publish(struct volume *volume)
{
    struct volume_disk *disk = volume->disk;
    int error = superblock_publish(disk, &volume->superblock);
    error = error ? error : superblock_write(disk, FILE_DATA, &volume->superblock);
    error = error ? error : disk->sync(disk, FILE_DATA);
    error = error ? error : log_shrink(&volume->log);
    return error || !disk->size(disk, FILE_REBUILT) ? error : disk->truncate(disk, FILE_REBUILT, 0);
}

/* A server that was killed may have left its last writes in memory only. They must be durable
 * before any page shows them. */
bool recover(struct volume *volume, const struct exam *exam, struct error *error)
{
    struct tables *tables = &volume->tables;
    struct volume_disk *disk = volume->disk;
    if (exam->index_is_damaged)
        tables->totals.reindex_from = 1;
    volume->superblock =
        superblock_reopened(&exam->superblock, exam->history.transaction, &tables->totals);
    if (!log_init(&volume->log, disk, &volume->superblock, error))
        return false;
    int code = disk_sync_each(disk, FILE_METADATA, FILE_LOG_MIRROR);
    code = code ? code : room_take_at_opening(volume);
    code = code ? code : level_superblocks(disk, exam);
    code = code ? code : write_pages(&tables->pages, exam);
    code = code ? code : publish(volume);
    if (code)
        return fail_run(error, "it cannot be opened for writing: %s", strerror(code));
    redo_release(&tables->pages.store.redo);
    tables->pages.committed = volume->label_transaction = tables->totals.labelled =
        volume->superblock.transaction;
    tables->pages.open = tables->pages.committed + 1;
    return true;
}
