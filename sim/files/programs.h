/* Finds and runs the other programs that this one uses. */
#pragma once

#include "base/error.h"

#include <stdio.h>

bool program_is_installed(const char *name);

struct invocation {
    const char *const *words; /* The first is looked up on the PATH, and the list ends with NULL. */
    const char *folder;       /* It runs here, or with NULL in the current folder. */
    const char *input;        /* This file is its standard input, which with NULL is empty. */
    FILE *out;
};

/* Runs a program to its end, with no shell. If it fails, the error is the last line that it wrote
 * to standard error. Its output passes through a pipe, so that a failed write shows in `out` even
 * if the program would not notice. */
bool program_run(struct invocation invocation, struct error *error);
/* Does the same, but the program cannot open a socket. It is for a tool that would follow a URL in
 * a file that the user has not read. */
bool program_run_offline(struct invocation invocation, struct error *error);
