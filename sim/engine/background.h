/* Runs the scheme's background job and the controller's ticks, between the requests. */
#pragma once

#include "engine/engine.h"

/* Creates the workers, and registers their events and the tick's. */
bool background_init(struct engine *engine);
/* Starts the controller and the job, for the first request or the first after a long silence. */
void background_start(struct engine *engine);
/* Follows what the controller or the scheme wants after a request that ends at `finish_ns`. */
void background_after_request(struct engine *engine, int64_t finish_ns);
/* Takes one step of the job, for this worker. */
bool background_step(struct engine *engine, size_t worker, int64_t now_ns, struct service *service);

static inline bool controller_wakes_job(const struct engine *engine)
{
    return engine->job_is_enabled && engine->has_controller && !engine->scheme->job->call;
}
