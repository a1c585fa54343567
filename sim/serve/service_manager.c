#include "serve/service_manager.h"

#include "files/files.h"

#include <stddef.h>
#include <stdlib.h>
#include <string.h>

/* A name that begins with "@" is an abstract socket's. */
struct service_manager take_service_manager(void)
{
    struct service_manager manager = {.address.sun_family = AF_UNIX};
    const char *name = getenv("NOTIFY_SOCKET");
    if (name && strlen(name) < sizeof manager.address.sun_path) {
        strcpy(manager.address.sun_path, name);
        if (*name == '@')
            manager.address.sun_path[0] = '\0';
        manager.length = (socklen_t)(offsetof(struct sockaddr_un, sun_path) + strlen(name));
    }
    unsetenv("NOTIFY_SOCKET");
    return manager;
}

void tell_service_manager(struct service_manager manager, const char *state)
{
    int fd = manager.length ? socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0) : -1;
    if (fd >= 0)
        sendto(fd, state, strlen(state), MSG_NOSIGNAL, (struct sockaddr *)&manager.address,
               manager.length);
    close_if_open(fd);
}
