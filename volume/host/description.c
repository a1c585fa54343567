#include "volume/host/description.h"

#include "files/files.h"

#include <errno.h>
#include <fcntl.h>
#include <jansson.h>
#include <string.h>
#include <unistd.h>

#define NEXT_DESCRIPTION DESCRIPTION ".new"

int description_read(int home, struct volume_disk *disk)
{
    int fd = openat(home, DESCRIPTION, O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return errno;
    json_t *description = json_loadfd(fd, 0, NULL);
    close(fd);
    json_int_t id, blocks, capacity, locations;
    const char *device = json_string_value(json_object_get(description, "device"));
    disk->described_version = (uint64_t)json_integer_value(json_object_get(description, "version"));
    bool is_whole = json_unpack(description, "{sI sI sI sI}", "id", &id, "blocks", &blocks,
                                "capacity_blocks", &capacity, "locations", &locations) == 0 &&
                    blocks > 0 && blocks <= LARGEST_VOLUME / VOLUME_BLOCK && capacity > 0 &&
                    locations > capacity && locations <= UINT32_MAX;
    if (is_whole)
        disk->described = (struct volume_shape){(uint64_t)id, (uint64_t)blocks, (uint64_t)capacity,
                                                (uint64_t)locations};
    snprintf(disk->device, sizeof disk->device, "%s", device ? device : "");
    json_decref(description);
    return is_whole ? 0 : EBADMSG;
}

bool description_write(int home, uint64_t version, struct volume_shape shape, const char *device,
                       struct error *error)
{
    json_t *description = json_pack(
        "{si sI sI sI sI ss?}", "version", (int)version, "id", (json_int_t)shape.id, "blocks",
        (json_int_t)shape.blocks, "capacity_blocks", (json_int_t)shape.capacity_blocks, "locations",
        (json_int_t)shape.locations, "device", *device ? device : NULL);
    if (!description)
        return fail_input(error, "the device's path is not UTF-8");
    int fd = openat(home, NEXT_DESCRIPTION, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);
    bool ok = (fd >= 0 && json_dumpfd(description, fd, JSON_INDENT(2)) == 0 &&
               write(fd, "\n", 1) == 1 && fsync(fd) == 0 &&
               renameat(home, NEXT_DESCRIPTION, home, DESCRIPTION) == 0 && fsync(home) == 0) ||
              fail_run(error, DESCRIPTION " cannot be written: %s", strerror(errno));
    if (!ok)
        unlinkat(home, NEXT_DESCRIPTION, 0);
    json_decref(description);
    close_if_open(fd);
    return ok;
}
