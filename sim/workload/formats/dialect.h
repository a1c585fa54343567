/* Finds how a text trace was saved, and reads its lines in that way.
 *
 * A header that names the columns is believed. Without one, every format is tried on the first
 * lines, with each delimiter and with and without an index column. The one that reads most of them
 * and finds their values plausible is taken. */
#pragma once

#include "config/config.h"
#include "workload/formats/cells.h"
#include "workload/formats/format.h"

/* The format and the unit are UNSET if they are to be detected. */
struct format_options {
    int format, time_unit;
    const char *columns;
    bool skip_bad_lines;
    const char *operations;
};

extern const struct hiods_option format_options[];

struct dialect {
    const struct trace_format *format;
    /* The file is known as this format, though a table's parser may read it. */
    const struct trace_format *known_as;
    struct layout layout;
    uint64_t
        header_hash; /* A line with this hash repeats the header, as in files that were joined. */
    bool is_foreign; /* Detection failed because nothing in the file looks like a trace. */
    struct preview preview;
    struct cutter cutter;
};

/* `start` is the start of the file, and `is_all` says that there is no more. `digests` is room to
 * work in. On an error, `*line` is the number of the line that it is about, or 0. */
bool dialect_detect(struct dialect *dialect, const struct format_options *options,
                    struct line start, bool is_all, struct fingerprint *digests, uint64_t *line,
                    struct error *error);

/* A blank line or a comment is no request, and nor is a title or header before the first one. */
bool dialect_parse(struct dialect *dialect, struct line line, struct record *record,
                   struct error *error);
