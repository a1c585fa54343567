/* The files, folders and pipes that the user names as a trace. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

struct trace_files {
    const char *const *paths;
    size_t count;
};

/* Returns false if any of them is a pipe. */
bool trace_files_can_be_reread(struct trace_files files);
