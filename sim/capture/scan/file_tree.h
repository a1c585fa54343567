/* Lists the files under some paths, each once however it is reached, in order of name.
 *
 * Symbolic links inside a folder are not followed, and /proc and /sys are left out. */
#pragma once

#include "base/error.h"
#include "capture/scan/findings.h"

#include <sys/stat.h>

struct file_selection {
    const char *const *paths;
    size_t path_count;
    /* A glob is tried on an entry's name, and on its path: as walked, from the folder that was
     * given, and in full. A folder that matches is left out with all that it holds. */
    const char *const *exclusions;
    size_t exclusion_count;
    bool stays_on_one_file_system;
    const char *outputs[2];   /* The command is to write these files. Either may be NULL. */
    struct stat own_files[2]; /* What the command writes while it scans, which is left out. */
};

struct tree_file {
    const char *path; /* This and `status` last until the next file is asked for. */
    const struct stat *status;
    size_t root; /* This numbers the path that it lies under. */
    bool is_root;
};

struct file_tree;

/* `findings` may be NULL. */
struct file_tree *file_tree_create(const struct file_selection *selection,
                                   struct findings *findings, struct error *error);
void file_tree_destroy(struct file_tree *tree);

/* Returns false at the end, and on an error. */
bool file_tree_next(struct file_tree *tree, struct tree_file *file, struct error *error);
/* Of the folders and the symbolic links that the tree has passed. */
struct folder_totals {
    uint64_t bytes;
    double latest_change; /* In seconds since 1970. */
    /* The folders with too many names for ZFS to keep them in a block pointer. */
    uint64_t large_folders;
};

struct folder_totals file_tree_folders(const struct file_tree *tree);
/* Says whether the file has been listed or claimed. */
bool file_tree_has_met(const struct file_tree *tree, const struct stat *status);
/* Keeps the tree from listing a file from now on. Returns false if it has listed it already. */
bool file_tree_claim(struct file_tree *tree, const struct stat *status, struct error *error);

static inline double time_of_change(const struct stat *status)
{
    return (double)status->st_ctim.tv_sec + to_seconds(status->st_ctim.tv_nsec);
}
