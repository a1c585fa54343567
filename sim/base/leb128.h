/* LEB128 stores a number seven bits to a byte, with the top bit set in all bytes but the last. */
#pragma once

#include <stdint.h>

/* Returns the place after the number. */
static inline uint8_t *put_leb128(uint8_t *out, uint64_t number)
{
    for (; number >= 0x80; number >>= 7)
        *out++ = (uint8_t)(number | 0x80);
    *out++ = (uint8_t)number;
    return out;
}
