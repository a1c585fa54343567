#include "serve/server.h"

#include "base/memory.h"
#include "capture/disk_content.h"
#include "files/embedded.h"
#include "files/files.h"
#include "files/programs.h"

#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <libnbd.h>
#include <poll.h>
#include <signal.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <sys/wait.h>
#include <unistd.h>

#define VOLUME_PLUGIN "nbdkit-hiods-plugin.so"
#define IMAGE_PLUGIN "nbdkit-hiods-image-plugin.so"
#define HANG_UP_SHIM "nbdkit-hiods-hang-up.so"
#define RECORDER_FILTER "nbdkit-hiods-recorder-filter.so"

enum { SPARE_FD = 16 };

/* The plug-ins and the filter lie beside the program in a build, and under lib/ once installed. */
static bool find_module(const char *name, char *path, struct error *error)
{
    static const char *const places[] = {"", "../lib/hiods-sim/"};
    char program[PATH_MAX - 64] = "";
    const char *folder =
        readlink("/proc/self/exe", program, sizeof program - 1) > 0 ? dirname(program) : ".";
    for (size_t at = 0; at < COUNT_OF(places); at++) {
        snprintf(path, PATH_MAX, "%s/%s%s", folder, places[at], name);
        if (access(path, R_OK) == 0)
            return true;
    }
    return fail_run(error,
                    "%s is in neither %s nor ../lib/hiods-sim from there. It is built only where "
                    "nbdkit's headers are; on Debian, run "
                    "`apt-get install nbdkit nbdkit-plugin-dev`, and build and install again",
                    name, folder);
}

static bool find_nbdkit(struct error *error)
{
    return program_is_installed("nbdkit") ||
           fail_run(error, "this command needs nbdkit, which is not on the PATH; on Debian: "
                           "apt-get install nbdkit");
}

/* A server that was killed leaves its socket behind, with nobody listening. A live server
 * does not notice the probe, which is of another type and so fails with EPROTOTYPE. */
static bool remove_if_stale(const char *path, const struct stat *status)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    if (!S_ISSOCK(status->st_mode) || strlen(path) >= sizeof address.sun_path)
        return false;
    strcpy(address.sun_path, path);
    int probe = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    bool is_stale = probe >= 0 &&
                    connect(probe, (struct sockaddr *)&address, sizeof address) != 0 &&
                    errno == ECONNREFUSED;
    close_if_open(probe);
    return is_stale && unlink(path) == 0;
}

static bool check_request(const struct server_request *request, struct error *error)
{
    struct stat status;
    if (request->socket && lstat(request->socket, &status) == 0 &&
        !remove_if_stale(request->socket, &status))
        return fail_input(error, "--socket: %s exists already", request->socket);
    if (request->folder &&
        (stat(request->folder, &status) == 0 ? !S_ISDIR(status.st_mode) : errno != EIO))
        return fail_input(error, "--mount: %s is not a folder", request->folder);
    return !request->folder || geteuid() == 0 ||
           fail_input(error, "--mount needs root; --run and --socket do not");
}

static int open_image(struct server *server, const struct server_request *request,
                      struct error *error)
{
    const char *path = request->image;
    struct stat status;
    if (stat(path, &status) == 0 && S_ISDIR(status.st_mode)) {
        error_set(error, ERROR_INPUT,
                  "%s: it is a folder, and record needs a disk image; to see what the folder would "
                  "save, type: hiods-sim trace scan %s -o TRACE",
                  path, path);
        return -1;
    }
    int fd = disk_open_guarded(path, request->is_snapshot ? DISK_READ : DISK_WRITE,
                               &server->overlaps, error);
    if (fd >= 0 && lseek(fd, 0, SEEK_END) <= 0)
        error_set(error, ERROR_INPUT, "it has no size; make an image with `truncate -s 8G`");
    if (error->kind)
        error_prefix(error, "%s", path);
    return fd;
}

/* qemu-nbd locks these files itself, but would not notice a loop device. */
static bool check_parts_are_free(struct server *server, const struct server_request *request,
                                 struct error *error)
{
    for (size_t at = 0; at < server->disk.part_count; at++) {
        const struct disk_part *part = &server->disk.parts[at];
        bool is_written = !part->is_of_backing && !request->is_snapshot;
        int fd = disk_open_guarded(part->path, is_written ? DISK_WRITE : DISK_READ,
                                   &server->overlaps, error);
        if (fd < 0)
            return fail_within(error, "%s, which is part of %s", part->path, request->image);
        close(fd);
    }
    return true;
}

static bool examine_for_qemu(struct server *server, const struct server_request *request,
                             struct error *error)
{
    const struct disk_format *format = server->format ? server->format : raw_disk_format;
    if (virtual_disk_examine(&server->disk, request->image, format, true, error) &&
        strlen(server->disk.qemu_options) >= sizeof server->image->qemu_options)
        error_set(error, ERROR_INPUT, "the paths of its backing files are too long");
    if (error->kind && server->format)
        return fail_within(error, "%s is a %s image, which --raw would serve as plain bytes",
                           request->image, format->name);
    return !error->kind || fail_within(error, "--snapshot: %s", request->image);
}

/* The files that a disk names are inputs too, which the trace must not replace. */
static bool examine_image(struct server *server, const struct server_request *request, int fd,
                          struct error *error)
{
    struct image file = {fd, .size = (uint64_t)lseek(fd, 0, SEEK_END)};
    server->format = request->reads_raw ? NULL : disk_format_of(&file);
    if ((server->format || request->is_snapshot) && !examine_for_qemu(server, request, error))
        return false;
    if (!server->format)
        disk_content_fits(&file, &server->disk.damage);
    else if (!request->is_snapshot)
        disk_hand_to_qemu(fd);
    return check_parts_are_free(server, request, error) &&
           virtual_disk_spare(&server->disk, request->trace, error);
}

static bool name_socket(struct server *server, const char *given, const char *scratch,
                        struct error *error)
{
    char here[PATH_MAX] = "";
    bool is_relative = given && *given != '/' && getcwd(here, sizeof here);
    int length = snprintf(server->socket, sizeof server->socket, "%s%s%s", given ? here : scratch,
                          is_relative || !given ? "/" : "", given ? given : "socket");
    if ((size_t)length >= sizeof((struct sockaddr_un){0}).sun_path)
        return fail_input(
            error, "%.200s: the path is too long for a socket; name a shorter one with --socket",
            server->socket);
    char *out = stpcpy(server->uri, "nbd+unix:///?socket=");
    for (const unsigned char *at = (const unsigned char *)server->socket; *at; at++)
        out += sprintf(out, isalnum(*at) || strchr("/._-", *at) ? "%c" : "%%%02X", *at);
    return true;
}

/* What nbdkit inherits. A descriptor that it does not need is -1. */
struct descriptors {
    int image, plugin_handover, filter_handover;
};

static bool prepare_volume(struct server *server, const struct server_request *request,
                           struct descriptors *fds, struct error *error)
{
    server->volume = handover_create(sizeof *server->volume, &fds->plugin_handover, error);
    if (server->volume)
        *server->volume = *request->volume;
    return server->volume != NULL;
}

static bool prepare_image(struct server *server, const struct server_request *request,
                          struct descriptors *fds, struct error *error)
{
    fds->image = open_image(server, request, error);
    if (error->kind || !examine_image(server, request, fds->image, error) ||
        !(server->image = handover_create(sizeof *server->image, &fds->plugin_handover, error)))
        return false;
    server->image->is_container = server->format != NULL;
    server->image->is_snapshot = request->is_snapshot;
    if (server->disk.qemu_options)
        snprintf(server->image->qemu_options, sizeof server->image->qemu_options, "%s",
                 server->disk.qemu_options);
    return true;
}

static bool prepare_recorder(struct server *server, const struct server_request *request,
                             const char *scratch, struct descriptors *fds, struct error *error)
{
    struct recorder_handover *recorder = server->recorder =
        handover_create(sizeof *recorder, &fds->filter_handover, error);
    if (!recorder)
        return false;
    recorder->salt = request->salt;
    recorder->warms_up = request->warms_up;
    recorder->is_raw_file = !request->volume && !server->format;
    recorder->unmaps_zeros = request->volume != NULL;
    recorder->volume = volume_number_of(request->image);
    snprintf(recorder->volume_name, sizeof recorder->volume_name, "%s",
             file_name_of(request->image));
    snprintf(recorder->ready_path, sizeof recorder->ready_path, "%.*s/recording", PATH_MAX - 16,
             scratch);
    return output_open(&server->trace, request->trace, request->inputs, error);
}

/* Each descriptor first moves out of the way of the numbers that the child needs. */
static bool spawn_keeper(struct server *server, char *const *words, struct descriptors fds,
                         struct error *error)
{
    int lifeline[2] = {-1, -1}, stay[2] = {-1, -1};
    int code = pipe2(lifeline, O_CLOEXEC) == 0 && pipe2(stay, O_CLOEXEC) == 0 ? 0 : errno;
    int unused = open("/dev/null", O_RDWR | O_CLOEXEC);
    int moves[][2] = {{stay[0], STDIN_FILENO},
                      {fds.plugin_handover, PLUGIN_HANDOVER_FD},
                      {fds.filter_handover, FILTER_HANDOVER_FD},
                      {lifeline[1], LIFELINE_FD},
                      {fds.image, IMAGE_FD},
                      {server->trace.file ? server->trace.fd : -1, TRACE_FD}};
    posix_spawn_file_actions_t actions;
    posix_spawnattr_t attributes;
    posix_spawn_file_actions_init(&actions);
    posix_spawnattr_init(&attributes);
    posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSID);
    for (size_t at = 0; at < COUNT_OF(moves); at++) {
        moves[at][0] = fcntl(moves[at][0] < 0 ? unused : moves[at][0], F_DUPFD_CLOEXEC, SPARE_FD);
        code = code ? code : posix_spawn_file_actions_adddup2(&actions, moves[at][0], moves[at][1]);
    }
    code = code ? code
                : posix_spawn(&server->keeper, "/bin/sh", &actions, &attributes, words, environ);
    for (size_t at = 0; at < COUNT_OF(moves); at++)
        close_if_open(moves[at][0]);
    posix_spawnattr_destroy(&attributes);
    posix_spawn_file_actions_destroy(&actions);
    close_if_open(unused);
    close_if_open(lifeline[1]);
    close_if_open(stay[0]);
    server->lifeline = lifeline[0];
    server->stay = stay[1];
    return code == 0 || fail_run(error, "cannot start nbdkit: %s", strerror(code));
}

bool server_is_alive(const struct server *server, int wait_ms)
{
    siginfo_t keeper = {0};
    return poll(&(struct pollfd){.fd = server->lifeline, .events = POLLIN}, 1, wait_ms) <= 0 &&
           (!server->is_ready ||
            waitid(P_PID, (id_t)server->keeper, &keeper, WEXITED | WNOHANG | WNOWAIT) != 0 ||
            keeper.si_pid == 0);
}

static bool await_keeper(struct server *server, const struct server_request *request,
                         struct error *error)
{
    char line;
    while (server_is_alive(server, 100))
        if (atomic_load(request->stop))
            return fail_run(error, "interrupted");
    server->is_ready = read(server->lifeline, &line, 1) == 1;
    if (server->is_ready) /* nbdkit's own umask already lets no one else connect. */
        chmod(server->socket, 0600);
    if (!server->is_ready && server->volume && server->volume->open_error.kind)
        error_set(error, server->volume->open_error.kind, "%s", server->volume->open_error.message);
    return server->is_ready ||
           fail_run(error, "%s: it could not be %s, for the reason above", request->image,
                    request->folder ? "served and mounted" : "served");
}

bool server_start(struct server *server, const struct server_request *request, struct error *error)
{
    char plugin[PATH_MAX], filter[PATH_MAX] = "", shim[PATH_MAX], *scratch = server->scratch;
    *server = (struct server){.lifeline = -1, .stay = -1};
    if (!find_nbdkit(error) ||
        !find_module(request->volume ? VOLUME_PLUGIN : IMAGE_PLUGIN, plugin, error) ||
        (request->trace && !find_module(RECORDER_FILTER, filter, error)) ||
        !check_request(request, error) || !make_scratch_folder(scratch, error))
        return false;

    if (!find_module(HANG_UP_SHIM, shim, &(struct error){0}))
        *shim = '\0';
    struct descriptors fds = {-1, -1, -1};
    bool is_prepared =
        (request->volume ? prepare_volume : prepare_image)(server, request, &fds, error) &&
        name_socket(server, request->socket, scratch, error) &&
        (!request->trace || prepare_recorder(server, request, scratch, &fds, error));
    char options[PATH_MAX];
    snprintf(options, sizeof options, "%s%s",
             request->mount_options ? request->mount_options : "defaults",
             request->volume && request->volume->is_read_only ? ",ro" : "");
    const char *words[] = {"sh",
                           "-c",
                           embedded_text("sim/serve/keeper.sh"),
                           "keeper",
                           plugin,
                           filter,
                           shim,
                           scratch,
                           server->socket,
                           request->folder,
                           options,
                           NULL};
    if (is_prepared)
        spawn_keeper(server, (char *const *)words, fds, error);
    close_if_open(fds.image);
    close_if_open(fds.plugin_handover);
    close_if_open(fds.filter_handover);
    return !error->kind && await_keeper(server, request, error) &&
           (!request->trace || output_publish_if_new(&server->trace, error));
}

/* hiods-sim itself writes the end, so a trace has one only if nothing was killed on the way. */
static int end_trace(struct server *server, uint64_t frames)
{
    struct binary_writer *writer = calloc(1, sizeof *writer);
    if (!writer)
        return ENOMEM;
    writer->file = server->trace.file;
    writer->frames = frames;
    binary_write_end(writer, NULL);
    free(writer);
    return fflush(server->trace.file) == 0 ? 0 : errno;
}

static void close_trace(struct server *server, bool has_lasted, bool has_client_succeeded,
                        struct recording_report *report, struct error *error)
{
    struct output *trace = &server->trace;
    int cause = report->counts.trace_errno;
    cause = has_lasted && !cause ? end_trace(server, report->counts.frames) : cause;
    if (cause)
        error_set(error, ERROR_RUN,
                  "%s: %s. The trace stops there, but all I/O went on to the image", trace->path,
                  strerror(cause));
    else if (!has_lasted)
        error_set(error, ERROR_RUN, "nbdkit ended too soon; the trace has what came before");

    const uint64_t *requests = report->counts.requests;
    bool is_empty = requests[READ] + requests[WRITE] + requests[TRIM] + report->warm_up_bytes == 0;
    if (!error->kind && (has_client_succeeded || !trace->replaces))
        output_close(trace, true, error);
    else if (!server->is_ready || (trace->replaces && is_empty))
        output_close(trace, false, error);
    else if (output_set_aside(trace) != trace->path)
        memcpy(report->set_aside, trace->temporary, sizeof report->set_aside);
}

/* The keeper gives nbdkit only a short time to end, so what clients left unflushed is saved first.
 */
static void flush_volume(const struct server *server)
{
    struct nbd_handle *nbd = nbd_create();
    if (nbd && nbd_connect_unix(nbd, server->socket) == 0) {
        nbd_flush(nbd, 0);
        nbd_shutdown(nbd, 0);
    }
    nbd_close(nbd);
}

bool server_stop(struct server *server, bool has_client_succeeded, struct recording_report *report,
                 struct error *error)
{
    bool has_lasted = server->is_ready && server_is_alive(server, 0);
    if (has_lasted && server->volume && !server->volume->is_read_only)
        flush_volume(server);
    if (server->recorder)
        atomic_store(&server->recorder->is_cancelled, true);
    if (server->keeper > 0 && !server->is_ready)
        kill(server->keeper, SIGUSR1);
    close_if_open(server->stay);
    int status = 0;
    while (server->keeper > 0 && waitpid(server->keeper, &status, 0) < 0 && errno == EINTR)
        ;
    rmdir(server->scratch); /* A keeper that got far enough has already removed the folder. */
    *report = (struct recording_report){0};
    if (server->recorder) {
        report->counts = server->recorder->counts;
        report->warm_up_bytes = server->recorder->warm_up_bytes;
    }
    if (server->volume && server->volume->close_errno)
        error_set(error, ERROR_RUN,
                  "the volume turned read-only (%s), and has what was flushed before that",
                  failure_text(server->volume->close_errno));
    else if (server->volume && server->volume->has_lost_files)
        error_set(error, ERROR_RUN,
                  "files of the volume were deleted or replaced while it was served, so check it");
    else if (server->is_ready && WIFSIGNALED(status))
        error_set(
            error, ERROR_RUN,
            "the process that keeps nbdkit was killed, so writes that were not flushed may be "
            "lost. The next --mount at the same folder removes any mount that is left");
    else if (server->volume && server->is_ready && !has_lasted)
        error_set(error, ERROR_RUN, "nbdkit ended too soon; the volume has all that was flushed");
    if (has_lasted && status != 0)
        error_set(error, ERROR_RUN,
                  "the mounted file system could not write all that it had cached, so files that "
                  "were not synced may be lost");
    handover_close(server->volume, sizeof *server->volume);
    handover_close(server->image, sizeof *server->image);
    handover_close(server->recorder, sizeof *server->recorder);
    if (server->trace.file)
        close_trace(server, has_lasted, has_client_succeeded, report, error);
    close_if_open(server->lifeline);
    overlap_locks_release(&server->overlaps);
    virtual_disk_release(&server->disk);
    return has_lasted && !error->kind;
}
