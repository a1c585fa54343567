/* The parts of dm-vdo count what they do, and plan their own I/O, through these. */
#pragma once

#include "store/plan.h"

enum vdo_counter {
    BIOS_IN_WRITE,
    BIOS_OUT_READ,
    BIOS_OUT_WRITE,
    ADVICE_VALID,
    ADVICE_STALE,
    CONCURRENT_MATCHES,
    FRAGMENTS_WRITTEN,
    PACKED_BLOCKS_WRITTEN,
    JOURNAL_ENTRIES,
    JOURNAL_BLOCKS_WRITTEN,
    PAGES_LOADED,
    PAGES_SAVED,
    POSTS_FOUND,
    POSTS_NOT_FOUND,
};

enum {
    CAUSE_VERIFY = FIRST_SCHEME_CAUSE,
    CAUSE_INDEX,
    CAUSE_BLOCK_MAP,
    CAUSE_JOURNAL,
    CAUSE_SLAB_JOURNAL
};

/* One block of a write takes no more device operations than this, apart from the packer's. */
enum { VDO_OPS_PER_BLOCK = 20 };

struct accounts {
    struct plan *plan;
    uint64_t *counters;
    uint64_t metadata_start; /* Metadata lies past the blocks that data may use. */
    struct error *error;
    int64_t now_ns;
};

/* Each cause has a region of its own, in which `offset` counts. */
static inline void account_io(const struct accounts *accounts, unsigned cause,
                              enum direction direction, uint64_t offset, uint32_t blocks)
{
    const uint64_t region_blocks = 1 << 20;
    uint64_t location =
        accounts->metadata_start + (cause - CAUSE_INDEX) * region_blocks + offset % region_blocks;
    plan_device(accounts->plan,
                (struct device_op){location, blocks, .direction = (uint8_t)direction,
                                   .route = {(uint8_t)cause, .payload = PAYLOAD_NONE,
                                             .is_metadata = true, .overtakes = true}});
}
