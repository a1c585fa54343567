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
    void (*destroy)(void *state);
    /* A put stores `stamp`, and a get must find it. Several threads may call this at once, for
     * different keys. */
    bool (*serve)(void *state, const struct metadata_op *op, uint32_t stamp, struct error *error);
};

/* This starts zeroed, and then serves every operation by doing nothing. */
struct real_store {
    const struct real_store_type *type;
    void *state;
    uint32_t changes[KEYED_TABLES];
};

/* Gives the registry's stores in turn, and NULL past the last. */
const struct real_store_type *real_store_type_at(size_t at);
/* Returns the real counterpart of the config's backend, or NULL with an error if it has none. */
const struct real_store_type *real_store_type_of(const struct config *config, struct error *error);

bool real_store_open(struct real_store *store, const struct config *config, const char *parent,
                     struct error *error);
void real_store_close(struct real_store *store);

/* An entry's stamp is the number of the put that wrote it. Ask for each operation's in the order of
 * the plans. The operations may then be served in any order that keeps that of each key. */
uint32_t real_store_stamp(struct real_store *store, const struct metadata_op *op);
bool real_store_serve(const struct real_store *store, const struct metadata_op *op, uint32_t stamp,
                      struct error *error);
