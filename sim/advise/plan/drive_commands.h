/* The commands that turn the purchased drives into a pool, or into volumes for the other systems.
 */
#pragma once

#include "advise/advise.h"

/* The drives are named DISK1, DISK2 and so on, and the SSDs likewise. */
json_t *drive_commands(const struct decision *decision);
