#include "volume/host/channel.h"

#include "base/memory.h"
#include "files/files.h"

#include <errno.h>
#include <poll.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/random.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

/* A request gets a reply for each piece of damage, and then a last one. */
struct reply {
    bool is_last;
    struct damage damage;
    struct error error;
    struct volume_totals totals;
};

struct channel {
    struct volume_folder *folder;
    struct volume *volume;
    struct damage_listener listener;
    int socket;
    pthread_t thread;
    /* A check has a thread of its own, so that a resize does not wait for it. */
    int check_client; /* -1 if there is no such thread. */
    pthread_t check_thread;
    double bytes_per_second;
    atomic_bool stops_check;
};

static struct sockaddr_un address_of(const struct volume_status *status)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    snprintf(address.sun_path + 1, sizeof address.sun_path - 1, "hiods-sim/volume/%016jx",
             (uintmax_t)status->channel);
    return address;
}

static void send_damage(void *context, const struct damage *damage)
{
    send(*(const int *)context, &(struct reply){.damage = *damage}, sizeof(struct reply),
         MSG_NOSIGNAL);
}

static void send_last(struct channel *channel, int client, struct reply *reply)
{
    reply->is_last = true;
    reply->totals = volume_totals(channel->volume);
    send(client, reply, sizeof *reply, MSG_NOSIGNAL);
}

static void *run_check(void *argument)
{
    struct channel *channel = argument;
    struct reply reply = {0};
    folder_find_unlinked(channel->folder, 0,
                         &(struct damage_listener){send_damage, &channel->check_client});
    volume_check(channel->volume,
                 &(struct check_request){{send_damage, &channel->check_client},
                                         channel->bytes_per_second,
                                         &channel->stops_check},
                 &reply.error);
    send_last(channel, channel->check_client, &reply);
    return NULL;
}

static void end_check(struct channel *channel)
{
    if (channel->check_client < 0)
        return;
    atomic_store(&channel->stops_check, true);
    shutdown(channel->check_client, SHUT_RDWR);
    pthread_join(channel->check_thread, NULL);
    close(channel->check_client);
    channel->check_client = -1;
}

static bool begin_check(struct channel *channel, int client, double bytes_per_second,
                        struct error *error)
{
    if (channel->check_client >= 0)
        return fail_input(error, "it is in use by another check");
    channel->check_client = client;
    channel->bytes_per_second = bytes_per_second;
    atomic_store(&channel->stops_check, false);
    int code = pthread_create(&channel->check_thread, NULL, run_check, channel);
    channel->check_client = code ? -1 : client;
    return code == 0 || fail_run(error, "cannot start a thread: %s", strerror(code));
}

static bool is_trusted(int client)
{
    struct ucred peer;
    return getsockopt(client, SOL_SOCKET, SO_PEERCRED, &peer, &(socklen_t){sizeof peer}) == 0 &&
           (peer.uid == 0 || peer.uid == geteuid());
}

static void answer(struct channel *channel, int client)
{
    struct channel_request request;
    struct reply reply = {0};
    if (!is_trusted(client) || poll(&(struct pollfd){client, POLLIN, 0}, 1, 1000) != 1 ||
        recv(client, &request, sizeof request, MSG_TRUNC) != sizeof request) {
        close(client);
        return;
    }
    if (request.kind == CHANNEL_CHECK &&
        begin_check(channel, client, request.bytes_per_second, &reply.error))
        return;
    if (request.kind == CHANNEL_RESIZE &&
        volume_resize(channel->volume, request.blocks, request.capacity_blocks, &reply.error))
        folder_describe(channel->folder, VOLUME_VERSION, volume_totals(channel->volume).shape,
                        &channel->listener);
    send_last(channel, client, &reply);
    close(client);
}

static void report(void *volume, const struct damage *damage)
{
    volume_report(volume, damage);
}

/* A check ends when its client hangs up, and the thread when the socket is shut down. */
static void *listen_for_requests(void *argument)
{
    struct channel *channel = argument;
    unsigned unlinked = 0;
    for (bool is_open = true; is_open;) {
        struct pollfd watched[] = {{channel->socket, POLLIN | POLLRDHUP, 0},
                                   {channel->check_client, POLLRDHUP, 0}};
        poll(watched, COUNT_OF(watched), 1000);
        unlinked = folder_find_unlinked(channel->folder, unlinked,
                                        &(struct damage_listener){report, channel->volume});
        is_open = !(watched[0].revents & (POLLRDHUP | POLLHUP));
        if (watched[1].revents || !is_open)
            end_check(channel);
        int client =
            is_open && watched[0].revents ? accept4(channel->socket, NULL, NULL, SOCK_CLOEXEC) : -1;
        if (client >= 0)
            answer(channel, client);
    }
    return NULL;
}

struct channel *channel_open(struct volume_folder *folder, struct volume *volume,
                             const struct damage_listener *listener, struct error *error)
{
    struct channel *channel = memory_alloc(1, sizeof *channel, error);
    if (!channel)
        return NULL;
    *channel =
        (struct channel){folder, volume, *listener,
                         socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0), .check_client = -1};
    bool is_named = getrandom(&folder->status->channel, sizeof(uint64_t), 0) == sizeof(uint64_t);
    struct sockaddr_un address = address_of(folder->status);
    int code = is_named && channel->socket >= 0 &&
                       bind(channel->socket, (struct sockaddr *)&address, sizeof address) == 0 &&
                       listen(channel->socket, 8) == 0
                   ? pthread_create(&channel->thread, NULL, listen_for_requests, channel)
                   : errno;
    if (code == 0)
        return channel;
    error_set(error, ERROR_RUN, "cannot listen for requests: %s", strerror(code));
    close_if_open(channel->socket);
    free(channel);
    return NULL;
}

void channel_close(struct channel *channel)
{
    if (!channel)
        return;
    shutdown(channel->socket, SHUT_RDWR);
    pthread_join(channel->thread, NULL);
    close(channel->socket);
    free(channel);
}

bool channel_ask(const struct volume_folder *folder, const struct channel_request *request,
                 const struct damage_listener *listener, struct volume_totals *totals,
                 struct error *error)
{
    if (!folder->status)
        return fail_run(error,
                        "its server cannot be reached, because the file `status` is missing or "
                        "cut short; restart the server");
    struct sockaddr_un address = address_of(folder->status);
    struct reply reply = {0};
    int server = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0);
    if (server < 0 || connect(server, (struct sockaddr *)&address, sizeof address) != 0 ||
        send(server, request, sizeof *request, MSG_NOSIGNAL) < 0)
        error_set(error, ERROR_RUN,
                  "its server cannot be reached (%s). Either the file `status` is damaged, and the "
                  "server needs a restart, or the server is in another network namespace",
                  strerror(errno));
    while (!error->kind && !reply.is_last) {
        if (recv(server, &reply, sizeof reply, MSG_TRUNC) != sizeof reply)
            error_set(error, ERROR_RUN, "its server stopped, or refused, before it had answered");
        else if (!reply.is_last)
            damage_pass_on(listener, &reply.damage);
        else if (reply.error.kind)
            error_set(error, reply.error.kind, "%s", reply.error.message);
    }
    *totals = reply.totals;
    close_if_open(server);
    return !error->kind;
}
