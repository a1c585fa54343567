/* Follows how many requests are overdue, which in an open loop is the backlog of work.
 *
 * A request is reported when it completes, with the stretch of time for which it was overdue. The
 * changes are kept in bins, whose width doubles when a run outgrows them. */
#pragma once

#include "results/quality.h"

enum { OVERDUE_BINS = 1 << 14 };

/* To start, zero the struct and set `bin_ns`. */
struct overdue {
    int64_t bin_ns;
    int64_t changes[OVERDUE_BINS];
};

/* Times are from the start of the measurement. */
void overdue_add(struct overdue *overdue, int64_t from_ns, int64_t to_ns);
struct backlog overdue_summary(const struct overdue *overdue);
