/* The binary form of a trace. binary_layout.h gives its layout. */
#pragma once

#include "workload/formats/record.h"

#include <jansson.h>
#include <stdio.h>

/* A record is stored as its difference from the one before, which both sides remember. */
struct binary_state {
    uint64_t time_ns, end_offset, volume, process, digest_bytes;
    size_t name_length;
    char name[64];
};

struct binary_reader {
    struct binary_state state;
    const uint8_t *next, *end; /* This much is left of the current frame. */
    uint64_t frames;
    int version;
    bool has_content, is_captured;
    bool may_be_cut, was_cut; /* A recorder that is killed leaves its trace with no end. */
    json_t
        *reports; /* The scans' reports, once the end has been read. The caller takes them over. */
};

enum { BINARY_VERSION = 3, VERSION_WITH_REPORTS = 4, REMEMBERED_VOLUMES = 1024 };

/* It starts zeroed. */
struct binary_encoder {
    struct binary_state state;
    uint64_t named_volumes[REMEMBERED_VOLUMES]; /* These have had their names stored. */
};

/* Numbers are stored in LEB128, and differences are zigzag-coded first. Past the frame's end this
 * gives 0, and leaves `next` one beyond that end. */
uint64_t binary_take_number(struct binary_reader *reader);

static inline uint64_t zigzag(uint64_t difference)
{
    return difference << 1 ^ (0 - (difference >> 63));
}

static inline uint64_t unzigzag(uint64_t coded)
{
    return coded >> 1 ^ (0 - (coded & 1));
}

/* A record takes at most this many bytes, and so many more for each digest and each note. */
enum { RECORD_ROOM = 256, DIGEST_ROOM = 18, NOTE_ROOM = 32 };

/* Encodes notes for a write that begins in this block, and returns them as they lie in `room`. */
struct line binary_encode_notes(struct data_notes notes, uint64_t first_block, uint8_t *room);
/* Decodes a record's notes, of which there are at most MOST_NOTES. Returns how many there are, or
 * SIZE_MAX if they make no sense. */
size_t binary_decode_notes(const struct record *record, struct data_note *notes);

/* Returns the end of what it wrote. */
uint8_t *binary_encode(struct binary_encoder *encoder, const struct record *record, uint8_t *out);

bool is_binary_trace(struct line start);
/* Says whether the first frame passes its checksum, though the bytes before it are wrong. */
bool is_binary_trace_but_for_magic(struct line start);
bool binary_begin(struct binary_reader *reader, struct input *input, struct trace_origin *origin,
                  struct error *error);
/* Returns false at the end, and on an error. */
bool binary_next(struct binary_reader *reader, struct input *input, struct record *record,
                 struct error *error);
/* Takes one record from the current frame. Returns false if it makes no sense. */
bool binary_decode(struct binary_reader *reader, struct record *record);

enum { FULL_FRAME = 64 * KIB };

/* Zeroed but for its file, it is at the start. Write errors are left in the file's state. */
struct binary_writer {
    FILE *file;
    struct binary_encoder encoder;
    uint64_t frames;
    bool has_reports;
    size_t used;
    uint8_t frame[FULL_FRAME + MAX_DIGESTS * DIGEST_ROOM + MOST_NOTES * NOTE_ROOM + RECORD_ROOM];
};

void binary_write_start(struct binary_writer *writer, const struct trace_origin *origin);
void binary_write(struct binary_writer *writer, const struct record *record);
/* Ends the current frame early. It must not be empty, since an empty one ends the trace. */
void binary_write_frame(struct binary_writer *writer);
/* A scan's trace ends with `reports`, an array. NULL stands for an empty one. */
void binary_write_end(struct binary_writer *writer, const json_t *reports);
