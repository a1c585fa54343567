/* Stored results are reused only by the code that made them, which a hash of its files identifies.
 */
#pragma once

#include <stdint.h>

/* A file that cannot be read gets a random hash, so that nothing is reused. */
uint64_t hash_of_file(const char *path);
/* Writes 16 hex digits and a NUL, for this program with plug-ins whose hash is given, or is 0. */
void build_id(char *text, uint64_t plugins_hash);
