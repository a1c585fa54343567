/* Reads any table of requests through its layout. */
#pragma once

#include "workload/formats/format.h"

/* The format of a table that is none of the known ones. */
extern const struct trace_format any_table_format;

/* Fills in the layout's columns from their names, separated by commas. */
bool layout_name_columns(struct layout *layout, const char *names, struct error *error);

bool table_parse(struct line line, struct layout *layout, struct record *record,
                 struct error *error);

/* Says whether the cell is an operation in this style. */
bool is_operation(struct line cell, enum style style);
