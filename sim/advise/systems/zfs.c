/* OpenZFS with compression, with or without deduplication. */
#include "advise/census/listing.h"
#include "advise/systems/search.h"
#include "config/json_file.h"
#include "layouts/zfs_geometry.h"

#include <math.h>

/* By default a zvol has records of 16 KiB, and a dataset of 128 KiB. */
enum { ZVOL_CLASS = 2, LARGEST_CLASS = RECORD_CLASSES - 1 };

static bool deduplicates(struct setup setup)
{
    return setup.system == SYSTEM_ZFS_DEDUP;
}

static double content_blocks(struct setup setup, const struct sampled_content *content)
{
    return content->sectors[setup.codec];
}

static double compressed_blocks(struct setup setup, const struct group_counts *counts)
{
    return counts->records[setup.size_class].sectors[setup.codec];
}

/* The errors were summed over all the records that were read, and we assume that the distinct ones
 * have their share. The correction has noise of its own, which can exceed the error that the bytes
 * of whole records suggest, since short files and the first estimates count in it too. */
static void correct_sizes(struct holding *holding)
{
    struct setup setup = holding->setup;
    const struct size_audit *audit =
        &holding->census->read.size_audits[setup.codec][setup.size_class];
    double read_blocks =
        census_share_read(holding->census) * compressed_blocks(setup, &holding->all);
    double factor = fmax(0, 1 + ratio_or(audit->too_low - audit->too_high, read_blocks, 0));
    holding->size_error =
        fmax(holding->size_error, ratio_or(sqrt(audit->variance), factor * read_blocks, 0));
    holding->distinct = tally_plus((struct tally){0}, factor, holding->distinct);
    holding->unshared *= factor;
    holding->growth.stored *= factor;
}

static void finish_holding(struct holding *holding)
{
    struct setup setup = holding->setup;
    const struct record_counts *records = &holding->all.records[setup.size_class];
    double estimated = holding->census->totals.estimated[setup.codec][setup.size_class];
    if (estimated > 0)
        holding->size_error =
            sqrt(estimated / records->records / census_share_read(holding->census)) *
            record_sizes_error(&holding->census->sizes[setup.codec], setup.size_class);
    correct_sizes(holding);
    holding->most_stored = records->sectors[CODEC_OFF];
    holding->shares_each_write = deduplicates(setup) && setup.size_class == 0;
    /* Without compression, ZFS stores one record of zeros like any other. */
    if (deduplicates(setup) && setup.codec == CODEC_OFF && records->zero_records > 0) {
        holding->unshared = 1U << setup.size_class;
        holding->entries++;
        holding->shared_entries += records->zero_records > 1;
    }
}

static void add_cost(const struct holding *holding, struct planned_data data, struct cost *cost)
{
    double entries = deduplicates(holding->setup) ? holding->entries * data.contents : 0;
    double shared =
        fmax(0, entries - (holding->entries - holding->shared_entries) * data.lone_contents);
    struct zfs_footprint footprint = zfs_footprint_of(
        &(struct zfs_contents){
            cost->stored_bytes + data.peak_extra_bytes,
            holding->all.records[holding->setup.size_class].tree_bytes * data.factor,
            {[PART_UNIQUE] = round(entries - shared), [PART_DUPLICATE] = round(shared)}},
        (enum zfs_table_kind)zfs_options_of(holding->config).table);
    cost->disk_bytes = footprint.disk_bytes;
    cost->memory_bytes = footprint.memory_bytes;
    cost->table_entries = entries;
    cost->table_disk_bytes = footprint.table_disk_bytes;
}

static bool check_settings(const struct config *config, struct error *error)
{
    struct zfs_options zfs = zfs_options_of(config);
    if (zfs.record_size > MEASURED_BLOCK << LARGEST_CLASS)
        return fail_input(error,
                          "--set zfs.record_size: `advise` measures records of 4 to 128 KiB. "
                          "For larger ones, simulate a trace with --set scheme=zfs");
    return zfs.compression != CODEC_OFF ||
           fail_input(error, "--set zfs.compression: `advise` weighs ZFS with lz4 or zstd");
}

static void offer(struct search *search, unsigned size_class, enum record_codec codec)
{
    struct zfs_options set = zfs_options_of(search->weighing.config);
    if ((config_is_typed(search->weighing.config, "zfs.record_size") &&
         set.record_size != MEASURED_BLOCK << size_class) ||
        (config_is_typed(search->weighing.config, "zfs.compression") &&
         set.compression != (int)codec))
        return;
    struct holding holding = search_holding(search, size_class, codec);
    search_consider(search, &holding);
}

static void offer_setups(struct search *search)
{
    const struct census *census = search->weighing.census;
    unsigned usual =
        census_sum(search->weighing.needs_raw_disks && census->disks ? census->disks : census)
                    .files == 0
            ? ZVOL_CLASS
            : LARGEST_CLASS;
    for (enum record_codec codec = CODEC_LZ4; codec <= CODEC_ZSTD; codec++) {
        offer(search, usual, codec);
        for (unsigned size_class = RECORD_CLASSES; size_class-- > 0;)
            if (size_class != usual)
                offer(search, size_class, codec);
    }
}

static void describe(struct prose *prose, struct setup setup)
{
    say(prose, "%s, %d KiB records", codec_names[setup.codec], 4 << setup.size_class);
}

static json_t *command(const struct holding *holding, const struct cost *cost, double factor)
{
    (void)cost;
    struct setup setup = holding->setup;
    const char *dedup = deduplicates(setup) ? "on" : "off";
    if (holding->all.files > 0)
        return json_sprintf("zfs create -o recordsize=%dK -o compression=%s -o dedup=%s tank/data",
                            4 << setup.size_class, codec_names[setup.codec], dedup);
    return json_sprintf(
        "zfs create -s -V %.0fG -o volblocksize=%dK -o compression=%s -o dedup=%s tank/data",
        volume_gib(holding, factor), 4 << setup.size_class, codec_names[setup.codec], dedup);
}

static json_t *simulator_settings(struct setup setup, const struct cost *cost)
{
    (void)cost;
    return json_pack("{ss so ss ss}", "scheme", "zfs", "zfs.record_size",
                     size_setting(MEASURED_BLOCK << setup.size_class), "zfs.compression",
                     codec_names[setup.codec], "zfs.dedup", deduplicates(setup) ? "true" : "false");
}

static void add_risk_of_large_records(json_t *risks, const struct holding *holding,
                                      const struct weighing *weighing)
{
    struct setup setup = holding->setup;
    setup.size_class = ZVOL_CLASS;
    struct holding small = weighed_holding(weighing, setup);
    struct cost cost = cost_of(&small, weighing->factor, LIKELY);
    json_append_format(
        risks,
        "A small write rewrites its whole record. For a database or a running virtual "
        "machine, records of 16 KiB are faster, and need %s of disk%s%s%s.",
        SIZE_TEXT(cost.disk_bytes), cost.memory_bytes > 0 ? " and " : "",
        cost.memory_bytes > 0 ? SIZE_TEXT(cost.memory_bytes) : "",
        cost.memory_bytes > 0 ? " of memory" : "");
}

static void add_risks(json_t *risks, const struct holding *holding, const struct cost *cost,
                      const struct weighing *weighing)
{
    if (holding->setup.size_class > ZVOL_CLASS)
        add_risk_of_large_records(risks, holding, weighing);
    if (deduplicates(holding->setup))
        json_append_format(
            risks,
            "The dedup table takes %s of ZFS's cache, and grows with the data. If it "
            "outgrows the cache, writes and deletes slow down sharply. Turning "
            "deduplication off again does not shrink it.",
            SIZE_TEXT(cost->memory_bytes));
}

const struct system_type zfs_compression_system = {
    .name = "zfs-compression",
    .title = "ZFS, compression",
    .noun = "ZFS with compression alone",
    .sampled_choices = RECORD_CLASSES,
    .content_blocks = content_blocks,
    .unshared_blocks = compressed_blocks,
    .finish_holding = finish_holding,
    .add_cost = add_cost,
    .check_settings = check_settings,
    .offer_setups = offer_setups,
    .describe = describe,
    .command = command,
    .simulator_settings = simulator_settings,
    .add_risks = add_risks,
};

const struct system_type zfs_dedup_system = {
    .name = "zfs-dedup",
    .title = "ZFS, deduplication",
    .noun = "ZFS with deduplication",
    .deduplicates = true,
    .sampled_choices = RECORD_CLASSES,
    .content_blocks = content_blocks,
    .finish_holding = finish_holding,
    .add_cost = add_cost,
    .check_settings = check_settings,
    .offer_setups = offer_setups,
    .describe = describe,
    .command = command,
    .simulator_settings = simulator_settings,
    .add_risks = add_risks,
};
