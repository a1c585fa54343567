#include "advise/sizing.h"

#include "advise/systems/search.h"
#include "config/json_file.h"
#include "layouts/zfs_geometry.h"
#include "results/conclusions/prose.h"
#include "workload/savings.h"

#include <math.h>

/* A full index in memory is taken to need this much for each stored block, and its map this much
 * for each mapped one. */
enum { BYTES_PER_STORED_BLOCK = 32, BYTES_PER_MAPPED_BLOCK = 8 };
enum { CURVE_ROWS = 12, LEAST_SAMPLED_BLOCKS = 100 };

#define LEAST_MEMORY (4.0 * KIB)
#define MOST_MEMORY (64.0 * GIB)

struct sizing {
    const struct census *census;
    const struct config *config;
    struct holding packed; /* dm-vdo with compression. */
    struct tally stored; /* dm-vdo stores this without compression, if its index forgets nothing. */
    double blocks;
};

/* Adds the share of the data that is saved. From a sample, it also adds half the width of the 95%
 * confidence interval. */
static json_t *with_saving(json_t *row, const struct sizing *sizing, unsigned size_class,
                           double saved_blocks, const struct tally *sampled)
{
    json_object_set_new(row, "saved_percent", json_real(100 * saved_blocks / sizing->blocks));
    if (census_share(sizing->census, 0) < 1)
        json_object_set_new(
            row, "saved_percent_ci95",
            json_real(100 * tally_margin(sampled, census_share(sizing->census, size_class), 1) /
                      sizing->blocks));
    return row;
}

static double share_found(const struct sizing *sizing, double memory)
{
    struct tally missed = gaps_missed(&sizing->census->gaps, memory), repeats = {0};
    for (size_t level = 0; level < GAP_LEVELS; level++)
        repeats = tally_plus(repeats, 1, sizing->census->gaps.splits[level]);
    double duplicates = tally_sum(&repeats) - tally_sum(&sizing->packed.over_limit);
    return duplicates > 0 ? fmax(0, 1 - tally_sum(&missed) / duplicates) : 1;
}

static double memory_for(const struct sizing *sizing, double share)
{
    double low = 0, high = MOST_MEMORY / LEAST_MEMORY;
    while (high - low > fmax(1, high / 200)) {
        double middle = fmax(low + 1, floor(sqrt(low * high)));
        *(share_found(sizing, middle * LEAST_MEMORY) >= share ? &high : &low) = middle;
    }
    return high * LEAST_MEMORY;
}

static json_t *memory_row(const struct sizing *sizing, double memory)
{
    struct tally stored = tally_plus(sizing->stored, 1, gaps_missed(&sizing->census->gaps, memory));
    return with_saving(json_pack("{sI sI sf}", "index_memory_bytes", (json_int_t)memory,
                                 "window_bytes",
                                 (json_int_t)memory / INDEX_BYTES_PER_RECORD * VDO_BLOCK,
                                 "duplicates_found_percent", 100 * share_found(sizing, memory)),
                       sizing, 0, sizing->blocks - tally_sum(&stored), &stored);
}

static json_t *memory_curve(const struct sizing *sizing)
{
    json_t *rows = json_array();
    int last = (int)ceil(log2(memory_for(sizing, 1)));
    for (int power = (int)fmax(log2(LEAST_MEMORY), last - CURVE_ROWS + 1); power <= last; power++)
        json_array_append_new(rows, memory_row(sizing, exp2(power)));
    return rows;
}

static json_t *memory_needed(const struct sizing *sizing)
{
    static const int percents[] = {90, 95, 99};
    json_t *rows = json_array();
    for (size_t at = 0; at < COUNT_OF(percents); at++) {
        json_t *row = json_pack("{si}", "goal_percent", percents[at]);
        json_object_update_new(row, memory_row(sizing, memory_for(sizing, percents[at] / 100.0)));
        json_array_append_new(rows, row);
    }
    return rows;
}

static json_t *block_sizes(const struct sizing *sizing)
{
    json_t *rows = json_array();
    for (unsigned size_class = 0; size_class < RECORD_CLASSES; size_class++) {
        double weight = 1 / census_share(sizing->census, size_class);
        double metadata = BYTES_PER_MAPPED_BLOCK * sizing->packed.all.records[size_class].records;
        struct tally space = {0};
        FOR_EACH_SAMPLED (content, &sizing->census->samples[size_class]) {
            tally_add(&space, content->hash, content->filled * weight);
            metadata += content->references > 0 ? BYTES_PER_STORED_BLOCK * weight : 0;
        }
        json_array_append_new(
            rows, with_saving(json_pack("{si sI}", "block_bytes", VDO_BLOCK << size_class,
                                        "metadata_bytes", (json_int_t)metadata),
                              sizing, size_class, sizing->blocks - tally_sum(&space), &space));
    }
    return rows;
}

/* The savings are dm-vdo's, which packs compressed blocks and limits a block's references. */
static struct savings savings_of(const struct sizing *sizing)
{
    struct savings savings = {sizing->blocks, .zero_blocks = sizing->packed.all.zero_blocks};
    double weight = 1 / census_share(sizing->census, 0);
    FOR_EACH_SAMPLED (content, sizing->census->samples)
        if (content->references > 0)
            savings_add_content(&savings, content->hash, weight, content->packed);
    savings.distinct = tally_plus(savings.distinct, 1, sizing->packed.over_limit);
    savings.compressed = tally_plus(savings.compressed, 1, sizing->packed.over_limit);
    return savings;
}

static json_t *saving_rows(const struct sizing *sizing)
{
    struct savings savings = savings_of(sizing);
    json_t *rows = json_array();
    for (enum saving_cause cause = 0; cause < SAVING_CAUSES; cause++) {
        struct saving saving = saving_by(&savings, cause);
        json_t *row = json_pack("{ss sI}", "by", saving.cause, "space_bytes",
                                (json_int_t)llround(saving.saved_blocks) * VDO_BLOCK);
        json_array_append_new(rows,
                              with_saving(row, sizing, 0, saving.saved_blocks, &saving.sampled));
    }
    return rows;
}

static json_t *zfs_row(const struct sizing *sizing, unsigned size_class, enum record_codec codec)
{
    struct setup setup = {SYSTEM_ZFS_DEDUP, size_class, .codec = codec};
    struct holding holding = holding_of(sizing->census, sizing->config, setup);
    struct cost cost = cost_of(&holding, 1, LIKELY);
    double percent = 100 / (sizing->blocks * ZFS_SECTOR);
    return json_pack("{si ss sf sf sf sI sI sI}", "record_bytes", ZFS_SECTOR << size_class,
                     "compression", codec_names[codec], "saved_without_dedup_percent",
                     100 - percent * holding.all.records[size_class].sectors[codec] * ZFS_SECTOR,
                     "saved_percent", 100 - percent * cost.stored_bytes, "saved_percent_ci95",
                     percent * (cost_of(&holding, 1, AT_MOST).stored_bytes - cost.stored_bytes),
                     "table_entries", (json_int_t)llround(cost.table_entries), "table_memory_bytes",
                     (json_int_t)llround(cost.memory_bytes), "table_disk_bytes",
                     (json_int_t)llround(cost.table_disk_bytes));
}

static json_t *zfs_rows(const struct sizing *sizing)
{
    json_t *rows = json_array();
    for (unsigned size_class = 0; size_class < RECORD_CLASSES; size_class++)
        for (enum record_codec codec = 0; codec < CODECS; codec++)
            json_array_append_new(rows, zfs_row(sizing, size_class, codec));
    return rows;
}

static json_t *vdo_settings(const struct cost *cost, double break_even)
{
    const struct vdo_options *set = &cost->vdo;
    return json_pack("[{sI sb sI sb sI sI sI so}]", "vdo.index_memory",
                     (json_int_t)set->index_memory, "vdo.sparse_index", set->sparse_index,
                     "vdo.block_map_cache_size", (json_int_t)set->block_map_cache_size,
                     "vdo.compression", set->compression, "vdo.slab_size",
                     (json_int_t)set->slab_size, "all_memory_bytes", (json_int_t)cost->memory_bytes,
                     "least_device_bytes", (json_int_t)cost->disk_bytes, "break_even_bytes",
                     json_number_or_null(round(break_even)));
}

static void say_vdo(struct prose *prose, const struct sizing *sizing, const struct cost *cost,
                    double break_even)
{
    say(prose,
        " dm-vdo, with compression %s and an index of %s, finds %.0f%% of the duplicates. It needs "
        "%s of memory in all, and a device of %s",
        cost->vdo.compression ? "on" : "off", SIZE_TEXT((double)cost->vdo.index_memory),
        100 * share_found(sizing, (double)cost->vdo.index_memory), SIZE_TEXT(cost->memory_bytes),
        SIZE_TEXT(cost->disk_bytes));
    if (cost->disk_bytes < (sizing->blocks + sizing->census->totals.extra_blocks) * VDO_BLOCK)
        say(prose, ".");
    else if (isnan(break_even))
        say(prose, ". That costs more disk than it saves, and would for any amount of such data.");
    else
        say(prose, ". That costs more disk than it saves: it breaks even at %s of such data.",
            SIZE_TEXT(break_even));
}

static json_t *answer(const struct sizing *sizing, const json_t *saved, const struct cost *cost,
                      double break_even)
{
    struct prose prose = {0};
    say(&prose,
        "Of %s of data, zeros save %.1f%%, deduplication %.1f%%, and compression%s a further "
        "%.1f%%.",
        SIZE_TEXT(sizing->blocks * VDO_BLOCK), number_at(json_array_get(saved, 0), "saved_percent"),
        fmax(0, number_at(json_array_get(saved, 1), "saved_percent")),
        sizing->census->totals.synthetic_blocks > 0 ? " (synthetic)" : "",
        fmax(0, number_at(json_array_get(saved, 2), "saved_percent")));
    say_vdo(&prose, sizing, cost, break_even);
    say(&prose, " `hiods-sim advise` weighs that against ZFS and duperemove.");
    return json_string(prose.text);
}

bool census_is_usable(const struct census *census, struct error *error)
{
    size_t sampled = census->samples->count;
    if (census_sum(census).blocks == 0)
        return fail_input(error,
                          "there is no data to size, only holes, empty files or what was trimmed");
    return census_share(census, 0) == 1 || sampled >= LEAST_SAMPLED_BLOCKS ||
           fail_input(
               error,
               "--sample: it took only %zu blocks, which is too few; take a larger share, or all",
               sampled);
}

void census_warn_of_sizes(const struct census *census, json_t *warnings)
{
    const unsigned largest = RECORD_CLASSES - 1;
    double share =
        census->totals.unsampled[CODEC_ZSTD][largest] / census_sum(census).records[largest].records;
    if (share > 0.05 && census->totals.synthetic_blocks == 0 && !census->reads_in_passes)
        json_append_format(
            warnings,
            "%.0f%% of ZFS's records have no measured size, as in a trace from an earlier version, "
            "and are estimated from their blocks under LZ4, which overstates them",
            100 * share);
}

json_t *sizing_report(const struct census *census, const struct config *config, struct error *error)
{
    if (!census_is_usable(census, error))
        return NULL;
    struct sizing sizing = {
        census, config,
        .packed = holding_of(census, config, (struct setup){SYSTEM_VDO, .codec = CODEC_LZ4})};
    sizing.stored = tally_plus(sizing.packed.distinct_raw, 1, sizing.packed.over_limit);
    sizing.blocks = sizing.packed.all.blocks;
    struct weighing weighing = {census, NULL, config, 1, 1, .memory_bytes = INFINITY};
    struct holding vdo = best_setup_of(weighing, SYSTEM_VDO).holding,
                   plain = best_setup_of(weighing, SYSTEM_NONE).holding;
    struct cost cost = cost_of(&vdo, 1, LIKELY);
    double break_even = break_even_bytes(&vdo, &plain);
    json_t *saved = saving_rows(&sizing);
    return json_pack("{so sf sI so so so so so so}", "answer",
                     answer(&sizing, saved, &cost, break_even), "sample_share",
                     census_share(census, 0), "logical_blocks", (json_int_t)sizing.blocks,
                     "savings", saved, "index_memory", memory_curve(&sizing), "memory_needed",
                     memory_needed(&sizing), "block_sizes", block_sizes(&sizing), "zfs",
                     zfs_rows(&sizing), "vdo_settings", vdo_settings(&cost, break_even));
}
