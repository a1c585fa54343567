/* A handover is memory that hiods-sim shares with a plug-in or a filter inside nbdkit. It carries
 * their settings in, and their results out. */
#pragma once

#include "base/error.h"

#include <stddef.h>

/* nbdkit inherits these descriptors. It holds the lifeline open only so that its end is seen. */
enum { PLUGIN_HANDOVER_FD = 3, FILTER_HANDOVER_FD, LIFELINE_FD, IMAGE_FD, TRACE_FD };

/* Returns zeroed memory, or NULL on an error. Close `*fd` in either case, unless it is -1. */
void *handover_create(size_t bytes, int *fd, struct error *error);
/* Maps the handover at an inherited descriptor. It also keeps all those descriptors from the
 * programs that nbdkit starts, since the lifeline must not outlast nbdkit. */
void *handover_open(int fd, size_t bytes, struct error *error);
void handover_close(void *handover, size_t bytes);

/* Call this in nbdkit, once it has set up its own signals. A service manager may signal every
 * process at once, and a disk must not go from under its file system. So nbdkit passes SIGTERM,
 * SIGINT and SIGHUP on to its parent, keeper.sh, and stops only on the keeper's SIGQUIT, or once
 * the keeper has died. */
void obey_only_the_keeper(void);
