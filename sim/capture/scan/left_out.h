/* Decides what of an open disk is left out as free space, and notes the findings. */
#pragma once

#include "capture/scan/open_file.h"
#include "capture/virtual_disk.h"

/* For a raw image or a device. */
void leave_out_of_raw_disk(const struct opening *opening, struct open_file *file);
/* `inside` has entered the container, and `own` is for the container's own bytes. */
void leave_out_of_container(const struct opening *opening, struct open_file *inside,
                            struct open_file *own, const struct disk_format *format,
                            const struct virtual_disk *disk);
/* For a backing file that is read only as its own bytes, whether it is raw or a container. */
void leave_out_of_backing_file(const struct opening *opening, struct open_file *own);
