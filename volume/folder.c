#include "volume/folder.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <jansson.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#define DESCRIPTION "volume.json"
#define STATUS "status"

static const char *const file_names[VOLUME_FILES] = {"data", "metadata", "log"};

static int fd_of(const struct volume_disk *disk, enum volume_file file)
{
    return ((const struct volume_folder *)disk)->fds[file];
}

static int read_file(struct volume_disk *disk, enum volume_file file, void *bytes, size_t count,
                     uint64_t offset)
{
    size_t done = 0;
    for (ssize_t got = -1; got != 0 && done < count; done += (size_t)max_i64(got, 0))
        if ((got = pread(fd_of(disk, file), (char *)bytes + done, count - done,
                         (off_t)(offset + done))) < 0 &&
            errno != EINTR)
            return errno;
    memset((char *)bytes + done, 0, count - done);
    return 0;
}

/* After a short write, the rest of that part is written by itself. */
static int write_file(struct volume_disk *disk, enum volume_file file, const struct iovec *parts,
                      size_t part_count, uint64_t offset)
{
    for (size_t done = 0; part_count > 0;) {
        ssize_t put = done > 0 || part_count == 1
                          ? pwrite(fd_of(disk, file), (char *)parts->iov_base + done,
                                   parts->iov_len - done, (off_t)offset)
                          : pwritev(fd_of(disk, file), parts, (int)part_count, (off_t)offset);
        if (put == 0 || (put < 0 && errno != EINTR))
            return put == 0 || errno == EFBIG || errno == EDQUOT ? ENOSPC : errno;
        offset += (uint64_t)max_i64(put, 0);
        for (done += (size_t)max_i64(put, 0); part_count > 0 && done >= parts->iov_len;
             parts++, part_count--)
            done -= parts->iov_len;
    }
    return 0;
}

static int sync_file(struct volume_disk *disk, enum volume_file file)
{
    return fdatasync(fd_of(disk, file)) == 0 ? 0 : errno;
}

static void discard_range(struct volume_disk *disk, enum volume_file file, uint64_t offset,
                          uint64_t count)
{
    fallocate(fd_of(disk, file), FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, (off_t)offset,
              (off_t)count);
}

static void folder_init(struct volume_folder *folder)
{
    *folder = (struct volume_folder){{read_file, write_file, sync_file, discard_range},
                                     .fds = {-1, -1, -1}};
}

void folder_close(struct volume_folder *folder)
{
    if (folder->status)
        munmap(folder->status, sizeof *folder->status);
    for (size_t file = 0; file < VOLUME_FILES; file++)
        if (folder->fds[file] >= 0)
            close(folder->fds[file]);
    overlap_locks_release(&folder->overlaps);
    folder_init(folder);
}

static bool open_device(struct volume_folder *folder, struct error *error)
{
    folder->fds[FILE_DATA] =
        disk_open_guarded(folder->device, DISK_WRITE, &folder->overlaps, error);
    return folder->fds[FILE_DATA] >= 0 || fail_within(error, "its device %s", folder->device);
}

static bool open_file(struct volume_folder *folder, int home, enum volume_file file, int flags,
                      struct error *error)
{
    if (file == FILE_DATA && *folder->device)
        return open_device(folder, error);
    folder->fds[file] = openat(home, file_names[file], flags | O_CLOEXEC, 0600);
    return folder->fds[file] >= 0 || fail_input(error, "%s: %s", file_names[file], strerror(errno));
}

static bool is_empty_folder(const char *path)
{
    DIR *entries = opendir(path);
    size_t count = 0;
    while (entries && readdir(entries))
        count++;
    return entries && closedir(entries) == 0 && count <= 2;
}

static bool write_description(const struct volume_folder *folder, int home, struct error *error)
{
    const struct volume_shape *shape = &folder->shape;
    json_t *description =
        json_pack("{si sI sI sI sI ss?}", "version", VOLUME_VERSION, "id", (json_int_t)shape->id,
                  "blocks", (json_int_t)shape->blocks, "capacity_blocks",
                  (json_int_t)shape->capacity_blocks, "locations", (json_int_t)shape->locations,
                  "device", *folder->device ? folder->device : NULL);
    if (!description)
        return fail_input(error, "the device's path is not UTF-8");
    int fd = openat(home, DESCRIPTION, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600),
        parent = openat(home, "..", O_RDONLY | O_CLOEXEC);
    bool ok =
        (fd >= 0 && json_dumpfd(description, fd, JSON_INDENT(2)) == 0 && write(fd, "\n", 1) == 1 &&
         fsync(fd) == 0 && fsync(home) == 0 && (parent < 0 || fsync(parent) == 0)) ||
        fail_run(error, DESCRIPTION ": %s", strerror(errno));
    json_decref(description);
    close(fd);
    close(parent);
    return ok;
}

void folder_remove(const char *path)
{
    int home = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (home < 0)
        return;
    unlinkat(home, DESCRIPTION, 0);
    unlinkat(home, STATUS, 0);
    for (size_t file = 0; file < VOLUME_FILES; file++)
        unlinkat(home, file_names[file], 0);
    close(home);
    rmdir(path);
}

/* The description comes last, so a folder that has one is a whole volume. */
bool folder_create(const char *path, struct volume_shape shape, const char *device,
                   struct error *error)
{
    bool is_made = mkdir(path, 0700) == 0;
    if (!is_made && errno != EEXIST)
        return fail_input(error, "%s: %s", path, strerror(errno));
    if (!is_made && !is_empty_folder(path))
        return fail_input(error, "%s: it exists already, and a volume needs a new or empty folder",
                          path);
    struct volume_folder folder;
    folder_init(&folder);
    folder.shape = shape;
    snprintf(folder.device, sizeof folder.device, "%s", device ? device : "");
    int home = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    bool ok = true;
    for (enum volume_file file = 0; ok && file < VOLUME_FILES; file++)
        ok = open_file(&folder, home, file, O_RDWR | O_CREAT | O_EXCL, error);
    ok = ok && volume_format(&folder.disk, shape, error) && write_description(&folder, home, error);
    for (enum volume_file file = 0; !ok && file < VOLUME_FILES; file++)
        if (folder.fds[file] >= 0)
            unlinkat(home, file_names[file], 0);
    if (!ok && is_made)
        folder_remove(path);
    folder_close(&folder);
    close(home);
    return ok || fail_within(error, "%s", path);
}

static bool read_description(struct volume_folder *folder, int home, struct error *error)
{
    int fd = openat(home, DESCRIPTION, O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return errno == ENOENT
                   ? fail_input(error, "it is no volume; `hiods-sim volume create` makes one")
                   : fail_input(error, DESCRIPTION ": %s", strerror(errno));
    json_t *description = json_loadfd(fd, 0, NULL);
    close(fd);
    json_int_t version = json_integer_value(json_object_get(description, "version")), id, blocks,
               capacity, locations;
    const char *device = json_string_value(json_object_get(description, "device"));
    if (version > VOLUME_VERSION)
        error_set(error, ERROR_INPUT, "it has format %lld, from a later version of hiods-sim",
                  version);
    else if (version < 1 || json_unpack(description, "{sI sI sI sI}", "id", &id, "blocks", &blocks,
                                        "capacity_blocks", &capacity, "locations", &locations) != 0)
        error_set(error, ERROR_INPUT, DESCRIPTION " is damaged");
    else
        folder->shape = (struct volume_shape){(uint64_t)id, (uint64_t)blocks, (uint64_t)capacity,
                                              (uint64_t)locations};
    snprintf(folder->device, sizeof folder->device, "%s", device ? device : "");
    json_decref(description);
    return !error->kind;
}

/* The owner writes the whole file first, so that storing to the mapping needs no new space. */
static bool map_status(struct volume_folder *folder, int home, bool owns, struct error *error)
{
    static const struct volume_status empty;
    struct stat status;
    int fd = openat(home, STATUS, O_CLOEXEC | (owns ? O_RDWR | O_CREAT : O_RDONLY), 0600);
    bool is_whole =
        fd >= 0 && (owns ? write(fd, &empty, sizeof empty) == sizeof empty
                         : fstat(fd, &status) == 0 && (size_t)status.st_size >= sizeof empty);
    void *shared =
        is_whole ? mmap(NULL, sizeof empty, PROT_READ | (owns ? PROT_WRITE : 0), MAP_SHARED, fd, 0)
                 : MAP_FAILED;
    folder->status = shared == MAP_FAILED ? NULL : shared;
    bool ok = folder->status || !owns || fail_run(error, STATUS ": %s", strerror(errno));
    close(fd);
    return ok;
}

/* The lock is on the log. It goes when its process ends, however that happens. */
static bool open_files(struct volume_folder *folder, int home, bool owns, struct error *error)
{
    struct flock lock = {.l_type = F_WRLCK};
    if (!open_file(folder, home, FILE_LOG, owns ? O_RDWR : O_RDONLY, error))
        return false;
    if (fcntl(folder->fds[FILE_LOG], owns ? F_OFD_SETLK : F_OFD_GETLK, &lock) != 0)
        return errno == EAGAIN || errno == EACCES
                   ? fail_input(error, "it is in use by another server or check")
                   : fail_run(error, "it cannot be locked: %s", strerror(errno));
    folder->is_served = !owns && lock.l_type != F_UNLCK;
    return map_status(folder, home, owns, error) &&
           (!owns || (open_file(folder, home, FILE_METADATA, O_RDWR, error) &&
                      open_file(folder, home, FILE_DATA, O_RDWR, error)));
}

/* A long log touches pages all over the metadata. Up to a point, it is quicker to have the kernel
 * read all of that in order than to wait for each page. */
static void read_ahead_for_recovery(const struct volume_folder *folder)
{
    enum { LONG_LOG = MIB, LARGEST_METADATA = 512 * MIB, STAT_BLOCK = 512, STEP = 128 * KIB };
    struct stat log, metadata;
    int fd = folder->fds[FILE_METADATA];
    if (fstat(folder->fds[FILE_LOG], &log) != 0 || log.st_blocks < LONG_LOG / STAT_BLOCK ||
        fstat(fd, &metadata) != 0 || metadata.st_blocks > LARGEST_METADATA / STAT_BLOCK)
        return;
    for (off_t at = 0; (at = lseek(fd, at, SEEK_DATA)) >= 0; at += STEP)
        posix_fadvise(fd, at, STEP, POSIX_FADV_WILLNEED);
}

bool folder_open(struct volume_folder *folder, const char *path, enum folder_access access,
                 struct error *error)
{
    folder_init(folder);
    int home = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (home < 0)
        return fail_input(error, "%s: %s", path,
                          errno == ENOENT || errno == ENOTDIR
                              ? "it is no volume; `hiods-sim volume create` makes one"
                              : strerror(errno));
    bool ok = read_description(folder, home, error) &&
              open_files(folder, home, access == FOLDER_OWN, error);
    close(home);
    if (ok && access == FOLDER_OWN)
        read_ahead_for_recovery(folder);
    return ok || fail_within(error, "%s", path);
}
