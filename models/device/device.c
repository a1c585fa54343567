#include "models/device/device.h"

struct device *device_create_one(const struct device_setup *setup, const struct device_type *type,
                                 uint64_t capacity_blocks)
{
    struct device_setup sized = *setup;
    sized.capacity_blocks = capacity_blocks;
    struct device *device = type->create(&sized);
    if (device) {
        device->type = type;
        device->capacity_blocks = capacity_blocks;
    }
    return device;
}

void device_destroy(struct device *device)
{
    if (device)
        device->type->destroy(device);
}
