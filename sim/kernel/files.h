/* These functions write the program's output files. */
#pragma once

#include "kernel/error.h"

#include <stdio.h>

bool make_parent_folders(const char *path, struct error *error);
const char *temporary_folder(void);

/* An output is written to a temporary file, which replaces `path` only once it is complete. A
 * failure therefore leaves the old file intact. */
struct output {
    FILE *file;
    const char *path;
    /* `temporary` is NULL if `path` is a device, a pipe or a symbolic link to an existing file.
     * Those are written directly. */
    char *temporary;
};

bool output_open(struct output *output, const char *path, struct error *error);
/* Puts the file in place if `ok` is true and every write succeeded. Otherwise it removes the
 * temporary file and returns false. */
bool output_close(struct output *output, bool ok, struct error *error);
