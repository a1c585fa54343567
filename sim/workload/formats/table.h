/* Reads any table of requests through its layout. */
#pragma once

#include "workload/formats/columns.h"

/* The format of a table that is none of the known ones. */
extern const struct trace_format any_table_format;

bool table_parse(struct line line, struct layout *layout, struct record *record,
                 struct error *error);

/* Says whether the cell is an operation in this style. */
bool is_operation(struct line cell, enum style style);
