/* The engine's own thread. It runs the background job as the controller allows, commits what
 * clients have not flushed, takes checkpoints, gives the space of free blocks back, and rebuilds a
 * damaged Index. */
#pragma once

#include "volume/engine/engine.h"

void job_stop(struct volume *volume);
