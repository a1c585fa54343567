#include "live/real_store.h"

#include "config/registry.h"
#include "models/metadata/backend.h"

#include <string.h>

#define REAL_STORES(X)                                                                             \
    X(real_memory_store)                                                                           \
    X(real_leveldb_store)

REGISTRY(real_store_type, REAL_STORES)

const struct real_store_type real_memory_store = {.name = "memory"};

const struct real_store_type *real_store_type_of(const struct config *config, struct error *error)
{
    const char *wanted = backend_type_of(config)->name, *name;
    char known[128] = "";
    for (size_t at = 0; (name = real_store_type_name(at)); at++) {
        if (strcmp(name, wanted) == 0)
            return real_store_type_at(at);
        snprintf(known + strlen(known), sizeof known - strlen(known), "%s%s", at ? ", " : "", name);
    }
    error_set(error, ERROR_INPUT, "metadata.backend: a live run has %s or volume, not %s", known,
              wanted);
    return NULL;
}

bool real_store_open(struct real_store *store, const struct config *config, const char *parent,
                     struct error *error)
{
    return (store->type = real_store_type_of(config, error)) &&
           (!store->type->create || (store->state = store->type->create(config, parent, error)));
}

void real_store_close(struct real_store *store)
{
    if (store->state)
        store->type->destroy(store->state);
}

uint32_t real_store_stamp(struct real_store *store, const struct metadata_op *op)
{
    if (op->table >= KEYED_TABLES || op->verb == SYNC)
        return 0;
    return op->verb <= GET_MISS ? store->changes[op->table] - op->age : ++store->changes[op->table];
}

bool real_store_serve(const struct real_store *store, const struct metadata_op *op, uint32_t stamp,
                      struct error *error)
{
    return !store->state || op->table >= KEYED_TABLES ||
           store->type->serve(store->state, op, stamp, error);
}
