/* Adds the aggregate ci95(x) to a connection: the half-width of the 95% confidence interval for the
 * mean of x, by Student's t. It is null for fewer than two values. */
#pragma once

#include "results/sql.h"

bool sql_add_statistics(const struct database *database);
