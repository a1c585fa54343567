#include "workload/trace/tick_spreader.h"

enum { MOST_IN_A_SECOND = 1 << 22 };

/* A request that was logged late, with an earlier second, joins the one that is under way. */
static struct record *next(struct record_source *source, struct error *error)
{
    struct tick_spreader *spreader = (struct tick_spreader *)source;
    if (spreader->given == spreader->count) {
        const struct glimpse *glimpse = lookahead_peek(&spreader->ahead, 0, error);
        if (!glimpse)
            return NULL;
        spreader->tick_ns = glimpse->time_ns;
        spreader->count = 1;
        spreader->given = 0;
        while (spreader->tick_ns % SECOND == 0 && spreader->count < MOST_IN_A_SECOND &&
               (glimpse = lookahead_peek(&spreader->ahead, spreader->count, error)) &&
               glimpse->time_ns <= spreader->tick_ns)
            spreader->count++;
        spreader->has_spread |= spreader->count > 1;
    }
    struct record *record = lookahead_take(&spreader->ahead);
    record->time_ns = spreader->tick_ns + spreader->given++ * SECOND / spreader->count;
    return error->kind ? NULL : record;
}

struct record_source *tick_spreader_begin(struct tick_spreader *spreader,
                                          struct record_source *records)
{
    spreader->source.next = next;
    spreader->ahead.source = records;
    return &spreader->source;
}
