#include "models/metadata/backend.h"

#include "base/memory.h"
#include "config/profile.h"
#include "config/registry.h"

#include <math.h>
#include <stdlib.h>

#define BACKENDS(X)                                                                                \
    X(memory_backend)                                                                              \
    X(leveldb_backend)                                                                             \
    X(dtb_backend)                                                                                 \
    X(cbt_backend) X(volume_backend)

REGISTRY(backend_type, BACKENDS)

const struct hiods_option backend_options[] = {
    {"metadata.backend", HIODS_CHOICE, 0, "leveldb", .choice = backend_type_name,
     .help = "Where the Index, Reverse Index and Metadata are kept."},
    {"metadata.device", HIODS_FILE, offsetof(struct backend_options, device),
     .built_in = PROFILE_BUILT_IN,
     .help =
         "A hardware profile whose device holds the metadata. If null, the data's device does."},
    {0},
};

const struct backend_type *backend_offered(const struct config *config, size_t at)
{
    return config_plugins(config) ? config_plugins(config)->backends[at] : backend_type_at(at);
}

struct backend_options backend_options_of(const struct config *config)
{
    struct backend_options options;
    const struct plugins *plugins = config_plugins(config);
    config_read(config, plugins ? plugins->backend_options : backend_options, &options);
    return options;
}

const struct backend_type *backend_type_of(const struct config *config)
{
    return backend_offered(config, (size_t)backend_options_of(config).type);
}

struct backend *backend_create(const struct backend_setup *setup)
{
    const struct backend_type *type = backend_type_of(setup->config);
    struct backend *backend = memory_alloc(1, type->size, setup->error);
    if (!backend)
        return NULL;
    *backend = (struct backend){.type = type,
                                .setup = *setup,
                                .block_size = config_general(setup->config).block_size,
                                .unawaited = {.holders = 1, .use = USE_METADATA}};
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

void backend_transfer(struct backend *backend, uint8_t cause, enum direction direction,
                      double bytes, int64_t at_ns)
{
    const struct backend_setup *setup = &backend->setup;
    assert(cause >= FIRST_BACKEND_CAUSE && cause < FIRST_BACKEND_CAUSE + OWN_CAUSES);
    uint64_t *transferred = &backend->transferred[cause - FIRST_BACKEND_CAUSE][direction];
    uint64_t region = setup->data_blocks + ((uint64_t)cause << 32);
    struct device_op op = {.location = region + *transferred,
                           .blocks = (uint32_t)ceil(bytes / (double)backend->block_size),
                           .direction = (uint8_t)direction,
                           .route = {cause, .payload = PAYLOAD_NONE}};
    *transferred += op.blocks;
    traffic_count(setup->traffic, &op);
    backend->unawaited.visit.busy_ns = 0;
    device_submit(setup->device, &op, at_ns, &backend->unawaited);
}

void backend_flush(struct backend *backend, int64_t at_ns)
{
    backend->unawaited.visit.busy_ns = 0;
    device_flush(backend->setup.device, at_ns, &backend->unawaited);
}

int64_t backend_wait_for(struct backend *backend, uint8_t cause, enum direction direction,
                         uint64_t offset, uint64_t bytes, int64_t at_ns)
{
    const struct backend_setup *setup = &backend->setup;
    uint64_t size = (uint64_t)backend->block_size, region = max_u64(1, setup->data_blocks / 64);
    /* Page numbers that are only names fold into a region of a plausible size. */
    uint64_t place = offset / size >> 32 ? scramble(offset) % region : offset / size;
    struct device_op op = {setup->data_blocks + place, (uint32_t)((bytes + size - 1) / size),
                           .direction = (uint8_t)direction, .urgent = true,
                           .route = {cause, .payload = PAYLOAD_NONE}};
    traffic_count(setup->traffic, &op);
    backend->awaits_device = true;
    bool has_stalled;
    int64_t finish_ns = device_wait_for(setup->device, &op, USE_METADATA, at_ns, &has_stalled);
    if (has_stalled && finish_ns > backend->drive_stall_ends_ns) {
        backend->drive_stall_ns += finish_ns - max_i64(at_ns, backend->drive_stall_ends_ns);
        backend->drive_stall_ends_ns = finish_ns;
    }
    return finish_ns;
}
