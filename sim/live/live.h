/* The real-device driver: a machine made of this computer's clock, processor and storage. It has
 * one thread, which is both the engine and the application. */
#pragma once

#include "config/config.h"
#include "driver/machine.h"
#include "live/target.h"

#include <stdatomic.h>

struct live_setup {
    struct target *target;
    int64_t bytes;               /* how much of the target to use, from its start */
    const char *metadata_folder; /* where LevelDB may keep its files */
    bool use_uring;
};

struct machine *live_machine_create(const struct config *config, const struct live_setup *setup,
                                    struct error *error);

/* Fails, naming the key, if the config asks for what a live run on this target does not have. */
bool live_supports(const struct config *config, const struct target *target, struct error *error);

/* Writes the part of the target that will be used, once through. A read of a hole or of unwritten
 * flash would otherwise cost nothing. */
bool live_precondition(const struct live_setup *setup, const atomic_bool *stop,
                       struct error *error);
