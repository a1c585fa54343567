/* dm-vdo, as LVM creates it, under a file system. */
#include "advise/census/listing.h"
#include "advise/systems/search.h"
#include "config/json_file.h"
#include "models/device/registry.h"

#include <math.h>

#define INDEX_STEP (256 * MIB)
#define LARGEST_INDEX (64 * GIB)
/* LVM puts a header before and after the target's own format, and allocates in extents. */
#define LVM_HEADERS_BYTES MIB
#define LVM_EXTENT_BYTES (4 * MIB)

/* The standard error of the packed size, where a scan compressed only a sample of the blocks, and
 * where it also left out their neighbours by reading a share. Both are measured on real data. */
#define ESTIMATED_PACKING_ERROR 0.006
#define PACKING_ERROR_OF_A_SHARE 0.01

/* The slabs let the volume grow to this multiple of the planned data's room, or to all of the data
 * with no saving, since they cannot be changed later. */
enum { PLANNED_GROWTH = 4 };
/* The real target's memory lay within these shares of what vdo.rst gives (docs/accuracy.md). */
#define LEAST_MEMORY_SHARE 0.75
#define MOST_MEMORY_SHARE 1.1

static double content_blocks(struct setup setup, const struct sampled_content *content)
{
    return setup.codec == CODEC_OFF ? 1 : content->packed;
}

static void measure(struct holding *holding)
{
    double weight = 1 / census_share(holding->census, 0);
    holding->shares_each_write = true;
    double share_read = census_share_read(holding->census);
    if (holding->setup.codec != CODEC_OFF)
        holding->size_error =
            hypot(ESTIMATED_PACKING_ERROR, PACKING_ERROR_OF_A_SHARE * (1 - share_read)) *
            holding->census->read.estimated_blocks / share_read / holding->all.blocks;
    FOR_EACH_SAMPLED (content, holding->census->samples) {
        /* A content that was read under one key has all that key's copies, and may have no others.
         */
        bool has_one_key = (content->folds & (content->folds - 1)) == 0;
        double references = content->references / (has_one_key ? 1 : share_read);
        if (references > VDO_MOST_REFERENCES)
            tally_add(&holding->over_limit, content->hash,
                      floor((references - 1) / VDO_MOST_REFERENCES) * weight /
                          (has_one_key ? share_read : 1));
    }
}

/* We assume that in more data the duplicates lie as much further apart. If a share was read, the
 * unseen duplicates are taken to lie as far apart as the others, and so are a subset's. */
static struct tally missed_duplicates(const struct holding *holding, double factor)
{
    double packed = ratio_or(tally_sum(&holding->distinct), tally_sum(&holding->distinct_raw), 1);
    const struct gaps *gaps = &holding->census->gaps;
    double seen = 0, duplicates = holding->all.blocks - holding->all.zero_blocks -
                                  tally_sum(&holding->distinct_raw);
    bool saw_all = holding->census->read_share == 1 && holding->share_of_data == 1;
    for (size_t level = 0; !saw_all && level < GAP_LEVELS; level++)
        seen += gaps->repeats[level];
    return tally_plus(
        holding->over_limit, packed * ratio_or(fmax(0, duplicates), seen, 1),
        gaps_missed(gaps, (double)holding->setup.index_memory / factor / holding->share_of_data));
}

/* Returns the room for data that `lvcreate` is to give the volume. */
static int64_t room_to_create(const struct cost *cost)
{
    return (int64_t)(cost->vdo_data_bytes / FULLEST);
}

/* A slab size that the user fixed is kept if the volume can be made with it. */
static void choose_slabs(struct cost *cost, double mapped_bytes)
{
    struct vdo_options *set = &cost->vdo;
    if (set->slab_size != UNSET && vdo_choose_slabs(set, room_to_create(cost), &(struct error){0}))
        return;
    set->slab_size = UNSET;
    vdo_choose_slabs(set, (int64_t)fmax(PLANNED_GROWTH * cost->vdo_data_bytes, mapped_bytes),
                     &(struct error){0});
}

/* The cache of the block map covers a hundredth of it, or all of it if that takes under 128 MiB.
 * The memory is that of a run on `device.capacity`, or on as much more as the data needs. */
static void add_cost(const struct holding *holding, struct planned_data data, struct cost *cost)
{
    const struct census_totals *totals = &holding->census->totals;
    struct vdo_options *set = &cost->vdo;
    struct device_options device;
    config_read(holding->config, vdo_options, set);
    config_read(holding->config, device_options, &device);
    double mapped = fmax(totals->map_pages * BLOCK_MAP_PAGE_ENTRIES * holding->share_of_data,
                         holding->all.blocks);
    mapped = (mapped + totals->extra_blocks * holding->share_of_data) * data.factor * VDO_BLOCK;
    cost->vdo_data_bytes = cost->disk_bytes;
    int64_t data_bytes = (int64_t)cost->vdo_data_bytes;
    set->index_memory = holding->setup.index_memory;
    set->sparse_index = false;
    set->compression = holding->setup.codec != CODEC_OFF;
    set->block_map_cache_size =
        max_i64(set->block_map_cache_size,
                (int64_t)round_up((uint64_t)(mapped / BLOCK_MAP_PAGE_ENTRIES / 100), 128 * MIB));
    struct vdo_options as_run = *set;
    set->logical_size = max_i64(set->logical_size, (int64_t)mapped);
    choose_slabs(cost, mapped);
    as_run.slab_size = set->slab_size;
    cost->memory_bytes =
        (double)vdo_footprint_of(&as_run,
                                 max_i64(data_bytes, device.capacity_bytes / VDO_BLOCK * VDO_BLOCK))
            .memory_bytes;
    struct vdo_footprint filled = vdo_footprint_of(set, data_bytes),
                         created = vdo_footprint_of(set, room_to_create(cost));
    cost->least_memory_bytes =
        LEAST_MEMORY_SHARE * fmin(cost->memory_bytes, (double)filled.memory_bytes);
    cost->most_memory_bytes =
        MOST_MEMORY_SHARE * fmax(cost->memory_bytes, (double)created.memory_bytes);
    cost->disk_bytes = (double)filled.device_bytes;
    cost->used_bytes = cost->disk_bytes - (double)filled.unused_bytes;
}

static const char *limit_passed(const struct cost *cost)
{
    return vdo_footprint_of(&cost->vdo, room_to_create(cost)).slabs > VDO_MOST_SLABS
               ? "a volume ends at 256 TiB of disk, with its free space"
               : NULL;
}

static void scale(struct holding *holding, double factor)
{
    uint64_t needed = (uint64_t)(holding->all.blocks * factor) * INDEX_BYTES_PER_RECORD;
    holding->setup.index_memory =
        max_i64(holding->setup.index_memory, (int64_t)round_up(needed, INDEX_STEP));
}

static int64_t index_step_at(int64_t memory)
{
    return memory < GIB ? INDEX_STEP : GIB;
}

static bool check_settings(const struct config *config, struct error *error)
{
    int64_t memory = (int64_t)config_number(config, "vdo.index_memory");
    return memory % index_step_at(memory) == 0 ||
           fail_input(error,
                      "--set vdo.index_memory: dm-vdo takes 256, 512 or 768 MiB, or whole GiB");
}

static void offer_setups(struct search *search)
{
    struct vdo_options set;
    config_read(search->weighing.config, vdo_options, &set);
    bool has_fixed_index = config_is_typed(search->weighing.config, "vdo.index_memory");
    for (enum record_codec codec = CODEC_OFF; codec <= CODEC_LZ4; codec++) {
        if (config_is_typed(search->weighing.config, "vdo.compression") &&
            set.compression != (codec != CODEC_OFF))
            continue;
        struct holding holding = search_holding(search, 0, codec);
        for (int64_t memory = INDEX_STEP; memory <= LARGEST_INDEX;
             memory += index_step_at(memory)) {
            holding.setup.index_memory = memory;
            /* A plan weighs each setup for many subsets, and so only sizes that double. */
            bool is_wanted = !search->visit || (memory & (memory - 1)) == 0;
            if (has_fixed_index ? memory == set.index_memory : is_wanted)
                search_consider(search, &holding);
        }
    }
}

/* The disk grows by whole slabs, which would hide what a setting gains on little data. */
static double compared_bytes(const struct holding *holding, const struct cost *cost)
{
    (void)holding;
    struct vdo_footprint empty = vdo_footprint_of(&cost->vdo, 0);
    return cost->vdo_data_bytes + (double)empty.device_bytes -
           (double)(empty.slabs * cost->vdo.slab_size);
}

static void describe(struct prose *prose, struct setup setup)
{
    say(prose, "compression %s, %s index", setup.codec == CODEC_OFF ? "off" : "on",
        SIZE_TEXT((double)setup.index_memory));
}

/* LVM turns compression on unless it is told otherwise. */
static json_t *commands(const struct holding *holding, const struct cost *high, double factor,
                        const char *dataset)
{
    (void)dataset;
    struct vdo_options set = high->vdo;
    double gib = fmax(volume_gib(holding, factor),
                      ceil(config_number(holding->config, "vdo.logical_size") / GIB));
    int64_t bytes = (int64_t)round_up(
        (uint64_t)vdo_footprint_of(&set, room_to_create(high)).device_bytes + LVM_HEADERS_BYTES,
        LVM_EXTENT_BYTES);
    return json_pack(
        "[o]",
        json_sprintf(
            "lvcreate --type vdo --name data --size %jdM --virtualsize %.0fG --compression %c "
            "--deduplication y --vdosettings 'slab_size_mb=%jd index_memory_size_mb=%jd "
            "block_map_cache_size_mb=%jd' vg/pool",
            (intmax_t)(bytes / MIB), gib, set.compression ? 'y' : 'n',
            (intmax_t)(max_i64(set.slab_size, LEAST_LVM_SLAB) / MIB),
            (intmax_t)(set.index_memory / MIB), (intmax_t)(set.block_map_cache_size / MIB)));
}

static json_t *simulator_settings(struct setup setup, const struct cost *cost)
{
    (void)setup;
    const struct vdo_options *set = &cost->vdo;
    return json_pack("{ss ss so so}", "scheme", "vdo", "vdo.compression",
                     set->compression ? "true" : "false", "vdo.index_memory",
                     size_setting((double)set->index_memory), "vdo.block_map_cache_size",
                     size_setting((double)set->block_map_cache_size));
}

static void add_risks(json_t *risks, const struct holding *holding, const struct cost *cost,
                      const struct weighing *weighing)
{
    (void)holding, (void)cost, (void)weighing;
    json_append_format(risks, "dm-vdo's volume is thin: if the data saves less than planned, "
                              "writes fail while the file system still shows free space. Watch it "
                              "with `vdostats`, and run `fstrim`. It needs Linux 6.9 or later.");
}

const struct system_type vdo_system = {
    .name = "vdo",
    .title = "dm-vdo",
    .noun = "dm-vdo",
    .deduplicates = true,
    .effort = 0.12,
    .sampled_choices = 2, /* With and without compression. */
    .content_blocks = content_blocks,
    .measure = measure,
    .missed_duplicates = missed_duplicates,
    .add_cost = add_cost,
    .limit_passed = limit_passed,
    .scale = scale,
    .check_settings = check_settings,
    .offer_setups = offer_setups,
    .compared_bytes = compared_bytes,
    .describe = describe,
    .commands = commands,
    .simulator_settings = simulator_settings,
    .add_risks = add_risks,
};
