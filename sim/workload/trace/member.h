/* Reads the records of one member of a container, whether it is text or binary. */
#pragma once

#include "workload/formats/binary.h"
#include "workload/formats/blktrace.h"
#include "workload/formats/dialect.h"
#include "workload/trace/file_placer.h"

enum member_kind { MEMBER_TEXT, MEMBER_BINARY, MEMBER_BLKTRACE };

/* Zeroed but for its options, it is ready to begin. */
struct member {
    struct format_options options;
    struct trace_origin origin;
    struct record record; /* This is the latest, which lasts until the next is read. */
    uint64_t requests, bad_lines;
    /* After an error, these say whether the member is no trace at all, or has no requests. */
    bool is_foreign, is_empty;
    enum member_kind kind;
    bool names_files, has_counts; /* The table has such columns. */
    struct record
        line_record; /* The latest line gave this, which is due `repeats_left` times more. */
    uint64_t repeats_left;
    uint64_t repeats;          /* Counts added this many requests to the member's lines. */
    struct file_placer placer; /* All members share it, so a file keeps its place. */
    json_t *reports;           /* Those of the scans among all members so far, or NULL. */
    struct binary_reader binary;
    struct blktrace_reader blktrace;
    struct input input;
    struct dialect dialect;
    struct fingerprint digests[MAX_DIGESTS];
    uint16_t sizes[MAX_DIGESTS];
};

void member_release(struct member *member);

/* Begins on the container's current member, and reads its first record. */
bool member_begin(struct member *member, struct container *container, struct error *error);
/* Returns false at the end, and on an error. The record's `line` then says where that is. */
bool member_next(struct member *member, struct error *error);
