/* The lines of a file or of standard input, plain or gzip, in memory that does not grow. */
#pragma once

#include "kernel/base.h"
#include "kernel/error.h"

#include <stdatomic.h>

enum {
    LONGEST_LINE = 4 * MIB,
    LINE_PADDING = 64, /* readable bytes past a line's end, for parsers that load whole words */
};

/* It has no line ending, and the byte at `end` is neither a digit, a letter nor a blank. */
struct line {
    const char *text, *end;
};

struct input;

/* "-" is standard input. Setting `*cancel` ends a wait for a pipe with an error. */
struct input *input_open(const char *path, const atomic_bool *cancel, struct error *error);
void input_close(struct input *input);

/* False at the end, and on an error, which it sets. The line lasts until the next call. */
bool input_line(struct input *input, struct line *line, struct error *error);

/* Of the latest line, from 1. */
uint64_t input_line_number(const struct input *input);
/* Of the file as it is stored: the bytes read so far, and their XXH3-64 hash. */
uint64_t input_bytes(const struct input *input);
uint64_t input_hash(const struct input *input);
