/* The options of a dm-vdo volume, and the sizes that follow from them. */
#pragma once

#include "config/component.h"
#include "config/report.h"

enum {
    VDO_BLOCK = 4096,
    VDO_MOST_REFERENCES = 254,
    VDO_REQUESTS_IN_FLIGHT = 2048, /* Each is of one block. */
    BLOCK_MAP_PAGE_ENTRIES = 812,
    INDEX_BYTES_PER_RECORD = 4, /* A dense index takes this much memory. */
    INDEX_PAGE_RECORDS = 1024,
    INDEX_PAGE_BLOCKS = 8,
    SPARSE_FACTOR = 10,
};

struct vdo_options {
    bool compression, deduplication, sparse_index;
    int64_t index_memory, block_map_cache_size, block_map_era_length, slab_size, logical_size;
};

extern const struct hiods_option vdo_options[];

struct index_geometry {
    uint32_t chapters, dense_chapters, chapter_records;
    uint32_t record_pages, index_pages; /* Each chapter has this many of each. */
};

struct index_geometry index_geometry_of(int64_t memory_bytes, bool is_sparse);

/* These give the target's memory, and its metadata on the device when the whole logical space is
 * mapped. */
int64_t vdo_memory_bytes(const struct vdo_options *options, int64_t physical_bytes);
int64_t vdo_overhead_bytes(const struct vdo_options *options, int64_t physical_bytes);

/* The model takes sizes that the real target refuses, so that a small trace can show their effect.
 */
void vdo_warn_of_sizes(const struct vdo_options *options, struct report *report);

static inline int64_t divide_up(int64_t amount, int64_t unit)
{
    return (amount + unit - 1) / unit;
}
