/* Many tenants: the config's `streams`, each a trace or a generator with its own address space,
 * merged by timestamp into one open loop. */
#pragma once

#include "config/config.h"
#include "workload/source.h"

#include <stdatomic.h>

extern const struct option streams_options[];

struct source *streams_open(const struct config *config, const atomic_bool *stop,
                            struct error *error);
