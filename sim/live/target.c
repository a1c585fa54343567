#include "live/target.h"

#include "capture/virtual_disk.h"
#include "files/disk_signature.h"
#include "files/files.h"
#include "live/sysfs.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <linux/fs.h>
#include <linux/magic.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/vfs.h>
#include <unistd.h>

#ifndef STATX_DIOALIGN
#error "hiods-sim needs the headers of Linux 6.1 or later"
#endif

static bool create_scratch(struct target *target, struct stat *status, struct error *error)
{
    char copy[PATH_MAX], folder[PATH_MAX];
    snprintf(copy, sizeof copy, "%s", target->path);
    if (realpath(dirname(copy), folder) &&
        (strcmp(folder, "/dev") == 0 ||
         (strncmp(folder, "/dev/", 5) == 0 && strncmp(folder, "/dev/shm", 8) != 0)))
        return fail_input(error, "there is no such device");
    int fd = open(target->path, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    target->is_scratch = fd >= 0;
    bool ok = (fd >= 0 && fstat(fd, status) == 0) ||
              fail_input(error, "cannot create a scratch file: %s", strerror(errno));
    close_if_open(fd);
    return ok;
}

/* There is no point in asking for consent that the guard would overrule. */
static bool seems_free(const char *path, struct error *error)
{
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    struct loop_devices loops = loop_devices_list();
    struct disk_user user = disk_user_of(fd, DISK_WRITE, &loops);
    loop_devices_release(&loops);
    close_if_open(fd);
    return !*user.text || disk_refuse(user, error);
}

static bool has_consent(const struct target_request *request, const struct stat *status,
                        struct error *error)
{
    struct stat named;
    if (!S_ISBLK(status->st_mode) && !S_ISREG(status->st_mode))
        return fail_input(error, "expected a block device, a file, or a new scratch file's name");
    if (!request->destroy)
        return seems_free(request->path, error) &&
               fail_input(error,
                          "it exists, and all its data would be lost; to allow that, add "
                          "--destroy %s",
                          request->path);
    return (stat(request->destroy, &named) == 0 && same_storage(&named, status)) ||
           fail_input(error, "--destroy names something else, %s", request->destroy);
}

static bool open_exclusively(struct target *target, const struct stat *expected,
                             struct error *error)
{
    struct stat status;
    return (target->fd = disk_open_guarded(target->path, DISK_WRITE, &target->overlaps, error)) >=
               0 &&
           ((fstat(target->fd, &status) == 0 && same_storage(&status, expected)) ||
            fail_input(error, "it was replaced while being opened"));
}

/* libblkid sees nothing in a qcow2 or the like, whatever the disk inside it holds. */
static bool is_no_container(const struct target *target, struct error *error)
{
    const struct disk_format *format =
        disk_format_of(&(struct image){target->fd, .size = (uint64_t)target->bytes});
    return !format || fail_input(error,
                                 "it holds a virtual machine's disk, by its signature (%s); to "
                                 "destroy that too, add --destroy-signature",
                                 format->name);
}

static bool is_blank(const struct target *target, struct error *error)
{
    struct signature signature;
    return !find_signature(target->fd, &signature) ||
           fail_input(error,
                      "it holds a file system, partition table or RAID signature (%s); to destroy "
                      "that too, add --destroy-signature",
                      signature.kind);
}

static bool measure(struct target *target, struct error *error)
{
    struct stat status;
    struct statx extended = {0};
    int sector = 0;
    if (fstat(target->fd, &status) != 0 ||
        (S_ISBLK(status.st_mode) && ioctl(target->fd, BLKSSZGET, &sector) != 0))
        return fail_run(error, "%s", strerror(errno));
    if (sector == 0 && statx(target->fd, "", AT_EMPTY_PATH, STATX_DIOALIGN, &extended) == 0)
        sector = (int)extended.stx_dio_offset_align;
    target->logical_block_size = sector ? sector : 4096; /* safe where the kernel does not say */
    target->bytes = lseek(target->fd, 0, SEEK_END);
    target->identity = describe_device(&status, target->logical_block_size);
    return true;
}

/* tmpfs accepts O_DIRECT and ignores it, as ext4 does with data=journal. A file system that knows
 * STATX_DIOALIGN says so with an alignment of 0. */
static bool has_direct_io(int fd)
{
    struct statx status = {0};
    struct statfs system;
    statx(fd, "", AT_EMPTY_PATH, STATX_TYPE | STATX_DIOALIGN, &status);
    bool is_in_memory = !S_ISBLK(status.stx_mode) && fstatfs(fd, &system) == 0 &&
                        (system.f_type == TMPFS_MAGIC || system.f_type == RAMFS_MAGIC);
    return fcntl(fd, F_SETFL, O_DIRECT) == 0 && !is_in_memory &&
           !(status.stx_mask & STATX_DIOALIGN && status.stx_dio_offset_align == 0);
}

bool target_open(struct target *target, const struct target_request *request, struct error *error)
{
    *target = (struct target){.path = request->path, .fd = -1};
    struct stat status;
    bool ok = stat(request->path, &status) != 0 ? create_scratch(target, &status, error)
                                                : has_consent(request, &status, error);
    ok = ok && open_exclusively(target, &status, error) && measure(target, error) &&
         (target->bytes == 0 || request->destroy_signature ||
          (is_no_container(target, error) && is_blank(target, error))) &&
         (has_direct_io(target->fd) || request->allows_cached ||
          fail_input(error, "its file system has no real direct I/O, so the run would measure "
                            "memory and not a drive; name a file on a drive, or add --force"));
    return ok || fail_within(error, "%s", request->path);
}

void target_let_go(struct target *target)
{
    if (target->path && target->fd >= 0)
        close(target->fd);
    overlap_locks_release(&target->overlaps);
    target->fd = -1;
}

void target_close(struct target *target)
{
    if (target->is_scratch)
        unlink(target->path);
    target_let_go(target);
    json_decref(target->identity);
    *target = (struct target){0};
}

bool target_accepts(const struct target *target, int64_t block_size, struct error *error)
{
    return block_size % target->logical_block_size == 0 ||
           fail_input(error, "block_size: %s has logical blocks of %lld bytes, and takes no less",
                      target->path, (long long)target->logical_block_size);
}
