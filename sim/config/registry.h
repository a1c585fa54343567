/* A registry of built-in components. Given a list macro with one line for each,
 *
 *     #define DEVICES(X) X(nvme_device) X(hdd_device)
 *     REGISTRY(device_type, DEVICES)
 *
 * defines `device_type_at`, which gives NULL past the last, and `device_type_name`, for the option
 * that chooses among them. */
#pragma once

#include "base/base.h"

#define REGISTRY_DECLARE(symbol) symbol,
#define REGISTRY_ADDRESS(symbol) &(symbol),

/* This defines only the first of the two, for components that no option chooses by name. */
#define REGISTRY_ENTRIES(type, LIST)                                                               \
    extern const struct type LIST(REGISTRY_DECLARE) type##_list_end;                               \
                                                                                                   \
    const struct type *type##_at(size_t at)                                                        \
    {                                                                                              \
        static const struct type *const entries[] = {LIST(REGISTRY_ADDRESS)};                      \
        return at < COUNT_OF(entries) ? entries[at] : NULL;                                        \
    }

#define REGISTRY(type, LIST)                                                                       \
    REGISTRY_ENTRIES(type, LIST)                                                                   \
                                                                                                   \
    static const char *type##_name(size_t at)                                                      \
    {                                                                                              \
        return type##_at(at) ? type##_at(at)->name : NULL;                                         \
    }
