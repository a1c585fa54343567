/* The virtual-time driver: a machine made of models. */
#pragma once

#include "config/config.h"
#include "driver/machine.h"

struct machine *replay_machine_create(const struct config *config, struct error *error);
