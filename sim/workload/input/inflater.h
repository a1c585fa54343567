/* The libraries that can inflate a gzip member. zlib is always there. ISA-L is faster, and is used
 * if it was installed when the program was built. */
#pragma once

#include "base/base.h"

/* An inflater moves each of these on by what it has used. */
struct inflation {
    uint8_t *in, *out;
    uint32_t in_left, out_left;
};

enum inflate_status {
    INFLATE_GOES_ON,
    INFLATE_MEMBER_ENDED,
    INFLATE_NO_HEADER,
    INFLATE_DAMAGED,
    INFLATE_WRONG_CHECKSUM,
    INFLATE_NO_MEMORY,
};

struct inflater {
    /* The state is ready for the first member. Returns NULL if there is no memory. */
    void *(*create)(void);
    void (*destroy)(void *state);
    /* Works until the input or the room runs out or the member ends. The next call begins another.
     */
    enum inflate_status (*inflate)(void *state, struct inflation *inflation);
};

extern const struct inflater zlib_inflater, isal_inflater;

#ifdef HAVE_ISAL
#define FASTEST_INFLATER isal_inflater
#else
#define FASTEST_INFLATER zlib_inflater
#endif
