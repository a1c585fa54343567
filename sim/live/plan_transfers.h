/* Turns a plan's device operations into real transfers, and counts what a live run cannot do. */
#pragma once

#include "live/state.h"

/* Returns a transfer of these blocks that is not yet started, or NULL on an error. */
struct transfer *prepare_blocks(struct live *live, enum direction direction, uint64_t location,
                                size_t blocks);

/* Starts the plan's reads, writes, trims and flush. The thread waits only for urgent reads. */
bool send_to_device(struct live *live, const struct request *request, const struct plan *plan,
                    struct io *io, struct service *service);

void warn_of_what_was_left_out(const struct live *live, json_t *warnings);
