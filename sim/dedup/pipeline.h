/* A pipelined scheme keeps many plans in flight, as dm-vdo and OpenZFS do, and must know when they
 * end. Only such a scheme may give a plan the following, which engine/pipeline.c carries out:
 *
 * - Stages, each of which begins once the device has finished the one before.
 * - A ticket, which the scheme gets back with the plan's end.
 * - A gate, at which the plan waits after its first stage until the scheme opens it.
 * - Room in a write buffer, so that a write is acknowledged before its plan is done.
 * - A sleep in a write throttle.
 *
 * Its job keeps a timetable (`due_ns` in struct job_type), and no controller has a say in that. */
#pragma once

#include "base/base.h"

struct scheme;

struct pipeline_type {
    /* How many blocks of writes may have been acknowledged before their plans are done. */
    uint32_t buffer_blocks;
    /* Optional. Is called when the scheme has nothing more to add to a plan. */
    void (*end_plan)(struct scheme *scheme);
    /* Learns when a plan that had a ticket ends. That may be ahead of the clock. */
    void (*plan_done)(struct scheme *scheme, uint64_t ticket, int64_t finish_ns);
    /* Returns when a plan may pass this gate, or NEVER until a later `plan_done` shows that. */
    int64_t (*gate_opens_ns)(const struct scheme *scheme, uint64_t gate);
};
