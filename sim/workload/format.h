/* A trace format turns a line of text into a record, in bytes and nanoseconds. */
#pragma once

#include "kernel/request.h"
#include "workload/input.h"

enum { MAX_DIGESTS = LONGEST_LINE / 32 };

struct record {
    uint64_t number; /* how many came before it; the reader sets this */
    uint64_t time_ns;
    uint64_t volume; /* any number that tells one address space from another */
    uint64_t offset, bytes;
    uint64_t process;
    struct line process_name; /* may be empty */
    enum direction direction;
    /* Each digest stands for `digest_bytes` of the request. There is room for MAX_DIGESTS. */
    struct fingerprint *digests;
    size_t digest_count;
    uint64_t digest_bytes;
};

struct trace_format {
    const char *name;
    /* Whether a file that begins with this line has the format. */
    bool (*recognises)(struct line line);
    /* An error says what is wrong with the line. The caller adds where it is. */
    bool (*parse)(struct line line, struct record *record, struct error *error);
};

extern const struct trace_format fiu_format, simdedup_format;
