/* A generator equivalent to DEDISbench (INESC TEC and University of Minho). Each process is a lane
 * with its own random streams and its own equal slice of the span. */
#pragma once

#include "config/config.h"
#include "workload/source.h"

extern const struct option generator_options[];

struct source *generator_open(const struct config *config, struct error *error);
