/* What `record` and `volume serve` do alike: they serve a disk to a command, or until Ctrl-C. */
#pragma once

#include "cli/command.h"
#include "serve/server.h"

extern const struct flag run_flag, socket_flag, mount_flag, mount_options_flag, warm_up_flag;

#define SERVING_FLAGS &run_flag, &socket_flag, &mount_flag, &mount_options_flag, &warm_up_flag
#define SERVING_RULES                                                                              \
    {                                                                                              \
        &mount_options_flag, NEEDS, FLAGS(&mount_flag)                                             \
    }

/* Fills in the request from the first operand and those flags, and catches interrupts. */
bool read_serving_flags(const struct arguments *arguments, struct server_request *request,
                        struct error *error);

/* While clients are served, `look` is called about a hundred times a second. It may be NULL. */
struct watcher {
    void (*look)(void *context);
    void *context;
};

/* Starts the server, waits for its clients, stops it, and says what was recorded. */
bool serve_clients(const struct arguments *arguments, const struct server_request *request,
                   struct watcher watcher, struct error *error);
