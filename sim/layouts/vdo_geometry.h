/* The options of a dm-vdo volume, and the sizes that follow from them. */
#pragma once

#include "base/error.h"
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
    VDO_MOST_SLABS = 8192,
};

#define LEAST_LVM_SLAB (128 * MIB)
#define USUAL_SLAB (2 * GIB)
#define LARGEST_SLAB (32 * GIB)

struct vdo_options {
    bool compression, deduplication, sparse_index;
    int64_t index_memory, block_map_cache_size, block_map_era_length, slab_size, logical_size;
};

extern const struct hiods_option vdo_options[];

struct index_geometry {
    uint32_t chapters, dense_chapters, chapter_records;
    uint32_t record_pages, index_pages; /* The pages of one chapter. */
};

struct index_geometry index_geometry_of(int64_t memory_bytes, bool is_sparse);

/* Runs, `size`, `compare` and `advise` all take these figures from vdo_footprint_of. */
struct vdo_footprint {
    int64_t memory_bytes;
    /* The smallest device that holds the data, with all of the logical space mapped. */
    int64_t device_bytes;
    int64_t slabs;
    int64_t unused_bytes; /* What the data leaves of the last slab. */
};

/* `data_bytes` is the space for data. The slab size must be set. */
struct vdo_footprint vdo_footprint_of(const struct vdo_options *options, int64_t data_bytes);

/* Sets the slab size if it is null, and otherwise fails if it makes too many slabs. */
bool vdo_choose_slabs(struct vdo_options *options, int64_t data_bytes, struct error *error);

/* The model takes some sizes that the real target refuses, so that a small trace can show their
 * effect. */
void vdo_warn_of_sizes(const struct vdo_options *options, int64_t data_bytes,
                       struct report *report);

static inline int64_t divide_up(int64_t amount, int64_t unit)
{
    return (amount + unit - 1) / unit;
}
