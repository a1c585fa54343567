#include "dedup/scheme.h"

#include "config/registry.h"
#include "kernel/memory.h"

#include <inttypes.h>
#include <stdlib.h>

#define SCHEMES(X)                                                                                 \
    X(native_scheme)                                                                               \
    X(inline_scheme)                                                                               \
    X(offline_scheme)                                                                              \
    X(hiods_scheme)

REGISTRY(scheme_type, SCHEMES)

const struct option scheme_options[] = {
    {"scheme", OPTION_CHOICE, 0, "hiods", .choice = scheme_type_name,
     .help = "The deduplication scheme."},
    {0},
};

const struct scheme_type *scheme_type_of(const struct config *config)
{
    int chosen;
    config_read(config, scheme_options, &chosen);
    return scheme_type_at((size_t)chosen);
}

struct scheme *scheme_create(const struct config *config, uint64_t capacity_blocks,
                             struct error *error)
{
    const struct scheme_type *type = scheme_type_of(config);
    struct scheme *scheme = allocate(1, type->size, error);
    if (!scheme)
        return NULL;
    scheme->type = type;
    scheme->mode = type->dedups_inline    ? MODE_INLINE
                   : type->dedups_offline ? MODE_OFFLINE
                                          : MODE_NONE;
    if (store_init(&scheme->store, config, capacity_blocks, error) &&
        (!type->init || type->init(scheme, config, error)))
        return scheme;
    scheme_destroy(scheme);
    return NULL;
}

void scheme_destroy(struct scheme *scheme)
{
    if (!scheme)
        return;
    if (scheme->type->release)
        scheme->type->release(scheme);
    store_release(&scheme->store);
    free(scheme);
}

const struct plan *scheme_serve(struct scheme *scheme, const struct request *request,
                                int64_t now_ns, struct error *error)
{
    scheme->now_ns = now_ns;
    if (!store_begin(&scheme->store, request->blocks, error))
        return NULL;
    if (request->direction == READ)
        scheme->type->read(scheme, request);
    else if (!scheme->type->write(scheme, request, error))
        return NULL;
    return &scheme->store.plan;
}

const struct plan *scheme_background(struct scheme *scheme, int64_t now_ns, struct error *error)
{
    scheme->now_ns = now_ns;
    if (!store_begin(&scheme->store, 1, error))
        return NULL;
    scheme->type->background(scheme);
    return &scheme->store.plan;
}

bool scheme_fail_full(const struct scheme *scheme, struct error *error)
{
    return fail_run(error,
                    "the device is full: all its %" PRIu64 " blocks hold data, %" PRIu64
                    " of them not yet deduplicated; raise device.capacity",
                    store_physical_blocks(&scheme->store), scheme->dirty_blocks);
}
