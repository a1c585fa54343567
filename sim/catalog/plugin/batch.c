#include "catalog/plugin/batch.h"

#include "base/memory.h"

#include <stdlib.h>
#include <string.h>

bool batch_gather(struct put_batch *batch, struct plan *plan, struct error *error)
{
    if (!batch->is_open)
        return true;
    if (!array_reserve(batch->ops, batch->capacity, batch->count + plan_metadata_count(plan) + 1,
                       error))
        return false;
    struct metadata_op *kept = plan->metadata + batch->next_in_plan;
    for (const struct metadata_op *next = kept; next < plan->metadata_end; next++) {
        struct metadata_op op = *next;
        if (op.table >= KEYED_TABLES || op.verb == GET_MISS) {
            *kept++ = op;
        } else if (op.verb != GET_HIT) {
            op.joins_batch = batch->of_table[op.table]++ > 0;
            batch->ops[batch->count++] = op;
        } else if (op.age >= batch->of_table[op.table]) {
            op.age -= batch->of_table[op.table]; /* The metadata store has not seen those puts. */
            *kept++ = op;
        }
    }
    plan->metadata_end = kept;
    batch->next_in_plan = plan_metadata_count(plan);
    return true;
}

bool batch_send(struct put_batch *batch, struct plan *plan, struct error *error)
{
    if (!plan_reserve(plan, batch->count + PLAN_SPARE_OPS, 0, error))
        return false;
    for (size_t at = 0; at < batch->count; at++)
        *plan->metadata_end++ = batch->ops[at];
    batch->sent += batch->count;
    batch->count = 0;
    batch->next_in_plan = plan_metadata_count(plan);
    memset(batch->of_table, 0, sizeof batch->of_table);
    return true;
}

void batch_release(struct put_batch *batch)
{
    free(batch->ops);
}
