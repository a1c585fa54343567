/* hiods-sim volume repair VOLUME */
#include "cli/command.h"
#include "cli/print/print_damage.h"
#include "results/conclusions/prose.h"
#include "volume/host/folder.h"

enum { CACHE_BYTES = 64 * MIB };

static const struct flag roll_back_flag = {
    "roll-back", .help = "go on even if the folder and its device are from different times"};

/* The losses are listed once they are final, and not also as the check finds them. */
static void print_cause(void *list, const struct damage *damage)
{
    if (damage->bytes == 0)
        print_damage(list, damage);
}

/* The list must be out before the repair takes effect, in case this process ends then. */
static void print_loss(void *list, const struct damage *damage)
{
    print_damage(list, damage);
    fflush(stdout);
}

/* A repair forgets where the blocks were, so the file would be of no use if it turned up later. */
static bool has_data_file(const struct volume_folder *folder, const char *path, struct error *error)
{
    return folder->fds[FILE_DATA] >= 0 ||
           fail_run(error,
                    "%s: its file `data` is missing, so put that back. If it is gone for good, "
                    "create an empty one and repair again. Nothing was written",
                    path);
}

static bool conclude(const char *path, const struct repair_result *result, struct error *error)
{
    printf("The volume %s: %s addresses lead to %s blocks.\n",
           result->was_damaged ? "has been repaired" : "is sound, and needs no repair",
           COUNT_TEXT((double)result->totals.logical_blocks),
           COUNT_TEXT((double)result->totals.physical_blocks));
    if (result->was_damaged && !result->newly_lost_blocks && !result->doubtful_blocks)
        puts(result->totals.lost_blocks ? "Nothing more was lost." : "Nothing was lost.");
    fflush(stdout);
    if (!result->newly_lost_blocks && !result->doubtful_blocks)
        return true;
    char lost[96] = "", doubtful[96] = "";
    if (result->newly_lost_blocks)
        snprintf(lost, sizeof lost, "%s could not be brought back%s",
                 SIZE_TEXT((double)offset_of(result->newly_lost_blocks)),
                 result->doubtful_blocks ? ", and " : "");
    if (result->doubtful_blocks)
        snprintf(doubtful, sizeof doubtful, "a range of %s may have older data",
                 SIZE_TEXT((double)offset_of(result->doubtful_blocks)));
    return fail_run(
        error,
        "%s: it can be served again, but %s%s, as listed above. Restore those bytes from "
        "a backup, and check any file system on the volume",
        path, lost, doubtful);
}

static bool run(const struct arguments *arguments, struct error *error)
{
    const char *path = arguments->operands[0];
    struct damage_list causes = {stderr, .prefix = "hiods-sim: "}, losses = {stdout, .prefix = ""};
    struct repair_request request = {{print_cause, &causes},
                                     {print_loss, &losses},
                                     CACHE_BYTES,
                                     has_flag(arguments, &roll_back_flag)};
    struct repair_result result = {0};
    struct volume_folder folder;
    bool ok =
        folder_open(&folder, path, FOLDER_OWN, error) && has_data_file(&folder, path, error) &&
        (volume_repair(&folder.disk, &request, &result, error) || fail_within(error, "%s", path));
    if (ok) {
        result.was_damaged |=
            folder_judge_description(&folder, result.totals.shape, &request.findings);
        folder_describe(&folder, result.is_format_1 ? 1 : VOLUME_VERSION, result.totals.shape,
                        &request.findings);
    }
    folder_close(&folder);
    print_damage_left_out(&causes);
    return ok && conclude(path, &result, error);
}

const struct command volume_repair_command = {
    .name = "volume repair",
    .operands = "VOLUME",
    .summary = "Bring back all that can be saved of a damaged volume, and list what cannot",
    .details = "It changes nothing if the volume is sound. Its status is 1 if any data is lost, "
               "though the\nvolume can then be served again.",
    .example = "volume repair my.volume",
    .least_operands = 1,
    .most_operands = 1,
    .flags = FLAGS(&roll_back_flag),
    .run = run,
};
