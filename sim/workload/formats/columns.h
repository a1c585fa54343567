/* The names that `trace.columns` gives to a table's columns. */
#pragma once

#include "workload/formats/format.h"

/* Finds a column by its name in `trace.columns`. */
bool column_named(struct line name, struct column *column);
/* Fills in the layout's columns from their names, separated by commas. */
bool layout_name_columns(struct layout *layout, const char *names, struct error *error);
/* Makes the layout read its operations by a list, written as for `trace.operations`. */
bool layout_list_operations(struct layout *layout, const char *list, struct error *error);

/* Says what a cell of the column must be, as in "a length in bytes". */
const char *expected_in(const struct column *column);
