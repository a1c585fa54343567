#include "study/sizing/systems.h"

#include "dedup/zfs/geometry.h"
#include "models/device/registry.h"

#include <math.h>

enum { RATIO_STEPS = 128 };
/* On XFS a file takes this much for its inode and its name. */
enum { FILE_BYTES = 650 };
/* duperemove's hash file has an entry for each block and each file, and its memory one for each
 * block that has a duplicate. The first and the last are measured, and the rest is from its manual.
 */
enum {
    HASHED_BLOCK_BYTES = 80,
    HASHED_FILE_BYTES = 270,
    DUPLICATE_BYTES = 88,
    PROGRAM_BYTES = 22 * MIB
};
/* With smaller blocks, duperemove takes many times as long and finds less than there is. */
enum { DUPEREMOVE_LEAST_CLASS = 4, ZVOL_CLASS = 2, LARGEST_CLASS = RECORD_CLASSES - 1 };

#define WORTHWHILE_GAIN 0.01
#define LARGEST_INDEX (64 * GIB)

double stored_for_content(struct setup setup, const struct sampled_content *content)
{
    switch (setup.system) {
    case SYSTEM_ZFS_DEDUP:
        return content->sectors[setup.codec];
    case SYSTEM_VDO:
        return setup.codec == CODEC_OFF ? 1 : content->packed;
    case SYSTEM_DUPEREMOVE: /* It passes over a file that is shorter than its block. */
        return content->is_short_file ? 0 : content->written;
    default:
        return 0;
    }
}

double stored_for_group(struct setup setup, const struct group_counts *counts)
{
    const struct record_counts *records = &counts->records[setup.size_class];
    return setup.system == SYSTEM_NONE              ? counts->blocks
           : setup.system == SYSTEM_ZFS_COMPRESSION ? records->sectors[setup.codec]
           : setup.system == SYSTEM_DUPEREMOVE      ? records->short_or_zero_blocks
                                                    : 0;
}

static double size_error_of(const struct holding *holding)
{
    struct setup setup = holding->setup;
    double estimated = holding->census->totals.estimated[setup.codec][setup.size_class];
    if (!system_is_zfs(setup.system) || estimated == 0)
        return 0;
    return sqrt(estimated / holding->all.records[setup.size_class].records) *
           record_sizes_error(&holding->census->sizes[setup.codec], setup.size_class);
}

/* Contents are sorted into steps by the ratio of their stored to their raw blocks. */
struct step {
    double raw, stored;
};

/* Returns that ratio for the tenth of the contents that lies at one end of the steps. */
static double ratio_of_tenth(const struct step *step, int direction, double all_raw)
{
    double left = all_raw / 10, stored = 0;
    for (size_t count = 0; left > 0 && count <= RATIO_STEPS; count++) {
        const struct step *next = step + direction * (int)count;
        double taken = fmin(left, next->raw);
        stored += taken > 0 ? taken * next->stored / next->raw : 0;
        left -= taken;
    }
    return all_raw > 0 ? stored / (all_raw / 10) : 1;
}

static void count_contents(struct holding *holding)
{
    const struct census *census = holding->census;
    struct setup setup = holding->setup, sharing = setup;
    sharing.system = system_is_zfs(setup.system) ? SYSTEM_ZFS_DEDUP : setup.system;
    double weight = 1 / census_share(census, setup.size_class);
    struct step steps[RATIO_STEPS + 1] = {0};
    double late_raw = 0;
    FOR_EACH_SAMPLED (content, &census->samples[setup.size_class]) {
        double stored = stored_for_content(sharing, content) * weight;
        if (content->references == 0 || (setup.system == SYSTEM_DUPEREMOVE && stored == 0))
            continue;
        uint32_t further_copies = (content->references - 1) / VDO_MOST_REFERENCES;
        tally_add(&holding->distinct, content->hash, stored);
        tally_add(&holding->distinct_raw, content->hash, content->written * weight);
        tally_add(&holding->over_limit, content->hash, further_copies * weight);
        holding->entries += stored > 0 ? weight : 0;
        holding->shared_entries += stored > 0 && content->references > 1 ? weight : 0;
        double raw = content->written * weight;
        struct step *step = &steps[(size_t)(RATIO_STEPS * fmin(1, stored / raw))];
        step->raw += raw;
        step->stored += stored;
        late_raw += content->first > census->totals.clock / 2 ? raw : 0;
    }
    double raw = tally_sum(&holding->distinct_raw);
    holding->best_ratio = ratio_of_tenth(steps, 1, raw);
    holding->worst_ratio = ratio_of_tenth(steps + RATIO_STEPS, -1, raw);
    holding->recent_new_share = fmin(1, 2 * late_raw / holding->all.blocks);
    holding->new_share = fmin(1, fmax(holding->recent_new_share, raw / holding->all.blocks));
}

struct holding holding_of(const struct census *census, const struct config *config,
                          struct setup setup)
{
    struct holding holding = {census,          config,          setup, census_sum(census),
                              .best_ratio = 1, .worst_ratio = 1};
    holding.unshared = stored_for_group(setup, &holding.all);
    holding.size_error = size_error_of(&holding);
    if (setup.system != SYSTEM_NONE)
        count_contents(&holding);
    /* Without compression, ZFS stores one record of zeros like any other. */
    double zero_records = holding.all.records[setup.size_class].zero_records;
    if (setup.system == SYSTEM_ZFS_DEDUP && setup.codec == CODEC_OFF && zero_records > 0) {
        holding.unshared = 1U << setup.size_class;
        holding.entries++;
        holding.shared_entries += zero_records > 1;
    }
    return holding;
}

/* What is stored, in blocks, and how many times as many distinct contents that has as were seen. */
struct amount {
    double stored, contents;
};

static double ratio_or(double part, double whole, double otherwise)
{
    return whole > 0 ? part / whole : otherwise;
}

/* With more data, its duplicates are taken to lie as much further apart. */
static struct tally vdo_stores_again(const struct holding *holding, double factor)
{
    double packed = ratio_or(tally_sum(&holding->distinct), tally_sum(&holding->distinct_raw), 1);
    return tally_plus(
        holding->over_limit, packed,
        gaps_missed(&holding->census->gaps, (double)holding->setup.index_memory / factor));
}

static struct amount measured_amount(const struct holding *holding, struct tally again,
                                     enum outlook outlook)
{
    struct setup setup = holding->setup;
    bool shares = system_deduplicates(setup.system);
    struct tally counted = shares ? tally_plus(holding->distinct, 1, again) : (struct tally){0};
    double sum = tally_sum(&counted), stored = holding->unshared + sum;
    double margin = tally_margin(&counted, census_share(holding->census, setup.size_class),
                                 system_is_zfs(setup.system) ? RECORD_CLASSES : 2);
    double sign = (double)outlook - LIKELY;
    stored += sign * hypot(margin, 1.96 * holding->size_error * stored);
    double most = system_is_zfs(setup.system)
                      ? holding->all.records[setup.size_class].sectors[CODEC_OFF]
                      : holding->all.blocks;
    return (struct amount){fmax(0, fmin(stored, most)),
                           fmax(0, 1 + sign * ratio_or(margin, sum, 0))};
}

static struct amount amount_of(const struct holding *holding, double factor, enum outlook outlook)
{
    struct tally again =
        holding->setup.system == SYSTEM_VDO ? vdo_stores_again(holding, factor) : (struct tally){0};
    struct amount amount = measured_amount(holding, again, outlook);
    if (factor <= 1)
        return (struct amount){amount.stored * factor, amount.contents * factor};
    double more = factor - 1, blocks = holding->all.blocks, raw = tally_sum(&holding->distinct_raw);
    double ratio = ratio_or(tally_sum(&holding->distinct), raw, 1);
    bool shares = system_deduplicates(holding->setup.system);
    if (outlook == AT_MOST) {
        amount.stored += more * fmax(amount.stored, blocks * holding->worst_ratio);
        amount.contents += more * ratio_or(blocks, raw, 0);
    } else if (!shares) {
        amount.stored +=
            more * amount.stored * (outlook == LIKELY ? 1 : fmin(1, holding->best_ratio / ratio));
    } else if (outlook == LIKELY) {
        double added = blocks * holding->new_share * ratio + holding->unshared + tally_sum(&again);
        amount.stored += more * fmin(added, fmax(amount.stored, blocks * holding->worst_ratio));
        amount.contents += more * ratio_or(blocks * holding->new_share, raw, 0);
    }
    return amount;
}

/* A disk must hold the peak of a recorded workload. What it then had more is taken not to shrink.
 */
static double peak_extra_bytes(const struct holding *holding, double factor)
{
    const struct census_totals *totals = &holding->census->totals;
    bool shares_inline =
        holding->setup.system == SYSTEM_VDO ||
        (holding->setup.system == SYSTEM_ZFS_DEDUP && holding->setup.size_class == 0);
    return (shares_inline ? totals->extra_distinct_blocks : totals->extra_blocks) * factor *
           MEASURED_BLOCK;
}

static void cost_zfs(const struct holding *holding, double factor, double contents,
                     struct cost *cost)
{
    double entries = holding->setup.system == SYSTEM_ZFS_DEDUP ? holding->entries * contents : 0;
    double shared = entries * ratio_or(holding->shared_entries, holding->entries, 0);
    struct zfs_footprint footprint = zfs_footprint_of(
        &(struct zfs_contents){
            cost->stored_bytes + peak_extra_bytes(holding, factor),
            holding->all.records[holding->setup.size_class].tree_bytes * factor,
            {[PART_UNIQUE] = round(entries - shared), [PART_DUPLICATE] = round(shared)}},
        (enum zfs_table_kind)zfs_options_of(holding->config).table);
    cost->disk_bytes = footprint.disk_bytes;
    cost->memory_bytes = footprint.memory_bytes;
    cost->table_entries = entries;
    cost->table_disk_bytes = footprint.table_disk_bytes;
}

/* The cache of the block map covers a hundredth of it, or all of it if that takes under 128 MiB.
 * The memory is that of a run on `device.capacity`, or on as much more as the data needs. */
static void cost_vdo(const struct holding *holding, double factor, struct cost *cost)
{
    const struct census_totals *totals = &holding->census->totals;
    struct vdo_options *set = &cost->vdo;
    struct device_options device;
    config_read(holding->config, vdo_options, set);
    config_read(holding->config, device_options, &device);
    double mapped = fmax(totals->map_pages * BLOCK_MAP_PAGE_ENTRIES, holding->all.blocks);
    mapped = (mapped + totals->extra_blocks) * factor * VDO_BLOCK;
    cost->vdo_data_bytes = cost->stored_bytes + peak_extra_bytes(holding, factor) +
                           holding->all.files * factor * FILE_BYTES;
    int64_t data_bytes = (int64_t)cost->vdo_data_bytes;
    set->index_memory = holding->setup.index_memory;
    set->sparse_index = false;
    set->compression = holding->setup.codec != CODEC_OFF;
    set->block_map_cache_size =
        max_i64(set->block_map_cache_size,
                (int64_t)round_up((uint64_t)(mapped / BLOCK_MAP_PAGE_ENTRIES / 100), 128 * MIB));
    if (!vdo_choose_slabs(set, data_bytes, &(struct error){0})) {
        set->slab_size = UNSET;
        vdo_choose_slabs(set, data_bytes, &(struct error){0});
    }
    cost->memory_bytes =
        (double)vdo_footprint_of(set,
                                 max_i64(data_bytes, device.capacity_bytes / VDO_BLOCK * VDO_BLOCK))
            .memory_bytes;
    set->logical_size = max_i64(set->logical_size, (int64_t)mapped);
    cost->disk_bytes = (double)vdo_footprint_of(set, data_bytes).device_bytes;
}

/* A file is written whole before duperemove sees it, so the disk has room for the largest. */
static void cost_duperemove(const struct holding *holding, double factor, double contents,
                            struct cost *cost)
{
    double records =
        (holding->all.blocks - holding->unshared) * factor / (1U << holding->setup.size_class);
    double lone = (holding->entries - holding->shared_entries) * contents;
    double saved_bytes = holding->all.blocks * factor * MEASURED_BLOCK - cost->stored_bytes;
    cost->disk_bytes += fmin(holding->census->largest_file_blocks * MEASURED_BLOCK, saved_bytes) +
                        records * HASHED_BLOCK_BYTES +
                        holding->all.files * factor * HASHED_FILE_BYTES;
    cost->memory_bytes = PROGRAM_BYTES + fmax(0, records - lone) * DUPLICATE_BYTES;
}

struct cost cost_of(const struct holding *holding, double factor, enum outlook outlook)
{
    struct amount amount = amount_of(holding, factor, outlook);
    struct cost cost = {.stored_bytes = round(amount.stored) * MEASURED_BLOCK};
    cost.disk_bytes = cost.stored_bytes + peak_extra_bytes(holding, factor) +
                      holding->all.files * factor * FILE_BYTES;
    if (system_is_zfs(holding->setup.system))
        cost_zfs(holding, factor, amount.contents, &cost);
    else if (holding->setup.system == SYSTEM_VDO)
        cost_vdo(holding, factor, &cost);
    else if (holding->setup.system == SYSTEM_DUPEREMOVE)
        cost_duperemove(holding, factor, amount.contents, &cost);
    return cost;
}

struct search {
    double factor, memory_bytes;
    struct holding best;
    struct cost cost;
};

/* dm-vdo's disk grows by whole slabs, which would hide what a setting gains on little data. */
static double space_of(const struct holding *holding, const struct cost *cost)
{
    if (holding->setup.system != SYSTEM_VDO)
        return cost->disk_bytes;
    return cost->vdo_data_bytes + (double)vdo_footprint_of(&cost->vdo, 0).device_bytes -
           (double)(vdo_footprint_of(&cost->vdo, 0).slabs * cost->vdo.slab_size);
}

/* A setting that the user gave with --set is not searched. */
static bool is_allowed(const struct config *config, struct setup setup)
{
    struct vdo_options vdo;
    struct zfs_options zfs = zfs_options_of(config);
    config_read(config, vdo_options, &vdo);
    if (system_is_zfs(setup.system))
        return (!config_is_typed(config, "zfs.record_size") ||
                zfs.record_size == MEASURED_BLOCK << setup.size_class) &&
               (!config_is_typed(config, "zfs.compression") || zfs.compression == (int)setup.codec);
    return setup.system != SYSTEM_VDO || ((!config_is_typed(config, "vdo.compression") ||
                                           vdo.compression == (setup.codec != CODEC_OFF)) &&
                                          (!config_is_typed(config, "vdo.index_memory") ||
                                           vdo.index_memory == setup.index_memory));
}

bool check_fixed_settings(const struct config *config, struct error *error)
{
    struct zfs_options zfs = zfs_options_of(config);
    int64_t index_memory = (int64_t)config_number(config, "vdo.index_memory");
    if (zfs.record_size > MEASURED_BLOCK << LARGEST_CLASS)
        return fail_input(error,
                          "--set zfs.record_size: `advise` measures records of 4 to 128 KiB. "
                          "For larger ones, simulate a trace with --set scheme=zfs");
    if (zfs.compression == CODEC_OFF)
        return fail_input(error, "--set zfs.compression: `advise` weighs ZFS with lz4 or zstd");
    return index_memory % (index_memory < GIB ? 256 * MIB : GIB) == 0 ||
           fail_input(error,
                      "--set vdo.index_memory: dm-vdo takes 256, 512 or 768 MiB, or whole GiB");
}

static void consider(struct search *search, const struct holding *holding)
{
    if (!is_allowed(holding->config, holding->setup))
        return;
    struct cost cost = cost_of(holding, search->factor, LIKELY);
    bool fits = cost.memory_bytes <= search->memory_bytes,
         best_fits = search->cost.memory_bytes <= search->memory_bytes;
    bool is_smaller = search->best.census &&
                      space_of(holding, &cost) < space_of(&search->best, &search->cost) -
                                                     WORTHWHILE_GAIN * search->cost.stored_bytes;
    if (!search->best.census || (fits == best_fits ? is_smaller : fits)) {
        search->best = *holding;
        search->cost = cost;
    }
}

static void consider_indexes(struct search *search, struct holding holding)
{
    for (int64_t *memory = &holding.setup.index_memory; *memory <= LARGEST_INDEX;
         *memory += *memory < GIB ? 256 * MIB : GIB)
        consider(search, &holding);
}

struct holding best_holding(const struct census *census, const struct config *config,
                            enum system system, double factor, double memory_bytes)
{
    struct search search = {factor, .memory_bytes = memory_bytes};
    bool is_zfs = system_is_zfs(system), has_records = is_zfs || system == SYSTEM_DUPEREMOVE;
    unsigned usual = !has_records                              ? 0
                     : is_zfs && census_sum(census).files == 0 ? ZVOL_CLASS
                                                               : LARGEST_CLASS;
    enum record_codec last = is_zfs ? CODEC_ZSTD : system == SYSTEM_VDO ? CODEC_LZ4 : CODEC_OFF;
    for (enum record_codec codec = is_zfs ? CODEC_LZ4 : CODEC_OFF; codec <= last; codec++) {
        for (unsigned turn = 0; turn <= (has_records ? RECORD_CLASSES : 0); turn++) {
            unsigned size_class = turn == 0 ? usual : RECORD_CLASSES - turn;
            if ((turn > 0 && size_class == usual) ||
                (system == SYSTEM_DUPEREMOVE && size_class < DUPEREMOVE_LEAST_CLASS))
                continue;
            struct holding holding =
                holding_of(census, config, (struct setup){system, size_class, codec, 256 * MIB});
            if (system == SYSTEM_VDO)
                consider_indexes(&search, holding);
            else
                consider(&search, &holding);
        }
    }
    return search.best;
}

/* The data is taken to save the same share at any size. */
static bool needs_less_disk(const struct holding *holding, double factor)
{
    struct holding scaled = *holding,
                   plain = holding_of(holding->census, holding->config, (struct setup){0});
    scaled.new_share = tally_sum(&holding->distinct_raw) / holding->all.blocks;
    if (holding->setup.system == SYSTEM_VDO)
        scaled.setup.index_memory = max_i64(
            holding->setup.index_memory,
            (int64_t)round_up((uint64_t)(holding->all.blocks * factor) * INDEX_BYTES_PER_RECORD,
                              256 * MIB));
    return cost_of(&scaled, factor, LIKELY).disk_bytes < cost_of(&plain, factor, LIKELY).disk_bytes;
}

double break_even_bytes(const struct holding *holding)
{
    double bytes = holding->all.blocks * MEASURED_BLOCK, low = MIB / bytes,
           high = 64.0 * TIB / bytes;
    if (!needs_less_disk(holding, high))
        return NAN;
    while (high > 1.005 * low)
        *(needs_less_disk(holding, sqrt(low * high)) ? &high : &low) = sqrt(low * high);
    return high * bytes;
}
