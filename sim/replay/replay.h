/* The replay machine carries out a scheme's plans on models, in virtual time.
 *
 * A plan takes the engine thread that is free first. The thread is charged for hashing and copying
 * by the CPU model, then for the metadata operations by the backend, and then for submitting each
 * device operation. It waits only for urgent operations and remote calls; the other operations
 * finish later, through the request's io. The thread's times are computed as soon as the plan
 * arrives, so they need no events, and the clock jumps from one event to the next. */
#pragma once

#include "config/config.h"
#include "engine/machine.h"

struct machine *replay_machine_create(const struct config *config, struct error *error);
