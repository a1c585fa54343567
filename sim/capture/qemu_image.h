/* Reaches an image through qemu-nbd, which for a container serves the disk inside it. */
#pragma once

#include "capture/image.h"

enum image_access {
    IMAGE_READ,
    IMAGE_WRITE,
    IMAGE_SNAPSHOT, /* QEMU opens the files read-only, and keeps writes in a temporary overlay. */
};

/* Sends all further I/O through qemu-nbd. `qemu_options` come from virtual_disk.h. On failure the
 * image stays as it was. */
bool image_enter(struct image *image, const char *qemu_options, enum image_access access,
                 struct error *error);
