/* Files that the program writes for the user. */
#pragma once

#include "kernel/error.h"

#include <stdio.h>

bool make_parent_folders(const char *path, struct error *error);

/* A file that takes the place of `path` only once it is complete, so a failure loses nothing. */
struct output {
    FILE *file;
    const char *path;
    char *temporary; /* NULL when `path` is a device or a pipe, which is written directly */
};

bool output_open(struct output *output, const char *path, struct error *error);
/* Keeps the file if `ok` and every write worked, and otherwise removes it. */
bool output_close(struct output *output, bool ok, struct error *error);
