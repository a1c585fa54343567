#include "capture/scan/file_tree.h"

#include "base/memory.h"
#include "files/files.h"
#include "tables/key_table.h"

#include <errno.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <fts.h>
#include <limits.h>
#include <linux/magic.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/sysmacros.h>
#include <sys/vfs.h>

/* These are the names that btrfs tools, ZFS, CephFS and file servers give to snapshots. */
static const char *const SNAPSHOT_FOLDERS[] = {
    ".snapshots", ".snapshot", "@snapshots",         "#snapshot",       "~snapshot", ".snap",
    ".zfs",       ".ckpt",     "@Recently-Snapshot", "timeshift-btrfs", "@GMT-*"};

enum { LONGEST_VMDK_DESCRIPTOR = 32 * KIB };
/* So that memory stays bounded, a file beyond this many is remembered only if there is a sign that
 * another path may lead to it. */
enum { MOST_PLAIN_FILES = 200000 };

/* ZFS keeps a folder in its block pointer if that compresses to 112 bytes. About this much of that
 * is left for the entries, each of which takes its name and ENTRY_BYTES. */
enum { SMALL_FOLDER_BYTES = 72, ENTRY_BYTES = 10 };

struct file_tree {
    const struct file_selection *selection;
    struct findings *findings;
    size_t root;
    FTS *entries;
    char real_root[PATH_MAX];
    struct key_table listed, claimed, roots;
    struct folder_totals folders;
    bool has_excluded[]; /* There is one for each glob. */
};

bool file_tree_claim(struct file_tree *tree, const struct stat *status, struct error *error)
{
    uint64_t key = storage_key(status);
    if (!key_find(&tree->claimed, key))
        key_add(&tree->claimed, key, error);
    return !key_find(&tree->listed, key);
}

static bool check_path(const char *path, struct error *error)
{
    struct stat status;
    if (stat(path, &status) != 0)
        return fail_input(error, "%s: %s", path, strerror(errno));
    return S_ISREG(status.st_mode) || S_ISDIR(status.st_mode) || S_ISBLK(status.st_mode) ||
           fail_input(error, "%s: it is no file, folder or block device", path);
}

struct file_tree *file_tree_create(const struct file_selection *selection,
                                   struct findings *findings, struct error *error)
{
    for (size_t at = 0; at < selection->path_count; at++)
        if (!check_path(selection->paths[at], error))
            return NULL;
    struct file_tree *tree = memory_alloc(1, sizeof *tree + selection->exclusion_count, error);
    if (!tree)
        return NULL;
    tree->selection = selection;
    tree->findings = findings;
    for (size_t at = 0; at < COUNT_OF(selection->own_files); at++)
        file_tree_claim(tree, &selection->own_files[at], error);
    struct stat root;
    for (size_t at = 0; at < selection->path_count; at++)
        if (stat(selection->paths[at], &root) == 0 && !key_find(&tree->roots, storage_key(&root)))
            key_add(&tree->roots, storage_key(&root), error);
    return tree;
}

void file_tree_destroy(struct file_tree *tree)
{
    if (!tree)
        return;
    if (tree->entries)
        fts_close(tree->entries);
    key_table_release(&tree->listed);
    key_table_release(&tree->claimed);
    key_table_release(&tree->roots);
    free(tree);
}

/* As in rsync, a glob that ends with a slash matches only folders. */
static bool is_excluded(struct file_tree *tree, const FTSENT *entry)
{
    const struct file_selection *selection = tree->selection;
    const char *below = entry->fts_path + strlen(selection->paths[tree->root]);
    below += *below == '/';
    bool is_matched = false;
    for (size_t at = 0; at < selection->exclusion_count; at++) {
        char glob[PATH_MAX], full[2 * PATH_MAX];
        const char *given = selection->exclusions[at];
        size_t length = strlen(given);
        bool wants_folder = length > 1 && given[length - 1] == '/';
        snprintf(glob, sizeof glob, "%.*s", (int)(length - wants_folder), given);
        snprintf(full, sizeof full, "%s%s%s", tree->real_root, *below ? "/" : "", below);
        const char *bare = strncmp(glob, "./", 2) == 0 ? glob + 2 : glob;
        if ((!wants_folder || S_ISDIR(entry->fts_statp->st_mode)) &&
            (fnmatch(glob, entry->fts_name, 0) == 0 || fnmatch(glob, entry->fts_path, 0) == 0 ||
             fnmatch(bare, entry->fts_path, 0) == 0 || fnmatch(bare, below, 0) == 0 ||
             fnmatch(glob, full, 0) == 0))
            is_matched = tree->has_excluded[at] = true;
    }
    return is_matched;
}

static bool is_mount_point(const char *path)
{
    struct statx status;
    return statx(AT_FDCWD, path, AT_SYMLINK_NOFOLLOW | AT_NO_AUTOMOUNT, 0, &status) == 0 &&
           status.stx_attributes & STATX_ATTR_MOUNT_ROOT;
}

/* A btrfs subvolume is another file system, though it is no mount. On overlayfs a plain file has a
 * device of its own, and is not. */
static bool is_on_another_file_system(const FTSENT *entry)
{
    return entry->fts_level > 0 &&
           entry->fts_statp->st_dev != entry->fts_parent->fts_statp->st_dev &&
           (entry->fts_info == FTS_D || is_mount_point(entry->fts_path));
}

static bool is_kernel_interface(const FTSENT *entry)
{
    struct statfs system;
    return entry->fts_info == FTS_D && statfs(entry->fts_path, &system) == 0 &&
           (system.f_type == PROC_SUPER_MAGIC || system.f_type == SYSFS_MAGIC);
}

static bool is_partition_of_a_root(const struct file_tree *tree, const struct stat *device)
{
    char path[64], own[32], disk[32] = "";
    snprintf(path, sizeof path, "/sys/dev/block/%u:%u/../dev", major(device->st_rdev),
             minor(device->st_rdev));
    FILE *file = fopen(path, "re");
    bool has_disk = file && fgets(disk, sizeof disk, file);
    if (file)
        fclose(file);
    struct stat root;
    for (size_t at = 0; has_disk && at < tree->selection->path_count; at++)
        if (stat(tree->selection->paths[at], &root) == 0 && S_ISBLK(root.st_mode) &&
            snprintf(own, sizeof own, "%u:%u\n", major(root.st_rdev), minor(root.st_rdev)) > 0 &&
            strcmp(own, disk) == 0)
            return true;
    return false;
}

static bool is_worth_remembering(const struct file_tree *tree, const FTSENT *entry)
{
    const struct stat *status = entry->fts_statp;
    return tree->listed.count < MOST_PLAIN_FILES || entry->fts_info != FTS_F ||
           status->st_nlink > 1 || status->st_size >= GIB ||
           key_find(&tree->roots, storage_key(status));
}

/* A second hard link is as it should be, and is passed over in silence. */
static bool is_new(struct file_tree *tree, const FTSENT *entry, struct error *error)
{
    const struct stat *status = entry->fts_statp;
    uint64_t key = storage_key(status);
    if (key_find(&tree->claimed, key))
        return false;
    if (!key_find(&tree->listed, key) &&
        !(S_ISBLK(status->st_mode) && is_partition_of_a_root(tree, status)))
        return !is_worth_remembering(tree, entry) || key_add(&tree->listed, key, error);
    if (entry->fts_level == 0 || entry->fts_info != FTS_F || status->st_nlink == 1)
        findings_add(tree->findings, FOUND_TWICE, 0, "%s", entry->fts_path);
    return false;
}

static void note_kind_of_folder(const struct file_tree *tree, const FTSENT *entry)
{
    if (entry->fts_level == 0 || !tree->findings)
        return;
    bool is_folder = entry->fts_info == FTS_D;
    bool is_elsewhere = is_on_another_file_system(entry);
    if ((is_folder || is_elsewhere) && is_mount_point(entry->fts_path))
        findings_add(tree->findings, FOUND_MOUNT, 0, "%s", entry->fts_path);
    else if (is_elsewhere)
        findings_add(tree->findings, FOUND_SUBVOLUME, 0, "%s", entry->fts_path);
    for (size_t at = 0; is_folder && at < COUNT_OF(SNAPSHOT_FOLDERS); at++)
        if (fnmatch(SNAPSHOT_FOLDERS[at], entry->fts_name, 0) == 0)
            findings_add(tree->findings, FOUND_SNAPSHOTS, 0, "%s", entry->fts_path);
}

static void count_name(struct file_tree *tree, const FTSENT *entry)
{
    long *folder_bytes = &entry->fts_parent->fts_number;
    if (entry->fts_level == 0 || *folder_bytes > SMALL_FOLDER_BYTES)
        return;
    *folder_bytes += entry->fts_namelen + ENTRY_BYTES;
    tree->folders.large_folders += *folder_bytes > SMALL_FOLDER_BYTES;
}

static bool is_wanted(struct file_tree *tree, const FTSENT *entry, struct error *error)
{
    bool is_storage = entry->fts_info == FTS_F || entry->fts_info == FTS_D ||
                      entry->fts_info == FTS_DC ||
                      (entry->fts_level == 0 && S_ISBLK(entry->fts_statp->st_mode));
    if (entry->fts_info == FTS_DP || is_excluded(tree, entry))
        return false;
    count_name(tree, entry);
    if (entry->fts_errno) {
        findings_add(tree->findings, FOUND_UNREADABLE, 0, "%s: %s%s", entry->fts_path,
                     strerror(entry->fts_errno),
                     entry->fts_info == FTS_DNR ? " (a folder, with all that it holds)" : "");
        return false;
    }
    if (entry->fts_info == FTS_SL)
        tree->folders.bytes += 512 * (uint64_t)entry->fts_statp->st_blocks;
    if (!is_storage || is_kernel_interface(entry))
        return false;
    if (tree->selection->stays_on_one_file_system && is_on_another_file_system(entry)) {
        findings_add(tree->findings, FOUND_SKIPPED_MOUNT, 0, "%s", entry->fts_path);
        return false;
    }
    if (!is_new(tree, entry, error))
        return false;
    note_kind_of_folder(tree, entry);
    if (entry->fts_info == FTS_D) {
        tree->folders.bytes += 512 * (uint64_t)entry->fts_statp->st_blocks;
        tree->folders.latest_change =
            fmax(tree->folders.latest_change, time_of_change(entry->fts_statp));
    }
    return true;
}

struct folder_totals file_tree_folders(const struct file_tree *tree)
{
    return tree->folders;
}

bool file_tree_has_met(const struct file_tree *tree, const struct stat *status)
{
    return key_find(&tree->listed, storage_key(status)) ||
           key_find(&tree->claimed, storage_key(status));
}

static bool may_be_vmdk_descriptor(const FTSENT *entry)
{
    return entry->fts_info == FTS_F && entry->fts_statp->st_size <= LONGEST_VMDK_DESCRIPTOR &&
           path_ends_with(entry->fts_name, ".vmdk");
}

/* A descriptor comes first, so that it can claim its extents. */
static int by_name(const FTSENT **a, const FTSENT **b)
{
    int order = may_be_vmdk_descriptor(*b) - may_be_vmdk_descriptor(*a);
    return order ? order : strverscmp((*a)->fts_name, (*b)->fts_name);
}

static bool open_root(struct file_tree *tree, struct error *error)
{
    char *roots[] = {(char *)tree->selection->paths[tree->root], NULL};
    if (!realpath(roots[0], tree->real_root) || strcmp(tree->real_root, "/") == 0)
        *tree->real_root = '\0';
    tree->entries = fts_open(roots, FTS_PHYSICAL | FTS_COMFOLLOW | FTS_NOCHDIR, by_name);
    return tree->entries || fail_input(error, "%s: %s", roots[0], strerror(errno));
}

bool file_tree_next(struct file_tree *tree, struct tree_file *file, struct error *error)
{
    const struct file_selection *selection = tree->selection;
    while (!error->kind && tree->root < selection->path_count &&
           (tree->entries || open_root(tree, error))) {
        FTSENT *entry = fts_read(tree->entries);
        if (!entry) {
            fts_close(tree->entries);
            tree->entries = NULL;
            tree->root++;
        } else if (!is_wanted(tree, entry, error)) {
            fts_set(tree->entries, entry, FTS_SKIP);
        } else if (!S_ISDIR(entry->fts_statp->st_mode)) {
            *file = (struct tree_file){entry->fts_path, entry->fts_statp, tree->root,
                                       entry->fts_level == 0};
            return true;
        }
    }
    for (size_t at = 0; at < selection->exclusion_count; at++) {
        if (!tree->has_excluded[at])
            findings_add(tree->findings, FOUND_UNUSED_EXCLUSION, 0, "%s",
                         selection->exclusions[at]);
        tree->has_excluded[at] = true;
    }
    return false;
}
