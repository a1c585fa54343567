/* The engine's own thread. It runs the background job as the controller allows, commits what
 * clients have not flushed, and gives the space of free blocks back while they are idle. */
#pragma once

#include "volume/engine.h"

void job_stop(struct volume *volume);
