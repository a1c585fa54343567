/* A trace format turns a line of blank-separated fields into a record, in bytes and nanoseconds. */
#pragma once

#include "kernel/request.h"
#include "workload/input/input.h"

enum { MAX_DIGESTS = LONGEST_LINE / 32, MOST_COLUMNS = 64, SECTOR = 512 };

/* A parser gets the record back as it left it, with `is_request` set and `number` moved on. */
struct record {
    uint64_t number; /* how many requests of its file came before it */
    bool is_request; /* a parser clears it for a line that is sound but asks for nothing */
    uint64_t time_ns;
    uint64_t volume; /* any number that tells one address space from another */
    uint64_t offset, bytes;
    uint64_t process;
    struct line process_name; /* may be empty */
    enum direction direction;
    bool flushes_first, fua; /* A flush goes before it; and it must be durable when it completes. */
    /* Each digest stands for `digest_bytes` of the request. There is room for MAX_DIGESTS. */
    struct fingerprint *digests;
    size_t digest_count; /* 0 if the format has no content */
    uint64_t digest_bytes;
};

/* What each field of a table's line means. */
struct columns {
    size_t count;
    uint8_t meanings[MOST_COLUMNS];
    const char *time_unit;
    bool has_content;
};

struct trace_format {
    const char *name;
    /* An error says what is wrong with the line. The caller adds where it is. */
    bool (*parse)(struct line line, const struct columns *columns, struct record *record,
                  struct error *error);
    const char *time_unit;
    bool has_content;
    const char *columns; /* of a table, whose map then gives its time unit and content */
};

extern const struct trace_format fiu_format, simdedup_format, blkparse_format, fio_format;

bool table_parse(struct line line, const struct columns *columns, struct record *record,
                 struct error *error);
/* Reads a list of column names, separated by commas. */
bool columns_read(struct columns *columns, const char *names, struct error *error);

/* Fails with what was expected at `at`, and what is there. */
NOINLINE bool refuse_field(const char *at, const char *end, const char *expected,
                           struct error *error);
