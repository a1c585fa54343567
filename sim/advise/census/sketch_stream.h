/* The words and texts of a sketch. Each function writes its value or reads it, as the stream says,
 * so the layout is spelled out only once. */
#pragma once

#include "workload/input/input.h"

#include <jansson.h>
#include <stdio.h>
#include <zlib.h>

struct sketch_stream {
    FILE *file;
    bool writes;
    bool is_sound;       /* Once this is false, all that is read is zero. */
    struct input *input; /* A stream that does not write reads from this, and has no file. */
    uLong checksum;      /* Of what has been written, but for the buffer. */
    size_t buffered;
    uint8_t buffer[16 * KIB];
};

void pass_bytes(struct sketch_stream *stream, void *bytes, size_t count);
/* A word is an integer or a double of 8 bytes, and is stored little-endian. */
void pass_words(struct sketch_stream *stream, void *start, size_t bytes);
uint64_t pass_number(struct sketch_stream *stream, uint64_t number, uint64_t most);
void pass_text(struct sketch_stream *stream, char *text, size_t room);
/* When reading, this adds the stored doubles to those that are there. */
void pass_sums(struct sketch_stream *stream, void *start, size_t bytes);
/* When reading, this appends the stored array's elements to `array`. */
void pass_json_array(struct sketch_stream *stream, json_t *array);

/* Passes the last word, and returns it. A reader has verified it before it began. */
uint64_t pass_checksum(struct sketch_stream *stream);

#define PASS_WORDS(stream, object) pass_words(stream, &(object), sizeof(object))
#define PASS_SUMS(stream, object) pass_sums(stream, &(object), sizeof(object))
