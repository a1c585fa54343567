/* Warns as a served volume, or the file system that holds it, fills up. */
#pragma once

#include "volume/host/folder.h"

/* Only `path` needs a value at first. */
struct fill_watch {
    const char *path;
    bool is_open;
    struct volume_folder folder;
    size_t levels_passed;
    bool has_warned_of_host;
    int64_t next_host_look_ns;
};

/* Call this often, once the server is ready. */
void fill_watch_look(struct fill_watch *watch);
/* Call this instead if the server never became ready. */
void fill_watch_look_at_rest(struct fill_watch *watch);
void fill_watch_end(struct fill_watch *watch);
