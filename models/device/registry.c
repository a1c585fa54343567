#include "models/device/registry.h"

#include "config/registry.h"

#define DEVICES(X)                                                                                 \
    X(nvme_device)                                                                                 \
    X(hdd_device)                                                                                  \
    X(virtio_device) X(file_device)

#define ARRAYS(X) X(raid5_array) X(pool_array)

REGISTRY(device_type, DEVICES)
REGISTRY_ENTRIES(array_type, ARRAYS)

#define FIELD(name) offsetof(struct device_options, name)
const struct hiods_option device_options[] = {
    {"device.model", HIODS_CHOICE, FIELD(model), "nvme", .choice = device_type_name,
     .help = "The model of the device."},
    {"device.capacity", HIODS_BYTES, FIELD(capacity_bytes), "250GB", .min = 512, .max = 4096 * TIB,
     .help = "Room for written data. A run that needs more fails."},
    {0},
};

const struct array_type *array_type_of(const struct config *config)
{
    const struct array_type *array;
    for (size_t at = 0; (array = array_type_at(at)) && !array->is_wanted(config);)
        at++;
    return array;
}

struct device *device_create(const struct device_setup *setup)
{
    struct device_options options;
    config_read(setup->config, device_options, &options);
    const struct device_type *type = device_type_at((size_t)options.model);
    const struct array_type *array = array_type_of(setup->config);
    uint64_t blocks = (uint64_t)(options.capacity_bytes / config_general(setup->config).block_size);
    return (array ? array->create : device_create_one)(setup, type, blocks);
}
