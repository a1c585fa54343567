/* A plan that the machine has been given, until the device has finished it. */
#pragma once

#include "kernel/event_queue.h"
#include "kernel/io.h"
#include "kernel/operation.h"

struct plan_io {
    struct io io;
    struct io *request;  /* This finishes with the plan, unless it is NULL. */
    int64_t sent_ns;     /* The thread had handed the device operations over by this time. */
    int64_t handover_ns; /* The request ends this long after the plan. */
    uint64_t ticket, gate;
    struct plan_io *next_at_gate;
    bool is_background;
    bool is_displaced; /* `request` is a later write, which waits for this one's room in the buffer.
                        */
    struct buffered_write *buffered; /* The plan's end frees this room in the write buffer. */

    /* The stages that have not begun have these operations, from `next_op` on. */
    struct device_op *later_ops;
    size_t next_op, op_count, op_capacity;
    bool flushes_last;
    struct event next_stage;
};
