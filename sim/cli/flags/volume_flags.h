/* What `volume create` and `volume resize` read and print alike. */
#pragma once

#include "cli/command.h"
#include "volume/totals.h"

/* Each count is 0 if its flag was not given. */
bool read_volume_sizes(const struct arguments *arguments, const struct flag *size,
                       const struct flag *capacity, uint64_t *blocks, uint64_t *capacity_blocks,
                       struct error *error);

/* Completes the sentence that begins with `opening`. */
void print_volume_shape(const char *opening, struct volume_shape shape);
