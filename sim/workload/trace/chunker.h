/* Turns a trace's records into requests for whole blocks, with times that start at zero and never
 * go back. */
#pragma once

#include "config/config.h"
#include "tables/address_map.h"
#include "tables/content_map.h"
#include "workload/content.h"
#include "workload/formats/record.h"
#include "workload/source.h"

enum { BATCH_REQUESTS = 4096, LONGEST_JOINED_BYTES = MIB };

/* A batch, and the fingerprints that its writes point at. */
struct batch_buffer {
    size_t count, content_count, note_count;
    struct request requests[BATCH_REQUESTS];
    struct fingerprint contents[BATCH_REQUESTS + MAX_REQUEST_BLOCKS];
    struct data_note notes[2 * BATCH_REQUESTS + MOST_NOTES];
};

static inline struct batch batch_in(const struct batch_buffer *buffer)
{
    return (struct batch){buffer->requests, buffer->count, {buffer->notes, buffer->note_count}};
}

/* While it is not full it has room for any request, for a flush before it, and for the notes of
 * another batch. */
static inline bool batch_is_full(const struct batch_buffer *batch)
{
    return batch->count + 1 >= BATCH_REQUESTS || batch->content_count >= BATCH_REQUESTS ||
           batch->note_count >= BATCH_REQUESTS;
}

struct trace_options {
    int64_t join_gap_ns;
    const char *nodedup_processes, *prefetch_processes;
};

extern const struct hiods_option trace_options[];

struct chunker {
    struct trace_options options;
    int block_bits, piece_bits;
    /* The size of a record that chunker_add_plain may take, or UINT64_MAX while it may take none.
     */
    uint64_t plain_bytes;
    struct content_map pieces; /* If blocks are over 4 KiB, this has each 4 KiB as last written. */
    char hinted_name[64];      /* The latest process, whose hints are in `hints`. */
    uint8_t hints;
    struct address_map volume_numbers;
    uint64_t latest_volume, latest_volume_base;
    uint64_t first_ns, latest_ns;
    /* What makes up the content of a write with no digests. Whoever adds such a write sets
     * `content` and `random`, which the chunker frees. */
    struct content content;
    gsl_rng *random;
    uint64_t fresh;

    struct request held; /* There is one if it has blocks. */
    struct fingerprint held_contents[LONGEST_JOINED_BYTES / SECTOR];

    uint64_t records, volumes;
    /* Warm-up records that come after the first real one are taken for ordinary writes. */
    uint64_t warm_up_records, late_warm_up_records;
    uint64_t uncounted;      /* Records that were flushes, further pieces of a trim, or joined. */
    uint64_t backward_times; /* Requests that were given their predecessor's time. */
    uint64_t inexact_blocks; /* The trace does not fully give the content of these blocks. */
};

/* The config must outlive it. */
void chunker_init(struct chunker *chunker, const struct config *config);
void chunker_release(struct chunker *chunker);
bool chunker_add(struct chunker *chunker, const struct record *record, struct batch_buffer *batch,
                 struct error *error);
/* Adds the usual line of a trace with content as chunker_add would: a read or write of one whole
 * block of the latest volume, in order of time. Returns false, and does nothing, for any other. */
bool chunker_add_plain(struct chunker *chunker, const struct record *record,
                       struct batch_buffer *batch);
/* Call this for each trim as the trace gives it, so that no later write of part of a large block
 * brings the trimmed data back. */
void chunker_note_trim(struct chunker *chunker, const struct record *trim);

/* The last request of a full batch may yet be continued, so it is held over for the next batch. */
void chunker_hold_last(struct chunker *chunker, struct batch_buffer *batch);
void chunker_put_held(struct chunker *chunker, struct batch_buffer *empty);
