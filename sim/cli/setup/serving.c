#include "cli/setup/serving.h"

#include "cli/setup/interrupts.h"
#include "serve/service_manager.h"

#include <errno.h>
#include <signal.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

const struct flag run_flag = {
    "run", "COMMAND", .help = "run this shell command with $uri set, and stop when it ends"};
const struct flag socket_flag = {"socket", "PATH", .help = "serve on this Unix socket",
                                 .use = CREATES_ONLY};
const struct flag mount_flag = {"mount", "DIR", .help = "mount its file system here (needs root)",
                                .use = CREATES_ONLY};
const struct flag mount_options_flag = {"mount-options", "LIST",
                                        .help = "options for mount, such as discard,noatime"};
const struct flag warm_up_flag = {
    "warm-up", NULL,
    .help = "begin the trace with what the disk holds, as a warm-up that runs do not measure"};

enum { LOOK_EVERY_MS = 10 };

struct watch {
    const struct server *server;
    struct watcher watcher;
    bool has_warned;
};

static void look(struct watch *watch)
{
    int cause = watch->server->recorder ? watch->server->recorder->counts.trace_errno : 0;
    if (cause && !watch->has_warned)
        fprintf(stderr, "hiods-sim: warning: %s: %s; I/O goes on unrecorded\n",
                watch->server->trace.path, strerror(cause));
    watch->has_warned = cause;
    if (watch->watcher.look)
        watch->watcher.look(watch->watcher.context);
}

static bool run_command(struct watch *watch, const char *command, const atomic_bool *stop,
                        struct error *error)
{
    const struct server *server = watch->server;
    pid_t child;
    look(watch);
    setenv("uri", server->uri, true);
    setenv("unixsocket", server->socket, true);
    int status = 0, code = posix_spawn(&child, "/bin/sh", NULL, NULL,
                                       (char *[]){"sh", "-c", (char *)command, NULL}, environ);
    if (code)
        return fail_run(error, "--run: %s", strerror(code));
    for (bool was_told = false; waitpid(child, &status, WNOHANG) == 0;
         usleep(1000 * LOOK_EVERY_MS)) {
        look(watch);
        if (atomic_load(stop) && !was_told)
            was_told = kill(child, SIGTERM) == 0;
    }
    look(watch);
    if (WIFSIGNALED(status))
        return fail_run(error, "--run: the command was ended by signal %d", WTERMSIG(status));
    return WEXITSTATUS(status) == 0 ||
           fail_run(error, "--run: the command exited with status %d", WEXITSTATUS(status));
}

static void name_disk(const struct server *server, const struct server_request *request)
{
    const char *image = request->image, *folder = getenv("TMPDIR");
    if (server->format)
        fprintf(stderr, "Serving the disk inside %s (%s).\n", image, server->format->name);
    for (size_t at = 0; at < server->disk.part_count; at++)
        if (server->disk.parts[at].is_backing)
            fprintf(stderr, "Backing file: %s\n", server->disk.parts[at].path);
    if (server->disk.damage.kind)
        fprintf(stderr, "hiods-sim: warning: %s is cut short or damaged: %s\n", image,
                server->disk.damage.message);
    if (request->is_snapshot)
        fprintf(stderr,
                "%s is only read. Writes go to a temporary overlay in %s, and are discarded at "
                "the end.\n",
                image, folder && strcmp(folder, "/tmp") != 0 ? folder : "/var/tmp");
    else if (!request->volume)
        fprintf(stderr,
                "Writes go through to %s, and change it. --snapshot would leave it as it is.\n",
                image);
}

static void serve_until_stopped(struct watch *watch, const struct server_request *request)
{
    fprintf(stderr, "%s at %s until Ctrl-C.\n", request->volume ? "Serving" : "Recording",
            request->folder ? request->folder : watch->server->uri);
    while (!atomic_load(request->stop) && server_is_alive(watch->server, LOOK_EVERY_MS))
        look(watch);
}

static void print_report(const struct recording_report *report, bool warms_up)
{
    static const char *const names[] = {"Reads", "Writes", "Trims", "Flushes"};
    fputs("Recorded:\n", stderr);
    for (size_t kind = 0; kind <= FLUSH; kind++) {
        uint64_t bytes = report->counts.bytes[kind];
        fprintf(stderr, "  %-9s%s%s%s\n", names[kind],
                quantity_rounded((double)report->counts.requests[kind], DIMENSION_NONE).text,
                bytes ? ", " : "",
                bytes ? quantity_rounded((double)bytes, DIMENSION_BYTES).text : "");
    }
    if (warms_up)
        fprintf(stderr, "  Warm-up  %s\n",
                quantity_rounded((double)report->warm_up_bytes, DIMENSION_BYTES).text);
    fputs("The timestamps carry the pace of the recorded disk. To let the simulated one set the "
          "pace,\n"
          "replay with --set replay.queue_depth=N.\n",
          stderr);
}

bool read_serving_flags(const struct arguments *arguments, struct server_request *request,
                        struct error *error)
{
    *request =
        (struct server_request){arguments->operands[0],
                                .socket = argument(arguments, &socket_flag, NULL),
                                .folder = argument(arguments, &mount_flag, NULL),
                                .mount_options = argument(arguments, &mount_options_flag, NULL),
                                .warms_up = has_flag(arguments, &warm_up_flag),
                                .inputs = arguments->inputs,
                                .stop = catch_interrupts()};
    return has_flag(arguments, &run_flag) || request->socket || request->folder ||
           fail_input(error, "say who will use it, with --run, --socket or --mount");
}

bool serve_clients(const struct arguments *arguments, const struct server_request *request,
                   struct watcher watcher, struct error *error)
{
    const char *command = argument(arguments, &run_flag, NULL);
    struct server server;
    struct recording_report report;
    struct watch watch = {&server, .watcher = watcher};
    struct service_manager manager = take_service_manager();
    if (server_start(&server, request, error)) {
        name_disk(&server, request);
        tell_service_manager(manager, "READY=1");
        if (command)
            run_command(&watch, command, request->stop, error);
        else
            serve_until_stopped(&watch, request);
    }
    struct error lost = {0};
    tell_service_manager(manager, "STOPPING=1");
    bool is_whole = server_stop(&server, !error->kind, &report, &lost);
    if (is_whole && request->trace)
        print_report(&report, request->warms_up);
    else if (!is_whole && server.is_ready && error->kind)
        fprintf(stderr, "hiods-sim: %s\n", lost.message);
    else if (!is_whole)
        error_set(error, lost.kind, "%s", lost.message);
    if (*report.set_aside)
        fprintf(stderr, "hiods-sim: the earlier %s is kept, and this recording is in %s\n",
                request->trace, report.set_aside);
    return !error->kind;
}
