/* How a text trace was saved: its format, what separates its cells, and whether its rows are
 * numbered. All are found from its first lines. */
#pragma once

#include "config/config.h"
#include "workload/formats/format.h"

struct format_options {
    int format; /* UNSET to detect it */
    const char *columns;
    bool skip_bad_lines;
};

extern const struct option format_options[];

struct dialect {
    const struct trace_format *format;
    struct columns columns; /* its time unit and content are set for every format */
    char delimiter;         /* a space stands for any blanks */
    bool numbered;
    bool is_guess; /* no format could read any of the first lines */
    char cells[2 * (LONGEST_LINE + READ_SIZE) + LINE_PADDING]; /* a line, rewritten with blanks */
};

/* `start` is the start of the file, and `is_all` if there is no more. `digests` is room to use. */
bool dialect_detect(struct dialect *dialect, const struct format_options *options,
                    struct line start, bool is_all, struct fingerprint *digests,
                    struct error *error);

/* A blank line or a comment is no request, and nor is a title or header before the first one. */
bool dialect_parse(struct dialect *dialect, struct line line, struct record *record,
                   struct error *error);
