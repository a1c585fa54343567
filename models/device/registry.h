/* The device models and the arrays that can be built of them, and the choice among them by config.
 */
#pragma once

#include "models/device/device.h"

struct device_options {
    int model;
    int64_t capacity_bytes;
};

extern const struct hiods_option device_options[];

/* Each of these gives its registry's entries in turn, and NULL past the last. */
const struct device_type *device_type_at(size_t at);
const struct array_type *array_type_at(size_t at);

/* Returns the kind of array that the config asks for, or NULL if it has a single device. */
const struct array_type *array_type_of(const struct config *config);

struct device *device_create(const struct device_setup *setup);
