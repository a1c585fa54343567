/* volume.json describes a volume for people and their scripts. The superblocks have all that it
 * says, and overrule it, except that the device's path may be corrected there. */
#pragma once

#include "base/error.h"
#include "volume/disk.h"

#define DESCRIPTION "volume.json"

/* Fills in the disk's `device` and what is `described`. Returns an errno, or EBADMSG if the file is
 * damaged. */
int description_read(int home, struct volume_disk *disk);
/* Replaces the file whole, or not at all. */
bool description_write(int home, uint64_t version, struct volume_shape shape, const char *device,
                       struct error *error);
