/* Opens the files under some paths in turn, and finds out what each holds. */
#pragma once

#include "capture/scan/occupancy.h"
#include "capture/scan/open_file.h"

enum { IDENTIFIED_BACKING_FILES = 64 };

struct opened_totals {
    uint64_t files, containers;
    struct occupied occupied;
    /* The identities of the first backing files that lie under none of the paths. */
    uint64_t backing_files[IDENTIFIED_BACKING_FILES];
    size_t backing_file_count;
};

struct file_opener;

struct file_opener *file_opener_create(struct opening opening, struct error *error);
void file_opener_destroy(struct file_opener *opener);

/* Returns NULL at the end, and on an error. A file that cannot be opened becomes a finding. */
struct open_file *file_opener_next(struct file_opener *opener, struct error *error);
struct opened_totals file_opener_totals(struct file_opener *opener);
