/* A worked example of a controller, which docs/guide-engineer.md explains. A write that has had to
 * wait is served offline, and the background job runs only once requests have stopped for a while.
 */
#include <hiods-plugin.h>

struct queue_delay {
    int64_t longest_wait_ns, quiet_ns;
    int64_t last_exit_ns;
};

#define DAY_NS 86400e9
#define FIELD(name) offsetof(struct queue_delay, name)
static const struct hiods_option options[] = {
    {"controller.queue_delay.wait", HIODS_DURATION, FIELD(longest_wait_ns), "1ms", .max = DAY_NS,
     .help = "A write that has waited longer than this is served offline."},
    {"controller.queue_delay.quiet", HIODS_DURATION, FIELD(quiet_ns), "1ms", .max = DAY_NS,
     .help = "The background job runs once there has been no request for this long."},
    {0},
};

static void arrival(void *state, const struct hiods_event *event, struct hiods_decision *decision)
{
    struct queue_delay *controller = state;
    bool is_late = event->time_ns - event->issued_ns > controller->longest_wait_ns;
    if (event->work == HIODS_WRITE)
        decision->mode = is_late ? HIODS_OFFLINE : HIODS_INLINE;
}

static void job_asks(void *state, const struct hiods_event *event, struct hiods_decision *decision)
{
    (void)event;
    struct queue_delay *controller = state;
    decision->not_before_ns = controller->last_exit_ns + controller->quiet_ns;
}

static void completion(void *state, const struct hiods_event *event,
                       struct hiods_decision *decision)
{
    (void)decision;
    if (event->work != HIODS_BACKGROUND)
        ((struct queue_delay *)state)->last_exit_ns = event->time_ns;
}

static const struct hiods_controller_type queue_delay = {
    .name = "queue-delay",
    .state_size = sizeof(struct queue_delay),
    .options = options,
    .arrival = arrival,
    .job_asks = job_asks,
    .completion = completion,
};

static const struct hiods_controller_type *const controllers[] = {&queue_delay, NULL};

const struct hiods_plugin hiods_plugin = {HIODS_PLUGIN_VERSION, .controllers = controllers};
