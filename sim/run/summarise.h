/* Turns what the application and the engine counted into the run's result. */
#pragma once

#include "engine/engine.h"
#include "measure/meter.h"
#include "models/host/page_cache.h"
#include "run/application.h"

/* `cache` may be NULL. */
void summarise_run(const struct application *application, const struct page_cache *cache,
                   const struct engine *engine, const struct meter *meter,
                   const struct config *config, struct result *result);
