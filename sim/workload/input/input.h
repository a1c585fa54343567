/* The lines, or the bytes, of a container's member, in memory that does not grow. Text may be UTF-8
 * or UTF-16, with any of the three line endings. */
#pragma once

#include "workload/input/container.h"

enum {
    LONGEST_LINE = 4 * MIB,
    LINE_PADDING = 64, /* readable bytes past a line's end, for parsers that load whole words */
};

/* It has no line ending, and the byte at `end` is neither a digit, a letter nor a blank. */
struct line {
    const char *text, *end;
};

struct input {
    struct container *container;
    uint64_t line_number; /* of the latest line, from 1 */
    bool ended, ends_lines_with_cr;
    int wide_low; /* in UTF-16, which byte of a pair is the low one; otherwise -1 */
    size_t wide_count;
    char wide[READ_SIZE + 1];
    char *next, *end; /* the text not yet returned */
    char text[LONGEST_LINE + READ_SIZE + LINE_PADDING];
};

/* Begins on the container's current member, and reads some way into it. */
bool input_begin(struct input *input, struct container *container, struct error *error);
/* What has been read and not yet returned. */
struct line input_ahead(const struct input *input);

/* False at the end, and on an error, which it sets. The line lasts until the next call. */
bool input_line(struct input *input, struct line *line, struct error *error);
/* The same for the next `count` bytes, up to LONGEST_LINE. NULL if there are fewer. */
const char *input_bytes(struct input *input, size_t count, struct error *error);
