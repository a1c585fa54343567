#include "capture/scan/inventory.h"

#include "base/memory.h"
#include "base/wall_clock.h"
#include "files/files.h"

#include <fcntl.h>
#include <limits.h>
#include <linux/magic.h>
#include <math.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/vfs.h>
#include <unistd.h>
#include <xxhash.h>

static uint64_t hash_on(uint64_t hash, const char *text)
{
    return XXH3_64bits_withSeed(text, strlen(text), hash);
}

/* Hosts that were cloned from one image share their inode numbers, so those alone will not do. */
static uint64_t identity_of_host(void)
{
    char name[HOST_NAME_MAX + 1] = "", machine[33] = "";
    gethostname(name, HOST_NAME_MAX);
    int fd = open("/etc/machine-id", O_RDONLY | O_CLOEXEC);
    bool has_machine = fd >= 0 && read(fd, machine, sizeof machine - 1) > 0;
    close_if_open(fd);
    return hash_on(hash_on(0, name), has_machine ? machine : "");
}

static bool is_on_file_server(const char *path)
{
    struct statfs system;
    uint32_t kind = statfs(path, &system) == 0 ? (uint32_t)system.f_type : 0;
    return kind == NFS_SUPER_MAGIC || kind == CIFS_SUPER_MAGIC || kind == SMB2_SUPER_MAGIC ||
           kind == CEPH_SUPER_MAGIC;
}

/* An identity outlasts a rename, a change of content and a restart of the host. Inode numbers are
 * used again, so the time of birth is a part of it. A file server's file is the same on each host.
 */
static uint64_t identity_of(const char *path, uint64_t host)
{
    struct statx status = {0};
    statx(AT_FDCWD, path, 0, STATX_TYPE | STATX_INO | STATX_BTIME | STATX_MTIME, &status);
    if (S_ISBLK(status.stx_mode))
        return scramble(host + ((uint64_t)status.stx_rdev_major << 32 | status.stx_rdev_minor));
    struct statx_timestamp birth = status.stx_mask & STATX_BTIME ? status.stx_btime
                                   : S_ISDIR(status.stx_mode)    ? (struct statx_timestamp){0}
                                                                 : status.stx_mtime;
    uint64_t words[] = {is_on_file_server(path) ? 0 : host, status.stx_ino, (uint64_t)birth.tv_sec,
                        birth.tv_nsec};
    return XXH3_64bits(words, sizeof words);
}

uint64_t file_identity(const char *path)
{
    return identity_of(path, identity_of_host());
}

/* The sample is a heap, with the least preferred file on top. */
static void sift_down(struct identified_file *files, struct identified_file added)
{
    size_t at = 0;
    for (size_t child; (child = 2 * at + 1) < IDENTIFIED_FILES; at = child) {
        child += child + 1 < IDENTIFIED_FILES && files[child + 1].priority > files[child].priority;
        if (files[child].priority <= added.priority)
            break;
        files[at] = files[child];
    }
    files[at] = added;
}

static void identify(struct inventory *inventory, const struct tree_file *file, uint64_t bytes,
                     uint64_t host)
{
    struct identified_file *files = inventory->files;
    struct identified_file added = {
        (double)scramble(file->status->st_ino) / (double)bytes, (double)bytes,
        .change_time = S_ISBLK(file->status->st_mode) ? INFINITY : time_of_change(file->status)};
    if (inventory->file_count == IDENTIFIED_FILES && added.priority >= files->priority)
        return;
    added.identity = identity_of(file->path, host);
    if (inventory->file_count == IDENTIFIED_FILES) {
        sift_down(files, added);
        return;
    }
    size_t at = inventory->file_count++;
    for (; at > 0 && files[(at - 1) / 2].priority < added.priority; at = (at - 1) / 2)
        files[at] = files[(at - 1) / 2];
    files[at] = added;
}

static uint64_t size_of_device(const char *path)
{
    int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    off_t size = fd < 0 ? 0 : lseek(fd, 0, SEEK_END);
    close_if_open(fd);
    return (uint64_t)max_i64(size, 0);
}

/* A block device has no date, so it always counts as changed. */
static void add_file(struct inventory *inventory, const struct tree_file *file, const char *root,
                     uint64_t host)
{
    const struct stat *status = file->status;
    bool is_device = S_ISBLK(status->st_mode);
    uint64_t size = is_device ? size_of_device(file->path) : (uint64_t)status->st_size;
    int64_t date_ns = is_device ? wall_clock_ns() : status->st_mtim.tv_nsec;
    inventory->bytes += is_device ? size : 512 * (uint64_t)status->st_blocks;
    inventory->latest_change =
        fmax(inventory->latest_change, is_device ? (double)time(NULL) : time_of_change(status));
    const char *below = file->path + strlen(root);
    inventory->signature +=
        hash_on(scramble(scramble(size) + (uint64_t)status->st_mtime) + (uint64_t)date_ns,
                below + (*below == '/'));
    if (size > 0) {
        inventory->files_of_size[size_bucket(size)]++;
        identify(inventory, file, size, host);
    }
}

struct inventory *inventory_take(const struct file_selection *selection, const _Atomic bool *stop,
                                 struct error *error)
{
    struct file_tree *tree = file_tree_create(selection, NULL, error);
    struct inventory *inventory = tree ? memory_alloc(1, sizeof *inventory, error) : NULL;
    uint64_t host = identity_of_host();
    for (struct tree_file file; inventory && file_tree_next(tree, &file, error);) {
        add_file(inventory, &file, selection->paths[file.root], host);
        if (stop && atomic_load(stop))
            error_set(error, ERROR_RUN, "interrupted");
    }
    if (!inventory || error->kind) {
        free(inventory);
        file_tree_destroy(tree);
        return NULL;
    }
    inventory->folder_bytes = file_tree_folders(tree).bytes;
    inventory->latest_change =
        fmax(inventory->latest_change, file_tree_folders(tree).latest_change);
    inventory->place = selection->stays_on_one_file_system;
    for (size_t at = 0; at < selection->path_count; at++)
        inventory->place += identity_of(selection->paths[at], host);
    for (size_t at = 0; at < selection->exclusion_count; at++)
        inventory->place += hash_on(0, selection->exclusions[at]);
    file_tree_destroy(tree);
    return inventory;
}

/* In a full sample, a file that had a small chance stands for others too (priority sampling). */
double inventory_share_changed(const struct inventory *inventory, double time)
{
    double least_bytes =
        inventory->file_count == IDENTIFIED_FILES ? 0x1p64 / inventory->files->priority : 0;
    double all = 0, changed = 0;
    for (size_t at = 0; at < inventory->file_count; at++) {
        double bytes = fmax(least_bytes, inventory->files[at].bytes);
        all += bytes;
        changed += inventory->files[at].change_time > time ? bytes : 0;
    }
    return all > 0 ? changed / all : 0;
}
