/* Carries out the plans of a scheme that keeps many in flight, which dedup/pipeline.h describes. It
 * takes the place of engine_execute for such a scheme, and no other scheme passes through it. */
#pragma once

#include "engine/engine.h"

/* Returns NULL on an error. */
struct pipeline *pipeline_create(struct engine *engine);
void pipeline_destroy(struct pipeline *pipeline);

/* The arguments are those of engine_execute. */
bool pipeline_execute(struct pipeline *pipeline, const struct request *request, struct io *parent,
                      struct service *service);
