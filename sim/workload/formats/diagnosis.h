/* Says what a file is when no format can read it, and what the user can do. */
#pragma once

#include "workload/formats/header.h"

/* Says whether the start of a file is other than text. */
bool is_binary(struct line start);
/* Guesses the delimiter of a file that no format can read, so that an error can name one field. */
char likeliest_delimiter(const struct preview *preview);

/* Sets the error, and `*line` to the number of the line that it shows. Returns false. */
bool diagnose(const struct preview *preview, struct line start, const struct header *header,
              struct fingerprint *digests, uint64_t *line, struct error *error);

#define SCAN_ADVICE                                                                                \
    "If it is your data, make a trace of it with `hiods-sim trace scan PATH -o TRACE`"
