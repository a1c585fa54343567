/* The files that a command reads, which none of its outputs may replace.
 *
 * Files are compared by device and inode, so no link or other spelling of a path gets past. */
#pragma once

#include "base/error.h"

#include <stddef.h>

enum input_kind {
    INPUT_FILE,     /* If it is a folder, every file under it is an input. "-" is standard input. */
    INPUT_SCANNED,  /* This is the same, but a binary trace under the folder may be replaced. */
    INPUT_DATABASE, /* It need not exist yet, and its journal counts too. */
};

/* A zeroed set is empty. */
struct input_files {
    struct input_file {
        char *path;
        enum input_kind kind;
    } * all;
    size_t count, capacity;
};

bool input_files_add(struct input_files *inputs, const char *path, enum input_kind kind,
                     struct error *error);
void input_files_release(struct input_files *inputs);

/* Fails if writing to `path` would replace one of the inputs, or any results database. */
bool input_files_spare(const struct input_files *inputs, const char *path, struct error *error);

/* Says whether the file is a binary trace, which may be compressed with gzip. */
bool is_binary_trace_file(const char *path);
