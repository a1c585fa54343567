/* The config's `streams` model tenants that share the storage. Each is a trace or a generator with
 * its own address space, and all are merged by timestamp into one open loop. */
#pragma once

#include "config/config.h"
#include "workload/source.h"

#include <stdatomic.h>

/* study/schema.c declares this list, because schemes add their own keys to `stream_options`. */
#define STREAMS_KEY "streams"

extern const struct hiods_option stream_options[];

/* Returns the config's list of streams, or NULL if it has one workload. */
const json_t *streams_of(const struct config *config);
/* Reads a table of keys for the stream with this number, where each clone counts as a stream. It
 * leaves `out` alone if there is no such stream. */
void streams_read_options(const struct config *config, size_t stream,
                          const struct hiods_option *table, void *out);
/* Gives in turn the traces and configs that the streams name, and NULL past the last. */
const char *streams_file_at(const struct config *config, size_t at);

struct source *streams_open(const struct config *config, const atomic_bool *stop,
                            struct error *error);
