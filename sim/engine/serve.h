/* A request's way through the engine: to the controller, the scheme and the machine. */
#pragma once

#include "engine/engine.h"

/* The `submit` of the engine's block layer. */
bool engine_submit(struct block_layer *layer, const struct request *request, size_t following,
                   int64_t issued_ns, struct io *io);
