#include "workload/input/unwrapped_file.h"

#include "base/memory.h"

#include <stdlib.h>

struct unwrapped_file *unwrapped_file_open(const char *path, struct error *error)
{
    static const atomic_bool never;
    struct unwrapped_file *file = memory_alloc(1, sizeof *file, error);
    if (file && (file->container = container_open(path, &never, error)) &&
        (container_next(file->container, error) || fail_input(error, "the archive is empty")) &&
        input_begin(&file->input, file->container, error))
        return file;
    unwrapped_file_close(file);
    return NULL;
}

void unwrapped_file_close(struct unwrapped_file *file)
{
    if (file)
        container_close(file->container);
    free(file);
}
