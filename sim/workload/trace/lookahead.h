/* Lets a stage of the trace reader see what is coming before it decides on a record. */
#pragma once

#include "workload/trace/pack.h"

/* Each stage is a source of records for the next. */
struct record_source {
    /* Returns NULL at the end, and on an error. The record lasts until the next call, and the
     * caller may change its time. */
    struct record *(*next)(struct record_source *source, struct error *error);
};

struct glimpse {
    uint64_t time_ns, volume, offset;
    enum block_event event;
    enum direction direction;
};

/* Zeroed but for its source, it holds nothing. A record is copied only if one behind it is seen. */
struct lookahead {
    struct record_source *source;
    bool has_ended;
    struct record *front; /* This is the source's own record, if it is the only one that is held. */
    struct glimpse front_glimpse;
    struct glimpse *glimpses; /* Those from `first` up to `end` are of the packed records. */
    size_t first, end, capacity;
    struct pack pack;
    struct unpack unpack;
    size_t taken_bytes;
    struct record record;
    struct fingerprint digests[MAX_DIGESTS];
    uint16_t sizes[MAX_DIGESTS];
};

void lookahead_release(struct lookahead *ahead);

static inline bool lookahead_is_empty(const struct lookahead *ahead)
{
    return !ahead->front && ahead->first == ahead->end;
}

/* Gives a record back that was just read from the source itself, while nothing was held. */
void lookahead_give_back(struct lookahead *ahead, struct record *record);
/* Sees the record that lies `places` behind the next. Returns NULL past the end, and on an error.
 */
const struct glimpse *lookahead_peek(struct lookahead *ahead, size_t places, struct error *error);
/* Takes the next record, which must have been seen. */
struct record *lookahead_take(struct lookahead *ahead);
