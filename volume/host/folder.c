#include "volume/host/folder.h"

#include "files/disk_signature.h"
#include "files/files.h"
#include "volume/host/description.h"
#include "volume/host/folder_io.h"
#include "volume/host/folder_lock.h"
#include "volume/storage/superblock.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#define STATUS "status"
#define NO_VOLUME "it is no volume; `hiods-sim volume create` makes one"

void folder_close(struct volume_folder *folder)
{
    if (folder->status)
        munmap(folder->status, sizeof *folder->status);
    for (size_t file = 0; file < VOLUME_FILES; file++)
        close_if_open(folder->fds[file]);
    close_if_open(folder->status_fd);
    close_if_open(folder->home);
    overlap_locks_release(&folder->overlaps);
    folder_init(folder);
}

static bool open_device(struct volume_folder *folder, enum disk_use use, struct error *error)
{
    struct stat status;
    int fd = folder->fds[FILE_DATA] =
        disk_open_guarded(folder->disk.device, use, &folder->overlaps, error);
    folder->data_is_block_device = fstat(fd, &status) == 0 && S_ISBLK(status.st_mode);
    return fd >= 0 || fail_within(error, "its device %s", folder->disk.device);
}

/* The whole file is written first, so that storing to its mapping needs no new space. */
static int open_empty_status(const struct volume_folder *folder)
{
    static const struct volume_status empty;
    int fd = openat(folder->home, STATUS, O_RDWR | O_CREAT | O_CLOEXEC, 0600);
    errno = fd < 0 ? errno : ENOSPC; /* A short write sets none. */
    if (fd < 0 || write(fd, &empty, sizeof empty) == sizeof empty)
        return fd;
    close(fd);
    return -1;
}

static void map_status(struct volume_folder *folder, int fd, int protection)
{
    void *shared = fd >= 0 && lseek(fd, 0, SEEK_END) >= (off_t)sizeof *folder->status
                       ? mmap(NULL, sizeof *folder->status, protection, MAP_SHARED, fd, 0)
                       : MAP_FAILED;
    folder->status = shared == MAP_FAILED ? NULL : shared;
}

static bool is_empty_folder(const char *path)
{
    DIR *entries = opendir(path);
    size_t count = 0;
    while (entries && readdir(entries))
        count++;
    return entries && closedir(entries) == 0 && count <= 2;
}

static void remove_files(int home)
{
    unlinkat(home, DESCRIPTION, 0);
    unlinkat(home, STATUS, 0);
    for (enum volume_file file = 0; file < VOLUME_FILES; file++)
        unlinkat(home, name_of_file(file), 0);
}

void folder_remove(const char *path)
{
    int home = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (home < 0)
        return;
    remove_files(home);
    close(home);
    rmdir(path);
}

static bool fill_folder(struct volume_folder *folder, struct volume_shape shape,
                        struct error *error)
{
    if ((*folder->disk.device && !open_device(folder, DISK_WRITE, error)) ||
        !volume_format(&folder->disk, shape, error))
        return false;
    close_if_open(open_empty_status(folder));
    int parent = openat(folder->home, "..", O_RDONLY | O_CLOEXEC);
    bool ok = description_write(folder->home, VOLUME_VERSION, shape, folder->disk.device, error) &&
              (parent < 0 || fsync(parent) == 0 || fail_run(error, "%s", strerror(errno)));
    close_if_open(parent);
    return ok;
}

/* Whoever makes the log has the folder, so two commands cannot both create a volume in it. */
bool folder_create(const char *path, struct volume_shape shape, const char *device,
                   struct error *error)
{
    if (device && strlen(device) >= LONGEST_DEVICE_PATH)
        return fail_input(error, "the device's path is too long");
    bool is_made = mkdir(path, 0700) == 0;
    if (!is_made && errno != EEXIST)
        return fail_input(error, "%s: %s", path, strerror(errno));
    if (!is_made && !is_empty_folder(path))
        return fail_input(error, "%s: it exists already, and a volume needs a new or empty folder",
                          path);
    struct volume_folder folder;
    folder_init(&folder);
    snprintf(folder.disk.device, sizeof folder.disk.device, "%s", device ? device : "");
    folder.home = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    int log = folder.fds[FILE_LOG] =
        openat(folder.home, name_of_file(FILE_LOG), O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    bool ok =
        log >= 0 ? fill_folder(&folder, shape, error) : fail_input(error, "%s", strerror(errno));
    if (!ok && log >= 0)
        remove_files(folder.home);
    if (!ok && is_made)
        rmdir(path);
    folder_close(&folder);
    return ok || fail_within(error, "%s", path);
}

static bool open_file(struct volume_folder *folder, enum volume_file file, int flags,
                      struct error *error)
{
    folder->fds[file] = openat(folder->home, name_of_file(file), flags | O_CLOEXEC, 0600);
    if (folder->fds[file] >= 0 || errno == ENOENT)
        return true;
    return fail_input(error, "%s: %s%s", name_of_file(file), strerror(errno),
                      errno == EROFS ? "; `volume serve --read-only` can still read it" : "");
}

/* Gives the device's path from the newest superblock, and says whether there is one. */
static bool device_in_superblocks(struct volume_disk *disk, char *device, uint64_t *id)
{
    char named[LONGEST_DEVICE_PATH];
    uint64_t newest = 0;
    struct superblock superblock;
    for (enum volume_file file = FILE_METADATA; file < VOLUME_FILES; file++) {
        for (uint64_t page = 0; page < SUPERBLOCK_PAGES; page++) {
            if (superblock_read(disk, file, page, &superblock, named) != SUPERBLOCK_DAMAGED &&
                superblock.generation > newest) {
                newest = superblock.generation;
                *id = superblock.totals.shape.id;
                strcpy(device, named);
            }
        }
    }
    return newest > 0;
}

/* Returns the id in the label of a device, or of the folder's own data, or 0. */
static uint64_t label_id(struct volume_folder *folder, const char *device)
{
    struct superblock label;
    folder->fds[FILE_DATA] = openat(folder->home, *device ? device : name_of_file(FILE_DATA),
                                    O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    superblock_read(&folder->disk, FILE_DATA, 0, &label, NULL);
    close_if_open(folder->fds[FILE_DATA]);
    folder->fds[FILE_DATA] = -1;
    return label.totals.shape.id;
}

/* Where volume.json and the superblocks name different devices, the label settles it. */
static bool identify(struct volume_folder *folder, struct error *error)
{
    struct volume_disk *disk = &folder->disk;
    char device[LONGEST_DEVICE_PATH];
    uint64_t id = 0;
    int code = description_read(folder->home, disk);
    bool has_superblock = device_in_superblocks(disk, device, &id);
    if (code == ENOENT && !has_superblock && !label_id(folder, ""))
        return fail_input(error, NO_VOLUME);
    folder->description_is_damaged = code != 0;
    if (has_superblock && strcmp(device, disk->device) != 0 &&
        label_id(folder, disk->device) != id && (code || label_id(folder, device) == id)) {
        strcpy(disk->device, device);
        folder->description_is_damaged = true;
        folder->names_wrong_device = code == 0;
    }
    return true;
}

/* A device whose label is gone may have been given to something else since. */
static bool spares_other_use(struct volume_folder *folder, struct error *error)
{
    struct superblock label;
    struct signature signature;
    return superblock_read(&folder->disk, FILE_DATA, 0, &label, NULL) != SUPERBLOCK_DAMAGED ||
           !find_signature(folder->fds[FILE_DATA], &signature) ||
           fail_input(error,
                      "its device %s has lost this volume's label, and now holds a file system, "
                      "partition table or RAID signature (%s). Nothing was written",
                      folder->disk.device, signature.kind);
}

static bool open_data(struct volume_folder *folder, enum folder_access access, struct error *error)
{
    bool owns = access == FOLDER_OWN;
    if (!*folder->disk.device)
        return open_file(folder, FILE_DATA, owns ? O_RDWR : O_RDONLY, error);
    /* The guard lets one process have a block device, and another reader of this folder has it. */
    if (access == FOLDER_READ && folder->is_read &&
        (folder->fds[FILE_DATA] = open(folder->disk.device, O_RDONLY | O_CLOEXEC)) >= 0)
        return true;
    return access == FOLDER_LOOK || (open_device(folder, owns ? DISK_WRITE : DISK_READ, error) &&
                                     (!owns || spares_other_use(folder, error)));
}

static void read_status(struct volume_folder *folder, enum folder_access access)
{
    int fd = folder->status_fd = openat(folder->home, STATUS, O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return;
    if (pread(fd, &folder->disk.witness, sizeof folder->disk.witness,
              offsetof(struct volume_status, witness)) < 0)
        folder->disk.witness = (struct witness){0};
    if (access == FOLDER_LOOK)
        map_status(folder, fd, PROT_READ);
}

bool folder_read_live_totals(const struct volume_folder *folder, struct volume_totals *totals)
{
    return pread(folder->status_fd, totals, sizeof *totals,
                 offsetof(struct volume_status, totals)) == sizeof *totals;
}

/* A long log touches pages all over the metadata. Up to a point, it is quicker to have the kernel
 * read all of that in order than to wait for each page. */
static void read_ahead_for_recovery(struct volume_folder *folder)
{
    enum { LONG_LOG = 2 * MIB, LARGEST_FILE = 512 * MIB, STEP = 128 * KIB };
    static const enum volume_file files[] = {FILE_METADATA, FILE_INDEX};
    struct volume_disk *disk = &folder->disk;
    if (disk->size(disk, FILE_LOG_MIRROR) < LONG_LOG)
        return;
    for (size_t at = 0; at < COUNT_OF(files); at++) {
        off_t size = (off_t)disk->size(disk, files[at]);
        for (off_t offset = 0; offset < size && size <= LARGEST_FILE; offset += STEP)
            posix_fadvise(folder->fds[files[at]], offset, STEP, POSIX_FADV_WILLNEED);
    }
}

bool folder_open(struct volume_folder *folder, const char *path, enum folder_access access,
                 struct error *error)
{
    folder_init(folder);
    if ((folder->home = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC)) < 0)
        return fail_input(error, "%s: %s", path,
                          errno == ENOENT || errno == ENOTDIR ? NO_VOLUME : strerror(errno));
    int flags = access == FOLDER_OWN ? O_RDWR : O_RDONLY;
    bool ok = open_file(folder, FILE_LOG, flags, error) && folder_lock(folder, access, error);
    for (enum volume_file file = FILE_METADATA; ok && file < VOLUME_FILES; file++)
        ok = file == FILE_LOG || open_file(folder, file, flags, error);
    if (!ok || !identify(folder, error) || !open_data(folder, access, error))
        return fail_within(error, "%s", path);
    read_status(folder, access);
    if (access == FOLDER_OWN)
        read_ahead_for_recovery(folder);
    return true;
}

void folder_describe(struct volume_folder *folder, uint64_t version, struct volume_shape shape,
                     const struct damage_listener *listener)
{
    struct volume_disk *disk = &folder->disk;
    struct error error = {0};
    if (!folder->description_is_damaged && disk->described_version == version &&
        memcmp(&shape, &disk->described, sizeof shape) == 0)
        return;
    if (!description_write(folder->home, version, shape, disk->device, &error))
        damage_tell(listener, DAMAGE_NONE, "%s", error.message);
    disk->described = shape;
    disk->described_version = version;
    folder->description_is_damaged = error.kind != ERROR_NONE;
}

/* A crash may keep a migration or a resize from volume.json, so being behind is no damage. */
bool folder_judge_description(struct volume_folder *folder, struct volume_shape shape,
                              const struct damage_listener *listener)
{
    const struct volume_shape *described = &folder->disk.described;
    folder->description_is_damaged |=
        described->id != shape.id || described->blocks > shape.blocks ||
        described->locations > shape.locations || folder->disk.described_version > VOLUME_VERSION;
    if (folder->names_wrong_device)
        damage_tell(listener, DAMAGE_MENDABLE,
                    DESCRIPTION " names a device without this volume's label, so %s is used",
                    *folder->disk.device ? folder->disk.device : "the folder's own data");
    else if (folder->description_is_damaged)
        damage_tell(listener, DAMAGE_MENDABLE,
                    DESCRIPTION " is damaged or missing, but can be written again");
    return folder->description_is_damaged;
}

struct volume *folder_open_volume(struct volume_folder *folder,
                                  const struct volume_settings *settings, struct error *error)
{
    struct volume *volume = volume_open(&folder->disk, settings, error);
    if (volume)
        folder_judge_description(folder, volume_totals(volume).shape, &settings->listener);
    if (volume && settings->access == VOLUME_WRITE)
        folder_describe(folder, VOLUME_VERSION, volume_totals(volume).shape, &settings->listener);
    return volume;
}

bool folder_announce(struct volume_folder *folder, struct volume *volume, bool is_owner,
                     struct error *error)
{
    if (is_owner) {
        int fd = open_empty_status(folder);
        map_status(folder, fd, PROT_READ | PROT_WRITE);
        if (!folder->status)
            error_set(error, ERROR_RUN, STATUS ": %s", strerror(errno));
        close_if_open(fd);
    }
    if (folder->status)
        volume_share_status(volume, folder->status);
    folder_mark_served(folder, folder->status != NULL);
    return !error->kind;
}

unsigned folder_find_unlinked(const struct volume_folder *folder, unsigned known,
                              const struct damage_listener *listener)
{
    for (enum volume_file file = *folder->disk.device ? FILE_METADATA : FILE_DATA;
         file <= FILE_INDEX; file++) {
        struct stat held, named;
        if (known >> file & 1 || fstat(folder->fds[file], &held) != 0 ||
            (fstatat(folder->home, name_of_file(file), &named, 0) == 0 ? same_storage(&held, &named)
                                                                       : errno != ENOENT))
            continue;
        known |= 1U << file;
        damage_tell(listener, DAMAGE_LOST,
                    "%s has been deleted or replaced, and this server has the only current copy. "
                    "Copy the volume's content out before you stop the server",
                    name_of_file(file));
    }
    return known;
}
