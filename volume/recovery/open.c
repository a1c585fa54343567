#include "volume/recovery/open.h"

#include "base/memory.h"
#include "volume/engine/commit.h"
#include "volume/engine/job.h"
#include "volume/engine/visits.h"
#include "volume/recovery/rebuild.h"
#include "volume/recovery/recover.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

bool volume_format(struct volume_disk *disk, struct volume_shape shape, struct error *error)
{
    struct volume_totals totals = empty_totals(shape);
    struct superblock superblock = first_superblock(&(struct exam){0}, 0, &totals);
    return rebuild_install(disk, &superblock, error);
}

bool volume_read_totals(struct volume_disk *disk, uint64_t *version, struct volume_totals *totals,
                        const struct damage_listener *listener, struct error *error)
{
    struct exam exam;
    bool ok = examine_files(disk, &exam, NULL, listener, error);
    *version = exam.is_format_1 ? 1 : VOLUME_VERSION;
    *totals = exam.history.totals;
    return ok;
}

static void count_and_pass_on(void *context, const struct damage *damage)
{
    struct volume *volume = context;
    struct volume_status *status = volume->status;
    if (damage->kind >= DAMAGE_MENDABLE) {
        status->totals.errors = ++volume->tables.totals.errors;
        status->witness.errors = witness_word(&volume->superblock, status->totals.errors);
        snprintf(status->last_error, sizeof status->last_error, "%s", damage->text);
        volume->has_uncommitted_errors = true;
    }
    damage_pass_on(&volume->settings.listener, damage);
}

static struct volume *create(struct volume_disk *disk, const struct volume_settings *settings,
                             struct error *error)
{
    struct volume *volume = memory_alloc(1, sizeof *volume, error);
    if (!volume)
        return NULL;
    volume->disk = disk;
    volume->settings = *settings;
    volume->settings.log_bytes =
        settings->log_bytes ? min_u64(settings->log_bytes, LARGEST_LOG) : LARGEST_LOG;
    volume->status = &volume->own_status;
    volume->listener = (struct damage_listener){count_and_pass_on, volume};
    volume->failure = EROFS;
    TAILQ_INIT(&volume->visits);
    pthread_condattr_t attributes;
    pthread_condattr_init(&attributes);
    pthread_condattr_setclock(&attributes, CLOCK_MONOTONIC);
    pthread_cond_init(&volume->job_called, &attributes);
    pthread_condattr_destroy(&attributes);
    pthread_cond_init(&volume->changed, NULL);
    pthread_mutex_init(&volume->lock, NULL);
    return volume;
}

static void destroy(struct volume *volume)
{
    hiods_control_destroy(volume->controller);
    tables_release(&volume->tables);
    log_release(&volume->log);
    pthread_cond_destroy(&volume->job_called);
    pthread_cond_destroy(&volume->changed);
    pthread_mutex_destroy(&volume->lock);
    free(volume);
}

/* What an examination has found. Damage that keeps the volume from opening becomes the error. */
struct findings {
    struct volume *volume;
    struct damage gravest;
    uint64_t errors;
};

static bool refuses(enum volume_access access, enum damage_kind kind)
{
    return access != VOLUME_INSPECT &&
           kind >= (access == VOLUME_WRITE ? DAMAGE_STOPS_WRITES : DAMAGE_STOPS_READS);
}

static void note_finding(void *context, const struct damage *damage)
{
    struct findings *findings = context;
    const struct volume_settings *settings = &findings->volume->settings;
    findings->errors += damage->kind >= DAMAGE_MENDABLE;
    if (damage->kind > findings->gravest.kind)
        findings->gravest = *damage;
    if (!refuses(settings->access, findings->gravest.kind))
        damage_pass_on(&settings->listener, damage);
}

static bool admit(const struct findings *findings, const struct exam *exam, struct error *error)
{
    const struct volume *volume = findings->volume;
    if (exam->label == LABEL_FOREIGN)
        return fail_run(
            error,
            "%s does not have this volume's label or its blocks, so it is another disk's. "
            "Nothing was written",
            *volume->disk->device ? "its device" : "its data file");
    if (!refuses(volume->settings.access, findings->gravest.kind))
        return true;
    return fail_run(error,
                    "it is damaged: %s. Nothing was written. If you have the right files, put them "
                    "back. Otherwise `hiods-sim volume repair` brings back all that it can%s",
                    findings->gravest.text,
                    findings->gravest.kind == DAMAGE_STOPS_WRITES
                        ? ", and `serve --read-only` reads the volume as it is"
                        : "");
}

struct volume *open_examined(struct volume_disk *disk, const struct volume_settings *settings,
                             struct exam *exam, enum damage_kind *gravest, struct error *error)
{
    struct volume *volume = create(disk, settings, error);
    if (!volume)
        return NULL;
    struct tables *tables = &volume->tables;
    struct findings findings = {.volume = volume};
    struct damage_listener listener = {note_finding, &findings};
    bool ok = examine_files(disk, exam, tables, &listener, error) &&
              tables_init(tables, exam->history.transaction, settings->cache_bytes, error);
    if (ok)
        examine_data(tables, exam, &listener);
    if (ok && settings->access == VOLUME_WRITE) {
        if (!exam->metadata_is_suspect)
            tables->pages.store.listener = listener;
        examine_pages(tables, exam, &listener);
        tables->totals.errors += findings.errors;
        if (findings.errors)
            snprintf(volume->status->last_error, sizeof volume->status->last_error, "%s",
                     findings.gravest.text);
    }
    tables->pages.store.listener =
        settings->access == VOLUME_READ ? volume->listener : (struct damage_listener){0};
    atomic_store(&volume->size_bytes, offset_of(tables->totals.shape.blocks));
    *gravest = findings.gravest.kind;
    if (ok && admit(&findings, exam, error) && control_create(volume, error))
        return volume;
    destroy(volume);
    return NULL;
}

static bool migrate(struct volume *volume, const struct exam *exam, struct error *error)
{
    struct rebuild_request request = {.cache_bytes = volume->settings.cache_bytes};
    struct repair_result result;
    if (!rebuild(&volume->tables, exam, &request, &result, error))
        return fail_within(error, "it cannot be migrated from format 1%s",
                           result.newly_lost_blocks ? " before `hiods-sim volume repair`" : "");
    damage_tell(&volume->settings.listener, DAMAGE_NONE,
                "the volume has been migrated from format 1 to format %d", VOLUME_VERSION);
    return true;
}

static bool begin_writing(struct volume *volume, const struct exam *exam, struct error *error)
{
    if (!recover(volume, exam, error))
        return false;
    volume->failure = 0;
    volume->tables.pages.store.listener = volume->listener;
    volume->status->witness =
        (struct witness){witness_word(&volume->superblock, volume->superblock.transaction),
                         witness_word(&volume->superblock, volume->tables.totals.errors)};
    return true;
}

struct volume *volume_open(struct volume_disk *disk, const struct volume_settings *settings,
                           struct error *error)
{
    struct exam exam;
    enum damage_kind gravest;
    struct volume *volume = open_examined(disk, settings, &exam, &gravest, error);
    bool writes = settings->access == VOLUME_WRITE;
    if (volume && writes && (exam.is_format_1 || exam.is_rebuilt)) {
        bool ok = exam.is_format_1 ? migrate(volume, &exam, error)
                                   : rebuild_install(disk, &exam.superblock, error);
        destroy(volume);
        volume = ok ? open_examined(disk, settings, &exam, &gravest, error) : NULL;
    }
    if (volume && writes && !begin_writing(volume, &exam, error)) {
        destroy(volume);
        return NULL;
    }
    if (volume) {
        volume->status->process = (uint64_t)getpid();
        volume->status->totals = volume->tables.totals;
    }
    return volume;
}

void volume_share_status(struct volume *volume, struct volume_status *status)
{
    *status = *volume->status;
    volume->status = status;
}

int volume_close(struct volume *volume)
{
    if (!volume)
        return 0;
    job_stop(volume);
    engine_lock(volume);
    int code = !volume->log.record || checkpoint_and_close(volume) ? 0 : volume->failure;
    engine_unlock(volume);
    destroy(volume);
    return code;
}

void volume_report(struct volume *volume, const struct damage *damage)
{
    engine_lock(volume);
    count_and_pass_on(volume, damage);
    engine_unlock(volume);
}

struct volume_totals volume_totals(struct volume *volume)
{
    engine_lock(volume);
    struct volume_totals totals = volume->tables.totals;
    engine_unlock(volume);
    return totals;
}
