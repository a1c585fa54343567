/* A real LevelDB for each table, which gets every get, put and delete of a plan.
 *
 * An entry's value is the number of the put that wrote it. Each get is held to the block store's
 * own answer, so a store that lost or mixed up an entry fails the run. */
#pragma once

#include "config/config.h"
#include "kernel/operation.h"

struct real_leveldb;

/* The databases live in a new folder inside `parent`, which is removed with them. */
struct real_leveldb *real_leveldb_create(const struct config *config, const char *parent,
                                         struct error *error);
void real_leveldb_destroy(struct real_leveldb *store);

bool real_leveldb_serve(struct real_leveldb *store, const struct metadata_op *ops, size_t count,
                        struct error *error);
