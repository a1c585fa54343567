/* What `hiods-sim record` hands to its plug-in inside nbdkit, and what the plug-in reports back. */
#pragma once

#include "capture/recorder.h"

/* The plug-in inherits these descriptors. It holds the last one open only so that its end is seen.
 */
enum { IMAGE_FD = 3, TRACE_FD, HANDOVER_FD, LIFELINE_FD };

/* Both processes map this from HANDOVER_FD. */
struct handover {
    struct salt salt;
    bool warms_up;
    uint64_t volume;
    char volume_name[LONGEST_VOLUME_NAME + 1];
    char qemu_options[64 * KIB]; /* This is "" for a raw image. */

    struct recorder_counts counts;
    uint64_t warm_up_bytes;
};
