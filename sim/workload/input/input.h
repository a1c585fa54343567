/* Gives the lines, or the bytes, of a container's member, in memory that does not grow. Text may be
 * UTF-8 or UTF-16, with any of the three line endings. */
#pragma once

#include "workload/input/container.h"

enum {
    LONGEST_LINE = 4 * MIB,
    LINE_PADDING = 64, /* Parsers that load whole words may read this far past a line's end. */
};

/* A line has no line ending, and the byte at `end` is neither a digit, a letter nor a blank. */
struct line {
    const char *text, *end;
};

struct input {
    struct container *container;
    uint64_t line_number; /* This is the latest line's, from 1. */
    bool ended, ends_lines_with_cr;
    int wide_low; /* In UTF-16 this byte of a pair is the low one. Otherwise it is -1. */
    size_t wide_count;
    char wide[READ_SIZE + 1];
    char *next, *end; /* This text has not been returned yet. */
    char text[LONGEST_LINE + READ_SIZE + LINE_PADDING];
};

/* Begins on the container's current member, and reads some way into it. */
bool input_begin(struct input *input, struct container *container, struct error *error);
/* Call this next if the member is text. It finds the encoding and the line endings. */
bool input_begin_text(struct input *input, struct error *error);
/* Returns what has been read and not yet returned. */
struct line input_ahead(const struct input *input);
/* Reads until that is at least `count` bytes, up to LONGEST_LINE. Fails if there are fewer. */
bool input_look_ahead(struct input *input, size_t count, struct error *error);

/* Returns false at the end, and on an error, which it sets. The line lasts until the next call. */
bool input_line(struct input *input, struct line *line, struct error *error);
/* Returns the next `count` bytes, up to LONGEST_LINE, or NULL if there are fewer. */
const char *input_bytes(struct input *input, size_t count, struct error *error);
