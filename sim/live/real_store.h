/* A real metadata store for a live run. It gets every get, put and delete of a plan, and has the
 * name of the `metadata.backend` that models it. */
#pragma once

#include "config/config.h"
#include "kernel/operation.h"

struct real_store_type {
    const char *name;
    /* A store may keep files in a new folder inside `parent`, which it removes when it is
     * destroyed. One that has no operations at all leaves the work to the block store's own tables.
     */
    void *(*create)(const struct config *config, const char *parent, struct error *error);
    void (*destroy)(void *store);
    bool (*serve)(void *store, const struct metadata_op *ops, size_t count, struct error *error);
};

/* Gives the registry's stores in turn, and NULL past the last. */
const struct real_store_type *real_store_type_at(size_t at);
/* Returns the real counterpart of the config's backend, or NULL with an error if it has none. */
const struct real_store_type *real_store_type_of(const struct config *config, struct error *error);
