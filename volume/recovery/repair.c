/* Checks a volume, and rebuilds it if it is damaged. */
#include "volume/engine/engine.h"
#include "volume/recovery/check.h"
#include "volume/recovery/open.h"

#include <stdlib.h>
#include <string.h>

struct tally {
    const struct damage_listener *listener;
    bool is_damaged;
};

static void note_damage(void *context, const struct damage *damage)
{
    struct tally *tally = context;
    tally->is_damaged |= damage->kind >= DAMAGE_MENDABLE;
    damage_pass_on(tally->listener, damage);
}

/* A rebuild leaves the Index and the second copies to the job, whose work is done here. */
static bool finish(struct volume_disk *disk, const struct repair_request *request,
                   struct repair_result *result, struct error *error)
{
    struct volume *volume =
        volume_open(disk, &(struct volume_settings){.cache_bytes = request->cache_bytes}, error);
    if (!volume)
        return false;
    while (volume_checkpoint_some(volume) || volume_reindex_some(volume))
        continue;
    result->totals = volume_totals(volume);
    int code = volume_close(volume);
    return code == 0 || fail_run(error, "its Index cannot be rebuilt: %s", strerror(code));
}

static bool may_go_on(const struct volume_disk *disk, const struct exam *exam,
                      const struct repair_request *request, struct error *error)
{
    return (exam->label != LABEL_NEWER && !exam->data_is_older) || !*disk->device ||
           request->may_roll_back ||
           fail_run(error,
                    "nothing was written, since a repair would make a newer copy of %s useless. If "
                    "there is none, add --roll-back",
                    exam->data_is_older ? "the device" : "this folder");
}

/* After a gap in the log, the salvage may still prove the map. Format 1 has nothing to prove it by.
 */
static bool check_and_rebuild(struct volume *volume, const struct exam *exam,
                              enum damage_kind gravest, const struct repair_request *request,
                              struct tally *tally, struct repair_result *result,
                              struct error *error)
{
    struct rebuild_request rebuilding = {
        .losses = request->losses,
        .cache_bytes = request->cache_bytes,
        .may_lose = true,
        .is_doubtful = exam->is_format_1 ? gravest == DAMAGE_STOPS_READS : exam->lacks_end};
    *result =
        (struct repair_result){.is_format_1 = exam->is_format_1, .totals = volume->tables.totals};
    bool ok = may_go_on(volume->disk, exam, request, error) &&
              check_volume(volume, &(struct check_request){.listener = {note_damage, tally}},
                           &rebuilding.suspects, error) &&
              (!tally->is_damaged || rebuild(&volume->tables, exam, &rebuilding, result, error));
    free(rebuilding.suspects.bits);
    return ok;
}

bool volume_repair(struct volume_disk *disk, const struct repair_request *request,
                   struct repair_result *result, struct error *error)
{
    struct tally tally = {.listener = &request->findings};
    struct volume_settings settings = {.cache_bytes = request->cache_bytes,
                                       .access = VOLUME_INSPECT,
                                       .listener = {note_damage, &tally}};
    struct exam exam;
    enum damage_kind gravest;
    struct volume *volume = open_examined(disk, &settings, &exam, &gravest, error);
    if (volume && exam.is_rebuilt) { /* A rebuild that was interrupted is installed first. */
        volume_close(volume);
        volume = rebuild_install(disk, &exam.superblock, error)
                     ? open_examined(disk, &settings, &exam, &gravest, error)
                     : NULL;
    }
    bool ok = volume && check_and_rebuild(volume, &exam, gravest, request, &tally, result, error);
    volume_close(volume);
    return ok && (!result->totals.reindex_from || finish(disk, request, result, error));
}
