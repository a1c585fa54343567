/* Serves an image or a volume through nbdkit, with the recorder in front if there is a trace, until
 * it is told to stop. The processes and the mount are in the care of keeper.sh. */
#pragma once

#include "capture/nbdkit/handovers.h"
#include "capture/virtual_disk.h"
#include "files/disk_guard.h"
#include "files/output.h"
#include "volume/host/handover.h"

#include <limits.h>
#include <stdatomic.h>
#include <sys/types.h>

struct server_request {
    const char *image;
    const struct served_volume *volume; /* If this is set, `image` is its path. */
    const char *trace;                  /* A volume may have none. */
    const char *socket;                 /* With NULL, it is made in a scratch folder. */
    const char *folder, *mount_options; /* With no folder, nothing is mounted. */
    struct salt salt;
    bool warms_up, reads_raw;
    bool is_snapshot; /* The image is only read, and writes go to a temporary overlay. */
    const struct input_files *inputs;
    const atomic_bool *stop;
};

struct server {
    struct output trace;              /* `trace.file` is NULL until the trace is open. */
    const struct disk_format *format; /* NULL for a raw image. */
    struct virtual_disk disk;         /* `disk.damage` is set for a raw image too. */
    struct overlap_locks overlaps;
    char scratch[PATH_MAX], socket[PATH_MAX], uri[3 * PATH_MAX];
    int lifeline, stay; /* The keeper stays for as long as `stay` is open. */
    pid_t keeper;
    bool is_ready;
    /* The handovers. One that is not in use is NULL. */
    struct served_volume *volume;
    struct image_handover *image;
    struct recorder_handover *recorder;
};

struct recording_report {
    struct recorder_counts counts;
    uint64_t warm_up_bytes;
    char set_aside[PATH_MAX]; /* If an earlier trace was kept, the new one is here. */
};

/* Returns once clients can connect. Stop the server even if this fails. */
bool server_start(struct server *server, const struct server_request *request, struct error *error);
/* Waits a little, and says whether nbdkit is still there. */
bool server_is_alive(const struct server *server, int wait_ms);
/* Takes everything down and ends the trace. It fails if the trace is not whole. An earlier trace is
 * replaced only by a whole one, and only if the client succeeded. */
bool server_stop(struct server *server, bool has_client_succeeded, struct recording_report *report,
                 struct error *error);
