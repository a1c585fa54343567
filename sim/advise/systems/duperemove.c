/* duperemove shares the equal blocks of files on XFS or btrfs, in passes after they are written.
 *
 * It compares whole files and whole extents. With `partial` it also follows an extent from its
 * first block, for as long as that matches another file. So it is sure to share equal files and
 * equal beginnings. Whether it finds any other duplicate depends on where the extents begin. */
#include "advise/systems/search.h"
#include "config/json_file.h"

#include <math.h>

/* The hash file has an entry for each block and each file, and the program's memory one for each
 * file and each block that has a duplicate. HASHED_FILE_BYTES and DUPLICATE_BYTES are from
 * duperemove's manual, and the others are measured. */
enum {
    HASHED_BLOCK_BYTES = 80,
    HASHED_FILE_BYTES = 270,
    DUPLICATE_BYTES = 88,
    KNOWN_FILE_BYTES = 340,
    PROGRAM_BYTES = 22 * MIB
};
/* Versions 0.11 and 0.15 took between these shares of that memory (docs/accuracy.md). */
#define LEAST_MEMORY_SHARE 0.15
#define MOST_MEMORY_SHARE 1.7
/* The default blocks, of 128 KiB, and half of that. Smaller ones take many times as long. */
enum { DEFAULT_CLASS = RECORD_CLASSES - 1, LEAST_QUICK_CLASS = DEFAULT_CLASS - 1 };
/* What it only may find counts for this much when two quick setups are compared. */
#define WEIGHT_OF_CHANCE 0.25

/* Whole files are hashed in blocks of 4 KiB, since version 0.11 passes over any shorter file. */
static unsigned block_class_of(struct setup setup)
{
    return setup.size_class == WHOLE_FILES ? 0 : setup.size_class;
}

/* A file that is shorter than a block is passed over, unless it is compared whole. */
static double content_blocks(struct setup setup, const struct sampled_content *content)
{
    return content->is_short_file && setup.size_class != WHOLE_FILES ? -1 : content->written;
}

static double unshared_blocks(struct setup setup, const struct group_counts *counts)
{
    return setup.size_class == WHOLE_FILES ? counts->zero_blocks
                                           : counts->records[setup.size_class].short_or_zero_blocks;
}

static double surely_freed_blocks(struct setup setup, const struct sampled_content *content)
{
    return content->is_short_file && content->written <= 1U << block_class_of(setup)
               ? 0
               : content->written;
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
    double surely_left = fmin(holding->most_stored,
                              (holding->all.blocks - holding->surely_freed) * ratio + reserved);
    holding->erratic =
        holding->census->lacks_files ? 0 : fmax(0, surely_left - stored_blocks(holding));
}

/* A file is written whole before duperemove sees it, so the disk has room for the largest. */
static void add_cost(const struct holding *holding, struct planned_data data, struct cost *cost)
{
    struct setup setup = holding->setup;
    double records = (holding->all.blocks - unshared_blocks(setup, &holding->all)) * data.factor /
                     (1U << block_class_of(setup));
    double files = holding->all.files * data.factor;
    double lone = (holding->entries - holding->shared_entries) * data.lone_contents;
    if (setup.size_class == WHOLE_FILES)
        lone *= ratio_or(tally_sum(&holding->distinct_raw), holding->entries, 0);
    double saved_bytes =
        fmax(0, holding->most_stored * data.factor * MEASURED_BLOCK - cost->stored_bytes);
    cost->erratic_bytes = fmin(saved_bytes, holding->erratic * data.factor * MEASURED_BLOCK);
    cost->used_bytes += records * HASHED_BLOCK_BYTES + files * HASHED_FILE_BYTES;
    cost->disk_bytes =
        cost->used_bytes + fmin(holding->census->largest_file_blocks * MEASURED_BLOCK,
                                saved_bytes - cost->erratic_bytes);
    cost->memory_bytes =
        PROGRAM_BYTES + files * KNOWN_FILE_BYTES + fmax(0, records - lone) * DUPLICATE_BYTES;
    cost->least_memory_bytes = LEAST_MEMORY_SHARE * cost->memory_bytes;
    cost->most_memory_bytes = MOST_MEMORY_SHARE * cost->memory_bytes;
}

static double compared_bytes(const struct holding *holding, const struct cost *cost)
{
    bool is_quick =
        holding->setup.size_class >= LEAST_QUICK_CLASS && holding->setup.size_class != WHOLE_FILES;
    return sure_disk_bytes(cost) - (is_quick ? WEIGHT_OF_CHANCE * cost->erratic_bytes : 0);
}

static void offer_setups(struct search *search)
{
    const unsigned classes[] = {DEFAULT_CLASS, LEAST_QUICK_CLASS, WHOLE_FILES, 0};
    const struct weighing *weighing = &search->weighing;
    bool lacks_files =
        weighing->census->lacks_files || (weighing->earlier && weighing->earlier->lacks_files);
    for (size_t at = 0; at < (lacks_files ? 2 : COUNT_OF(classes)); at++) {
        struct holding holding = search_holding(search, classes[at], CODEC_OFF);
        search_consider(search, &holding);
    }
}

static void describe(struct prose *prose, struct setup setup)
{
    if (setup.size_class == WHOLE_FILES)
        say(prose, "whole files");
    else
        say(prose, "%d KiB blocks", 4 << setup.size_class);
}

/* These flags mean the same from version 0.11 to 0.15. Several threads undo one another's work. The
 * hash file lies with the data, since it can be too large for the system's disk. */
static json_t *commands(const struct holding *holding, const struct cost *high, double factor,
                        const char *dataset)
{
    (void)high, (void)factor, (void)dataset;
    return json_pack("[o]", json_sprintf("duperemove -dr -b %dK --dedupe-options=%s --io-threads=1 "
                                         "--hashfile=/mnt/data/.duperemove.db /mnt/data",
                                         4 << block_class_of(holding->setup),
                                         holding->setup.size_class == WHOLE_FILES
                                             ? "same"
                                             : "same,partial --skip-zeroes"));
}

static void add_risks(json_t *risks, const struct holding *holding, const struct cost *cost,
                      const struct weighing *weighing)
{
    (void)cost, (void)weighing;
    json_append_format(risks,
                       "duperemove gives space back only when it runs, so it must be run after "
                       "each large copy. It needs XFS with reflinks, or btrfs.%s%s",
                       holding->setup.size_class == WHOLE_FILES
                           ? " Versions before 0.13 miss copies that are fragmented differently."
                           : "",
                       holding->census->lacks_files
                           ? " It may miss duplicates inside files that differ, and a sketch of an "
                             "earlier version cannot tell how many those are."
                           : "");
}

const struct system_type duperemove_system = {
    .name = "duperemove",
    .title = "duperemove",
    .noun = "duperemove",
    .deduplicates = true,
    .effort = 0.1,
    .sampled_choices = 2, /* The two quick sizes of block. */
    .content_blocks = content_blocks,
    .unshared_blocks = unshared_blocks,
    .surely_freed_blocks = surely_freed_blocks,
    .finish_holding = finish_holding,
    .add_cost = add_cost,
    .needs_files = true,
    .offer_setups = offer_setups,
    .compared_bytes = compared_bytes,
    .describe = describe,
    .commands = commands,
    .add_risks = add_risks,
};
