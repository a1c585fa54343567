/* Finds the parts of a trace, which are files, the files of folders and the members of archives,
 * and decides whether they follow one another or are merged by time. */
#pragma once

#include "tables/key_table.h"
#include "workload/trace/files.h"
#include "workload/trace/member.h"

enum { NOTED_VOLUMES = 16 };

struct trace_file {
    char *path;
    uint64_t size;
    bool is_pipe;   /* The file can be read only once, so its members are found as they come. */
    bool was_named; /* The user named it, and not just its folder. */
    bool was_hashed;
    uint64_t hash;
};

struct part {
    size_t file, member;
    char *name; /* The member's name, or NULL if it is in no archive. */
    const char *sort_name;
    /* The earliest time, the last time and some volumes of the part's first requests. */
    uint64_t first_ns, early_ns, volumes[NOTED_VOLUMES];
    size_t volume_count;
    bool is_scan;
};

enum arrangement { IN_SEQUENCE, MERGED };

struct parts {
    struct trace_file *files;
    struct part *all;
    size_t file_count, file_capacity, count, capacity;
    size_t
        planned; /* The parts that are to be read. The members of a pipe are added behind them. */
    int arrangement; /* UNSET until it is chosen, unless the user has. */
    bool has_one_clock;
    bool has_requests;
    uint64_t reached_twice;
    struct key_table identities; /* The files' devices and inodes. */
    struct omissions omissions;
};

/* Fails at once if a file cannot be read. Release the parts even so. */
bool parts_find(struct parts *parts, struct trace_files files, struct error *error);
/* Looks into each file, leaves out what is no trace, and puts the rest in the order in which to
 * read them. It opens each file through `member`. */
bool parts_plan(struct parts *parts, struct member *member, const atomic_bool *cancel,
                struct error *error);
void parts_release(struct parts *parts);

/* `name` is the member's, or NULL. Returns NULL on an error. */
struct part *parts_add(struct parts *parts, size_t file, size_t member, const char *name,
                       struct error *error);

/* Puts the file, the member and the line in front of the message, and returns false. */
bool fail_at_place(const char *path, const char *member, uint64_t line, struct error *error);
