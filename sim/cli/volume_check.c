/* hiods-sim volume check VOLUME */
#include "cli/command.h"
#include "cli/print/print_damage.h"
#include "results/conclusions/prose.h"
#include "volume/host/channel.h"

enum { CACHE_BYTES = 64 * MIB, RATE_WHILE_SERVED = 64 * MIB };

static const struct flag rate_flag = {
    "rate", "RATE", .help = "read no faster (default: 64MiB/s while it is served, or no limit)"};

static bool check_here(const char *path, const struct check_request *request,
                       struct volume_totals *totals, struct error *error)
{
    struct volume_folder folder;
    struct volume *volume = NULL;
    bool ok =
        folder_open(&folder, path, FOLDER_READ, error) &&
        (((volume = folder_open_volume(&folder,
                                       &(struct volume_settings){.cache_bytes = CACHE_BYTES,
                                                                 .access = VOLUME_INSPECT,
                                                                 .listener = request->listener},
                                       error)) &&
          volume_check(volume, request, error)) ||
         fail_within(error, "%s", path));
    if (volume)
        *totals = volume_totals(volume);
    volume_close(volume);
    folder_close(&folder);
    return ok;
}

static bool fail_as_damaged(const char *path, const struct damage_list *list, bool has_earlier_loss,
                            bool is_served, struct error *error)
{
    char harm[128];
    bool is_harmless = list->gravest != DAMAGE_STOPS_READS && !list->unreadable_bytes;
    if (list->gravest == DAMAGE_STOPS_READS)
        snprintf(harm, sizeof harm, "Recent writes may be lost");
    else if (list->unreadable_bytes)
        snprintf(harm, sizeof harm, "%s of its data cannot be read%s",
                 SIZE_TEXT((double)list->unreadable_bytes),
                 list->gravest == DAMAGE_STOPS_WRITES ? ", though a repair may bring it back" : "");
    else
        snprintf(harm, sizeof harm, "No %sdata is lost", has_earlier_loss ? "more " : "");
    if (is_harmless && list->gravest == DAMAGE_LOST && is_served)
        return fail_run(error, "%s: its files are damaged, as described above", path);
    return fail_run(
        error, "%s: it is damaged, with %s %s. %s. %s%s `hiods-sim volume repair`", path,
        COUNT_TEXT((double)list->faults), list->faults == 1 ? "fault" : "faults", harm,
        is_harmless
            ? ""
            : "If you have the right files, put them back, since a repair cannot be undone. ",
        is_served     ? "Stop its server, and run"
        : is_harmless ? "Run"
                      : "Otherwise run");
}

static bool run(const struct arguments *arguments, struct error *error)
{
    const char *path = arguments->operands[0];
    struct damage_list list = {stderr, .prefix = "hiods-sim: "};
    struct check_request request = {.listener = {print_damage, &list}};
    struct volume_folder folder;
    struct volume_totals totals = {0};
    bool ok = folder_open(&folder, path, FOLDER_LOOK, error), is_served = folder.is_served;
    request.bytes_per_second = is_served ? RATE_WHILE_SERVED : 0;
    ok = ok &&
         argument_number(arguments, &rate_flag,
                         (struct hiods_option){.type = HIODS_RATE, .min = 64 * KIB, .max = TIB},
                         &request.bytes_per_second, error);
    if (ok && folder.is_live)
        ok = channel_ask(&folder,
                         &(struct channel_request){CHANNEL_CHECK,
                                                   .bytes_per_second = request.bytes_per_second},
                         &request.listener, &totals, error) ||
             fail_within(error, "%s", path);
    else if (ok)
        ok = check_here(path, &request, &totals, error);
    folder_close(&folder);
    print_damage_left_out(&list);
    if (!ok || list.faults > 0)
        return ok && fail_as_damaged(path, &list, totals.lost_blocks > 0, is_served, error);
    printf("The volume is sound: %s addresses lead to %s blocks, and each matches its checksum.\n",
           COUNT_TEXT((double)totals.logical_blocks), COUNT_TEXT((double)totals.physical_blocks));
    if (totals.lost_blocks)
        printf("An earlier repair could not bring back %s, which is listed above.\n",
               SIZE_TEXT((double)offset_of(totals.lost_blocks)));
    return true;
}

const struct command volume_check_command = {
    .name = "volume check",
    .operands = "VOLUME",
    .summary = "Verify a volume's data and metadata, and name the addresses that are damaged",
    .details = "It reads every copy of everything, and never writes. The volume may be served "
               "meanwhile.",
    .example = "volume check my.volume",
    .least_operands = 1,
    .most_operands = 1,
    .flags = FLAGS(&rate_flag),
    .run = run,
};
