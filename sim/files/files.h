/* Helpers for paths and descriptors. */
#pragma once

#include "base/error.h"

#include <stdint.h>
#include <sys/stat.h>

bool make_parent_folders(const char *path, struct error *error);
const char *temporary_folder(void);
/* Makes a new, private folder in TMPDIR, and writes its absolute path. `path` has PATH_MAX bytes.
 */
bool make_scratch_folder(char *path, struct error *error);

/* Two device nodes are the same storage if they name one block device. */
bool same_storage(const struct stat *one, const struct stat *other);
/* Gives a key that is the same for all paths to one file or block device. */
uint64_t storage_key(const struct stat *status);
/* Says whether two paths lead to one file, or would once it was created. */
bool paths_name_one_file(const char *one, const char *other);

/* Follows the symbolic links at the end of a path, even to a file that does not exist, and writes
 * the result to `target`, which has PATH_MAX bytes. It stops at a link in /proc, such as the one
 * behind /dev/stdout, since that stands for an open file and not for a name. On failure it leaves
 * the cause in errno. */
bool follow_links(const char *path, char *target);

/* Returns the part of a path after its last slash. */
const char *file_name_of(const char *path);

/* Says whether the path ends with this, in either case. */
bool path_ends_with(const char *path, const char *ending);

void close_if_open(int fd);
