/* duperemove shares the equal blocks of files on XFS or btrfs, in passes after they are written. */
#include "advise/systems/search.h"
#include "config/json_file.h"

#include <math.h>

/* The hash file has an entry for each block and each file, and the program's memory one for each
 * block that has a duplicate. HASHED_BLOCK_BYTES and PROGRAM_BYTES are measured, and the others are
 * from duperemove's manual. */
enum {
    HASHED_BLOCK_BYTES = 80,
    HASHED_FILE_BYTES = 270,
    DUPLICATE_BYTES = 88,
    PROGRAM_BYTES = 22 * MIB
};
/* With smaller blocks, duperemove takes many times as long and finds less than there is. */
enum { LEAST_CLASS = 4 };

/* A file that is shorter than a block is passed over. */
static double content_blocks(struct setup setup, const struct sampled_content *content)
{
    (void)setup;
    return content->is_short_file ? -1 : content->written;
}

static double unshared_blocks(struct setup setup, const struct group_counts *counts)
{
    return counts->records[setup.size_class].short_or_zero_blocks;
}

/* The files stay where they are. So they keep today's compression, what they share already, and the
 * space that they have reserved or stranded. */
static void finish_holding(struct holding *holding)
{
    const struct today *today = &holding->today;
    double ratio = today_compression(today),
           reserved =
               holding->setup.needs_raw_disks
                   ? 0
                   : fmax(0, today->unshared_blocks - today->data_blocks) + today->stranded_blocks;
    holding->distinct = tally_plus((struct tally){0}, ratio, holding->distinct);
    holding->unshared = holding->unshared * ratio + reserved;
    holding->growth.stored = holding->growth.stored * ratio + reserved;
    holding->best_ratio = holding->worst_ratio = ratio;
    holding->folder_bytes = today->folder_blocks * MEASURED_BLOCK;
    if (!holding->setup.needs_raw_disks)
        holding->most_stored = today->blocks;
}

/* A file is written whole before duperemove sees it, so the disk has room for the largest. */
static void add_cost(const struct holding *holding, struct planned_data data, struct cost *cost)
{
    double records = (holding->all.blocks - unshared_blocks(holding->setup, &holding->all)) *
                     data.factor / (1U << holding->setup.size_class);
    double lone = (holding->entries - holding->shared_entries) * data.lone_contents;
    double saved_bytes =
        fmax(0, holding->most_stored * data.factor * MEASURED_BLOCK - cost->stored_bytes);
    cost->disk_bytes += fmin(holding->census->largest_file_blocks * MEASURED_BLOCK, saved_bytes) +
                        records * HASHED_BLOCK_BYTES +
                        holding->all.files * data.factor * HASHED_FILE_BYTES;
    cost->memory_bytes = PROGRAM_BYTES + fmax(0, records - lone) * DUPLICATE_BYTES;
}

static void offer_setups(struct search *search)
{
    for (unsigned size_class = RECORD_CLASSES - 1; size_class >= LEAST_CLASS; size_class--) {
        struct holding holding = search_holding(search, size_class, CODEC_OFF);
        search_consider(search, &holding);
    }
}

static void describe(struct prose *prose, struct setup setup)
{
    say(prose, "%d KiB blocks", 4 << setup.size_class);
}

/* By default duperemove matches only whole extents, and several threads undo one another's work. */
static json_t *command(const struct holding *holding, const struct cost *cost, double factor)
{
    (void)cost, (void)factor;
    return json_sprintf(
        "duperemove -dr -b %dK --lookup-extents=no --skip-zeroes --dedupe-options=same "
        "--io-threads=1 --hashfile=/mnt/data.hashes /mnt/data",
        4 << holding->setup.size_class);
}

static void add_risks(json_t *risks, const struct holding *holding, const struct cost *cost,
                      const struct weighing *weighing)
{
    (void)holding, (void)cost, (void)weighing;
    json_append_format(risks, "Space comes back only when duperemove runs, so run it after copying "
                              "in each large file. It needs XFS with reflinks, or btrfs. The flags "
                              "are those of version 0.11, and it was checked on XFS only.");
}

const struct system_type duperemove_system = {
    .name = "duperemove",
    .title = "duperemove",
    .noun = "duperemove",
    .deduplicates = true,
    .sampled_choices = RECORD_CLASSES - LEAST_CLASS,
    .content_blocks = content_blocks,
    .unshared_blocks = unshared_blocks,
    .finish_holding = finish_holding,
    .add_cost = add_cost,
    .needs_files = true,
    .offer_setups = offer_setups,
    .describe = describe,
    .command = command,
    .add_risks = add_risks,
};
