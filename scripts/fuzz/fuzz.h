/* What the libFuzzer targets share. */
#pragma once

#include "catalog/schema.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* The path of a file in memory that holds the input. */
static inline const char *file_of(const uint8_t *data, size_t size)
{
    static int fd;
    static char path[32];
    if (fd == 0)
        snprintf(path, sizeof path, "/proc/self/fd/%d", fd = memfd_create("input", 0));
    if (ftruncate(fd, 0) != 0 || pwrite(fd, data, size, 0) != (ssize_t)size)
        abort();
    return path;
}

static inline const struct config *defaults(void)
{
    static struct config *config;
    return config ? config : (config = config_create(full_schema, NULL, &(struct error){0}));
}
