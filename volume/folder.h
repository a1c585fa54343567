/* A volume on this machine's disks. It is a folder, which has its description, its metadata and
 * log, the status of its server, and its data unless that is on a device. */
#pragma once

#include "files/disk_guard.h"
#include "volume/volume.h"

#include <limits.h>

struct volume_folder {
    struct volume_disk disk;
    struct volume_shape shape;
    char device[PATH_MAX]; /* This is "" if the data is in the folder. */
    int fds[VOLUME_FILES];
    struct overlap_locks overlaps;
    struct volume_status *status; /* It is shared with the server, and is NULL if none has run. */
    bool is_served;               /* Another process has the volume. */
};

/* Makes the folder, which must not exist or be empty. A `device` must have been checked, and may be
 * NULL. */
bool folder_create(const char *path, struct volume_shape shape, const char *device,
                   struct error *error);

/* Removes a volume that nothing has open. */
void folder_remove(const char *path);

enum folder_access {
    FOLDER_LOOK, /* It changes nothing, and leaves the data closed. */
    FOLDER_OWN,  /* It fails if another process has the volume. */
};

/* Close the folder even if this fails. */
bool folder_open(struct volume_folder *folder, const char *path, enum folder_access access,
                 struct error *error);
void folder_close(struct volume_folder *folder);
