/* What the kernel says about storage. */
#pragma once

#include <jansson.h>
#include <stdbool.h>
#include <stdint.h>
#include <sys/stat.h>

/* Whether both are the same device or the same file, by whatever names. */
bool same_storage(const struct stat *a, const struct stat *b);

/* Whether it backs a loop device or is swap: uses that an exclusive open does not reveal. */
bool is_in_kernel_use(const struct stat *storage);

/* For a file, the device is the one that it lies on. What sysfs lacks is null. */
json_t *describe_device(const struct stat *storage, int64_t logical_block_size);
