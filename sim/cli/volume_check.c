/* hiods-sim volume check VOLUME */
#include "cli/command.h"
#include "results/conclusions/prose.h"
#include "volume/folder.h"

#include <string.h>

enum { MOST_FAULTS_SHOWN = 20, CACHE_BYTES = 64 * MIB };

static void show_fault(void *context, const char *fault)
{
    uint64_t *shown = context;
    if (++*shown <= MOST_FAULTS_SHOWN)
        fprintf(stderr, "hiods-sim: %s\n", fault);
}

static bool check(struct volume_folder *folder, struct error *error)
{
    struct volume *volume = volume_open(
        &folder->disk, folder->shape, &(struct volume_settings){.cache_bytes = CACHE_BYTES}, error);
    if (!volume)
        return false;
    uint64_t faults = volume_check(volume, show_fault, &(uint64_t){0});
    struct volume_totals totals = volume_totals(volume);
    int code = volume_close(volume);
    if (faults > 0)
        return fail_run(error, "it is damaged, with %s %s", COUNT_TEXT((double)faults),
                        faults == 1 ? "fault" : "faults");
    if (code)
        return fail_run(error, "%s", strerror(code));
    printf("The volume is sound: %s addresses lead to %s blocks, and each matches its checksum.\n",
           COUNT_TEXT((double)totals.logical_blocks), COUNT_TEXT((double)totals.physical_blocks));
    return true;
}

static bool run(const struct arguments *arguments, struct error *error)
{
    struct volume_folder folder;
    bool ok = folder_open(&folder, arguments->operands[0], FOLDER_OWN, error) &&
              (check(&folder, error) || fail_within(error, "%s", arguments->operands[0]));
    folder_close(&folder);
    return ok;
}

const struct command volume_check_command = {
    .name = "volume check",
    .operands = "VOLUME",
    .summary = "Verify a volume's maps, counts, free space and checksums",
    .details =
        "It first replays the log, as a server would, and reads all the data. It repairs nothing.",
    .example = "volume check my.volume",
    .least_operands = 1,
    .most_operands = 1,
    .flags = FLAGS(NULL),
    .run = run,
};
