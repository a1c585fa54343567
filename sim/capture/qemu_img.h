/* Asks qemu-img about one file of a virtual disk, and builds the options by which QEMU opens files.
 * qemu-img is kept from opening any socket, and takes no lock. */
#pragma once

#include "capture/extent_list.h"

#include <jansson.h>
#include <stdio.h>

/* Adds "KEY=VALUE" for the layer at this depth of a backing chain. `child` is "", or a prefix such
 * as "file.". */
void qemu_put_option(FILE *out, size_t depth, const char *child, const char *key,
                     const char *value);
/* Adds the options that name a local file or block device. */
void qemu_put_file(FILE *out, size_t depth, const char *child, const char *path, bool locks);

/* Returns the output of `qemu-img info`, or NULL. Errors here lack the path. */
json_t *qemu_img_info(const char *path, const char *driver, struct error *error);

/* Fails if the file refers to data beyond its own end, or is otherwise damaged. QEMU reads such
 * data as zeros, without complaint. `data_path` is the file that holds the data: `path` itself, a
 * qcow2's data file, or NULL for a VMDK with separate extents. */
bool qemu_img_finds_whole(const char *path, const char *driver, const json_t *info,
                          const char *data_path, struct error *error);

/* Finds where a file that holds all its own data keeps these extents of its disk. What is
 * compressed, or lies in a backing file, has no such place. */
bool qemu_img_locate(const char *path, const char *driver, bool has_backing_file,
                     const struct extent_list *in_disk, struct extent_list *in_file,
                     struct error *error);
