/* What it takes to serve one request or one background step. A scheme writes the plan; a driver
 * charges it to models or carries it out. */
#pragma once

#include "kernel/error.h"
#include "kernel/operation.h"

/* The most operations of each kind that one block may need, and a request beyond those. */
enum { PLAN_METADATA_OPS = 12, PLAN_DEVICE_OPS = 3, PLAN_SPARE_OPS = 8 };

/* A background step has the room of a request of this many blocks. */
enum { PLAN_BACKGROUND_BLOCKS = 64, MOST_LOCKS = 256 };

struct plan {
    uint32_t hashed_blocks;
    uint32_t mapped_blocks; /* those that pass through a deduplication layer */
    bool on_own_thread;     /* background work that does not take an engine thread */
    uint32_t round_trips;   /* over the network, which the thread waits for */
    /* If not 0: a lock, held for those round trips and from this device operation on. */
    uint32_t lock;
    size_t locked_from;
    size_t metadata_count, device_count;
    struct metadata_op *metadata;
    struct device_op *device;
    size_t metadata_capacity, device_capacity;
};

/* Empties the plan and makes room for a request of this many blocks. */
bool plan_begin(struct plan *plan, size_t blocks, struct error *error);
void plan_release(struct plan *plan);

static inline void plan_metadata(struct plan *plan, enum metadata_table table,
                                 enum metadata_verb verb, uint64_t key, uint32_t age)
{
    plan->metadata[plan->metadata_count++] =
        (struct metadata_op){key, age, (uint8_t)table, (uint8_t)verb};
}

/* Moves block `offset` of the request to or from the device. Blocks that are neighbours both in
 * the request and on the device share one operation, so scattered data really costs more. */
static inline void plan_transfer(struct plan *plan, enum io_cause cause, enum direction direction,
                                 uint64_t location, uint32_t offset)
{
    if (plan->device_count > 0) {
        struct device_op *last = &plan->device[plan->device_count - 1];
        if (last->location + last->blocks == location && last->offset + last->blocks == offset &&
            last->direction == direction && last->cause == cause) {
            last->blocks++;
            return;
        }
    }
    plan->device[plan->device_count++] = (struct device_op){
        location, 1, (uint16_t)offset, (uint8_t)direction, (uint8_t)cause, .urgent = false};
}

static inline void plan_data(struct plan *plan, enum direction direction, uint64_t location,
                             uint32_t offset)
{
    plan_transfer(plan, CAUSE_DATA, direction, location, offset);
}

/* A read of one block that the engine's thread waits for. */
static inline void plan_urgent_read(struct plan *plan, enum io_cause cause, uint64_t location)
{
    plan->device[plan->device_count++] =
        (struct device_op){location, 1, .direction = READ, .cause = (uint8_t)cause, .urgent = true};
}

static inline void plan_move(struct plan *plan, uint64_t from, uint64_t to)
{
    plan_urgent_read(plan, CAUSE_MOVE, from);
    plan_transfer(plan, CAUSE_MOVE, WRITE, to, 0);
}
