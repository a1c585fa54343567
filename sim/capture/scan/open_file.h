/* A file that a scan has opened, and the ways in which it may be read.
 *
 * A container, such as a qcow2, can be seen in two ways. A file system sees the file's own bytes.
 * A zvol, or a raw image made from it, would hold the disk inside. */
#pragma once

#include "capture/extent_list.h"
#include "capture/scan/file_tree.h"

enum container_reading {
    READ_INSIDE, /* A container stands for the disk inside. */
    READ_RAW,    /* A container is a file like any other. */
    /* A container is given twice, first as its disk and then as its files. In this reading, the
     * free space of a file system on any disk is left out. */
    READ_BOTH_WAYS,
};

/* The ways of seeing the data. An ordinary file belongs to both. */
enum { AS_FILES = 1, AS_DISKS = 2 };

struct opening {
    const struct file_selection *selection;
    enum container_reading containers;
    /* Looking into a file takes reads of its own, so a scan of a share does it only for large ones.
     */
    bool spares_reads;
    struct findings *findings;
};

/* A file stays open until its last user is done. */
struct open_file {
    struct image image;
    struct stat status;          /* From when the file was opened. */
    struct extent_list left_out; /* Free space. */
    unsigned views;              /* AS_FILES, AS_DISKS or both. */
    size_t root;                 /* The number of the path that the file lies under. */
    bool is_root;                /* `listed_path` is one of the paths, or lies under none. */
    bool is_file;                /* The data is stored as a file, and not as a volume. */

    /* What the file occupies if it shares nothing, and the part of that which may be shared. */
    double occupied_bytes, shareable_bytes;
    uint64_t large_folders; /* As in struct folder_totals, up to this file. */

    size_t users;
    int read_errno;
    bool was_read, ended_early;
    bool was_noted;  /* The scan has said in its trace where the file lies. */
    bool was_listed; /* The scan's taker has counted the file. */

    const char *listed_path; /* The entry that led to the file. It differs for a part of a disk. */
    char path[];
};

struct open_file *open_file_create(const char *path, const char *listed_path, struct image image,
                                   struct error *error);
void open_file_close(struct open_file *file);
