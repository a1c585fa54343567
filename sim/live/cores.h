/* A live run keeps its own thread on one core, and leaves the others to its helpers or its server.
 *
 * An operation costs more or less by whether the device interrupts the thread's own core, so the
 * thread stays on one, as SPDK's does. It takes the last, since the kernel's own work favours the
 * first. */
#pragma once

#include <sched.h>
#include <stdbool.h>

struct cores {
    bool is_known;
    cpu_set_t allowed, own, others; /* With only one core, `others` has that one too. */
};

struct cores cores_of_thread(void);
/* Moves the calling thread to one of the three sets. Threads and processes that it starts inherit
 * that. */
void cores_move_to(const struct cores *cores, const cpu_set_t *set);
