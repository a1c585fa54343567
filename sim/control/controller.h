/* The inside of libhiods-control.
 *
 * A controller, built in or loaded, is a hiods_controller_type. The library does the rest: it reads
 * the settings, schedules the ticks, and overrules a decision that the engine cannot follow. */
#pragma once

#include "config/option_row.h"

/* Every controller has these options. */
struct controller_options {
    int policy;
    int64_t period_ns;
    int background_mode;
    int64_t target_latency_ns; /* This is UNSET if there is no bound. */
};

/* The first row chooses the controller. */
extern const struct hiods_option controller_options[];

/* Gives the built-in controllers in turn, and NULL past the last. */
const struct hiods_controller_type *built_in_controller(size_t at);

/* Works as hiods_control_create does, for a given controller and settings that are known to be
 * valid. Returns NULL if memory is short. */
struct hiods_controller *controller_start(const struct hiods_controller_type *type,
                                          const struct hiods_setup *setup);
