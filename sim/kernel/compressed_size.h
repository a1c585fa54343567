/* A fingerprint can also tell that its block is all zeros, or how far the block compresses.
 *
 * Both follow from the content alone, so they travel inside the fingerprint, through every cache
 * and table that holds one. A size takes the place of 40 of the hash's bits: 13 for itself, and 27
 * for a mark that it is there. */
#pragma once

#include "kernel/request.h"

/* Sizes are measured on blocks of this many bytes. One that does not shrink has this size. */
enum { MEASURED_BLOCK = 4096 };
/* `size` reports on blocks of up to this many bytes, so a scan begins each file on one. */
enum { LARGEST_SIZED_BLOCK = 128 * 1024 };

/* This is the MD5 of 4,096 zero bytes, so the zero blocks of an FIU trace are known too. */
#define ZERO_CONTENT ((struct fingerprint){0x620f0b67a91f7f74, 0x151bc5be745b7110})

enum { SIZE_BITS = 13, MARKED_BITS = 40, SIZE_MARK = 0x5a3c96d };

static inline bool content_is_zero(struct fingerprint content)
{
    return fingerprint_equal(content, ZERO_CONTENT);
}

/* A size of 0 stands for a block of zeros. */
static inline struct fingerprint content_with_size(struct fingerprint content, unsigned size)
{
    content.low =
        content.low >> MARKED_BITS << MARKED_BITS | (uint64_t)SIZE_MARK << SIZE_BITS | size;
    return size == 0 ? ZERO_CONTENT : content;
}

/* Returns 0 if the fingerprint carries no size. */
static inline unsigned content_size(struct fingerprint content)
{
    uint64_t size =
        (content.low & ((UINT64_C(1) << MARKED_BITS) - 1)) - ((uint64_t)SIZE_MARK << SIZE_BITS);
    return size <= MEASURED_BLOCK ? (unsigned)size : 0;
}
