/* Recognises a sketch, and checks its bytes, whether it is plain or was compressed for a transfer.
 */
#pragma once

#include "workload/input/unwrapped_file.h"

enum { SKETCH_VERSION = 3 };

/* Says whether the file is meant as a sketch, even a damaged one: by its name, by its first word,
 * or by a checksum that is right but for that word. */
bool is_sketch(const char *path);

/* Fails unless the whole file passes its checksum. No field is believed before that. */
bool sketch_verify(const char *path, struct error *error);
