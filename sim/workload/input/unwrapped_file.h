/* The bytes of one file, whatever compresses it. Of an archive it gives the first member. */
#pragma once

#include "workload/input/input.h"

struct unwrapped_file {
    struct container *container;
    struct input input; /* It has read some way into the file. */
};

/* Returns NULL on an error, which lacks the path. */
struct unwrapped_file *unwrapped_file_open(const char *path, struct error *error);
void unwrapped_file_close(struct unwrapped_file *file);
