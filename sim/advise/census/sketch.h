/* A sketch is a census in a file. It is the bytes "\x89HIODSK\n", its version (1), and then
 * little-endian words in the order in which sketch.c transfers them, which end with a CRC-32. */
#pragma once

#include "advise/census/census.h"
#include "advise/census/sketch_file.h"
#include "capture/scan/scan.h"
#include "files/output.h"

/* With a `place`, it saves an unfinished scan that stopped there, and otherwise a whole census. */
bool sketch_save(struct census *census, const struct scan_place *place, const char *path,
                 const struct input_files *inputs, struct error *error);

/* Adds a whole census to this one, as if its data had been written next. */
bool sketch_merge(struct census *census, const char *path, struct error *error);
/* Reads an unfinished scan into an empty census. */
bool sketch_resume(struct census *census, struct scan_place *place, const char *path,
                   struct error *error);
