/* The engine tells its controller what happens, and follows the decisions, through these functions.
 */
#pragma once

#include "engine/engine.h"

/* Completes the event with the engine's state, tells the controller, and takes up its mode. */
void engine_tell_controller(struct engine *engine, enum hiods_event_kind kind, int64_t time_ns,
                            struct hiods_event *event);
void engine_tell_arrival(struct engine *engine, struct hiods_event *work);
/* Tells of the end of a request or a background step, and before it what that work found. */
void engine_tell_completion(struct engine *engine, struct hiods_event *work,
                            const struct service *service);
