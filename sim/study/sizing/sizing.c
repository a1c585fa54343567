#include "study/sizing/sizing.h"

#include "config/json_file.h"
#include "dedup/vdo/geometry.h"

#include <gsl/gsl_cdf.h>
#include <math.h>

/* A full index in memory is taken to need this much for each stored block, and its map this much
 * for each mapped one. */
enum { BYTES_PER_STORED_BLOCK = 32, BYTES_PER_MAPPED_BLOCK = 8 };
enum { CURVE_ROWS = 12, LEAST_SAMPLED_BLOCKS = 100 };

#define LEAST_MEMORY (4.0 * KIB)
#define MOST_MEMORY (64.0 * GIB)
/* A sparse index is advised where a dense one would need more than this. */
#define LARGEST_DENSE_INDEX (4.0 * GIB)
/* Compression is advised if it takes away this share of what deduplication leaves. */
#define WORTHWHILE_COMPRESSION 0.1

static double blocks_of(const struct survey *survey, struct tally tally)
{
    return tally_sum(&tally) / survey_share(survey);
}

static double percent_of_data(const struct survey *survey, struct tally tally)
{
    return 100 * tally_sum(&tally) / tally_sum(&survey->logical);
}

/* Returns a + factor b. */
static struct tally combine(struct tally a, double factor, struct tally b)
{
    for (size_t fold = 0; fold < FOLDS; fold++)
        a.folds[fold] += factor * b.folds[fold];
    return a;
}

/* Adds the share of the data that these blocks are. From a sample, it also adds half the width of
 * the 95% confidence interval of that ratio. */
static json_t *with_saving(json_t *row, const struct survey *survey, struct tally saved)
{
    double percent = percent_of_data(survey, saved), squares = 0;
    json_object_set_new(row, "saved_percent", json_real(percent));
    if (survey->bound == WHOLE_SAMPLE)
        return row;
    struct tally residuals = combine(saved, -percent / 100, survey->logical);
    for (size_t fold = 0; fold < FOLDS; fold++)
        squares += residuals.folds[fold] * residuals.folds[fold];
    double deviation = sqrt((1 - survey_share(survey)) * squares * FOLDS / (FOLDS - 1)) /
                       tally_sum(&survey->logical);
    json_object_set_new(row, "saved_percent_ci95",
                        json_real(100 * gsl_cdf_tdist_Pinv(0.975, FOLDS - 1) * deviation));
    return row;
}

static struct tally stored_with(const struct survey *survey, double memory)
{
    return copies_stored(&survey->copies, memory / INDEX_BYTES_PER_RECORD);
}

static struct tally deduplicated_with(const struct survey *survey, double memory)
{
    return combine(survey->blocks[0].mapped, -1, stored_with(survey, memory));
}

/* What this memory misses is compared within one sample, so the noise of the address sample plays
 * no part. */
static double share_found(const struct survey *survey, double memory)
{
    const struct copies *copies = &survey->copies;
    struct tally most = stored_with(survey, INFINITY), stored = stored_with(survey, memory);
    double duplicates = (double)copies->writes.count - tally_sum(&most);
    return duplicates > 0 ? fmax(0, 1 - (tally_sum(&stored) - tally_sum(&most)) / duplicates) : 1;
}

static double memory_for(const struct survey *survey, double share)
{
    double memory = LEAST_MEMORY;
    while (memory < MOST_MEMORY && share_found(survey, memory) < share)
        memory = fmin(MOST_MEMORY, ceil(memory * 1.01 / LEAST_MEMORY) * LEAST_MEMORY);
    return memory;
}

static json_t *memory_row(const struct survey *survey, double memory)
{
    return with_saving(json_pack("{sI sI sf}", "index_memory_bytes", (json_int_t)memory,
                                 "window_bytes",
                                 (json_int_t)memory / INDEX_BYTES_PER_RECORD * VDO_BLOCK,
                                 "duplicates_found_percent", 100 * share_found(survey, memory)),
                       survey, combine(survey->logical, -1, stored_with(survey, memory)));
}

static json_t *memory_curve(const struct survey *survey)
{
    json_t *rows = json_array();
    int last = (int)ceil(log2(memory_for(survey, 1)));
    for (int power = (int)fmax(log2(LEAST_MEMORY), last - CURVE_ROWS + 1); power <= last; power++)
        json_array_append_new(rows, memory_row(survey, exp2(power)));
    return rows;
}

static json_t *memory_needed(const struct survey *survey)
{
    static const int percents[] = {90, 95, 99};
    json_t *rows = json_array();
    for (size_t at = 0; at < COUNT_OF(percents); at++) {
        json_t *row = json_pack("{si}", "goal_percent", percents[at]);
        json_object_update_new(row, memory_row(survey, memory_for(survey, percents[at] / 100.0)));
        json_array_append_new(rows, row);
    }
    return rows;
}

static json_t *block_sizes(const struct survey *survey)
{
    json_t *rows = json_array();
    for (int size = 0; size < BLOCK_SIZES; size++) {
        const struct block_counts *counts = &survey->blocks[size];
        double metadata = BYTES_PER_STORED_BLOCK * blocks_of(survey, counts->stored) +
                          BYTES_PER_MAPPED_BLOCK * blocks_of(survey, counts->mapped);
        json_array_append_new(rows,
                              with_saving(json_pack("{si sI}", "block_bytes", VDO_BLOCK << size,
                                                    "metadata_bytes", (json_int_t)metadata),
                                          survey, combine(survey->logical, -1, counts->space)));
    }
    return rows;
}

static struct tally saved_by_compression(const struct survey *survey)
{
    return combine(survey->copies.distinct, -1, survey->copies.packed);
}

static json_t *savings(const struct survey *survey)
{
    static const char *const names[] = {"zeros", "deduplication", "compression", "all three"};
    struct tally saved[] = {
        survey->zeros, deduplicated_with(survey, INFINITY), saved_by_compression(survey), {{0}}};
    saved[3] = combine(combine(saved[0], 1, saved[1]), 1, saved[2]);
    json_t *rows = json_array();
    for (size_t at = 0; at < COUNT_OF(names); at++)
        json_array_append_new(
            rows, with_saving(json_pack("{ss sI}", "by", names[at], "space_bytes",
                                        (json_int_t)(blocks_of(survey, saved[at]) * VDO_BLOCK)),
                              survey, saved[at]));
    return rows;
}

static int64_t whole_units(double amount, int64_t unit)
{
    return (int64_t)fmax(1, ceil(amount / (double)unit)) * unit;
}

/* The index gets 99% of the duplicates, and the cache holds every page of the block map that was
 * used. */
static json_t *vdo_settings(const struct survey *survey, const struct config *config)
{
    struct vdo_options set;
    config_read(config, vdo_options, &set);
    double dense = memory_for(survey, 0.99), stored = blocks_of(survey, stored_with(survey, dense));
    double compressed = blocks_of(survey, saved_by_compression(survey));
    double map_bytes = (double)survey->map_pages.count / survey_share(survey) * VDO_BLOCK;
    set.sparse_index = dense > LARGEST_DENSE_INDEX;
    double memory = set.sparse_index ? dense / SPARSE_FACTOR : dense;
    set.index_memory = whole_units(memory, memory > GIB ? GIB : 256 * MIB);
    set.block_map_cache_size = whole_units(map_bytes, 128 * MIB);
    set.compression = compressed >= WORTHWHILE_COMPRESSION * stored && compressed > 0;
    if (set.logical_size == UNSET)
        set.logical_size = (int64_t)map_bytes * BLOCK_MAP_PAGE_ENTRIES;
    int64_t slabs_bytes =
        whole_units((stored - (set.compression ? compressed : 0)) * VDO_BLOCK, set.slab_size);
    return json_pack("[{sI sb sI sb sI sI}]", "vdo.index_memory", (json_int_t)set.index_memory,
                     "vdo.sparse_index", set.sparse_index, "vdo.block_map_cache_size",
                     (json_int_t)set.block_map_cache_size, "vdo.compression", set.compression,
                     "all_memory_bytes", (json_int_t)vdo_memory_bytes(&set, slabs_bytes),
                     "least_device_bytes",
                     (json_int_t)slabs_bytes + vdo_overhead_bytes(&set, slabs_bytes));
}

static struct quantity_text bytes_text(double bytes)
{
    return quantity_rounded(bytes, DIMENSION_BYTES);
}

static json_t *answer(const struct survey *survey, const json_t *settings)
{
    return json_sprintf(
        "Of %s of data, zeros save %.1f%%, deduplication %.1f%%, and compression%s a further "
        "%.1f%%. An index of %s finds "
        "95%% of the duplicates. dm-vdo needs %s of memory in all, with compression %s.",
        bytes_text(blocks_of(survey, survey->logical) * VDO_BLOCK).text,
        percent_of_data(survey, survey->zeros),
        fmax(0, percent_of_data(survey, deduplicated_with(survey, INFINITY))),
        survey->sizes.synthetic_blocks ? " (synthetic)" : "",
        percent_of_data(survey, saved_by_compression(survey)),
        bytes_text(memory_for(survey, 0.95)).text,
        bytes_text(number_at(settings, "all_memory_bytes")).text,
        json_is_true(json_object_get(settings, "vdo.compression")) ? "on" : "off");
}

json_t *sizing_report(const struct survey *survey, const struct config *config, struct error *error)
{
    double blocks = tally_sum(&survey->logical);
    if (survey->bound != WHOLE_SAMPLE && blocks < LEAST_SAMPLED_BLOCKS)
        error_set(
            error, ERROR_INPUT,
            "--sample: it took only %.0f blocks, which is too few; take a larger share, or all",
            blocks);
    else if (blocks == 0)
        error_set(error, ERROR_INPUT, "the workload leaves no data, so there is nothing to size");
    if (error->kind)
        return NULL;
    json_t *settings = vdo_settings(survey, config);
    return json_pack("{so sf sI so so so so so}", "answer",
                     answer(survey, json_array_get(settings, 0)), "sample_share",
                     survey_share(survey), "logical_blocks",
                     (json_int_t)blocks_of(survey, survey->logical), "savings", savings(survey),
                     "index_memory", memory_curve(survey), "memory_needed", memory_needed(survey),
                     "block_sizes", block_sizes(survey), "vdo_settings", settings);
}
