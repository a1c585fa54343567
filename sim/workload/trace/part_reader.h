/* Reads a trace's parts one at a time, in the planned order, and mends each one's absurd times. */
#pragma once

#include "workload/trace/lookahead.h"
#include "workload/trace/parts.h"

#define LONGEST_TRACE_NS ((uint64_t)DAY * 365 * 100)

/* Zeroed but for `parts`, `cancel` and the member's options, it is before the first part. */
struct part_reader {
    struct record_source unmended;
    struct parts *parts;
    const atomic_bool *cancel;
    size_t next_part; /* The planned part that is being read, or is next. */
    size_t part, members_passed;
    struct container *container;
    bool is_inside, has_unread_record;

    uint64_t count, first_ns, latest_ns; /* Figures of the part that is being read. */
    /* The rest is of all the parts so far. */
    struct trace_origin origin;
    char assumed[ASSUMED_ROOM];
    uint64_t parts_read, absurd_times, bad_lines, repeats, cut_files;
    struct left_out left_out;
    struct lookahead ahead;
    struct member member;
};

void part_reader_release(struct part_reader *reader);

/* Moves on to the next part, once the last has been read to its end. Returns false when there is
 * none, and on an error. */
bool part_reader_advance(struct part_reader *reader, struct error *error);
/* Returns NULL at the part's end, and on an error. */
struct record *part_reader_next(struct part_reader *reader, struct error *error);

/* Returns what the parts so far have left out, the open one included. */
struct left_out part_reader_left_out(const struct part_reader *reader);
/* Returns the share that has been read, or NaN if the length is unknown. */
double part_reader_progress(const struct part_reader *reader);
