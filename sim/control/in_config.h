/* The controller that a config names. This is for hiods-sim, and no part of libhiods-control. */
#pragma once

#include "config/component.h"
#include "control/controller.h"

struct controller_options controller_options_of(const struct config *config);
const struct hiods_controller_type *controller_type_of(const struct config *config);
