/* The operations that schemes ask for, and that models or real hardware carry out. */
#pragma once

#include "kernel/request.h"

/* Device traffic is counted by its cause. A metadata store and a scheme each have a range of
 * numbers for causes of their own, which they name in their tables of operations. */
enum { OWN_CAUSES = 6 };
enum io_cause {
    CAUSE_DATA,
    FIRST_BACKEND_CAUSE,
    /* The rest of a block is read, because a write covers only part of it. */
    CAUSE_PARTIAL_WRITE = FIRST_BACKEND_CAUSE + OWN_CAUSES,
    CAUSE_MOVE,
    FIRST_SCHEME_CAUSE,
    CAUSES = FIRST_SCHEME_CAUSE + OWN_CAUSES,
};

/* A machine with real data, and --check, need to know which bytes an operation carries. */
enum payload {
    PAYLOAD_REQUEST, /* The request's own bytes. */
    PAYLOAD_KEPT,    /* A read keeps one block in the thread's buffer, and a write stores that. */
    PAYLOAD_HASHED,  /* A read fetches one block for the thread to hash. */
    PAYLOAD_NONE,    /* Bytes that are not simulated, so the operation only takes time. */
};

/* An operation names its data by the place on the data's device, but it may find or put the data
 * somewhere nearer. In memory it causes no I/O. */
enum medium { ON_DATA_DEVICE, ON_METADATA_DEVICE, IN_MEMORY };

/* A zeroed route takes a request's data to or from the data's device. */
struct route {
    uint8_t cause, payload, medium;
    bool is_metadata; /* The operation moves a scheme's own tables, and not data. */
    /* The scheme keeps its backlog in a queue of its own, and sends this ahead of it. A flush that
     * does so covers only the writes that have ended. */
    bool overtakes;
    bool is_gathered; /* The operation is handed over in one call with an earlier one. */
};

struct device_op {
    uint64_t location; /* In blocks. */
    uint32_t blocks;
    uint16_t offset; /* A request's data begins with this block of the request. */
    uint8_t direction;
    /* An engine thread waits for an urgent operation, so it goes next and its finish is known at
     * once. */
    bool urgent;
    struct route route;
    /* A compressed fragment has its place in the block, from 1. A whole block has 0. */
    uint8_t slot;
    uint8_t stage;
};

struct traffic {
    struct {
        uint64_t operations, blocks;
    } by[CAUSES][DIRECTIONS];
};

static inline void traffic_count(struct traffic *traffic, const struct device_op *op)
{
    assert(op->route.cause < CAUSES && op->direction < DIRECTIONS);
    traffic->by[op->route.cause][op->direction].operations++;
    traffic->by[op->route.cause][op->direction].blocks += op->blocks;
}

enum metadata_table {
    TABLE_METADATA,      /* From a logical address to a physical one and a copy-on-write flag. */
    TABLE_INDEX,         /* From a digest to a physical address and its reference count. */
    TABLE_REVERSE_INDEX, /* From a physical address to its digest. */
    TABLE_REFERENCES,    /* From a physical address to its reference count. */
    KEYED_TABLES,
    /* FreeBlocks is a list, which is got and put many addresses at a time. */
    TABLE_FREE_BLOCKS = KEYED_TABLES,
};

/* SYNC makes every table durable. */
enum metadata_verb { GET_HIT, GET_MISS, PUT_NEW, PUT_AGAIN, DELETE, SYNC, VERBS };

struct metadata_op {
    uint64_t key; /* For the list of free blocks, this is how many addresses move. */
    union {
        /* For a hit, the table has had this many puts and deletes since the entry's own. */
        uint32_t age;
        /* For a put or a delete, 1 if it is in one batch with an earlier one of the table, or else
         * 0. */
        uint32_t joins_batch;
    };
    uint16_t table, verb; /* With these widths the struct has no padding to clear. */
};
