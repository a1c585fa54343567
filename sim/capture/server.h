/* Serves an image through nbdkit with the recording plug-in, until it is told to stop. The
 * processes and the mount are in the care of keeper.sh. */
#pragma once

#include "capture/handover.h"

#include <limits.h>
#include <stdatomic.h>
#include <sys/types.h>

struct server_request {
    const char *image, *trace;
    const char *socket;                 /* With NULL, it is made in a scratch folder. */
    const char *folder, *mount_options; /* With no folder, nothing is mounted. */
    struct salt salt;
    bool warms_up;
    const atomic_bool *stop;
};

struct server {
    const char *trace_path;
    char socket[PATH_MAX], uri[3 * PATH_MAX];
    int trace, lifeline, stay; /* The keeper stays for as long as the last of these is open. */
    pid_t keeper;
    bool is_ready;
    struct handover *handover;
};

/* Returns once clients can connect. Stop the server even if this fails. */
bool server_start(struct server *server, const struct server_request *request, struct error *error);
/* Waits a little, and says whether nbdkit is still there. */
bool server_is_alive(const struct server *server, int wait_ms);
/* Takes everything down and ends the trace. It fails if the trace is not whole. */
bool server_stop(struct server *server, struct handover *report, struct error *error);
