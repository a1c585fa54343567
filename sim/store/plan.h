/* A plan lists what it takes to serve one request or one background step. A scheme writes it, and a
 * machine charges it to models or carries it out. The thread first hashes, then works through the
 * metadata operations, and then hands the device operations over in order. They are in one stage
 * unless the scheme adds more. Each further stage begins once the device has finished the one
 * before. */
#pragma once

#include "base/error.h"
#include "hiods-plugin.h"
#include "kernel/operation.h"

/* A plan has room for this many operations of each kind for each block, and a few to spare. A
 * background step gets the room of a request of PLAN_BACKGROUND_BLOCKS. */
enum { PLAN_METADATA_OPS = 12, PLAN_DEVICE_OPS = 3, PLAN_SPARE_OPS = 8 };
enum { PLAN_BACKGROUND_BLOCKS = 64 };

/* A scheme that spans several machines makes calls over the network, which its thread waits for. A
 * call may occupy a service, which takes one caller at a time until that caller's plan is done. */
struct remote_call {
    uint32_t round_trips;
    uint32_t service; /* Services are numbered from 1, and 0 is none. */
    size_t after_ops; /* The call is made after this many of the plan's device operations. */
};

/* A scheme may use these algorithms, whatever the config says. */
enum algorithm { USES_SHA256 = 1, USES_ZSTD = 2 };

enum { NAMED_HASHES = HIODS_XXHASH + 1 };

struct plan {
    uint32_t hashed_blocks;
    uint32_t mapped_blocks; /* Blocks that pass through a deduplication layer. */
    bool flushes;           /* Last of all, the devices make what they have been given durable. */
    uint8_t last_stage;
    struct metadata_op *metadata, *metadata_end;
    struct device_op *device;
    size_t device_count, metadata_capacity, device_capacity;
    /* The device is first told of the freed blocks, which are listed only with `lists_freed`. */
    bool lists_freed;
    uint64_t *freed;
    size_t freed_count, freed_capacity;

    /* The plans of most schemes are simple: they have one stage, and all the fields below stay 0.
     */
    bool is_simple;
    bool on_own_thread;  /* The step has a thread of its own, and takes none of the engine's. */
    bool is_later_stage; /* The engine made it of a plan's later stage, so it is no new step. */
    uint32_t coded_blocks[DIRECTIONS]; /* Blocks to decompress, and to compress. */
    uint32_t hashed_by[NAMED_HASHES];  /* Further blocks to hash, by the function that is named. */
    struct remote_call remote;
    /* Unless 0, the write is acknowledged once the scheme's buffer has room for this many blocks,
     * and does not wait for its plan. The plan's end frees that room. */
    uint32_t buffered_blocks;
    int64_t not_before_ns;   /* A write throttle makes the thread sleep until this time. */
    int64_t sleeps_until_ns; /* A write throttle delays the request, but lets the thread go. */
    int64_t further_ns;      /* The thread's time on work that the CPU model does not know. */
    uint64_t ticket;         /* Unless 0, the scheme's `plan_done` gets it when the plan ends. */
    /* Unless 0, the plan waits after its first stage until the scheme opens the gate of this
     * number. Its ticket is then for the end of that stage. */
    uint64_t gate;
};

static inline size_t plan_metadata_count(const struct plan *plan)
{
    return (size_t)(plan->metadata_end - plan->metadata);
}

void plan_clear(struct plan *plan);
void plan_release(struct plan *plan);
/* Makes room for this many more operations. */
bool plan_reserve(struct plan *plan, size_t metadata_ops, size_t device_ops, struct error *error);
/* Makes `to`, which starts zeroed, a copy of all but the list of freed blocks. */
bool plan_copy(struct plan *to, const struct plan *from, struct error *error);
/* Drops the operations on all but the tables whose bits are set. */
void plan_keep_tables(struct plan *plan, unsigned tables);

/* Returns NULL if the plan has none. */
static inline struct device_op *plan_last_device_op(const struct plan *plan)
{
    return plan->device_count > 0 ? &plan->device[plan->device_count - 1] : NULL;
}

/* The device operations that follow wait for those so far. They cannot be urgent, and a live
 * run cannot give them a payload. */
static inline void plan_next_stage(struct plan *plan)
{
    assert(plan->last_stage < UINT8_MAX);
    if (plan->device_count > 0 && plan->device[plan->device_count - 1].stage == plan->last_stage)
        plan->last_stage++;
}

/* The plan's remote call is made at this point, and occupies `service`, unless it has one. */
static inline void plan_call_service(struct plan *plan, uint32_t service)
{
    if (!plan->remote.service) {
        plan->remote.service = service;
        plan->remote.after_ops = plan->device_count;
    }
}

/* A discard is only advice, so it is dropped if memory is short. */
void plan_freed(struct plan *plan, uint64_t location);

static inline void plan_metadata(struct plan *plan, enum metadata_table table,
                                 enum metadata_verb verb, uint64_t key, uint32_t age)
{
    assert(plan_metadata_count(plan) < plan->metadata_capacity);
    *plan->metadata_end++ = (struct metadata_op){key, {age}, (uint16_t)table, (uint16_t)verb};
}

static inline void plan_device(struct plan *plan, struct device_op op)
{
    assert(plan->device && plan->device_count < plan->device_capacity);
    op.stage = plan->last_stage;
    plan->device[plan->device_count++] = op;
}

/* Adds a flush of the devices among the stages. A live run cannot carry this out. */
static inline void plan_flush(struct plan *plan, bool overtakes)
{
    plan_device(plan,
                (struct device_op){.direction = FLUSH,
                                   .route = {.payload = PAYLOAD_NONE, .overtakes = overtakes}});
}

/* Moves block `offset` of the request to or from the device. Blocks that are neighbours both in
 * the request and on the device share one operation, so scattered data really costs more. Returns
 * whether it added an operation. */
static inline bool plan_transfer(struct plan *plan, struct route route, enum direction direction,
                                 uint64_t location, uint32_t offset)
{
    if (plan->device_count > 0) {
        struct device_op *last = &plan->device[plan->device_count - 1];
        if (last->location + last->blocks == location && last->offset + last->blocks == offset &&
            last->direction == direction && last->route.cause == route.cause &&
            last->route.medium == route.medium && last->route.payload == route.payload &&
            last->slot == 0 && last->stage == plan->last_stage) {
            last->blocks++;
            return false;
        }
    }
    /* The operation is built in place. A copy of a struct whose small fields have just been written
     * would stall the processor until those writes had reached the cache. */
    assert(plan->device && plan->device_count < plan->device_capacity);
    struct device_op *op = &plan->device[plan->device_count++];
    op->location = location;
    op->blocks = 1;
    op->offset = (uint16_t)offset;
    op->direction = (uint8_t)direction;
    op->urgent = false;
    op->route = route;
    op->slot = 0;
    op->stage = plan->last_stage;
    return true;
}

static inline void plan_data(struct plan *plan, enum direction direction, uint64_t location,
                             uint32_t offset)
{
    plan_transfer(plan, (struct route){0}, direction, location, offset);
}

/* Adds a read of one block that the thread waits for. */
static inline void plan_urgent_read(struct plan *plan, struct route route, uint64_t location)
{
    plan_device(plan,
                (struct device_op){location, 1, .direction = READ, .urgent = true, .route = route});
}

static inline void plan_move(struct plan *plan, uint64_t from, uint64_t to)
{
    struct route route = {CAUSE_MOVE, .payload = PAYLOAD_KEPT};
    plan_urgent_read(plan, route, from);
    plan_transfer(plan, route, WRITE, to, 0);
}
