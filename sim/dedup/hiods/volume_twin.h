/* The volume's twin is HIODS as `hiods-sim volume` runs it. Unlike the thesis's engine, a volume
 * compares a duplicate's bytes before it shares them, writes a request's new blocks with one call,
 * answers a read of what was never written with zeros, and cannot see its clients' queues.
 * models/metadata/volume.c models its tables. */
#pragma once

#include "dedup/scheme.h"

/* Changes a new scheme into its twin on a volume. A scheme other than HIODS keeps its own writes
 * and its own job. */
void volume_twin_adopt(struct scheme *scheme, const struct config *config);
