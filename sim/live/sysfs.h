/* These functions ask the kernel about a device or a file. */
#pragma once

#include <jansson.h>
#include <stdbool.h>
#include <stdint.h>
#include <sys/stat.h>

/* Describes the device, or for a file the device that holds it. A field that sysfs lacks is
 * null. */
json_t *describe_device(const struct stat *storage, int64_t logical_block_size);

/* Returns the read-ahead of the device that was so described, or Linux's default if it has none. */
double read_ahead_bytes_of(const json_t *description);
/* Returns how much memory the page cache may grow to. */
double available_memory_bytes(void);
