#include "workload/trace/arrival_sorter.h"

#include <string.h>

static bool precedes(const struct arrival_sorter *sorter, size_t one, size_t other)
{
    const struct record *left = &sorter->heap[one]->record, *right = &sorter->heap[other]->record;
    return left->time_ns != right->time_ns ? left->time_ns < right->time_ns
                                           : left->number < right->number;
}

static void swap(struct arrival_sorter *sorter, size_t one, size_t other)
{
    struct held_request *held = sorter->heap[one];
    sorter->heap[one] = sorter->heap[other];
    sorter->heap[other] = held;
}

static struct line copy_name(struct line name, char *room, size_t size)
{
    size_t length = min_u64((size_t)(name.end - name.text), size);
    return length > 0 ? (struct line){room, mempcpy(room, name.text, length)} : (struct line){0};
}

static void hold(struct arrival_sorter *sorter, const struct record *record)
{
    size_t at = sorter->count++;
    struct held_request *held = sorter->heap[at];
    assert(record->digest_count == 0);
    held->record = *record;
    held->record.number = sorter->taken++;
    held->record.volume_name =
        copy_name(record->volume_name, held->volume_name, sizeof held->volume_name);
    held->record.process_name =
        copy_name(record->process_name, held->process_name, sizeof held->process_name);
    for (; at > 0 && precedes(sorter, at, (at - 1) / 2); at = (at - 1) / 2)
        swap(sorter, at, (at - 1) / 2);
}

static struct record *take_earliest(struct arrival_sorter *sorter)
{
    swap(sorter, 0, --sorter->count);
    for (size_t at = 0, child; (child = 2 * at + 1) < sorter->count; at = child) {
        child += child + 1 < sorter->count && precedes(sorter, child + 1, child);
        if (!precedes(sorter, child, at))
            break;
        swap(sorter, at, child);
    }
    return &sorter->heap[sorter->count]->record;
}

static struct record *next(struct record_source *source, struct error *error)
{
    struct arrival_sorter *sorter = (struct arrival_sorter *)source;
    while (sorter->count < SORTED_REQUESTS && !sorter->has_ended) {
        const struct record *record = sorter->completions->next(sorter->completions, error);
        sorter->has_ended = !record;
        if (record)
            hold(sorter, record);
    }
    return sorter->count == 0 || error->kind ? NULL : take_earliest(sorter);
}

struct record_source *arrival_sorter_begin(struct arrival_sorter *sorter,
                                           struct record_source *completions)
{
    sorter->source.next = next;
    sorter->completions = completions;
    for (size_t at = 0; at < SORTED_REQUESTS; at++)
        sorter->heap[at] = &sorter->slots[at];
    return &sorter->source;
}
