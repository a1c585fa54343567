#include "models/device/device.h"

#include "config/registry.h"
#include "models/device/raid5/raid5.h"

#define DEVICES(X)                                                                                 \
    X(nvme_device)                                                                                 \
    X(hdd_device)

REGISTRY(device_type, DEVICES)

struct device_options {
    int model;
    int64_t capacity;
};

#define FIELD(name) offsetof(struct device_options, name)
const struct option device_options[] = {
    {"device.model", OPTION_CHOICE, FIELD(model), "nvme", .choice = device_type_name,
     .help = "The model of the device."},
    {"device.capacity", OPTION_BYTES, FIELD(capacity), "250GB", .min = 512, .max = 4096 * TIB,
     .help = "Room for written data. A run that needs more fails."},
    {0},
};

struct device *device_create_one(const struct device_setup *setup, const struct device_type *type,
                                 uint64_t capacity_blocks)
{
    struct device *device = type->create(setup);
    if (device)
        *device = (struct device){type, capacity_blocks};
    return device;
}

struct device *device_create(const struct device_setup *setup)
{
    struct device_options options;
    config_read(setup->config, device_options, &options);
    const struct device_type *type = device_type_at((size_t)options.model);
    uint64_t blocks = (uint64_t)(options.capacity / config_general(setup->config).block_size);
    return json_is_null(config_value(setup->config, "device.raid5.disks"))
               ? device_create_one(setup, type, blocks)
               : raid5_create(setup, type, blocks);
}

void device_destroy(struct device *device)
{
    if (device)
        device->type->destroy(device);
}
