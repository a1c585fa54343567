#include "live/scratch_volume.h"

#include "base/memory.h"
#include "control/in_config.h"
#include "live/volume_meter.h"
#include "serve/server.h"
#include "serve/volume_settings.h"
#include "volume/host/folder.h"

#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

struct scratch_volume {
    char path[PATH_MAX];
    bool has_folder, is_served, starts_cold, has_job;
    struct served_volume served;
    struct server server;
    struct volume_folder watched; /* Open while the volume is served. */
    struct volume_meter meter;
    struct volume_status latest; /* The status at the latest look, with the totals at rest. */
};

struct scratch_volume *scratch_volume_create(const struct config *config,
                                             const struct live_setup *setup, struct error *error)
{
    struct scratch_volume *volume = memory_alloc(1, sizeof *volume, error);
    if (!volume)
        return NULL;
    const struct target *target = setup->target;
    struct volume_shape shape = {.id = 1, .blocks = LARGEST_VOLUME / VOLUME_BLOCK};
    volume_shape_fit(&shape, (uint64_t)setup->bytes / VOLUME_BLOCK,
                     (uint64_t)(target->is_scratch ? LARGEST_CAPACITY : setup->bytes) /
                         VOLUME_BLOCK);
    volume->has_job = controller_options_of(config).background_mode != HIODS_BACKGROUND_OFF;
    volume->starts_cold = json_is_true(config_value(config, "device.file.cold"));
    snprintf(volume->path, sizeof volume->path, "%s/hiods-sim-volume-XXXXXX",
             setup->metadata_folder);
    if (served_volume_from(&volume->served, config, error) &&
        ((volume->has_folder = mkdtemp(volume->path) != NULL) ||
         fail_run(error, "%s: cannot make a folder for the volume: %s", setup->metadata_folder,
                  strerror(errno))) &&
        folder_create(volume->path, shape, target->is_scratch ? NULL : target->path, error)) {
        memcpy(volume->served.path, volume->path, sizeof volume->path);
        return volume;
    }
    scratch_volume_destroy(volume);
    return NULL;
}

static bool stop_server(struct scratch_volume *volume, struct error *error)
{
    if (!volume->is_served)
        return true;
    volume->is_served = false;
    folder_close(&volume->watched);
    return server_stop(&volume->server, true, &(struct recording_report){0}, error);
}

void scratch_volume_destroy(struct scratch_volume *volume)
{
    if (!volume)
        return;
    stop_server(volume, &(struct error){0});
    /* The file system frees the blocks at its next commit, which must not fall in the next run. */
    int fd = volume->has_folder ? open(volume->path, O_RDONLY | O_CLOEXEC) : -1;
    if (volume->has_folder)
        folder_remove(volume->path);
    if (fd >= 0) {
        syncfs(fd);
        close(fd);
    }
    free(volume);
}

const char *scratch_volume_serve(struct scratch_volume *volume, struct error *error)
{
    static const atomic_bool never;
    struct server_request request = {volume->path, &volume->served, .stop = &never};
    bool is_up = server_start(&volume->server, &request, error);
    volume->is_served = true;
    return folder_open(&volume->watched, volume->path, FOLDER_LOOK, error) && is_up &&
                   (volume->watched.status ||
                    fail_run(error, "%s: the volume has no status", volume->path))
               ? volume->server.socket
               : NULL;
}

static bool finish_work(struct scratch_volume *scratch, struct volume_folder *folder,
                        struct error *error)
{
    struct volume *volume = volume_open(
        &folder->disk,
        &(struct volume_settings){VOLUME_INLINE, scratch->served.cache_bytes, .target_iops = 0},
        error);
    if (!volume)
        return false;
    uint64_t physical_blocks = volume_totals(volume).physical_blocks;
    while (volume_deduplicate_one(volume))
        continue;
    scratch->latest.totals = volume_totals(volume);
    scratch->latest.duplicates_offline += physical_blocks - scratch->latest.totals.physical_blocks;
    int code = volume_close(volume);
    return code == 0 || fail_run(error, "%s: %s", scratch->path, strerror(code));
}

bool scratch_volume_rest(struct scratch_volume *volume, struct error *error)
{
    struct volume_folder folder;
    if (!stop_server(volume, error))
        return false;
    bool ok = folder_open(&folder, volume->path, FOLDER_OWN, error) &&
              finish_work(volume, &folder, error);
    if (ok && volume->starts_cold)
        posix_fadvise(folder.fds[FILE_DATA], 0, 0, POSIX_FADV_DONTNEED);
    folder_close(&folder);
    return ok;
}

void scratch_volume_look(struct scratch_volume *volume, struct sample *sample,
                         struct result *result)
{
    volume->latest = *volume->watched.status;
    if (sample)
        volume_meter_read(&volume->meter, &volume->latest, sample, result);
    else
        volume_meter_start(&volume->meter, &volume->latest);
}

bool scratch_volume_is_catching_up(const struct scratch_volume *volume)
{
    const struct volume_status *status = volume->watched.status;
    return volume->has_job && status->totals.pending_blocks > 0 && !status->failure &&
           server_is_alive(&volume->server, 0);
}

void scratch_volume_summarise(const struct scratch_volume *volume, struct result *result)
{
    volume_meter_summarise(&volume->meter, &volume->latest, result);
    result->backend = "volume";
    /* The client saw neither what reached the disk nor where the time went. */
    result->traffic = (struct traffic){0};
    result->tail = (struct tail){0};
    memset(result->stage_ns, 0, sizeof result->stage_ns);
    result->summary.end_to_end_write_amplification = result->summary.read_amplification = NAN;
}
