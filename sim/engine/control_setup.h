/* Creates a run's controller from its config. It goes through the public interface of
 * libhiods-control, as a real system would. */
#pragma once

#include "control/controller.h"
#include "dedup/scheme.h"
#include "engine/machine.h"

struct controller_options controller_options_of(const struct config *config);
const struct controller_type *controller_type_of(const struct config *config);

struct hiods_controller *controller_create(const struct config *config, const struct scheme *scheme,
                                           const struct machine *machine);
