/* hiods-sim volume create VOLUME --size SIZE */
#include "cli/flags/volume_flags.h"
#include "cli/setup/live_setup.h"
#include "volume/host/folder.h"

#include <errno.h>
#include <string.h>
#include <sys/random.h>
#include <unistd.h>

static const struct flag volume_size_flag = {"size", "SIZE", .help = "the size that clients see"};
static const struct flag capacity_flag = {
    "capacity", "SIZE",
    .help = "the most data that it may store (default: its size, or all of the device)"};
static const struct flag data_device_flag = {
    "device", "PATH", .help = "keep the data on this block device, and not in the volume's folder",
    .use = WRITES_DISK};

static bool read_shape(const struct arguments *arguments, struct volume_shape *shape,
                       struct error *error)
{
    uint64_t capacity;
    if (!read_volume_sizes(arguments, &volume_size_flag, &capacity_flag, &shape->blocks, &capacity,
                           error))
        return false;
    if (shape->blocks == 0)
        return fail_input(error, "give the volume's size with --size, as in --size 100GiB");
    volume_shape_fit(shape,
                     capacity ? capacity : min_u64(shape->blocks, LARGEST_CAPACITY / VOLUME_BLOCK),
                     UINT64_MAX);
    if (getrandom(&shape->id, sizeof shape->id, 0) != sizeof shape->id)
        return fail_run(error, "cannot draw the volume's id: %s", strerror(errno));
    shape->id >>= 1; /* JSON's integers have a sign. */
    return true;
}

static bool fit_to_device(const struct arguments *arguments, const struct target *target,
                          struct volume_shape *shape, struct error *error)
{
    uint64_t locations = (uint64_t)min_i64(target->bytes, LARGEST_CAPACITY) / VOLUME_BLOCK;
    if (locations < 16)
        return fail_input(error, "%s: it is too small to hold a volume's data", target->path);
    uint64_t wanted = has_flag(arguments, &capacity_flag) ? shape->capacity_blocks : UINT64_MAX;
    volume_shape_fit(shape, wanted, locations);
    return wanted == UINT64_MAX || shape->capacity_blocks == wanted ||
           fail_input(
               error, "--capacity: %s has room for at most %s", target->path,
               quantity_exact((double)shape->capacity_blocks * VOLUME_BLOCK, DIMENSION_BYTES).text);
}

/* A name such as /dev/disk/by-id/... is kept as it is, since it outlasts the one that it leads to.
 */
static bool check_device(const struct arguments *arguments, struct volume_shape *shape, char *path,
                         struct error *error)
{
    struct target_request request = {argument(arguments, &data_device_flag, NULL),
                                     argument(arguments, &destroy_flag, NULL),
                                     has_flag(arguments, &signature_flag), .allows_cached = true};
    char here[PATH_MAX / 2] = "";
    if (access(request.path, F_OK) != 0)
        return fail_input(error, "%s: %s", request.path, strerror(errno));
    struct target target;
    bool ok =
        target_open(&target, &request, error) && fit_to_device(arguments, &target, shape, error);
    target_close(&target);
    bool is_relative = *request.path != '/' && getcwd(here, sizeof here);
    snprintf(path, PATH_MAX, "%s%s%s", here, is_relative ? "/" : "", request.path);
    return ok;
}

static bool run(const struct arguments *arguments, struct error *error)
{
    struct volume_shape shape;
    char device[PATH_MAX];
    bool has_device = has_flag(arguments, &data_device_flag);
    if (!read_shape(arguments, &shape, error) ||
        (has_device && !check_device(arguments, &shape, device, error)) ||
        !folder_create(arguments->operands[0], shape, has_device ? device : NULL, error))
        return false;
    print_volume_shape("Created a volume of", shape);
    return true;
}

const struct command volume_create_command = {
    .name = "volume create",
    .operands = "VOLUME --size SIZE",
    .summary = "Make a real deduplicating block device, as a new folder",
    .details = "It is thin, and takes space only as data is written. A device that is mounted or "
               "held is\nalways refused.",
    .example = "volume create my.volume --size 1GiB",
    .least_operands = 1,
    .most_operands = 1,
    .flags =
        FLAGS(&volume_size_flag, &capacity_flag, &data_device_flag, &destroy_flag, &signature_flag),
    .rules = RULES({&destroy_flag, NEEDS, FLAGS(&data_device_flag)},
                   {&signature_flag, NEEDS, FLAGS(&data_device_flag)}),
    .run = run,
};
