/* Keeps account of what a download holds beside its traces, so that nothing is left out unnoticed.
 */
#pragma once

#include "base/base.h"

/* It starts zeroed. */
struct omissions {
    uint64_t cut_tars, links, files;
    char names[512]; /* These are the first of the files, with commas between. */
};

void omissions_add_file(struct omissions *omissions, const char *path);
void omissions_add_all(struct omissions *omissions, const struct omissions *more);

/* Says whether the name shows the file to be no trace, and if so adds it, unless it is hidden. */
bool omit_by_name(struct omissions *omissions, const char *path);
