/* The record of one physical block that holds data. Records are numbered densely, whatever their
 * place on the device, so their memory follows the live blocks. */
#pragma once

#include "base/error.h"
#include "kernel/request.h"

typedef uint32_t block_id;

enum { NO_BLOCK = 0, MAX_BLOCKS = INT32_MAX };

/* An unused record has this location. */
#define NO_LOCATION UINT32_MAX
/* A scheme that stores no zeros maps them to a record with this location. */
#define ZERO_LOCATION (UINT32_MAX - 1)

struct block {
    struct fingerprint content;
    uint32_t location;
    union {
        struct { /* A block that may be shared has these. */
            uint32_t references;
            union {
                struct {
                    uint32_t index_stamp, reverse_stamp;
                };
                uint32_t own[2]; /* A scheme may use the room in its own way. */
            };
        };
        struct { /* A block in the DirtyQueue has these. */
            uint32_t queue_position;
            uint32_t address_high, address_low;
        };
        block_id next_unused;
    };
};

_Static_assert(sizeof(struct block) == 32, "two records to a cache line");

static inline uint64_t dirty_address(const struct block *record)
{
    return (uint64_t)record->address_high << 32 | record->address_low;
}

/* Grows a table of records, which is freed with table_destroy. */
NOINLINE bool blocks_grow(struct block **blocks, size_t *capacity, size_t needed,
                          struct error *error);
