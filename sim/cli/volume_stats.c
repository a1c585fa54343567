/* hiods-sim volume stats VOLUME */
#include "cli/command.h"
#include "cli/print/print.h"
#include "results/conclusions/prose.h"
#include "volume/host/folder.h"

#include <string.h>

static json_t *describe(const struct volume_folder *folder, const struct volume_status *live,
                        uint64_t version, const struct volume_totals *totals)
{
    const struct {
        const char *key;
        uint64_t count;
    } counts[] = {
        {"logical_blocks", totals->logical_blocks},
        {"physical_blocks", totals->physical_blocks},
        {"pending_blocks", totals->pending_blocks},
        {"copy_blocks", totals->copy_blocks},
        {"freed_blocks", totals->stale_blocks},
        {"lost_blocks", totals->lost_blocks},
        {"size_blocks", totals->shape.blocks},
        {"capacity_blocks", totals->shape.capacity_blocks},
        {"block_size", VOLUME_BLOCK},
        {"format", version},
        {"errors", totals->errors},
    };
    json_t *stats = json_object();
    for (size_t at = 0; at < COUNT_OF(counts); at++)
        json_object_set_new(stats, counts[at].key, json_integer((json_int_t)counts[at].count));
    json_object_update_new(
        stats, json_pack("{so sb so ss? ss? ss?}", "last_error",
                         live && *live->last_error ? json_sprintf("%.319s", live->last_error)
                                                   : json_null(),
                         "is_served", folder->is_served, "server_process",
                         live ? json_integer((json_int_t)live->process) : json_null(), "mode",
                         !live              ? NULL
                         : live->is_offline ? "offline"
                                            : "inline",
                         "read_only_because",
                         live && live->failure ? failure_text((int)live->failure) : NULL, "device",
                         *folder->disk.device ? folder->disk.device : NULL));
    return stats;
}

static void print_if_any(const json_t *stats, const char *key, const char *label, const char *what)
{
    if (number_at(stats, key) > 0)
        printf("%-8s %s, %s\n", label, SIZE_TEXT(number_at(stats, key) * VOLUME_BLOCK), what);
}

static void print_errors(const json_t *stats)
{
    double errors = number_at(stats, "errors");
    printf("Errors   %s%s\n", errors > 0 ? COUNT_TEXT(errors) : "none",
           errors > 0 ? " since it was created, each with its offset in the server's messages"
                      : "");
    if (text_at(stats, "last_error"))
        printf("         The latest: %s\n", text_at(stats, "last_error"));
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
    print_if_any(stats, "copy_blocks", "Copies", "of blocks that very many addresses share");
    print_if_any(stats, "freed_blocks", "Freed", "whose space has not been given back yet");
    print_if_any(stats, "lost_blocks", "Lost", "which `volume check` lists");
    print_errors(stats);
    if (number_at(stats, "format") == 1)
        puts("Format   1, until it is served for writing");
    if (text_at(stats, "read_only_because"))
        printf("Served   read-only, after a failure: %s\n", text_at(stats, "read_only_because"));
    else if (text_at(stats, "mode"))
        printf("Served   in %s mode, by process %.0f\n", text_at(stats, "mode"),
               number_at(stats, "server_process"));
    else if (json_is_true(json_object_get(stats, "is_served")))
        puts("Served   read-only");
}

static void warn_if_grave(void *context, const struct damage *damage)
{
    (void)context;
    if (damage->kind >= DAMAGE_STOPS_WRITES)
        fprintf(stderr, "hiods-sim: warning: the volume is damaged: %s\n", damage->text);
}

static bool run(const struct arguments *arguments, struct error *error)
{
    struct volume_folder folder;
    struct volume_totals totals;
    bool ok = folder_open(&folder, arguments->operands[0], FOLDER_LOOK, error);
    uint64_t version = VOLUME_VERSION;
    const struct volume_status *live = ok && folder.is_live ? folder.status : NULL;
    if (live)
        totals = live->totals;
    else if (ok)
        ok =
            volume_read_totals(
                &folder.disk, &version, &totals,
                &(struct damage_listener){.hear = folder.is_owned ? NULL : warn_if_grave}, error) ||
            fail_within(error, "%s", arguments->operands[0]);
    json_t *stats = ok ? describe(&folder, live, version, &totals) : NULL;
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
