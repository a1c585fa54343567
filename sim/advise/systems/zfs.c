/* OpenZFS with compression, with or without deduplication. */
#include "advise/systems/search.h"
#include "advise/systems/size_errors.h"
#include "config/json_file.h"
#include "layouts/zfs_geometry.h"

#include <math.h>

/* By default a zvol has records of 16 KiB, and a dataset of 128 KiB. */
enum { ZVOL_CLASS = 2, DATASET_CLASS = RECORD_CLASSES - 1 };

/* The real table's memory lay within this share of the estimate (docs/accuracy.md). */
#define TABLE_ERROR 0.15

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

static void finish_holding(struct holding *holding)
{
    struct setup setup = holding->setup;
    const struct record_counts *records = &holding->all.records[setup.size_class];
    holding->distinct = tally_plus((struct tally){0}, holding->size_factor, holding->distinct);
    holding->unshared *= holding->size_factor;
    holding->growth.stored *= holding->size_factor;
    holding->most_stored = records->sectors[CODEC_OFF];
    holding->only_compressed = records->sectors[setup.codec] * holding->size_factor;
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
    enum zfs_table_kind kind = (enum zfs_table_kind)zfs_options_of(holding->config).table;
    struct zfs_contents contents = {
        cost->stored_bytes + data.peak_extra_bytes,
        (holding->all.records[holding->setup.size_class].tree_bytes +
         holding->kinds.large_folders * ZFS_SECTOR * ZFS_TREE_COPIES) *
            data.factor,
        {[PART_UNIQUE] = round(entries - shared), [PART_DUPLICATE] = round(shared)}};
    struct zfs_footprint footprint = zfs_footprint_of(&contents, kind);
    cost->disk_bytes = footprint.disk_bytes;
    cost->used_bytes = footprint.pool_bytes;
    cost->metadata_bytes = contents.tree_bytes + footprint.table_disk_bytes;
    cost->memory_bytes = footprint.memory_bytes;
    cost->table_entries = entries;
    cost->shared_table_entries = shared;
    cost->table_disk_bytes = footprint.table_disk_bytes;
    /* An entry lies among the unique ones until its second copy comes, and leaves never merge. So
     * after one clone has been copied in and then another, both parts have leaves for it. */
    contents.entries[PART_UNIQUE] = round(entries);
    cost->least_memory_bytes = (1 - TABLE_ERROR) * footprint.memory_bytes;
    cost->most_memory_bytes = (1 + TABLE_ERROR) * zfs_footprint_of(&contents, kind).memory_bytes;
}

static double compared_bytes(const struct holding *holding, const struct cost *cost)
{
    uint32_t parity = holding->setup.raidz_parity, width = parity + USUAL_DATA_DRIVES;
    double padding = parity > 0 ? holding->allocation[width] * USUAL_DATA_DRIVES / width - 1 : 0;
    return cost->disk_bytes + padding * cost->stored_bytes;
}

static bool has_fixed_records(const struct config *config)
{
    return config_is_typed(config, "zfs.record_size");
}

/* A write to a disk image or a database would rewrite a whole large record. */
static bool suits(const struct holding *holding)
{
    return holding->setup.size_class <= DATASET_CLASS || has_fixed_records(holding->config) ||
           (holding->kinds.volume_blocks == 0 &&
            holding->kinds.rewritten_blocks < holding->all.blocks / 100);
}

static bool check_settings(const struct config *config, struct error *error)
{
    return zfs_options_of(config).compression != CODEC_OFF ||
           fail_input(error, "--set zfs.compression: `advise` weighs ZFS with lz4 or zstd");
}

static void offer(struct search *search, unsigned size_class, enum record_codec codec)
{
    const struct weighing *weighing = &search->weighing;
    struct zfs_options set = zfs_options_of(weighing->config);
    if ((has_fixed_records(weighing->config)
             ? set.record_size != MEASURED_BLOCK << size_class
             : weighing->record_classes > 0 && size_class >= weighing->record_classes) ||
        (config_is_typed(weighing->config, "zfs.compression") && set.compression != (int)codec))
        return;
    struct holding holding = search_holding(search, size_class, codec);
    search_consider(search, &holding);
}

static void offer_setups(struct search *search)
{
    const struct census *census = search->weighing.census;
    const struct census *view =
        search->weighing.needs_raw_disks && census->disks ? census->disks : census;
    unsigned usual = census_sum(view).files == 0 ? ZVOL_CLASS : DATASET_CLASS,
             classes = (unsigned)census->record_classes;
    if (search->weighing.earlier)
        classes = (unsigned)min_u64(classes, search->weighing.earlier->record_classes);
    for (enum record_codec codec = CODEC_LZ4; codec <= CODEC_ZSTD; codec++) {
        offer(search, usual, codec);
        for (unsigned size_class = classes; size_class-- > 0;)
            if (size_class != usual)
                offer(search, size_class, codec);
    }
}

static void describe(struct prose *prose, struct setup setup)
{
    say(prose, "%s, %s records", codec_names[setup.codec],
        SIZE_TEXT(MEASURED_BLOCK << setup.size_class));
}

static json_t *commands(const struct holding *holding, const struct cost *high, double factor,
                        const char *dataset)
{
    (void)high;
    struct setup setup = holding->setup;
    struct prose line = {0};
    int kib = 4 << setup.size_class;
    if (holding->all.files > 0)
        say(&line, "zfs create -o recordsize=");
    else
        say(&line, "zfs create -s -V %.0fG -o volblocksize=", volume_gib(holding, factor));
    say(&line, "%d%c -o compression=%s -o dedup=%s tank/%s", kib < KIB ? kib : 1,
        kib < KIB ? 'K' : 'M', codec_names[setup.codec], deduplicates(setup) ? "on" : "off",
        dataset);
    return json_pack("[s]", line.text);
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
    struct prose prose = {0};
    say(&prose,
        "ZFS rewrites a whole record of %s for each small write, which can slow down a database or "
        "a running virtual machine. Records of 16 KiB rewrite less",
        SIZE_TEXT(MEASURED_BLOCK << holding->setup.size_class));
    if (holding->share_of_data == 1) {
        struct setup setup = holding->setup;
        setup.size_class = ZVOL_CLASS;
        struct holding small = weighed_holding(weighing, setup);
        struct cost cost = cost_of(&small, weighing->factor, LIKELY);
        say(&prose, ", and need %s of disk", DISK_TEXT(weighing->units, cost.disk_bytes));
        if (cost.memory_bytes > 0)
            say(&prose, " and %s of memory", MEMORY_TEXT(weighing->units, cost.memory_bytes));
    } else {
        say(&prose, ", but need more disk");
    }
    json_append_format(risks, "%s.", prose.text);
}

static void add_risks(json_t *risks, const struct holding *holding, const struct cost *cost,
                      const struct weighing *weighing)
{
    if (deduplicates(holding->setup))
        json_append_format(
            risks,
            "ZFS's dedup table takes %s of its cache, or up to %s, and grows with the data. If it "
            "outgrows the cache, writes and deletes slow down sharply. Turning "
            "deduplication off again does not shrink it.",
            MEMORY_TEXT(weighing->units, cost->memory_bytes),
            MEMORY_TEXT(weighing->units, memory_to_allow(holding, weighing->factor)));
    /* Files that are written once lose nothing by large records. Old sketches do not tell. */
    if (holding->setup.size_class > ZVOL_CLASS &&
        (has_rewritten_data(holding) || holding->census->lacks_files))
        add_risk_of_large_records(risks, holding, weighing);
}

const struct system_type zfs_compression_system = {
    .name = "zfs-compression",
    .title = "ZFS, compression",
    .noun = "ZFS with compression alone",
    .is_zfs = true,
    .effort = 0.02,
    .sampled_choices = RECORD_CLASSES,
    .content_blocks = content_blocks,
    .unshared_blocks = compressed_blocks,
    .measure = measure_record_sizes,
    .finish_holding = finish_holding,
    .add_cost = add_cost,
    .suits = suits,
    .compared_bytes = compared_bytes,
    .check_settings = check_settings,
    .offer_setups = offer_setups,
    .describe = describe,
    .commands = commands,
    .simulator_settings = simulator_settings,
    .add_risks = add_risks,
};

const struct system_type zfs_dedup_system = {
    .name = "zfs-dedup",
    .title = "ZFS, deduplication",
    .noun = "ZFS with deduplication",
    .deduplicates = true,
    .is_zfs = true,
    .effort = 0.1,
    .sampled_choices = RECORD_CLASSES,
    .content_blocks = content_blocks,
    .measure = measure_record_sizes,
    .finish_holding = finish_holding,
    .add_cost = add_cost,
    .suits = suits,
    .compared_bytes = compared_bytes,
    .check_settings = check_settings,
    .offer_setups = offer_setups,
    .describe = describe,
    .commands = commands,
    .simulator_settings = simulator_settings,
    .add_risks = add_risks,
};
