#include "dedup/vdo/geometry.h"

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
    {"vdo.slab_size", HIODS_BYTES, FIELD(slab_size), "2GiB", .min = MIB, .max = 32 * GIB,
     .power_of_two = true, .help = "The unit in which space is managed."},
    {"vdo.logical_size", HIODS_BYTES, FIELD(logical_size), .min = 4 * KIB, .max = 4096.0 * TIB,
     .help =
         "The volume's size, for the figures of memory and overhead. If null: `device.capacity`."},
    {0},
};

enum {
    CHAPTERS = 1024,
    JOURNAL_BLOCKS = 32768,
    SLAB_JOURNAL_BLOCKS = 224,
    COUNTS_PER_BLOCK = 4032
};

/* Up to a GiB of memory the chapters grow larger, and from there on they grow in number. */
struct index_geometry index_geometry_of(int64_t memory_bytes, bool is_sparse)
{
    int64_t records = memory_bytes / INDEX_BYTES_PER_RECORD;
    int64_t chapter_records = min_i64(records, GIB / INDEX_BYTES_PER_RECORD) / CHAPTERS;
    int64_t chapters = records / chapter_records * (is_sparse ? SPARSE_FACTOR : 1);
    int64_t pages = divide_up(chapter_records, INDEX_PAGE_RECORDS);
    return (struct index_geometry){
        (uint32_t)chapters, (uint32_t)(is_sparse ? chapters / 20 : chapters),
        (uint32_t)chapter_records, (uint32_t)pages, (uint32_t)divide_up(pages, 10)};
}

void vdo_warn_of_sizes(const struct vdo_options *options, struct report *report)
{
    if (options->index_memory % (options->index_memory < GIB ? 256 * MIB : GIB) != 0)
        report_warning(
            report,
            "vdo.index_memory: the real target takes only 256, 512 or 768 MiB, or whole GiB");
    if (options->block_map_cache_size < 128 * MIB)
        report_warning(report, "vdo.block_map_cache_size: the real target takes at least 128 MiB");
}

static int64_t logical_bytes(const struct vdo_options *options, int64_t physical_bytes)
{
    return options->logical_size == UNSET ? physical_bytes : options->logical_size;
}

/* The figures are those of "Memory Requirements" in the kernel's vdo.rst. */
int64_t vdo_memory_bytes(const struct vdo_options *options, int64_t physical_bytes)
{
    double mebibytes = 38 + 1.6 * (double)logical_bytes(options, physical_bytes) / TIB +
                       268.0 * (double)physical_bytes / TIB;
    return (int64_t)(mebibytes * MIB + 1.15 * (double)options->block_map_cache_size) +
           options->index_memory;
}

int64_t vdo_overhead_bytes(const struct vdo_options *options, int64_t physical_bytes)
{
    struct index_geometry index = index_geometry_of(options->index_memory, options->sparse_index);
    /* Beside the chapters there is room for two saved copies of what the index holds in memory. */
    int64_t index_bytes = (int64_t)index.chapters * (index.record_pages + index.index_pages) *
                              INDEX_PAGE_BLOCKS * VDO_BLOCK +
                          2 * options->index_memory;
    int64_t slab_blocks =
        divide_up(physical_bytes, options->slab_size) *
        (SLAB_JOURNAL_BLOCKS + divide_up(options->slab_size / VDO_BLOCK, COUNTS_PER_BLOCK));
    int64_t map_blocks =
        divide_up(logical_bytes(options, physical_bytes) / VDO_BLOCK, BLOCK_MAP_PAGE_ENTRIES);
    return index_bytes + (JOURNAL_BLOCKS + slab_blocks + map_blocks) * VDO_BLOCK;
}
