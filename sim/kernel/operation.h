/* The operations that schemes ask for and that models, or real hardware, carry out. */
#pragma once

#include "kernel/request.h"

enum io_cause {
    CAUSE_DATA,
    CAUSE_FREE_BLOCKS,
    CAUSE_METADATA_FLUSH,
    CAUSE_COMPACTION,
    CAUSE_METADATA_PAGE,
    CAUSE_PARTIAL_WRITE, /* a read of the rest of the block */
    CAUSE_MOVE,          /* a read, and then a write of what it read */
    CAUSE_SWAP,
    CAUSE_SCAN, /* a read of stored data, to hash it */
    CAUSE_DESTAGE,
    CAUSES,
    CAUSE_CACHED = CAUSES, /* no I/O: the scheme has a copy of what lies there */
    CAUSE_BUFFERED,        /* data, but it goes to or from a buffer on the metadata's device */
};

struct device_op {
    uint64_t location; /* in blocks */
    uint32_t blocks;
    uint16_t offset; /* for data: which block of the request comes first */
    uint8_t direction;
    uint8_t cause;
    bool
        urgent; /* an engine thread waits for it, so it goes next and its finish is known at once */
};

/* Whether it is a request's own data, wherever that is found or put. */
static inline bool carries_data(const struct device_op *op)
{
    return op->cause == CAUSE_DATA || op->cause >= CAUSES;
}

struct traffic {
    struct {
        uint64_t operations, blocks;
    } by[CAUSES][DIRECTIONS];
};

static inline void traffic_count(struct traffic *traffic, const struct device_op *op)
{
    size_t cause = op->cause == CAUSE_BUFFERED ? CAUSE_DATA : op->cause;
    traffic->by[cause][op->direction].operations++;
    traffic->by[cause][op->direction].blocks += op->blocks;
}

enum metadata_table {
    TABLE_METADATA,      /* logical address -> physical address, CoW flag */
    TABLE_INDEX,         /* digest -> physical address, references */
    TABLE_REVERSE_INDEX, /* physical address -> digest */
    TABLE_REFERENCES,    /* physical address -> references */
    KEYED_TABLES,
    TABLE_FREE_BLOCKS = KEYED_TABLES, /* a list: got and put a cacheful at a time */
};

/* SYNC makes every table durable. */
enum metadata_verb { GET_HIT, GET_MISS, PUT_NEW, PUT_AGAIN, DELETE, SYNC, VERBS };

struct metadata_op {
    uint64_t key; /* for FreeBlocks: how many addresses move */
    uint32_t age; /* of a hit: the puts and deletes that its table has had since the entry's own */
    uint8_t table;
    uint8_t verb;
};
