/* Adds this program's functions to a connection. No view uses them, so other programs need none.
 *
 * The aggregate ci95(x) is the half-width of the 95% confidence interval for the mean of x, by
 * Student's t, and is null for fewer than two values. readable_time(ns) and readable_size(bytes)
 * give a text such as "206 ms". */
#pragma once

#include "results/sql.h"

bool sql_add_functions(const struct database *database);
