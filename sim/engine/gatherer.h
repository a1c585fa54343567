/* The gatherer lets a run of duplicates span requests. It is a block layer just above the engine.
 *
 * It holds back a write that ends in a run too short to share, and joins to it the stream's next
 * writes for as long as they continue it. The writes go on as one when the scheme has seen enough,
 * when the stream asks for anything else, or when `runs.wait` has passed. None is complete before
 * then, so the wait is part of its latency. */
#pragma once

#include "dedup/scheme.h"
#include "kernel/event_queue.h"
#include "kernel/io.h"

extern const struct hiods_option gatherer_options[];

struct gatherer;

/* Returns NULL, with no error, if the scheme or the config has no use for one. */
struct gatherer *gatherer_create(const struct config *config, const struct scheme *scheme,
                                 bool is_under_cache, struct block_layer *below,
                                 struct event_queue *events, struct error *error);
void gatherer_destroy(struct gatherer *gatherer);
struct block_layer *gatherer_layer(struct gatherer *gatherer);
