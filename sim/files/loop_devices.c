#include "files/loop_devices.h"

#include "files/files.h"

#include <fcntl.h>
#include <glob.h>
#include <limits.h>
#include <linux/loop.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

/* Reads an attribute without its final newline. `text` has PATH_MAX bytes. */
static bool read_attribute(const char *device, const char *attribute, char *text)
{
    snprintf(text, PATH_MAX, "/sys/block/%s/%s", device, attribute);
    int fd = open(text, O_RDONLY | O_CLOEXEC);
    ssize_t length = fd < 0 ? -1 : read(fd, text, PATH_MAX);
    close_if_open(fd);
    text[length > 0 ? length - 1 : 0] = '\0';
    return length > 0;
}

/* The path in sysfs leads nowhere once that name is removed, or if it belongs to another mount
 * namespace. The device itself still knows the inode, but tells only those who may open it. */
static bool ask_device_for_backing(struct loop_device *loop)
{
    char path[64];
    struct loop_info64 info = {0};
    snprintf(path, sizeof path, "/dev/%s", loop->name);
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    bool is_known = fd >= 0 && ioctl(fd, LOOP_GET_STATUS64, &info) == 0;
    close_if_open(fd);
    loop->backing = (struct stat){.st_dev = info.lo_device,
                                  .st_ino = info.lo_inode,
                                  .st_rdev = info.lo_rdevice,
                                  .st_mode = info.lo_rdevice ? S_IFBLK : S_IFREG};
    return is_known;
}

struct loop_devices loop_devices_list(void)
{
    glob_t attached = {0};
    glob("/sys/block/loop*/loop", GLOB_NOSORT, NULL, &attached);
    struct loop_devices loops = {.all = calloc(attached.gl_pathc + 1, sizeof *loops.all)};
    for (size_t at = 0; loops.all && at < attached.gl_pathc; at++) {
        struct loop_device *loop = &loops.all[loops.count];
        char text[PATH_MAX];
        sscanf(attached.gl_pathv[at], "/sys/block/%31[^/]", loop->name);
        loop->is_read_only = read_attribute(loop->name, "ro", text) && *text == '1';
        if (read_attribute(loop->name, "loop/backing_file", text) &&
            (stat(text, &loop->backing) == 0 || ask_device_for_backing(loop)) &&
            (loop->backing_path = strdup(text)))
            loops.count++;
    }
    globfree(&attached);
    return loops;
}

void loop_devices_release(struct loop_devices *loops)
{
    for (size_t at = 0; at < loops->count; at++)
        free(loops->all[at].backing_path);
    free(loops->all);
    *loops = (struct loop_devices){0};
}
