/* The one guard for every image or block device that a command writes to, or serves.
 *
 * It refuses a disk that is mounted, is swap, backs a loop device, or is locked by another program.
 * It looks at the same bytes under their other names too: a loop device's file, a partition's whole
 * disk, and a disk's partitions. On all of them it holds the locks by which QEMU keeps other
 * processes out of an image. A program that opens a file and takes no lock cannot be seen. */
#pragma once

#include "base/error.h"
#include "files/loop_devices.h"

enum disk_use {
    DISK_READ,  /* Others may read the disk too, but nothing may write to it. */
    DISK_WRITE, /* Nothing else may use the disk. */
};

/* These descriptors keep QEMU off the disk's other names. A zeroed set is empty. */
struct overlap_locks {
    int fds[256];
    size_t count;
};

/* Returns a descriptor, or -1 with an error that lacks the path. The disk is guarded until the last
 * copy of the descriptor is closed, in whichever process that is, and its other names until the
 * locks are released. Release them even if this fails. */
int disk_open_guarded(const char *path, enum disk_use use, struct overlap_locks *locks,
                      struct error *error);
void overlap_locks_release(struct overlap_locks *locks);

/* Drops the locks, so that our own qemu-nbd can open the disk and take them itself. */
void disk_hand_to_qemu(int fd);

/* Completes the sentence "it is in use: ...". The text is "" if nothing uses the disk. */
struct disk_user {
    char text[256];
};

/* Says what would make the guard refuse this use. It takes no lock, and `fd` may be read-only. */
struct disk_user disk_user_of(int fd, enum disk_use use, const struct loop_devices *loops);
/* Fails as the guard would for this user. */
bool disk_refuse(struct disk_user user, struct error *error);
