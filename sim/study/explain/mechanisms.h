/* Ties each time and rate of the config to the mechanism that it governs. */
#pragma once

#include "config/config.h"
#include "results/causes.h"

struct mechanism {
    enum origin origin;
    const char *keys; /* An extended glob of its times and rates. */
    /* The part of the machine whose speed those are, or CAUSES_OF_DELAY for none. */
    enum cause part;
    /* The settings that take the mechanism away, as "KEY=VALUE". With none, its times are set to 0
     * and its rates to their highest. The list ends with NULL. */
    const char *removal[3];
    bool is_inseparable; /* No settings take it away and leave the rest of the run as it was. */
};

/* Each origin has one mechanism. */
const struct mechanism *mechanism_of_origin(enum origin origin);
/* Returns NULL unless the option is a time or a rate of a mechanism. */
const struct mechanism *mechanism_of_option(const struct hiods_option *option);

/* Says whether the key is a time or a rate that delays no request by itself, such as a timer or a
 * goal. A test holds every other time and rate to having a mechanism. */
bool key_delays_nothing(const char *key);
