#include "models/metadata/backend.h"

#include "config/registry.h"
#include "kernel/memory.h"

#include <math.h>
#include <stdlib.h>

#define BACKENDS(X)                                                                                \
    X(memory_backend)                                                                              \
    X(leveldb_backend)

REGISTRY(backend_type, BACKENDS)

const struct option backend_options[] = {
    {"metadata.backend", OPTION_CHOICE, 0, "leveldb", .choice = backend_type_name,
     .help = "Where the Index, Reverse Index and Metadata are kept."},
    {0},
};

struct backend *backend_create(const struct backend_setup *setup)
{
    int chosen;
    config_read(setup->config, backend_options, &chosen);
    const struct backend_type *type = backend_type_at((size_t)chosen);
    struct backend *backend = allocate(1, type->size, setup->error);
    if (!backend)
        return NULL;
    *backend = (struct backend){.type = type,
                                .setup = *setup,
                                .block_size = config_general(setup->config).block_size,
                                .unawaited.holders = 1};
    if (type->init(backend))
        return backend;
    backend_destroy(backend);
    return NULL;
}

void backend_destroy(struct backend *backend)
{
    if (backend && backend->type->release)
        backend->type->release(backend);
    free(backend);
}

void backend_transfer(struct backend *backend, enum io_cause cause, enum direction direction,
                      double bytes, int64_t at_ns)
{
    const struct backend_setup *setup = &backend->setup;
    uint64_t region = setup->device->capacity_blocks + ((uint64_t)cause << 32);
    struct device_op op = {.location = region + backend->transferred[cause][direction],
                           .blocks = (uint32_t)ceil(bytes / (double)backend->block_size),
                           .direction = (uint8_t)direction,
                           .cause = (uint8_t)cause};
    backend->transferred[cause][direction] += op.blocks;
    traffic_count(setup->traffic, &op);
    device_submit(setup->device, &op, at_ns, &backend->unawaited);
}
