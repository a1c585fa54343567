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
        snprintf(known + strlen(known), sizeof known - strlen(known), "%s%s", at ? " or " : "",
                 name);
    }
    error_set(error, ERROR_INPUT, "metadata.backend: a live run has %s, not %s", known, wanted);
    return NULL;
}
