/* Every file that the program writes, apart from the results database, is an output.
 *
 * An output never replaces one of the command's inputs. It is written under a temporary name, and
 * takes the old file's place only once it is complete and on disk, so a command that fails leaves
 * the old file whole. A symbolic link stays, and the file that it leads to is replaced. A pipe, a
 * terminal or /dev/stdout is written directly. */
#pragma once

#include "files/input_files.h"

#include <limits.h>
#include <stdio.h>

struct output {
    FILE *file;
    const char *path;
    int fd;        /* This stays open after `file`, which may be a compressor, is closed. */
    bool replaces; /* There is an old file. */
    char target[PATH_MAX],
        temporary[PATH_MAX]; /* The second is "" once nothing is left to rename. */
};

bool output_open(struct output *output, const char *path, const struct input_files *inputs,
                 struct error *error);

/* Fails if the output could not be opened. It leaves nothing behind but the folders above it, and
 * does not open a pipe, whose reader would take that for the whole output. */
bool output_check(const char *path, const struct input_files *inputs, struct error *error);

/* Gives an unfinished output its real name at once, unless that would replace an old file. It is
 * for a recording, which is worth having even if the program is killed. */
bool output_publish_if_new(struct output *output, struct error *error);

/* Puts the file in place if `ok` is true and every write succeeded. Otherwise it removes the
 * temporary file and returns false. */
bool output_close(struct output *output, bool ok, struct error *error);

/* Closes the output of a command that failed, and keeps both it and the old file. Returns the path
 * at which it was left. */
const char *output_set_aside(struct output *output);
