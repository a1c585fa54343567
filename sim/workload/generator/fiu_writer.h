/* This writes a generated workload as an FIU trace. */
#pragma once

#include "workload/source.h"

#include <stdio.h>

/* Lanes are merged by the time at which each request is due. A phase at peak load has no times of
 * its own, and is written at `peak_iops`. */
bool fiu_write(struct source *source, int64_t block_size, double peak_iops, FILE *out,
               struct error *error);
