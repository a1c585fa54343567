/* Lets another process have a server check or resize its volume.
 *
 * The server listens on an abstract Unix socket, which needs no room on the host and leaves nothing
 * behind. Its name is a random number in the status. Only root and the server's own user are heard.
 * The same thread looks each second for files that have been deleted from under the server.
 */
#pragma once

#include "volume/host/folder.h"

struct channel_request {
    enum { CHANNEL_CHECK, CHANNEL_RESIZE } kind;
    double bytes_per_second;
    uint64_t blocks, capacity_blocks;
};

struct channel;

/* The folder must have been announced by its owner. */
struct channel *channel_open(struct volume_folder *folder, struct volume *volume,
                             const struct damage_listener *listener, struct error *error);
/* Ends any check, and waits for it. */
void channel_close(struct channel *channel);

/* Asks the live server of a folder that has been looked at, and gives the totals afterwards. */
bool channel_ask(const struct volume_folder *folder, const struct channel_request *request,
                 const struct damage_listener *listener, struct volume_totals *totals,
                 struct error *error);
