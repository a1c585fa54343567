/* What hiods-sim hands to the recorder and to the image's plug-in (files/handover.h). */
#pragma once

#include "capture/recorder.h"
#include "files/handover.h"

#include <limits.h>
#include <stdatomic.h>

/* For the plug-in, which serves the file at IMAGE_FD. */
struct image_handover {
    char qemu_options[64 * KIB]; /* For qemu-nbd; "" if the plug-in writes a raw image itself. */
    bool is_container, is_snapshot;
};

/* For the recorder, which writes to TRACE_FD. */
struct recorder_handover {
    struct salt salt;
    uint64_t volume;
    char volume_name[LONGEST_VOLUME_NAME + 1];
    bool warms_up;
    bool is_raw_file;          /* The served disk begins as the file at IMAGE_FD. */
    bool unmaps_zeros;         /* The served disk turns each block of zeros into a hole. */
    char ready_path[PATH_MAX]; /* The recorder writes this file once the warm-up is over. */
    atomic_bool is_cancelled;  /* The server is being stopped, so a warm-up ends early. */

    struct recorder_counts counts;
    uint64_t warm_up_bytes;
};
