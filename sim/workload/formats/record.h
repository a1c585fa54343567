/* A record is one request as a trace gives it, in bytes and nanoseconds. */
#pragma once

#include "kernel/data_note.h"
#include "workload/input/input.h"

enum { MAX_DIGESTS = LONGEST_LINE / 32, SECTOR = 512, LONGEST_VOLUME_NAME = 95 };

/* A trace of the block layer shows a request when it is queued, when it is issued to the driver,
 * if the driver hands it back, and when it completes. In any other trace every record is ISSUED. */
enum block_event { ISSUED, QUEUED, REQUEUED, COMPLETED };

struct record {
    uint64_t number; /* This many requests of its file came before it. */
    uint64_t line;   /* It is 0 in a binary file. */
    uint32_t part;   /* This numbers its file among the trace's parts. */
    bool is_request; /* A parser clears this for a line that is sound but asks for nothing. */
    bool flushes_first, fua;
    enum block_event event;
    enum direction direction;
    uint64_t time_ns;
    /* The number tells one address space from another. The name comes at least with the volume's
     * first record, unless the number is a device's major and minor in 32 bits each. */
    uint64_t volume;
    struct line volume_name;
    uint64_t offset, bytes;
    /* A table's line may name a file, within which the offset lies, and may stand for several equal
     * requests. member.c resolves both, so later stages do not see them. */
    uint64_t file, count;
    uint64_t process;
    struct line process_name; /* It may be empty. */
    /* Each digest stands for `digest_bytes` of the request. There is room for MAX_DIGESTS, and
     * there are none if the format has no content. */
    struct fingerprint *digests;
    size_t digest_count;
    uint64_t digest_bytes;

    /* A captured record comes from `record` or `trace scan`. It has a digest and a compressed size
     * for each aligned 4 KiB that a write touches, and these describe the whole of that block. A
     * block of zeros has a size of 0, and its digest means nothing. */
    bool is_captured;
    bool is_zeroing; /* The client asked for zeros and sent no data. It may be a write or a trim. */
    bool warms_up;   /* The disk held this before the recording began. */
    bool ends_file;  /* A scanned file ends with it, and nothing follows in that 128 KiB. */
    uint16_t *sizes;
    struct line notes; /* They are kept as the binary form has them, and may be empty. */
};

/* Returns how many aligned 4 KiB blocks the record touches. */
static inline uint64_t blocks_touched(const struct record *record)
{
    return (record->offset % MEASURED_BLOCK + record->bytes - 1) / MEASURED_BLOCK + 1;
}

/* Returns the bytes of the blocks that the record covers whole. `block_size` is a power of two. */
static inline uint64_t whole_blocks_of(const struct record *record, uint64_t block_size)
{
    uint64_t lead = (0 - record->offset) & (block_size - 1);
    return record->bytes > lead ? (record->bytes - lead) & ~(block_size - 1) : 0;
}

static inline uint64_t device_volume(uint64_t major, uint64_t minor)
{
    return major << 32 | minor;
}

/* These are the formats of captured traces. */
#define RECORDED_FORMAT "record"
#define SCANNED_FORMAT "scan"

/* An origin says what a trace was before it became records. */
struct trace_origin {
    char format[16], time_unit[8];
    bool has_content, is_captured;
    /* These are false for the binary form, whose events and times were settled when it was written.
     */
    bool has_events, has_one_clock, has_whole_seconds, is_in_completion_order;
    bool may_name_files; /* Its volumes may be files, of which there can be any number. */
};

/* These count the sound lines or events that are no request. */
struct left_out {
    uint64_t without_operation; /* Their operation is missing, or is not simulated. */
    uint64_t empty;             /* They transfer no bytes. */
    uint64_t unlisted;          /* `trace.operations` does not list their operation. */
    char first_unlisted[48];
};
