/* The machine's loop devices, and the file or device behind each. The kernel takes no lock on that
 * file, so only this list shows that it is in use. */
#pragma once

#include "base/base.h"

#include <sys/stat.h>

struct loop_device {
    char name[32]; /* Such as "loop0" */
    char *backing_path;
    struct stat backing; /* Only the fields that same_storage() compares are certain. */
    bool is_read_only;
};

struct loop_devices {
    struct loop_device *all;
    size_t count;
};

/* The list is empty where there is no sysfs. */
struct loop_devices loop_devices_list(void);
void loop_devices_release(struct loop_devices *loops);
