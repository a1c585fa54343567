/* hiods-sim record IMAGE -o TRACE [--snapshot] (--run COMMAND | --socket PATH | --mount DIR) */
#include "cli/flags/capture_flags.h"
#include "cli/setup/serving.h"

static const struct flag snapshot_flag = {
    "snapshot", .help = "open IMAGE read-only, and keep all writes in a temporary overlay"};

static bool run(const struct arguments *arguments, struct error *error)
{
    struct server_request request;
    if (!read_serving_flags(arguments, &request, error))
        return false;
    request.reads_raw = has_flag(arguments, &raw_flag);
    request.is_snapshot = has_flag(arguments, &snapshot_flag);
    return read_capture_flags(arguments, &request.trace, &request.salt, error) &&
           serve_clients(arguments, &request, (struct watcher){0}, error);
}

const struct command record_command = {
    .name = "record",
    .operands = "IMAGE -o TRACE [--snapshot] (--run COMMAND | --socket PATH | --mount DIR)",
    .summary = "Serve a disk image over NBD, and write a trace of all that is done to it",
    .details = "Without --snapshot, every write goes through to IMAGE and changes it.\n"
               "An image that is mounted, or that a virtual machine runs on, is refused.\n"
               "--run may be given with either of the others. Without it, recording goes on until "
               "Ctrl-C.\n"
               "The trace holds each block's fingerprint and compressed size, and no data.",
    .example = "record disk.img -o copy.trace --snapshot --run \"nbdcopy my.json \\$uri\"",
    .least_operands = 1,
    .most_operands = 1,
    .flags = FLAGS(&trace_output_flag, &snapshot_flag, SERVING_FLAGS, &raw_flag, &salt_flag),
    .rules = RULES(SERVING_RULES),
    .run = run,
};
