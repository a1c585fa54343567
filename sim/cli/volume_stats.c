/* hiods-sim volume stats VOLUME */
#include "cli/command.h"
#include "cli/print/print.h"
#include "results/conclusions/prose.h"
#include "volume/folder.h"

#include <string.h>

static json_t *describe(const struct volume_folder *folder, const struct volume_status *live,
                        const struct volume_totals *totals)
{
    return json_pack(
        "{sI sI sI sI sI si sb so ss? ss? ss?}", "logical_blocks",
        (json_int_t)totals->logical_blocks, "physical_blocks", (json_int_t)totals->physical_blocks,
        "pending_blocks", (json_int_t)totals->pending_blocks, "size_blocks",
        (json_int_t)folder->shape.blocks, "capacity_blocks",
        (json_int_t)folder->shape.capacity_blocks, "block_size", VOLUME_BLOCK, "is_served",
        folder->is_served, "server_process",
        live ? json_integer((json_int_t)live->process) : json_null(), "mode",
        !live              ? NULL
        : live->is_offline ? "offline"
                           : "inline",
        "read_only_because", live && live->failure ? strerror((int)live->failure) : NULL, "device",
        *folder->device ? folder->device : NULL);
}

static void print_stats(const json_t *stats)
{
    double logical = number_at(stats, "logical_blocks"),
           physical = number_at(stats, "physical_blocks");
    printf("Written  %s of %s\n", SIZE_TEXT(logical * VOLUME_BLOCK),
           SIZE_TEXT(number_at(stats, "size_blocks") * VOLUME_BLOCK));
    printf("Stored   %s of %s, which saves %.1f%%\n", SIZE_TEXT(physical * VOLUME_BLOCK),
           SIZE_TEXT(number_at(stats, "capacity_blocks") * VOLUME_BLOCK),
           logical > 0 ? 100 * (1 - physical / logical) : 0);
    printf("Pending  %s, for the background job\n",
           SIZE_TEXT(number_at(stats, "pending_blocks") * VOLUME_BLOCK));
    if (text_at(stats, "read_only_because"))
        printf("Served   read-only, after a failure: %s\n", text_at(stats, "read_only_because"));
    else if (text_at(stats, "mode"))
        printf("Served   in %s mode, by process %.0f\n", text_at(stats, "mode"),
               number_at(stats, "server_process"));
}

static bool run(const struct arguments *arguments, struct error *error)
{
    struct volume_folder folder;
    struct volume_totals totals;
    bool ok = folder_open(&folder, arguments->operands[0], FOLDER_LOOK, error);
    const struct volume_status *live =
        ok && folder.is_served && folder.status && folder.status->is_current ? folder.status : NULL;
    if (live)
        totals = live->totals;
    else if (ok)
        ok = volume_read_totals(&folder.disk, folder.shape, &totals, error) ||
             fail_within(error, "%s", arguments->operands[0]);
    json_t *stats = ok ? describe(&folder, live, &totals) : NULL;
    if (stats && has_flag(arguments, &json_flag))
        print_json(stats);
    else if (stats)
        print_stats(stats);
    json_decref(stats);
    folder_close(&folder);
    return ok;
}

const struct command volume_stats_command = {
    .name = "volume stats",
    .operands = "VOLUME",
    .summary = "Say what a volume holds and saves, whether or not it is being served",
    .example = "volume stats my.volume",
    .least_operands = 1,
    .most_operands = 1,
    .flags = FLAGS(&json_flag),
    .run = run,
};
