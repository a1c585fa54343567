#include "volume/engine/commit.h"

#include "base/wall_clock.h"
#include "volume/engine/room.h"

/* A checkpoint syncs after this many pages, so that a flush never queues behind more at the disk.
 */
enum { PAGES_A_SLICE = 512, PAGES_A_TURN = 32 };
/* The label is written after a commit of LABEL_BLOCKS new blocks, or else after LABEL_COMMITS. */
enum { LABEL_BLOCKS = 256, LABEL_COMMITS = 32 };

static void note_failure(struct volume *volume, int error)
{
    if (!error || volume->failure)
        return;
    volume->failure = error;
    volume->status->failure = (uint64_t)error;
    volume->tables.pages.write_error = error;
    damage_tell(&volume->listener, DAMAGE_STOPS_WRITES, "the volume has turned read-only: %s",
                failure_text(error));
    pthread_cond_broadcast(&volume->changed);
}

bool engine_is_sound(struct volume *volume)
{
    struct pages *pages = &volume->tables.pages;
    note_failure(volume, pages->error ? pages->error : pages->write_error);
    pages->error = 0;
    return !volume->failure;
}

/* The label follows the commit that it names, and becomes durable with the data's next sync. */
static void write_label(struct volume *volume)
{
    struct superblock label = volume->superblock;
    label.transaction = volume->tables.pages.committed;
    engine_unlock(volume);
    int error = superblock_write(volume->disk, FILE_DATA, &label);
    engine_lock(volume);
    volume->label_transaction = error ? volume->label_transaction : label.transaction;
}

/* Every change in the transaction was made after its data had been written, so one sync of the data
 * covers all that the record points to. */
static void write_transaction(struct volume *volume)
{
    struct tables *tables = &volume->tables;
    room_prewrite_data(volume);
    bool syncs_data = volume->has_unsynced_data;
    volume->has_unsynced_data = false;
    tables->totals.labelled = syncs_data ? volume->label_transaction : tables->totals.labelled;
    uint64_t transaction = tables->pages.open, freed = tables->lately_freed;
    bool is_label_due = volume->new_blocks >= LABEL_BLOCKS ||
                        transaction >= volume->label_transaction + LABEL_COMMITS;
    volume->new_blocks = 0;
    size_t change_bytes = pages_cut(&tables->pages, log_changes(&volume->log));
    log_place(&volume->log, transaction, &tables->totals, change_bytes);

    engine_unlock(volume);
    int error = syncs_data ? volume->disk->sync(volume->disk, FILE_DATA) : 0;
    if (!error)
        error = log_write(&volume->log);
    engine_lock(volume);

    note_failure(volume, error);
    if (!error) {
        pages_commit(&tables->pages);
        volume->status->witness.transaction = witness_word(&volume->superblock, transaction);
    }
    tables->lately_freed -= min_u64(freed, tables->lately_freed);
    volume->committed_ns = wall_clock_ns();
    if (!error && is_label_due)
        write_label(volume);
}

static void end_committing(struct volume *volume)
{
    volume->is_committing = false;
    pthread_cond_broadcast(&volume->changed);
}

/* Commits the open transaction, or waits for a thread that is committing an earlier one. */
static void commit_or_wait(struct volume *volume)
{
    if (volume->is_committing) {
        engine_wait(volume);
        return;
    }
    volume->is_committing = true;
    write_transaction(volume);
    end_committing(volume);
}

/* No commit may be under way. The first commit takes the bulk, so that the second is short. */
static void begin_checkpoint(struct volume *volume)
{
    struct pages *pages = &volume->tables.pages;
    volume->is_committing = true;
    if (pages->touched_count > 0 && engine_is_sound(volume))
        write_transaction(volume);
    volume->is_frozen = true;
    pthread_cond_broadcast(&volume->changed);
    if (pages->touched_count > 0 && engine_is_sound(volume))
        write_transaction(volume);

    struct checkpoint *checkpoint = &volume->checkpoint;
    *checkpoint = (struct checkpoint){true, false, 1, volume->log.end.at, volume->superblock};
    volume->log.end = (struct log_position){!volume->log.end.half, 0};
    checkpoint->superblock.generation++;
    checkpoint->superblock.transaction = pages->owed_through = pages->committed;
    checkpoint->superblock.half = volume->log.end.half;
    checkpoint->superblock.totals = volume->tables.totals;
    volume->is_frozen = false;
    end_committing(volume);
}

static void write_slice(struct volume *volume, uint32_t most_pages)
{
    struct checkpoint *checkpoint = &volume->checkpoint;
    struct pages *pages = &volume->tables.pages;
    for (uint32_t written = 0; written < most_pages && checkpoint->next_frame <= pages->count;)
        if (pages_write_back(pages, checkpoint->next_frame++, pages->owed_through) &&
            ++written % PAGES_A_TURN == 0)
            engine_yield(volume);
}

static void continue_checkpoint(struct volume *volume, uint32_t most_pages)
{
    struct checkpoint *checkpoint = &volume->checkpoint;
    struct volume_disk *disk = volume->disk;
    checkpoint->is_busy = true;
    write_slice(volume, most_pages);
    bool is_last = checkpoint->next_frame > volume->tables.pages.count;
    if (engine_is_sound(volume)) {
        engine_unlock(volume);
        int error = page_store_sync(&volume->tables.pages.store);
        error = error || !is_last ? error : superblock_publish(disk, &checkpoint->superblock);
        engine_lock(volume);
        note_failure(volume, error);
    }
    if (is_last && !volume->failure) {
        volume->superblock = checkpoint->superblock;
        *checkpoint = (struct checkpoint){0};
    }
    checkpoint->is_busy = false;
    pthread_cond_broadcast(&volume->changed);
}

/* Returns false if another thread has to go first. */
static bool try_checkpoint(struct volume *volume)
{
    if (volume->checkpoint.is_active ? volume->checkpoint.is_busy : volume->is_committing)
        return false;
    if (volume->checkpoint.is_active)
        continue_checkpoint(volume, PAGES_A_SLICE);
    else
        begin_checkpoint(volume);
    return true;
}

/* While flushes follow one another, a checkpoint must queue for its turn to commit. */
bool checkpoint_advance(struct volume *volume)
{
    while (engine_is_sound(volume) &&
           (volume->checkpoint.is_active || volume->log.end.at >= volume->settings.log_bytes)) {
        if (try_checkpoint(volume))
            return true;
        engine_wait(volume);
    }
    return false;
}

static bool log_has_room(struct volume *volume)
{
    uint64_t needed = volume->log.end.at + BLOCK_CHANGE_BYTES +
                      log_record_bytes(volume->tables.pages.change_bytes);
    return needed + volume->checkpoint.old_log_bytes <= volume->settings.log_bytes + LOG_OVERRUN &&
           room_in_log(volume, needed);
}

bool commit_make_room(struct volume *volume)
{
    while (engine_is_sound(volume)) {
        if (volume->is_frozen || pages_need_commit(&volume->tables.pages)) {
            commit_or_wait(volume);
        } else if (log_has_room(volume)) {
            room_keep_for_pages(volume);
            return true;
        } else if (!try_checkpoint(volume)) {
            engine_wait(volume);
        }
    }
    return false;
}

bool commit_all(struct volume *volume)
{
    const struct pages *pages = &volume->tables.pages;
    uint64_t wanted = pages->open - (pages->touched_count == 0);
    while (engine_is_sound(volume) && pages->committed < wanted)
        commit_or_wait(volume);
    return !volume->failure;
}

bool commit_totals(struct volume *volume)
{
    if (commit_make_room(volume))
        pages_touch_root(&volume->tables.pages);
    return commit_all(volume);
}

bool commit_settle(struct volume *volume)
{
    if (volume->log.is_level)
        return false;
    volume->is_committing = true;
    engine_unlock(volume);
    int error = log_level(&volume->log);
    engine_lock(volume);
    note_failure(volume, error);
    if (!error && volume->label_transaction < volume->tables.pages.committed)
        write_label(volume);
    end_committing(volume);
    return true;
}

bool checkpoint_and_close(struct volume *volume)
{
    struct volume_disk *disk = volume->disk;
    if (volume->checkpoint.is_active && engine_is_sound(volume))
        continue_checkpoint(volume, UINT32_MAX);
    if (!engine_is_sound(volume))
        return false;
    begin_checkpoint(volume);
    volume->checkpoint.superblock.is_closed = true;
    continue_checkpoint(volume, UINT32_MAX);
    if (volume->failure)
        return false;
    write_label(volume);
    note_failure(volume, disk->sync(disk, FILE_DATA));
    log_shrink(&volume->log); /* If this fails, the next opening does it. */
    return !volume->failure;
}
