/* Creates a run's controller from its config. It passes the settings as text, as a real system
 * does to libhiods-control. */
#pragma once

#include "control/in_config.h"
#include "dedup/scheme.h"
#include "engine/machine.h"

struct hiods_controller *controller_create(const struct config *config, const struct scheme *scheme,
                                           const struct machine *machine);
