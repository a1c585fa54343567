/* Gives the space of free blocks back to the host or the device. Call these with the lock, which
 * they release while the disk works. */
#pragma once

#include "volume/engine/engine.h"

/* Gives back one run of blocks, and returns how many it had. */
uint32_t give_back_run(struct volume *volume);
/* Gives back one run if that is due. Returns whether it did. Idle clients leave time for all. While
 * they are busy, only what their writes have had no use for is given back, at a pace that spares
 * them. */
bool give_back_if_due(struct volume *volume, int64_t now_ns, bool is_idle);
