/* The engine hands each plan to the machine here, and accounts for the time of its stages. */
#pragma once

#include "engine/engine.h"

/* `request` and `parent` are NULL for background work. Otherwise `parent` finishes when the request
 * may be acknowledged. */
bool engine_execute(struct engine *engine, const struct request *request, const struct plan *plan,
                    struct io *parent, struct service *service);
void engine_release_plans(struct engine *engine);
