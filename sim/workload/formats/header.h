/* Reads a table's layout from the names of its columns. */
#pragma once

#include "workload/formats/cells.h"
#include "workload/formats/format.h"

struct header {
    struct line line; /* Its text is NULL if the preview has no header. */
    char delimiter;
    struct layout layout;
    /* The format is a known one if the header has that one's own names, and is otherwise
     * any_table_format. */
    const struct trace_format *format;
    uint64_t named_time_unit_ns; /* This is 0 unless the header itself gives the unit. */
    const char *lacks; /* If no column has one of the roles that a table needs, this names it. */
};

void header_find(struct header *header, const struct preview *preview);

/* Settles the style of a complete header's operations, which only the values show. The preview's
 * cutter must have the header's delimiter. */
bool header_settle_operations(struct header *header, const struct preview *preview,
                              struct error *error);
