/* A worked example of a controller, which docs/controllers.md explains. A write that has had to
 * wait is served offline, and the background job runs only once requests have stopped for a while.
 */
#include "control/controller.h"

struct queue_delay {
    struct hiods_controller controller;
    int64_t longest_wait_ns, quiet_ns;
    int64_t last_exit_ns;
};

#define FIELD(name) offsetof(struct queue_delay, name)
static const struct hiods_option options[] = {
    {"controller.queue_delay.wait", HIODS_DURATION, FIELD(longest_wait_ns), "1ms", .max = DAY,
     .help = "A write that has waited longer than this is served offline."},
    {"controller.queue_delay.quiet", HIODS_DURATION, FIELD(quiet_ns), "1ms", .max = DAY,
     .help = "The background job runs once there has been no request for this long."},
    {0},
};

static void arrival(struct hiods_controller *controller, const struct hiods_event *event)
{
    struct queue_delay *state = (struct queue_delay *)controller;
    bool is_late = event->time_ns - event->issued_ns > state->longest_wait_ns;
    if (event->work == HIODS_WRITE)
        controller->decision.mode = is_late ? HIODS_OFFLINE : HIODS_INLINE;
}

static void job_asks(struct hiods_controller *controller, const struct hiods_event *event)
{
    (void)event;
    struct queue_delay *state = (struct queue_delay *)controller;
    controller->decision.not_before_ns = state->last_exit_ns + state->quiet_ns;
}

static void completion(struct hiods_controller *controller, const struct hiods_event *event)
{
    if (event->work != HIODS_BACKGROUND)
        ((struct queue_delay *)controller)->last_exit_ns = event->time_ns;
}

const struct controller_type queue_delay_controller = {
    .name = "queue-delay",
    .size = sizeof(struct queue_delay),
    .options = options,
    .arrival = arrival,
    .job_asks = job_asks,
    .completion = completion,
};
