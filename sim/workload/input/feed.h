/* Where a layer of a container gets its wrapped bytes from. */
#pragma once

#include "base/base.h"
#include "base/error.h"

#include <sys/types.h>

/* Small enough that text is parsed while it is still in the processor's cache. */
enum { READ_SIZE = 128 * KIB };

struct feed {
    /* Reads 1 to READ_SIZE bytes, or none at the end. Returns -1 on an error. */
    ssize_t (*read)(void *owner, char *buffer, struct error *error);
    void *owner;
};
