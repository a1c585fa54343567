/* What a volume can tell its controller of a request. The volume's twin in the simulator tells it
 * the same, since NBD does not say how a request came about, or how long it waited in the client.
 */
#pragma once

#include "base/base.h"
#include "hiods-control.h"

/* A reply and the next request may spend this long in the socket and in the scheduler's queues. The
 * controller must not take that for a client that has paused, whose debt it would write off. */
#define LONGEST_TRANSIT_NS (50 * MILLISECOND)

/* With a goal for the rate, clients count as a closed loop that must reach it. Without one, the
 * goal is to let no backlog stand. The event's `device_ns` is then for the arrival alone. */
static inline void describe_arrival(struct hiods_event *event, double target_iops,
                                    int64_t entered_ns, int64_t backlog_began_ns,
                                    int64_t last_exit_ns)
{
    bool has_goal = target_iops > 0;
    event->origin = has_goal ? HIODS_CLOSED_LOOP : HIODS_OPEN_LOOP;
    event->issued_ns = has_goal ? entered_ns : backlog_began_ns;
    event->device_ns =
        has_goal ? max_i64(0, min_i64(entered_ns - last_exit_ns, LONGEST_TRANSIT_NS)) : 0;
}
