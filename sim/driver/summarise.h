/* Turns what the application and the engine counted into the run's result. */
#pragma once

#include "driver/application.h"
#include "driver/engine.h"

void summarise(const struct application *application, const struct engine *engine,
               const struct config *config, struct result *result);
