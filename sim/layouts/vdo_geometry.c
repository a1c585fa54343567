#include "layouts/vdo_geometry.h"

#include "config/units.h"

#include <math.h>

#define FIELD(name) offsetof(struct vdo_options, name)
const struct hiods_option vdo_options[] = {
    {"vdo.compression", HIODS_BOOLEAN, FIELD(compression), "false",
     .help = "Compress new blocks, and pack 2 to 14 of them in one."},
    {"vdo.deduplication", HIODS_BOOLEAN, FIELD(deduplication), "true",
     .help = "Ask the index for duplicates."},
    {"vdo.index_memory", HIODS_BYTES, FIELD(index_memory), "256MiB", .min = 4 * KIB,
     .max = 64 * GIB,
     .help = "The index's memory. Its window is 1,024 times as much data. The real target takes "
             "256, 512 or 768 MiB, or whole GiB."},
    {"vdo.sparse_index", HIODS_BOOLEAN, FIELD(sparse_index), "false",
     .help = "Have ten times the window in that memory, and miss a few duplicates."},
    {"vdo.block_map_cache_size", HIODS_BYTES, FIELD(block_map_cache_size), "128MiB", .min = 4 * KIB,
     .max = TIB,
     .help = "The cache of the block map's pages. It covers 812 times as much data. The real "
             "target takes at least 128 MiB."},
    {"vdo.block_map_era_length", HIODS_INTEGER, FIELD(block_map_era_length), "16380", .min = 1,
     .max = 16380,
     .help =
         "A changed page of the block map is written after 155.5 times this many journal entries."},
    {"vdo.slab_size", HIODS_BYTES, FIELD(slab_size), .min = 32 * MIB, .max = LARGEST_SLAB,
     .power_of_two = true,
     .help = "The unit in which space is managed. A volume has at most 8,192 slabs, and LVM takes "
             "none under 128 MiB. If null: 2 GiB, or as much more as the device needs."},
    {"vdo.logical_size", HIODS_BYTES, FIELD(logical_size), .min = 4 * KIB, .max = 4096.0 * TIB,
     .help =
         "The volume's size, for the figures of memory and overhead. If null: `device.capacity`."},
    {0},
};

enum { CHAPTERS = 1024, SLAB_JOURNAL_BLOCKS = 224, COUNTS_PER_BLOCK = 4032 };
/* The block map is this many trees. Each has a root, and three levels above its leaves. */
enum { MAP_TREES = 60, INNER_LEVELS = 3 };
/* Outside the slabs lie the geometry block, the super block, those roots, the recovery journal and
 * the slab summary. */
enum { FIXED_BLOCKS = 1 + 1 + MAP_TREES + 32768 + 64 };

/* Up to a GiB of memory the chapters grow larger, and from there on they grow in number. */
struct index_geometry index_geometry_of(int64_t memory_bytes, bool is_sparse)
{
    int64_t records = memory_bytes / INDEX_BYTES_PER_RECORD;
    int64_t chapter_records = min_i64(records, GIB / INDEX_BYTES_PER_RECORD) / CHAPTERS;
    int64_t chapters = records / chapter_records * (is_sparse ? SPARSE_FACTOR : 1);
    int64_t pages = divide_up(chapter_records, INDEX_PAGE_RECORDS);
    return (struct index_geometry){
        (uint32_t)chapters, (uint32_t)(is_sparse ? chapters / 20 : chapters),
        (uint32_t)chapter_records, (uint32_t)pages, (uint32_t)max_i64(1, pages * 21 / 200)};
}

void vdo_warn_of_sizes(const struct vdo_options *options, int64_t data_bytes, struct report *report)
{
    if (options->index_memory % (options->index_memory < GIB ? 256 * MIB : GIB) != 0)
        report_warning(
            report,
            "vdo.index_memory: the real target takes only 256, 512 or 768 MiB, or whole GiB");
    if (options->block_map_cache_size < 128 * MIB)
        report_warning(report, "vdo.block_map_cache_size: the real target takes at least 128 MiB");
    if (options->slab_size < LEAST_LVM_SLAB)
        report_warning(report, "vdo.slab_size: LVM takes at least 128 MiB");
    if (vdo_footprint_of(options, data_bytes).slabs > VDO_MOST_SLABS)
        report_warning(report, "device.capacity: the real target takes at most 256 TiB");
}

/* Beside its chapters the index has room for two saved copies of what it holds in memory, where a
 * record takes a bit more each time that the chapters double. The factors are fitted to vdoformat,
 * for 256 MiB to 16 GiB, and rounded up. */
static int64_t index_blocks(const struct vdo_options *options)
{
    struct index_geometry index = index_geometry_of(options->index_memory, options->sparse_index);
    double doublings = fmax(0, log2((double)options->index_memory / GIB));
    double factor = options->sparse_index ? 1.341 + 0.05 * doublings : 1.613 + 0.0635 * doublings;
    return (int64_t)index.chapters * (index.record_pages + index.index_pages) * INDEX_PAGE_BLOCKS +
           (int64_t)ceil(factor * (double)options->index_memory / VDO_BLOCK);
}

/* The pages of the block map are taken from the slabs, as data is. */
static int64_t map_blocks(int64_t logical_bytes)
{
    int64_t leaves = divide_up(logical_bytes / VDO_BLOCK, BLOCK_MAP_PAGE_ENTRIES);
    return leaves + leaves / BLOCK_MAP_PAGE_ENTRIES + INNER_LEVELS * min_i64(leaves, MAP_TREES);
}

/* The memory is that of "Memory Requirements" in the kernel's vdo.rst. */
struct vdo_footprint vdo_footprint_of(const struct vdo_options *options, int64_t data_bytes)
{
    int64_t logical_bytes = options->logical_size == UNSET ? data_bytes : options->logical_size;
    double mebibytes = 38 + 1.6 * (double)logical_bytes / TIB + 268.0 * (double)data_bytes / TIB;
    int64_t slab_blocks = options->slab_size / VDO_BLOCK,
            after_journal = slab_blocks - SLAB_JOURNAL_BLOCKS;
    int64_t blocks = divide_up(data_bytes, VDO_BLOCK) + map_blocks(logical_bytes),
            room = after_journal - divide_up(after_journal, COUNTS_PER_BLOCK);
    int64_t slabs = divide_up(blocks, room);
    return (struct vdo_footprint){
        (int64_t)(mebibytes * MIB + 1.15 * (double)options->block_map_cache_size) +
            options->index_memory,
        (FIXED_BLOCKS + index_blocks(options) + slabs * slab_blocks) * VDO_BLOCK, slabs,
        (slabs * room - blocks) * VDO_BLOCK};
}

bool vdo_choose_slabs(struct vdo_options *options, int64_t data_bytes, struct error *error)
{
    struct vdo_options enough = *options;
    enough.slab_size = options->slab_size == UNSET ? USUAL_SLAB : options->slab_size;
    while (enough.slab_size < LARGEST_SLAB &&
           vdo_footprint_of(&enough, data_bytes).slabs > VDO_MOST_SLABS)
        enough.slab_size *= 2;
    if (options->slab_size != UNSET && options->slab_size < enough.slab_size)
        return fail_input(error,
                          "vdo.slab_size: dm-vdo has at most 8,192 slabs, so %s of data needs "
                          "slabs of at least %s",
                          quantity_rounded((double)data_bytes, DIMENSION_BYTES).text,
                          quantity_rounded((double)enough.slab_size, DIMENSION_BYTES).text);
    *options = enough;
    return true;
}
