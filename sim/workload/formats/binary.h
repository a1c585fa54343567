/* The binary form of a trace. docs/traces.md gives its layout. */
#pragma once

#include "workload/formats/format.h"

#include <stdio.h>

/* What the text was. */
struct trace_origin {
    char format[16], time_unit[8];
    bool has_content;
};

/* A record is stored as its difference from the one before, which both sides remember. */
struct binary_state {
    uint64_t time_ns, end_offset, volume, process, digest_bytes;
    size_t name_length;
    char name[64];
};

struct binary_reader {
    struct binary_state state;
    const uint8_t *next, *end; /* what is left of the current frame */
    uint64_t frames;
    bool has_content;
};

bool is_binary_trace(struct line start);
bool binary_begin(struct binary_reader *reader, struct input *input, struct trace_origin *origin,
                  struct error *error);
/* False at the end, and on an error. */
bool binary_next(struct binary_reader *reader, struct input *input, struct record *record,
                 struct error *error);
/* Takes one record from the current frame. False if it makes no sense. */
bool binary_decode(struct binary_reader *reader, struct record *record);

enum { FULL_FRAME = 64 * KIB };

/* Zeroed but for its file, it is at the start. Write errors are left in the file's state. */
struct binary_writer {
    FILE *file;
    struct binary_state state;
    uint64_t frames;
    size_t used;
    uint8_t frame[FULL_FRAME + MAX_DIGESTS * sizeof(struct fingerprint) + 256];
};

void binary_write_start(struct binary_writer *writer, const struct trace_origin *origin);
void binary_write(struct binary_writer *writer, const struct record *record);
void binary_write_end(struct binary_writer *writer);
