/* A volume's sizes and counts. Each commit stores them all, in this order, so a new
 * field goes at the end, and reads as 0 from a volume that lacks it. */
#pragma once

#include "volume/geometry.h"

enum { VOLUME_VERSION = 2 };

#define LARGEST_VOLUME (64 * TIB)
#define LARGEST_CAPACITY (15 * TIB)

struct volume_shape {
    uint64_t id;     /* Random, and also seeds the hashes. */
    uint64_t blocks; /* The size that clients see. */
    uint64_t capacity_blocks;
    /* The places for blocks in the data. The first has the label, and those beyond the capacity let
     * a full volume be overwritten. */
    uint64_t locations;
};

/* Gives the shape a capacity of `wanted` blocks, or as many as `locations` have room for. */
static inline void volume_shape_fit(struct volume_shape *shape, uint64_t wanted, uint64_t locations)
{
    enum { SPARE_BLOCKS = 4096 };
    shape->capacity_blocks = min_u64(wanted, locations - 1 - min_u64(SPARE_BLOCKS, locations / 8));
    shape->locations = min_u64(locations, 1 + shape->capacity_blocks + SPARE_BLOCKS);
}

struct volume_totals {
    struct volume_shape shape;
    uint64_t logical_blocks, physical_blocks;
    uint64_t pending_blocks; /* Blocks that await the background job. */
    uint64_t stale_blocks;   /* Free blocks whose space has not been given back. */
    uint64_t copy_blocks;    /* Second copies of much-shared blocks, beside the physical blocks. */
    uint64_t lost_blocks;    /* Addresses whose data a repair could not bring back. */
    uint64_t errors;         /* Damage and failed I/O that servers have met. */

    uint64_t end;            /* The first location that has never been reserved. */
    uint64_t written_end;    /* The location after the last that has ever held a client's data. */
    uint64_t newest_address; /* The address that last got a new block. */
    uint64_t map_sum;        /* A checksum of the whole map, which proves a salvaged one. */
    uint64_t labelled;       /* The label durably names this transaction, or a later one. */

    uint64_t root;  /* The entry of the tree's root page. */
    uint64_t slots; /* The pages in use in a metadata file. */
    uint64_t index_pages;
    uint64_t reindex_from; /* The location that a rebuild of the Index has reached, or 0. */
};

/* Second copies may take half of the spare locations. Any more count against the capacity. */
static inline uint64_t uncounted_copies(const struct volume_shape *shape)
{
    return (shape->locations - 1 - shape->capacity_blocks) / 2;
}

static inline uint64_t capacity_used(const struct volume_totals *totals)
{
    return totals->physical_blocks + totals->copy_blocks -
           min_u64(totals->copy_blocks, uncounted_copies(&totals->shape));
}
