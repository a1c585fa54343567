/* The relay takes each full batch of reports to their reader. With a spare core the reader has a
 * thread of its own, which the run waits for only when every batch is full. */
#pragma once

#include "engine/reports.h"

enum relay_manner {
    RELAY_IN_BATCHES,
    RELAY_ON_THREAD,
    RELAY_AT_ONCE, /* Reading a whole batch would hold up a request of a live run. */
};

typedef void report_reader(void *context, const char *first, const char *end);

/* Returns NULL on an error. */
struct reports *relay_create(enum relay_manner manner, report_reader *read, void *context,
                             struct error *error);
/* Returns when all the reports so far have been read. Any later ones are read on this thread. */
void relay_finish(struct reports *reports);
void relay_destroy(struct reports *reports);
