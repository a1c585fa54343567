/* The engine hands each plan to the machine here, and ends its request when the device is done. */
#pragma once

#include "engine/engine.h"

/* `request` and `parent` are NULL for background work. Otherwise `parent` finishes when the request
 * may be acknowledged. */
bool engine_execute(struct engine *engine, const struct request *request, const struct plan *plan,
                    struct io *parent, struct service *service);

/* The steps of engine_execute, of which pipeline.c builds its own. */

/* Opens an io of `size` bytes that begin with a struct plan_io. Returns NULL on an error. */
void *plan_open(struct engine *engine, const struct request *request, size_t size,
                void (*done)(struct io *io));
/* Call these two once a thread has had its turn at the plan. A `parent` then waits for the plan.
 * The thread was free from `idle_ns`. */
void plan_note_sent(struct engine *engine, const struct plan *plan, struct plan_io *sent,
                    struct io *parent, const struct service *service);
void plan_report_turn(struct engine *engine, const struct request *request, const struct plan *plan,
                      const struct plan_io *sent, const struct service *service, int64_t idle_ns);
/* Closes the plan's io, and lets go of its request. */
void plan_end(struct io *io);
