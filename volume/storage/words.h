/* All that a volume stores is little-endian. */
#pragma once

#include <endian.h>
#include <stdint.h>
#include <string.h>

/* Stores a number in `bytes` bytes, and returns the place after them. */
static inline uint8_t *put_number(uint8_t *out, uint64_t number, size_t bytes)
{
    return mempcpy(out, &(uint64_t){htole64(number)}, bytes);
}

static inline uint64_t take_number(const uint8_t **in, size_t bytes)
{
    uint64_t number = 0;
    memcpy(&number, *in, bytes);
    *in += bytes;
    return le64toh(number);
}

/* Returns 0 if the input has ended. */
static inline uint64_t take_leb128(const uint8_t **in, const uint8_t *end)
{
    uint64_t number = 0;
    for (unsigned shift = 0; *in < end && shift < 64; shift += 7) {
        number |= (uint64_t)(**in & 0x7f) << shift;
        if (*(*in)++ < 0x80)
            break;
    }
    return number;
}

/* Copies a struct of 64-bit words between the host's order of bytes and the disk's, either way. */
static inline void copy_words(void *to, const void *from, size_t bytes)
{
    for (size_t at = 0; at < bytes; at += sizeof(uint64_t)) {
        uint64_t word;
        memcpy(&word, (const uint8_t *)from + at, sizeof word);
        put_number((uint8_t *)to + at, word, sizeof word);
    }
}
