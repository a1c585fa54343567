/* The binary files of blktrace, one for each processor, or the one that `blkparse -d` makes of
 * them. Each event is a struct blk_io_trace in the byte order of the machine that recorded it. */
#pragma once

#include "workload/formats/record.h"

enum { NAMED_PROCESSES = 256 };

/* It starts zeroed. */
struct blktrace_reader {
    bool was_cut;            /* The file ends within an event, as when blktrace is killed. */
    uint64_t passed_through; /* These commands went to the device as they were, and are left out. */
    struct named_process {
        uint32_t pid;
        char name[16];
    } processes[NAMED_PROCESSES];
};

bool is_blktrace(struct line start);
/* Returns false at the end, and on an error. */
bool blktrace_next(struct blktrace_reader *reader, struct input *input, struct record *record,
                   struct error *error);
