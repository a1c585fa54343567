/* Records put aside in compact form, with where they came from, to be taken out again in order. */
#pragma once

#include "workload/formats/binary.h"

/* Both start zeroed. Each record is a difference from the last, so all must be taken in turn. */
struct pack {
    uint8_t *bytes;
    size_t used, capacity;
    uint64_t time_ns, line;
    struct binary_encoder encoder;
};

/* The caller points the reader at the packed bytes. */
struct unpack {
    uint64_t time_ns, line;
    struct binary_reader reader;
};

bool pack_add(struct pack *pack, const struct record *record, struct error *error);

/* Returns the time of the next record, without taking it. */
uint64_t unpack_next_ns(struct unpack *unpack);
/* The record must have its `digests` and `sizes`. Its names last as long as the bytes and the state
 * do. */
void unpack_take(struct unpack *unpack, struct record *record);
