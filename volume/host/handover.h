/* What `volume serve` hands to the volume's plug-in inside nbdkit (files/handover.h). */
#pragma once

#include "volume/volume.h"

#include <limits.h>

enum { MOST_CONTROLLER_SETTINGS = 64 };

/* A volume's path and its struct volume_settings, in a form that needs no pointers. */
struct served_volume {
    char path[PATH_MAX];
    enum volume_scheme scheme;
    int64_t cache_bytes;
    double target_iops;
    char controller[MOST_CONTROLLER_SETTINGS][128]; /* The list ends with "". */
    bool is_read_only;

    int close_errno;     /* Why the plug-in could not close the volume in good order, or 0. */
    bool has_lost_files; /* A file was deleted or replaced while the volume was served. */
    struct error open_error;
};
