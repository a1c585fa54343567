/* hiods-sim volume resize VOLUME [--size SIZE] [--capacity SIZE] */
#include "cli/flags/volume_flags.h"
#include "cli/print/print_damage.h"
#include "volume/host/channel.h"

#include <string.h>

enum { CACHE_BYTES = 64 * MIB };

static const struct flag new_size_flag = {"size", "SIZE", .help = "the size that clients see"};
static const struct flag new_capacity_flag = {
    "capacity", "SIZE",
    .help = "the most data that it may store (default: the size, if they were equal)"};

static bool resize_here(const char *path, const struct channel_request *request,
                        struct volume_totals *totals, struct error *error)
{
    struct damage_list warnings = {stderr, .prefix = "hiods-sim: warning: "};
    struct volume_settings settings = {.cache_bytes = CACHE_BYTES,
                                       .listener = {print_damage, &warnings}};
    struct volume_folder folder;
    if (!folder_open(&folder, path, FOLDER_OWN, error)) {
        folder_close(&folder);
        return false;
    }
    struct volume *volume = folder_open_volume(&folder, &settings, error);
    if (volume && volume_resize(volume, request->blocks, request->capacity_blocks, error)) {
        *totals = volume_totals(volume);
        folder_describe(&folder, VOLUME_VERSION, totals->shape, &settings.listener);
    }
    int code = volume_close(volume);
    if (code)
        error_set(error, ERROR_RUN, "%s", strerror(code));
    folder_close(&folder);
    return !error->kind || fail_within(error, "%s", path);
}

static bool run(const struct arguments *arguments, struct error *error)
{
    const char *path = arguments->operands[0];
    struct channel_request request = {.kind = CHANNEL_RESIZE};
    if (!read_volume_sizes(arguments, &new_size_flag, &new_capacity_flag, &request.blocks,
                           &request.capacity_blocks, error))
        return false;
    if (!request.blocks && !request.capacity_blocks)
        return fail_input(error, "give the new --size or --capacity, as in --capacity 200GiB");
    struct volume_folder folder;
    struct volume_totals totals = {0};
    bool ok = folder_open(&folder, path, FOLDER_LOOK, error), is_live = folder.is_live;
    if (ok && is_live)
        ok = channel_ask(&folder, &request, &(struct damage_listener){0}, &totals, error) ||
             fail_within(error, "%s", path);
    else if (ok)
        ok = resize_here(path, &request, &totals, error);
    folder_close(&folder);
    if (ok)
        print_volume_shape("It is now a volume of", totals.shape);
    if (ok && is_live && request.blocks)
        puts("A client that is connected sees the new size once it connects again.");
    return ok;
}

const struct command volume_resize_command = {
    .name = "volume resize",
    .operands = "VOLUME [--size SIZE] [--capacity SIZE]",
    .summary = "Grow a volume's size or capacity, whether or not it is being served",
    .details = "Neither can shrink. A new capacity counts at once, also for a file system that is "
               "mounted.",
    .example = "volume resize my.volume --size 2GiB",
    .least_operands = 1,
    .most_operands = 1,
    .flags = FLAGS(&new_size_flag, &new_capacity_flag),
    .run = run,
};
