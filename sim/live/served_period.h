/* Watches a volume while it is served, and makes the result of a run from what its status shows. */
#pragma once

#include "results/result.h"
#include "volume/host/folder.h"

struct served_period;

/* The config and the path must outlive it. */
struct served_period *served_period_create(const struct config *config, const char *path,
                                           struct error *error);
void served_period_destroy(struct served_period *period);

/* Call this often, from when the server is ready. */
void served_period_look(void *context);
/* Returns NULL if the volume was never served. The result belongs to the period. */
const struct result *served_period_finish(struct served_period *period);
