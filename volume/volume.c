/* Formats, opens and closes a volume. */
#include "volume/volume.h"

#include "base/memory.h"
#include "volume/commit.h"
#include "volume/job.h"
#include "volume/visits.h"

#include <endian.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* The first block of the data names the volume, so that another disk is never taken for it. */
struct label {
    char text[32];
    uint64_t version, id, blocks, capacity_blocks, locations;
};

static struct label label_of(struct volume_shape shape)
{
    return (struct label){
        "hiods-sim volume\n",  htole64(VOLUME_VERSION),        htole64(shape.id),
        htole64(shape.blocks), htole64(shape.capacity_blocks), htole64(shape.locations)};
}

bool volume_format(struct volume_disk *disk, struct volume_shape shape, struct error *error)
{
    struct label label = label_of(shape);
    uint8_t block[VOLUME_BLOCK] = {0};
    struct log log;
    if (!log_init(&log, disk, shape.id, error))
        return false;
    memcpy(block, &label, sizeof label);
    int code = disk_write(disk, FILE_DATA, block, sizeof block, 0);
    code = code ? code : disk->sync(disk, FILE_DATA);
    code =
        code ? code : log_append(&log, 1, &(struct volume_totals){.index_pages = 1, .end = 1}, 0);
    log_release(&log);
    return code == 0 || fail_run(error, "%s", strerror(code));
}

static bool fail_log(int code, struct error *error)
{
    return code == EBADMSG ? fail_run(error, "its log is damaged")
                           : fail_run(error, "it cannot be recovered: %s", strerror(code));
}

bool volume_read_totals(struct volume_disk *disk, struct volume_shape shape,
                        struct volume_totals *totals, struct error *error)
{
    struct log log;
    if (!log_init(&log, disk, shape.id, error))
        return false;
    int code = log_replay(&log, NULL, &(uint64_t){0}, totals);
    log_release(&log);
    return code == 0 || fail_log(code, error);
}

static bool check_label(struct volume_disk *disk, struct volume_shape shape, struct error *error)
{
    struct label stored, expected = label_of(shape);
    int code = disk->read(disk, FILE_DATA, &stored, sizeof stored, 0);
    if (code)
        return fail_run(error, "its data cannot be read: %s", strerror(code));
    return memcmp(&stored, &expected, sizeof stored) == 0 ||
           fail_run(error, "its data does not begin with this volume's label, so it is another "
                           "disk's or is damaged");
}

/* A server that was killed may have left its last record in memory only. That must be durable
 * before any page shows it. */
static bool recover(struct volume *volume, struct volume_shape shape, struct error *error)
{
    struct tables *tables = &volume->tables;
    int code = volume->disk->sync(volume->disk, FILE_LOG);
    uint64_t transaction;
    if (code || (code = log_replay(&volume->log, &tables->pages, &transaction, &tables->totals)))
        return fail_log(code, error);
    tables->pages.committed = transaction;
    tables->pages.open = transaction + 1;
    tables_lay_out(tables, shape);
    engine_lock(volume);
    bool ok = commit_checkpoint(volume) || fail_log(volume->failure, error);
    engine_unlock(volume);
    if (ok) /* The pages that were replayed have not been held to their checksums. */
        pages_forget(&tables->pages);
    return ok;
}

static void destroy(struct volume *volume)
{
    hiods_control_destroy(volume->controller);
    pages_release(&volume->tables.pages);
    log_release(&volume->log);
    pthread_cond_destroy(&volume->job_called);
    pthread_cond_destroy(&volume->changed);
    pthread_mutex_destroy(&volume->lock);
    free(volume);
}

/* Beyond its capacity, the data has room for some blocks, which overwrites use in turn. */
void volume_shape_fit(struct volume_shape *shape, uint64_t wanted, uint64_t locations)
{
    enum { SPARE_BLOCKS = 4096 };
    shape->capacity_blocks = min_u64(wanted, locations - 1 - min_u64(SPARE_BLOCKS, locations / 8));
    shape->locations = min_u64(locations, 1 + shape->capacity_blocks + SPARE_BLOCKS);
}

static void create_locks(struct volume *volume)
{
    pthread_condattr_t attributes;
    pthread_condattr_init(&attributes);
    pthread_condattr_setclock(&attributes, CLOCK_MONOTONIC);
    pthread_cond_init(&volume->job_called, &attributes);
    pthread_condattr_destroy(&attributes);
    pthread_cond_init(&volume->changed, NULL);
    pthread_mutex_init(&volume->lock, NULL);
}

struct volume *volume_open(struct volume_disk *disk, struct volume_shape shape,
                           const struct volume_settings *settings, struct error *error)
{
    struct volume *volume = memory_alloc(1, sizeof *volume, error);
    if (!volume)
        return NULL;
    volume->disk = disk;
    volume->settings = *settings;
    volume->settings.log_bytes =
        settings->log_bytes ? min_u64(settings->log_bytes, LARGEST_LOG) : LARGEST_LOG;
    volume->status = settings->status ? settings->status : &volume->own_status;
    *volume->status = (struct volume_status){.process = (uint64_t)getpid()};
    TAILQ_INIT(&volume->visits);
    create_locks(volume);
    if (check_label(disk, shape, error) && log_init(&volume->log, disk, shape.id, error) &&
        pages_init(&volume->tables.pages, disk, shape.id, settings->cache_bytes, error) &&
        recover(volume, shape, error) && control_create(volume, error)) {
        volume->status->totals = volume->tables.totals;
        volume->status->is_current = true;
        return volume;
    }
    destroy(volume);
    return NULL;
}

int volume_close(struct volume *volume)
{
    if (!volume)
        return 0;
    job_stop(volume);
    engine_lock(volume);
    int code = engine_is_sound(volume) && commit_checkpoint(volume) ? 0 : volume->failure;
    engine_unlock(volume);
    destroy(volume);
    return code;
}

struct volume_totals volume_totals(struct volume *volume)
{
    engine_lock(volume);
    struct volume_totals totals = volume->tables.totals;
    engine_unlock(volume);
    return totals;
}
