/* Opens and closes a volume. */
#pragma once

#include "volume/recovery/examine.h"
#include "volume/volume.h"

/* Examines the volume, and opens it without writing, whatever the access. It gives the gravest kind
 * of damage that it has found. */
struct volume *open_examined(struct volume_disk *disk, const struct volume_settings *settings,
                             struct exam *exam, enum damage_kind *gravest, struct error *error);
