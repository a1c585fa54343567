#include "capture/walk.h"

#include "kernel/compressed_size.h"
#include "kernel/memory.h"

#include <errno.h>
#include <fcntl.h>
#include <fts.h>
#include <limits.h>
#include <linux/magic.h>
#include <search.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/vfs.h>
#include <unistd.h>

#define WALK_FLAGS (FTS_PHYSICAL | FTS_COMFOLLOW | FTS_NOCHDIR)

struct identity {
    uint64_t device, inode;
};

struct walk {
    const char *const *paths;
    size_t count, path;
    FTS *tree;
    void *seen; /* This is a search tree of the files that must not be read again. */
    struct walk_counts *counts;
    uint64_t last_unreadable;

    int fd;                  /* This is the current file, or -1. */
    uint64_t size, base;     /* The file begins at byte `base` of its volume. */
    uint64_t next, data_end; /* The file's current stretch of data has this much left. */
};

static uint64_t round_up(uint64_t bytes)
{
    return (bytes + MEASURED_BLOCK - 1) / MEASURED_BLOCK * MEASURED_BLOCK;
}

static int by_identity(const void *a, const void *b)
{
    return memcmp(a, b, sizeof(struct identity));
}

static bool was_seen(const struct walk *walk, const struct stat *status)
{
    return tfind(&(struct identity){status->st_dev, status->st_ino}, &walk->seen, by_identity);
}

static bool remember(struct walk *walk, const struct stat *status, struct error *error)
{
    if (was_seen(walk, status))
        return true;
    struct identity *identity = memory_alloc(1, sizeof *identity, error);
    if (!identity)
        return false;
    *identity = (struct identity){status->st_dev, status->st_ino};
    if (tsearch(identity, &walk->seen, by_identity))
        return true;
    free(identity);
    return fail_memory(error);
}

static bool check_path(const char *path, struct error *error)
{
    struct stat status;
    if (stat(path, &status) != 0)
        return fail_input(error, "%s: %s", path, strerror(errno));
    return S_ISREG(status.st_mode) || S_ISDIR(status.st_mode) || S_ISBLK(status.st_mode) ||
           fail_input(error, "%s: it is no file, folder or block device", path);
}

struct walk *walk_create(const char *const *paths, size_t count, const struct stat own_files[2],
                         struct walk_counts *counts, struct error *error)
{
    if (count > MAX_VOLUMES)
        error_set(error, ERROR_INPUT, "more paths than the limit of %d; name their folder",
                  MAX_VOLUMES);
    for (size_t at = 0; at < count; at++)
        check_path(paths[at], error);
    struct walk *walk = error->kind ? NULL : memory_alloc(1, sizeof *walk, error);
    if (!walk)
        return NULL;
    *walk = (struct walk){paths, count, .counts = counts, .fd = -1};
    if (remember(walk, &own_files[0], error) && remember(walk, &own_files[1], error))
        return walk;
    walk_destroy(walk);
    return NULL;
}

static void close_file(struct walk *walk)
{
    if (walk->fd >= 0)
        close(walk->fd);
    walk->fd = -1;
    walk->base += round_up(walk->size);
    walk->size = walk->next = walk->data_end = 0;
}

void walk_destroy(struct walk *walk)
{
    if (!walk)
        return;
    close_file(walk);
    if (walk->tree)
        fts_close(walk->tree);
    tdestroy(walk->seen, free);
    free(walk);
}

static void count_unreadable(struct walk_counts *counts, const char *path, int cause)
{
    if (counts->unreadable++ == 0)
        snprintf(counts->first_unreadable, sizeof counts->first_unreadable, "%.400s: %s", path,
                 strerror(cause));
}

void walk_note_unreadable(struct walk *walk, const struct piece *piece)
{
    int cause = errno;
    char link[32], path[PATH_MAX] = "";
    snprintf(link, sizeof link, "/proc/self/fd/%d", piece->fd);
    if (piece->file != walk->last_unreadable)
        count_unreadable(
            walk->counts,
            readlink(link, path, sizeof path - 1) > 0 ? path : walk->paths[piece->path], cause);
    walk->last_unreadable = piece->file;
}

/* Only a file's owner may ask that its access time be left alone. */
static int open_to_read(const char *path)
{
    const int flags = O_RDONLY | O_CLOEXEC | O_NONBLOCK;
    int fd = open(path, flags | O_NOATIME);
    return fd < 0 && errno == EPERM ? open(path, flags) : fd;
}

/* Returns the next entry that holds data, or that could not be looked at. */
static FTSENT *next_entry(FTS *tree)
{
    struct statfs system;
    for (FTSENT *entry; (entry = fts_read(tree));) {
        if (entry->fts_info == FTS_D && statfs(entry->fts_path, &system) == 0 &&
            (system.f_type == PROC_SUPER_MAGIC || system.f_type == SYSFS_MAGIC))
            fts_set(tree, entry, FTS_SKIP);
        else if (entry->fts_errno || entry->fts_info == FTS_F ||
                 (entry->fts_level == 0 && S_ISBLK(entry->fts_statp->st_mode)))
            return entry;
    }
    return NULL;
}

static int by_name(const FTSENT **a, const FTSENT **b)
{
    return strverscmp((*a)->fts_name, (*b)->fts_name);
}

static bool open_entry(struct walk *walk, const FTSENT *entry, struct error *error)
{
    if (entry->fts_errno) {
        count_unreadable(walk->counts, entry->fts_path, entry->fts_errno);
        return true;
    }
    if (was_seen(walk, entry->fts_statp))
        return true;
    walk->fd = open_to_read(entry->fts_path);
    off_t size = walk->fd < 0 ? -1 : lseek(walk->fd, 0, SEEK_END);
    if (size < 0)
        count_unreadable(walk->counts, entry->fts_path, errno);
    walk->counts->files += size >= 0;
    walk->size = (uint64_t)max_i64(size, 0);
    return (entry->fts_statp->st_nlink == 1 && entry->fts_level > 0) ||
           remember(walk, entry->fts_statp, error);
}

static bool next_file(struct walk *walk, struct error *error)
{
    close_file(walk);
    for (; walk->path < walk->count; walk->path++) {
        char *roots[] = {(char *)walk->paths[walk->path], NULL};
        if (!walk->tree && !(walk->tree = fts_open(roots, WALK_FLAGS, by_name)))
            return fail_input(error, "%s: %s", roots[0], strerror(errno));
        const FTSENT *entry = next_entry(walk->tree);
        if (entry)
            return open_entry(walk, entry, error);
        fts_close(walk->tree);
        walk->tree = NULL;
        walk->base = 0;
    }
    return false;
}

bool walk_next(struct walk *walk, struct piece *piece, struct error *error)
{
    while (walk->next == walk->data_end) {
        struct extent data = image_next_data(walk->fd, walk->next, walk->size);
        if (data.bytes > 0) {
            walk->next = data.offset / MEASURED_BLOCK * MEASURED_BLOCK;
            walk->data_end = round_up(data.offset + data.bytes);
        } else if (!next_file(walk, error)) {
            return false;
        }
    }
    *piece = (struct piece){fcntl(walk->fd, F_DUPFD_CLOEXEC, 0),
                            {walk->next, min_u64(PIECE_BYTES, walk->data_end - walk->next)},
                            walk->base + walk->next,
                            walk->path,
                            walk->counts->files};
    walk->next += piece->extent.bytes;
    return piece->fd >= 0 || fail_run(error, "%s: %s", walk->paths[walk->path], strerror(errno));
}

static uint64_t device_bytes(const char *path)
{
    int fd = open_to_read(path);
    if (fd < 0)
        return 0;
    off_t size = lseek(fd, 0, SEEK_END);
    close(fd);
    return (uint64_t)max_i64(size, 0);
}

uint64_t walk_estimate_bytes(const struct walk *walk)
{
    uint64_t bytes = 0;
    for (size_t at = 0; at < walk->count; at++) {
        FTS *tree = fts_open((char *[]){(char *)walk->paths[at], NULL}, WALK_FLAGS, NULL);
        for (const FTSENT *entry; tree && (entry = next_entry(tree));)
            if (!entry->fts_errno)
                bytes += entry->fts_info == FTS_F ? 512 * (uint64_t)entry->fts_statp->st_blocks /
                                                        max_u64(1, entry->fts_statp->st_nlink)
                                                  : device_bytes(entry->fts_path);
        if (tree)
            fts_close(tree);
    }
    return bytes;
}
