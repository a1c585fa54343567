/* The inside of libhiods-control, for those who write a controller.
 *
 * A controller is a table of operations, one for each kind of event, and a table of its own
 * options. Each operation updates `decision`, which keeps its values from one event to the next.
 * The library does the rest: it reads the settings, schedules the ticks, and overrules a decision
 * that the engine cannot follow. A controller may use the C library and nothing else, and its state
 * must be plain data, because a reset copies it. docs/controllers.md has a worked example. */
#pragma once

#include "config/option_row.h"
#include "hiods-control.h"

typedef void controller_handler(struct hiods_controller *controller,
                                const struct hiods_event *event);

struct controller_type {
    const char *name;
    /* The state is `size` bytes that begin with a struct hiods_controller. It starts zeroed, and
     * the options' offsets lead into it. */
    size_t size;
    const struct hiods_option *options;

    /* Every operation is optional. `init` is called once the options have been read. `arrival` sees
     * requests, and `job_asks` sees the arrivals of the background job. */
    void (*init)(struct hiods_controller *controller);
    controller_handler *start, *tick, *arrival, *job_asks, *completion;

    /* `tune` searches these ranges unless it is given others, and measures avoidable shortfall from
     * a run with the settings that starve the background job. Both lists end with NULL. */
    const char *const *tuning_ranges, *const *starving_settings;
};

enum background_mode { BACKGROUND_OFF, BACKGROUND_UNTHROTTLED, BACKGROUND_PACED };

/* Every controller has these options. */
struct controller_options {
    int policy;
    int64_t period_ns;
    int background_mode;
    int64_t target_latency_ns; /* This is UNSET if there is no bound. */
};

extern const struct hiods_option controller_options[];

struct hiods_controller {
    const struct controller_type *type;
    struct controller_options options;
    struct hiods_setup setup; /* Its settings have been read, and are NULL here. */
    struct hiods_decision decision;
};

/* Gives the registry's controllers in turn, and NULL past the last. */
const struct controller_type *controller_type_at(size_t at);
