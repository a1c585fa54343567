#include "files/disk_guard.h"

#include "files/files.h"

#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <libgen.h>
#include <limits.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/sysmacros.h>
#include <unistd.h>

/* QEMU takes a shared lock on byte 100 + n of an image for each permission n that it uses, and on
 * byte 200 + n for each that it denies to others (its block/file-posix.c). A process first takes
 * its own locks, and then looks for others that conflict, so two that race cannot both go on. */
enum { USES = 100, DENIES = 200 };
enum { READING = 0, WRITING = 1, RESIZING = 3 };

#define LOCKED "another program has locked it, as QEMU does while a virtual machine runs on it"
#define MOUNTED "it is mounted, or is part of a RAID, LVM or ZFS pool, or is opened exclusively"

__attribute__((format(printf, 2, 3))) static bool name_user(struct disk_user *user,
                                                            const char *format, ...)
{
    va_list values;
    va_start(values, format);
    vsnprintf(user->text, sizeof user->text, format, values);
    va_end(values);
    return true;
}

/* A length of 0 reaches to the end of the file. The descriptor's own locks do not count. */
static bool is_locked(int fd, off_t start, off_t length)
{
    struct flock lock = {.l_type = F_WRLCK, .l_start = start, .l_len = length};
    return fcntl(fd, F_OFD_GETLK, &lock) == 0 && lock.l_type != F_UNLCK;
}

/* A file system that has no locks is no reason to refuse a disk, so only a conflict fails. */
static bool lock_bytes(int fd, short type, off_t start, off_t length)
{
    struct flock lock = {.l_type = type, .l_start = start, .l_len = length};
    return fcntl(fd, F_OFD_SETLK, &lock) == 0 || (errno != EAGAIN && errno != EACCES);
}

static bool deny_others(int fd, enum disk_use use)
{
    return lock_bytes(fd, F_RDLCK, DENIES + WRITING, 1) &&
           lock_bytes(fd, F_RDLCK, DENIES + RESIZING, 1) &&
           (use == DISK_READ || lock_bytes(fd, F_RDLCK, DENIES + READING, 1));
}

struct search {
    enum disk_use use;
    const struct loop_devices *loops;
    struct overlap_locks *locks; /* With NULL, the search only looks. */
    struct disk_user user;
};

/* `own_loop` names the loop device through which the disk is used, or is "". */
static bool find_loop_user(int fd, const char *own_loop, struct search *search)
{
    struct stat status;
    const struct loop_devices *loops = search->loops;
    for (size_t at = 0; at < loops->count && fstat(fd, &status) == 0; at++) {
        const struct loop_device *loop = &loops->all[at];
        if (strcmp(loop->name, own_loop) != 0 &&
            (search->use == DISK_WRITE || !loop->is_read_only) &&
            same_storage(&loop->backing, &status))
            return name_user(&search->user, "it backs the loop device /dev/%s", loop->name);
    }
    return false;
}

/* On another name the guard only denies, and uses nothing. Two partitions of one disk can so be
 * guarded at once, since each looks only for the locks of users, which lie before DENIES. */
static bool find_user_under_name(const char *path, const char *own_loop, struct search *search)
{
    int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (fd < 0)
        return false;
    struct overlap_locks *locks = search->locks;
    bool keeps = locks && locks->count < COUNT_OF(locks->fds);
    if (keeps) {
        locks->fds[locks->count++] = fd;
        deny_others(fd, search->use);
    }
    bool is_used = find_loop_user(fd, own_loop, search) ||
                   ((search->use == DISK_WRITE ? is_locked(fd, 0, DENIES)
                                               : is_locked(fd, USES + WRITING, 1)) &&
                    name_user(&search->user, LOCKED));
    if (!keeps)
        close(fd);
    struct disk_user found = search->user;
    return is_used && name_user(&search->user, "it overlaps %.100s, and %.120s", path, found.text);
}

/* `folder` is a block device's folder in sysfs, which has the device's name. */
static bool find_user_of_node(const char *folder, struct search *search)
{
    char node[PATH_MAX];
    snprintf(node, sizeof node, "/dev/%s", file_name_of(folder));
    return find_user_under_name(node, "", search);
}

/* Locks belong to one device node, so those on a whole disk do not show on its partitions. */
static bool find_overlapping_user(dev_t device, struct search *search)
{
    char path[PATH_MAX + 16], folder[PATH_MAX];
    snprintf(path, sizeof path, "/sys/dev/block/%u:%u", major(device), minor(device));
    if (!realpath(path, folder))
        return false;
    bool is_used = false;
    glob_t partitions = {0};
    snprintf(path, sizeof path, "%s/*/partition", folder);
    glob(path, 0, NULL, &partitions);
    for (size_t at = 0; !is_used && at < partitions.gl_pathc; at++)
        is_used = find_user_of_node(dirname(partitions.gl_pathv[at]), search);
    globfree(&partitions);

    snprintf(path, sizeof path, "%s/partition", folder);
    if (!is_used && access(path, F_OK) == 0)
        is_used = find_user_of_node(dirname(folder), search);
    const struct loop_devices *loops = search->loops;
    for (size_t at = 0; !is_used && loops->all && at < loops->count; at++)
        is_used = strcmp(loops->all[at].name, file_name_of(folder)) == 0 &&
                  find_user_under_name(loops->all[at].backing_path, loops->all[at].name, search);
    return is_used;
}

static bool find_user(int fd, struct search *search)
{
    struct stat status;
    return find_loop_user(fd, "", search) ||
           ((search->use == DISK_WRITE ? is_locked(fd, 0, 0) : is_locked(fd, USES + WRITING, 1)) &&
            name_user(&search->user, LOCKED)) ||
           (fstat(fd, &status) == 0 && S_ISBLK(status.st_mode) &&
            find_overlapping_user(status.st_rdev, search));
}

/* Only an exclusive open shows that the kernel has claimed a block device. */
static bool is_claimed_device(int fd)
{
    struct stat status;
    char path[32];
    if (fstat(fd, &status) != 0 || !S_ISBLK(status.st_mode))
        return false;
    snprintf(path, sizeof path, "/proc/self/fd/%d", fd);
    int second = open(path, O_RDONLY | O_CLOEXEC | O_EXCL);
    bool is_claimed = second < 0 && errno == EBUSY;
    close_if_open(second);
    return is_claimed;
}

struct disk_user disk_user_of(int fd, enum disk_use use, const struct loop_devices *loops)
{
    struct search search = {use, loops, .locks = NULL};
    if (!find_user(fd, &search) && is_claimed_device(fd))
        name_user(&search.user, MOUNTED);
    return search.user;
}

static bool is_swap(const struct stat *disk)
{
    FILE *list = fopen("/proc/swaps", "re");
    bool is_listed = false;
    for (char line[PATH_MAX]; list && !is_listed && fgets(line, sizeof line, list);) {
        struct stat listed;
        line[strcspn(line, " \t\n")] = '\0';
        is_listed = stat(line, &listed) == 0 && same_storage(&listed, disk);
    }
    if (list)
        fclose(list);
    return is_listed;
}

static bool take_locks(int fd, enum disk_use use, bool is_device)
{
    /* udev holds a shared flock on a device for a moment after each change, which is no conflict.
     * On NFS a flock is a lock on every byte, so it is dropped before the bytes are locked. */
    int kind = LOCK_NB | (use == DISK_WRITE && !is_device ? LOCK_EX : LOCK_SH);
    if (flock(fd, kind) != 0 && errno == EWOULDBLOCK)
        return false;
    flock(fd, LOCK_UN);
    return lock_bytes(fd, F_RDLCK, USES + READING, 1) && deny_others(fd, use) &&
           (use == DISK_READ || lock_bytes(fd, F_RDLCK, USES + WRITING, 1));
}

static bool guard(int fd, const struct stat *status, enum disk_use use, struct overlap_locks *locks,
                  struct disk_user *user)
{
    struct loop_devices loops = loop_devices_list();
    struct search search = {use, &loops, .locks = locks};
    bool is_used =
        (!take_locks(fd, use, S_ISBLK(status->st_mode)) && name_user(&search.user, LOCKED)) ||
        find_user(fd, &search) || (is_swap(status) && name_user(&search.user, "it is a swap area"));
    loop_devices_release(&loops);
    *user = search.user;
    /* The flock is for programs that look at no other kind of lock. */
    if (!is_used && use == DISK_WRITE)
        flock(fd, LOCK_EX | LOCK_NB);
    return !is_used;
}

bool disk_refuse(struct disk_user user, struct error *error)
{
    return fail_input(error, "it is mounted or held by something else, and is refused: %s",
                      user.text);
}

void overlap_locks_release(struct overlap_locks *locks)
{
    while (locks->count > 0)
        close(locks->fds[--locks->count]);
}

int disk_open_guarded(const char *path, enum disk_use use, struct overlap_locks *locks,
                      struct error *error)
{
    struct stat expected, opened;
    struct disk_user user = {0};
    if (stat(path, &expected) != 0) {
        error_set(error, ERROR_INPUT, "%s", strerror(errno));
        return -1;
    }
    if (!S_ISBLK(expected.st_mode) && !S_ISREG(expected.st_mode)) {
        error_set(error, ERROR_INPUT, "expected a block device or a file");
        return -1;
    }
    int fd = open(path, O_CLOEXEC | (use == DISK_WRITE ? O_RDWR : O_RDONLY) |
                            (S_ISBLK(expected.st_mode) ? O_EXCL : 0));
    if (fd < 0 && errno == EBUSY)
        name_user(&user, MOUNTED);
    else if (fd < 0)
        error_set(error, ERROR_INPUT, "%s", strerror(errno));
    else if (fstat(fd, &opened) != 0 || !same_storage(&opened, &expected))
        error_set(error, ERROR_INPUT, "it was replaced while being opened");
    else if (guard(fd, &opened, use, locks, &user))
        return fd;
    if (*user.text)
        disk_refuse(user, error);
    close_if_open(fd);
    return -1;
}

void disk_hand_to_qemu(int fd)
{
    flock(fd, LOCK_UN);
    lock_bytes(fd, F_UNLCK, 0, 0);
}
