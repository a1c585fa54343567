/* hiods-sim record IMAGE -o TRACE (--run COMMAND | --socket PATH | --mount DIR) */
#include "capture/server.h"
#include "cli/shared/capture_flags.h"
#include "cli/shared/common.h"

#include <errno.h>
#include <signal.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

static const struct flag run_flag = {
    "run", "COMMAND", .help = "run this shell command with $uri set, and stop when it ends"};
static const struct flag socket_flag = {"socket", "PATH", .help = "serve on this Unix socket",
                                        .use = CREATES_ONLY};
static const struct flag mount_flag = {
    "mount", "DIR", .help = "mount the image's file system here (needs root)", .use = CREATES_ONLY};
static const struct flag mount_options_flag = {
    "mount-options", "LIST", .help = "options for mount, such as discard,noatime"};
static const struct flag warm_up_flag = {
    "warm-up", NULL,
    .help = "first take in what the image holds, which runs store but do not measure"};

enum { LOOK_EVERY_MS = 10 };

static void warn_once_of_trace(const struct server *server, bool *has_warned)
{
    int cause = server->handover->counts.trace_errno;
    if (cause && !*has_warned)
        fprintf(stderr, "hiods-sim: warning: %s: %s; I/O goes on unrecorded\n", server->trace.path,
                strerror(cause));
    *has_warned = cause;
}

static bool run_command(const struct server *server, const char *command, const atomic_bool *stop,
                        struct error *error)
{
    pid_t child;
    setenv("uri", server->uri, true);
    setenv("unixsocket", server->socket, true);
    int status = 0, code = posix_spawn(&child, "/bin/sh", NULL, NULL,
                                       (char *[]){"sh", "-c", (char *)command, NULL}, environ);
    if (code)
        return fail_run(error, "--run: %s", strerror(code));
    for (bool has_warned = false, was_told = false; waitpid(child, &status, WNOHANG) == 0;
         usleep(1000 * LOOK_EVERY_MS)) {
        warn_once_of_trace(server, &has_warned);
        if (atomic_load(stop) && !was_told)
            was_told = kill(child, SIGTERM) == 0;
    }
    if (WIFSIGNALED(status))
        return fail_run(error, "--run: the command was ended by signal %d", WTERMSIG(status));
    return WEXITSTATUS(status) == 0 ||
           fail_run(error, "--run: the command exited with status %d", WEXITSTATUS(status));
}

static void name_disk(const struct server *server, const char *image)
{
    if (server->format)
        fprintf(stderr, "Serving the disk inside %s (%s).\n", image, server->format->name);
    for (size_t at = 0; at < server->disk.part_count; at++)
        if (server->disk.parts[at].is_backing)
            fprintf(stderr, "Backing file: %s\n", server->disk.parts[at].path);
}

static void serve_until_stopped(const struct server *server, const struct server_request *request)
{
    fprintf(stderr, "Recording at %s until Ctrl-C.\n",
            request->folder ? request->folder : server->uri);
    for (bool has_warned = false;
         !atomic_load(request->stop) && server_is_alive(server, 10 * LOOK_EVERY_MS);)
        warn_once_of_trace(server, &has_warned);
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

static bool run(const struct arguments *arguments, struct error *error)
{
    const char *command = argument(arguments, &run_flag, NULL);
    struct server_request request = {arguments->operands[0],
                                     .socket = argument(arguments, &socket_flag, NULL),
                                     .folder = argument(arguments, &mount_flag, NULL),
                                     .mount_options =
                                         argument(arguments, &mount_options_flag, NULL),
                                     .warms_up = has_flag(arguments, &warm_up_flag),
                                     .reads_raw = has_flag(arguments, &raw_flag),
                                     .inputs = arguments->inputs,
                                     .stop = catch_interrupts()};
    if (!read_capture_flags(arguments, &request.trace, &request.salt, error))
        return false;
    if (!command && !request.socket && !request.folder)
        return fail_input(error, "say who will use the image, with --run, --socket or --mount");
    if (request.mount_options && !request.folder)
        return fail_input(error, "--mount-options needs --mount");

    struct server server;
    struct recording_report report;
    if (server_start(&server, &request, error)) {
        name_disk(&server, request.image);
        if (command)
            run_command(&server, command, request.stop, error);
        else
            serve_until_stopped(&server, &request);
    }
    struct error lost = {0};
    if (server_stop(&server, !error->kind, &report, &lost))
        print_report(&report, request.warms_up);
    else if (server.is_ready && error->kind)
        fprintf(stderr, "hiods-sim: %s\n", lost.message);
    else
        error_set(error, lost.kind, "%s", lost.message);
    if (*report.set_aside)
        fprintf(stderr, "hiods-sim: the earlier %s is kept, and this recording is in %s\n",
                request.trace, report.set_aside);
    return !error->kind;
}

const struct command record_command = {
    .name = "record",
    .operands = "IMAGE -o TRACE (--run COMMAND | --socket PATH | --mount DIR)",
    .summary = "Serve a disk image over NBD, and write a trace of all that is done to it",
    .details = "--run may be given with either of the others. Without it, recording goes on until "
               "Ctrl-C.\n"
               "The trace holds each block's fingerprint and compressed size, and no data.",
    .example = "record disk.img -o copy.trace --run \"nbdcopy my.json \\$uri\"",
    .least_operands = 1,
    .most_operands = 1,
    .flags = FLAGS(&trace_output_flag, &run_flag, &socket_flag, &mount_flag, &mount_options_flag,
                   &warm_up_flag, &raw_flag, &salt_flag),
    .run = run,
};
