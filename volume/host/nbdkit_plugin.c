/* The nbdkit plug-in that serves a volume. nbdkit has one plug-in to a process, and no object to
 * hold its state, so this file has globals. */
#define NBDKIT_API_VERSION 2
#define THREAD_MODEL NBDKIT_THREAD_MODEL_PARALLEL

#include "base/wall_clock.h"
#include "files/handover.h"
#include "volume/host/channel.h"
#include "volume/host/handover.h"

#include <errno.h>
#include <nbdkit-plugin.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>

/* nbdkit gives each of a connection's threads a buffer as large as its largest request. This is the
 * limit that the NBD protocol tells clients to assume. */
#define LARGEST_REQUEST (32 * MIB)

static struct served_volume *served;
static struct volume_folder folder;
static struct volume *volume;
static struct channel *channel;

static void print_damage(void *context, const struct damage *damage)
{
    (void)context;
    fprintf(stderr, "hiods-sim: %s%s: %s\n",
            damage->kind == DAMAGE_NONE       ? ""
            : damage->kind == DAMAGE_MENDABLE ? "warning: "
                                              : "error: ",
            served->path, damage->text);
}

static const struct damage_listener listener = {.hear = print_damage};

/* A store to the status faults if its file has been cut short, or if a full host cannot copy it on
 * write. The counters then go on in memory of the server's own. */
static void replace_status(int number, siginfo_t *fault, void *context)
{
    (void)context;
    if ((uintptr_t)fault->si_addr - (uintptr_t)folder.status >= sizeof *folder.status ||
        mmap(folder.status, sizeof *folder.status, PROT_READ | PROT_WRITE,
             MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1, 0) == MAP_FAILED)
        signal(number, SIG_DFL);
}

/* The volume is worth serving even if the host has no room for its status. The channel's thread
 * must be there before nbdkit says that it is ready, and can be, since the keeper does not let it
 * fork. */
static void announce(void)
{
    struct error error = {0};
    sigaction(SIGBUS, &(struct sigaction){.sa_sigaction = replace_status, .sa_flags = SA_SIGINFO},
              NULL);
    if (folder_announce(&folder, volume, !served->is_read_only, &error) && !served->is_read_only)
        channel = channel_open(&folder, volume, &listener, &error);
    if (error.kind)
        damage_tell(&listener, DAMAGE_NONE, "%s, so `check` and `resize` need this server stopped",
                    error.message);
}

static bool open_volume(struct error *error)
{
    const char *controller[MOST_CONTROLLER_SETTINGS] = {0};
    for (size_t at = 0; *served->controller[at]; at++)
        controller[at] = served->controller[at];
    if (!folder_open(&folder, served->path, served->is_read_only ? FOLDER_READ : FOLDER_OWN, error))
        return false;
    struct volume_settings settings = {served->scheme,
                                       served->cache_bytes,
                                       served->target_iops,
                                       controller,
                                       .access = served->is_read_only ? VOLUME_READ : VOLUME_WRITE,
                                       .listener = listener};
    volume = folder_open_volume(&folder, &settings, error);
    return volume || fail_within(error, "%s", served->path);
}

static int conclude(bool ok, const struct error *error)
{
    if (!ok)
        nbdkit_error("%s", error->message);
    return ok ? 0 : -1;
}

/* hiods-sim itself says why a volume cannot be opened. */
static int get_ready(void)
{
    struct error error = {0};
    signal(SIGXFSZ, SIG_IGN);
    if (!(served = handover_open(PLUGIN_HANDOVER_FD, sizeof *served, &error)))
        return conclude(false, &error);
    if (!open_volume(&served->open_error))
        return -1;
    announce();
    return 0;
}

static int after_fork(void)
{
    struct error error = {0};
    obey_only_the_keeper();
    return conclude(volume_start(volume, &error), &error);
}

static void cleanup(void)
{
    channel_close(channel);
    served->has_lost_files =
        !served->is_read_only && folder_find_unlinked(&folder, 0, &(struct damage_listener){0});
    served->close_errno = volume_close(volume);
}

static void *open_client(int is_read_only)
{
    (void)is_read_only;
    return NBDKIT_HANDLE_NOT_NEEDED;
}

static int64_t get_size(void *client)
{
    (void)client;
    return (int64_t)offset_of(volume_totals(volume).shape.blocks);
}

/* Any alignment works, but a part of a block costs a read. */
static int block_size(void *client, uint32_t *least, uint32_t *preferred, uint32_t *most)
{
    (void)client;
    *least = 1;
    *preferred = VOLUME_BLOCK;
    *most = LARGEST_REQUEST;
    return 0;
}

static int can(void *client)
{
    (void)client;
    return 1;
}

static int can_write(void *client)
{
    (void)client;
    return !served->is_read_only;
}

static int can_fua(void *client)
{
    (void)client;
    return NBDKIT_FUA_NATIVE;
}

/* The engine has told of any damage, and of turning read-only. A full volume fails request after
 * request, so that is told once a second. */
static int reply(int code, const char *what, uint64_t offset)
{
    static _Atomic int64_t told_second;
    if (code == 0)
        return 0;
    int64_t second = wall_clock_ns() / SECOND;
    if (code != EIO && code != EROFS && atomic_exchange(&told_second, second) != second)
        damage_tell(&listener, DAMAGE_LOST, "the %s at byte %ju failed: %s", what,
                    (uintmax_t)offset, strerror(code));
    nbdkit_set_error(code);
    return -1;
}

static int reply_to_change(int code, uint32_t flags, const char *what, uint64_t offset)
{
    return reply(code == 0 && flags & NBDKIT_FLAG_FUA ? volume_flush(volume) : code, what, offset);
}

static int serve_read(void *client, void *data, uint32_t bytes, uint64_t offset, uint32_t flags)
{
    (void)client, (void)flags;
    return reply(volume_read(volume, data, offset, bytes), "read", offset);
}

static int serve_write(void *client, const void *data, uint32_t bytes, uint64_t offset,
                       uint32_t flags)
{
    (void)client;
    return reply_to_change(volume_write(volume, data, offset, bytes), flags, "write", offset);
}

static int serve_flush(void *client, uint32_t flags)
{
    (void)client, (void)flags;
    return reply(volume_flush(volume), "flush", 0);
}

/* A full volume may have no room to zero a part of a shared block, which a trim need not do. */
static int serve_trim(void *client, uint32_t bytes, uint64_t offset, uint32_t flags)
{
    (void)client;
    int code = volume_zero(volume, offset, bytes);
    return reply_to_change(code == ENOSPC ? 0 : code, flags, "trim", offset);
}

static int serve_zero(void *client, uint32_t bytes, uint64_t offset, uint32_t flags)
{
    (void)client;
    return reply_to_change(volume_zero(volume, offset, bytes), flags, "zero", offset);
}

static int serve_extents(void *client, uint32_t length, uint64_t offset, uint32_t flags,
                         struct nbdkit_extents *extents)
{
    (void)client;
    size_t most = flags & NBDKIT_FLAG_REQ_ONE ? 1 : 4096;
    for (uint64_t end = offset + length; offset < end && most > 0; most--) {
        uint64_t bytes = end - offset;
        bool is_data;
        if (reply(volume_extent(volume, offset, &bytes, &is_data), "block status", offset) != 0 ||
            nbdkit_add_extent(extents, offset, bytes,
                              is_data ? 0 : NBDKIT_EXTENT_HOLE | NBDKIT_EXTENT_ZERO) != 0)
            return -1;
        offset += bytes;
    }
    return 0;
}

static struct nbdkit_plugin plugin = {
    .name = "hiods",
    .description = "Serves a deduplicating volume for hiods-sim",
    .errno_is_preserved = 1,
    .get_ready = get_ready,
    .after_fork = after_fork,
    .cleanup = cleanup,
    .open = open_client,
    .get_size = get_size,
    .block_size = block_size,
    .can_write = can_write,
    .can_multi_conn = can,
    .can_fast_zero = can,
    .can_fua = can_fua,
    .pread = serve_read,
    .pwrite = serve_write,
    .flush = serve_flush,
    .trim = serve_trim,
    .zero = serve_zero,
    .extents = serve_extents,
};

NBDKIT_REGISTER_PLUGIN(plugin)
