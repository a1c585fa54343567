#include "catalog/plugin/batch.h"

#include "base/memory.h"

#include <stdlib.h>

/* Says whether the entry that the get finds is held. If not, takes the later changes that are held
 * off its age, since the metadata store has not seen them. */
static bool answers_get(const struct held_changes *held, struct metadata_op *get)
{
    uint64_t number = held->latest_number - min_u64(get->age, held->latest_number);
    size_t first = 0, end = held->count;
    while (first < end) {
        size_t middle = first + (end - first) / 2;
        if (held->all[middle].number < number)
            first = middle + 1;
        else
            end = middle;
    }
    if (first < held->count && held->all[first].number == number)
        return true;
    get->age -= (uint32_t)(held->count - first);
    return false;
}

bool batch_gather(struct put_batch *batch, enum batch_owner owner, struct plan *plan,
                  struct error *error)
{
    if (!batch->is_open[BATCH_OF_REQUESTS] && !batch->is_open[BATCH_OF_JOB]) {
        batch->next_in_plan = plan_metadata_count(plan);
        return true;
    }
    struct metadata_op *kept = plan->metadata + batch->next_in_plan;
    for (const struct metadata_op *next = kept; next < plan->metadata_end; next++) {
        struct metadata_op op = *next;
        struct held_changes *held = op.table < KEYED_TABLES ? &batch->tables[op.table] : NULL;
        if (held && op.verb == GET_HIT && answers_get(held, &op))
            continue;
        bool is_change = held && op.verb > GET_MISS;
        if (is_change)
            held->latest_number++;
        if (!is_change || !batch->is_open[owner]) {
            *kept++ = op;
            continue;
        }
        if (!array_reserve(held->all, held->capacity, held->count + 1, error))
            return false;
        held->all[held->count++] = (struct held_change){op, held->latest_number, owner};
        batch->count++;
    }
    plan->metadata_end = kept;
    batch->next_in_plan = plan_metadata_count(plan);
    return true;
}

bool batch_send(struct put_batch *batch, enum batch_owner owner, struct plan *plan,
                struct error *error)
{
    if (!plan_reserve(plan, batch->count + PLAN_SPARE_OPS, 0, error))
        return false;
    for (struct held_changes *held = batch->tables; held < batch->tables + KEYED_TABLES; held++) {
        size_t left = 0, sent = 0;
        for (size_t at = 0; at < held->count; at++) {
            struct held_change change = held->all[at];
            if (change.owner != owner) {
                held->all[left++] = change;
                continue;
            }
            change.op.joins_batch = sent++ > 0;
            *plan->metadata_end++ = change.op;
        }
        held->count = left;
        batch->count -= sent;
        batch->sent += sent;
    }
    batch->next_in_plan = plan_metadata_count(plan);
    return true;
}

void batch_release(struct put_batch *batch)
{
    for (size_t table = 0; table < KEYED_TABLES; table++)
        free(batch->tables[table].all);
}
