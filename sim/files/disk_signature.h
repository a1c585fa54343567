/* Asks libblkid whether a disk holds a file system, a partition table or a RAID member. */
#pragma once

#include <stdbool.h>

struct signature {
    char kind[64];
};

/* A disk that cannot be probed counts as holding something. */
bool find_signature(int fd, struct signature *signature);
