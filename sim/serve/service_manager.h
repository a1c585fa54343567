/* Tells systemd of a server's state, by the one datagram that sd_notify(3) documents as stable. */
#pragma once

#include <sys/socket.h>
#include <sys/un.h>

struct service_manager {
    struct sockaddr_un address;
    socklen_t length; /* 0 if this process is not a service. */
};

/* Takes the socket's name out of the environment, so that no child speaks in this process's name.
 */
struct service_manager take_service_manager(void);
void tell_service_manager(struct service_manager manager, const char *state);
