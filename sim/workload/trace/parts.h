/* The parts of a trace, in the order in which to read them: files, the files of folders, and the
 * members of archives. */
#pragma once

#include "workload/trace/member.h"

struct trace_files {
    const char *const *paths;
    size_t count;
};

/* Returns false if any of them is a pipe. */
bool trace_files_can_be_reread(struct trace_files files);

struct trace_file {
    char *path;
    uint64_t size;
    bool is_pipe; /* it can be read only once, so it is one part, with its members as they come */
    bool was_hashed;
    uint64_t hash;
};

struct part {
    size_t file, member;
    char *name;
    uint64_t first_ns, early_ns; /* of its first request, and of one a little way in */
};

struct parts {
    struct trace_file *files;
    struct part *all;
    struct archive_faults faults; /* of the files that were looked into, and the pipes that ended */
    size_t file_count, file_capacity, count, capacity;
};

/* Fails at once if a file cannot be read. Release the parts even so. */
bool parts_find(struct parts *parts, struct trace_files files, struct error *error);
/* Looks into each file, and puts the parts in order. `member` is lent for that. */
NOINLINE bool parts_order(struct parts *parts, struct member *member, const atomic_bool *cancel,
                          struct error *error);
/* Adds the faults of a container that has no more members. */
void parts_note_faults(struct parts *parts, const struct container *container);
void parts_release(struct parts *parts);
