#include "volume/commit.h"

#include "base/wall_clock.h"

/* A checkpoint lets reads in after writing this many frames. */
enum { FRAMES_A_TURN = 64 };

static void note_failure(struct volume *volume, int error)
{
    if (error && !volume->failure) {
        volume->failure = error;
        volume->status->failure = (uint64_t)error;
        volume->tables.pages.write_error = error;
        pthread_cond_broadcast(&volume->changed);
    }
}

bool engine_is_sound(struct volume *volume)
{
    struct pages *pages = &volume->tables.pages;
    note_failure(volume, pages->error ? pages->error : pages->write_error);
    pages->error = 0;
    return !volume->failure;
}

/* Every change in the transaction was made after its data had been written, so one sync of the data
 * covers all that the record points to. */
static void write_transaction(struct volume *volume)
{
    struct tables *tables = &volume->tables;
    struct volume_totals totals = tables->totals;
    uint64_t transaction = tables->pages.open, freed = tables->lately_freed;
    size_t change_bytes = pages_cut(&tables->pages, log_changes(&volume->log));
    bool syncs_data = volume->has_unsynced_data;
    volume->has_unsynced_data = false;

    engine_unlock(volume);
    int error = syncs_data ? volume->disk->sync(volume->disk, FILE_DATA) : 0;
    if (!error)
        error = log_append(&volume->log, transaction, &totals, change_bytes);
    engine_lock(volume);

    note_failure(volume, error);
    if (!error)
        pages_commit(&tables->pages);
    tables->lately_freed -= min_u64(freed, tables->lately_freed);
    volume->committed_ns = wall_clock_ns();
    pthread_cond_broadcast(&volume->changed);
}

static void write_pages(struct volume *volume)
{
    struct pages *pages = &volume->tables.pages;
    for (uint32_t frame = 1; frame <= pages->count; frame++) {
        pages_write_back(pages, frame);
        if (frame % FRAMES_A_TURN == 0 && atomic_load(&volume->waiting) > 0) {
            engine_unlock(volume);
            sched_yield();
            engine_lock(volume);
        }
    }
}

/* Most pages are written while requests go on. Writes then wait for a last, short commit, and for
 * the pages that it touched. */
static void checkpoint(struct volume *volume)
{
    write_pages(volume);
    volume->is_frozen = true;
    if (volume->tables.pages.touched_count > 0 && engine_is_sound(volume))
        write_transaction(volume);
    write_pages(volume);
    volume->is_frozen = false;
    pthread_cond_broadcast(&volume->changed);
    if (!engine_is_sound(volume))
        return;

    engine_unlock(volume);
    int error = volume->disk->sync(volume->disk, FILE_METADATA);
    engine_lock(volume);
    note_failure(volume, error);
    log_turn(&volume->log);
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
    if (volume->log.used >= volume->settings.log_bytes && !volume->failure)
        checkpoint(volume);
    volume->is_committing = false;
    pthread_cond_broadcast(&volume->changed);
}

bool commit_make_room(struct volume *volume)
{
    while (engine_is_sound(volume) &&
           (volume->is_frozen || pages_need_commit(&volume->tables.pages)))
        commit_or_wait(volume);
    return !volume->failure;
}

bool commit_all(struct volume *volume)
{
    const struct pages *pages = &volume->tables.pages;
    uint64_t wanted = pages->open - (pages->touched_count == 0);
    while (engine_is_sound(volume) && pages->committed < wanted)
        commit_or_wait(volume);
    return !volume->failure;
}

bool commit_checkpoint(struct volume *volume)
{
    if (volume->log.used > 0 || volume->tables.pages.touched_count > 0)
        checkpoint(volume);
    if (engine_is_sound(volume))
        write_transaction(volume);
    if (engine_is_sound(volume))
        log_shrink(&volume->log);
    return !volume->failure;
}
