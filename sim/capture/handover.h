/* What `record` or `volume serve` hands to its plug-in inside nbdkit, and what the plug-in reports
 * back. */
#pragma once

#include "capture/recorder.h"
#include "volume/volume.h"

#include <limits.h>

/* The plug-in inherits these descriptors. It holds the last one open only so that its end is seen.
 */
enum { IMAGE_FD = 3, TRACE_FD, HANDOVER_FD, LIFELINE_FD };

enum { MOST_CONTROLLER_SETTINGS = 64 };

/* These are a volume's path and its struct volume_settings, in a form that needs no pointers. */
struct served_volume {
    char path[PATH_MAX]; /* This is "" if an image is served. */
    enum volume_scheme scheme;
    int64_t cache_bytes;
    double target_iops;
    char controller[MOST_CONTROLLER_SETTINGS][128]; /* The list ends with "". */
};

/* Both processes map this from HANDOVER_FD. */
struct handover {
    struct served_volume served;
    bool records;
    struct salt salt;
    bool warms_up;
    uint64_t volume;
    char volume_name[LONGEST_VOLUME_NAME + 1];
    char qemu_options[64 * KIB]; /* For qemu-nbd; "" if the plug-in writes a raw image itself. */
    bool is_container, is_snapshot;

    struct recorder_counts counts;
    uint64_t warm_up_bytes;
    int volume_errno; /* The volume could not be closed in good order, for this reason. */
};
