#include "workload/trace/lookahead.h"

#include "base/memory.h"

#include <stdlib.h>
#include <string.h>

void lookahead_release(struct lookahead *ahead)
{
    free(ahead->glimpses);
    free(ahead->pack.bytes);
}

static struct glimpse glimpse_of(const struct record *record)
{
    return (struct glimpse){record->time_ns, record->volume, record->offset, record->event,
                            record->direction};
}

void lookahead_give_back(struct lookahead *ahead, struct record *record)
{
    assert(lookahead_is_empty(ahead));
    ahead->front = record;
    ahead->front_glimpse = glimpse_of(record);
}

static struct record *read_more(struct lookahead *ahead, struct error *error)
{
    struct record *record = ahead->has_ended ? NULL : ahead->source->next(ahead->source, error);
    ahead->has_ended = !record;
    return record;
}

static bool hold(struct lookahead *ahead, const struct record *record, struct error *error)
{
    if (ahead->first > ahead->end / 2) {
        memmove(ahead->glimpses, ahead->glimpses + ahead->first,
                (ahead->end - ahead->first) * sizeof *ahead->glimpses);
        memmove(ahead->pack.bytes, ahead->pack.bytes + ahead->taken_bytes,
                ahead->pack.used - ahead->taken_bytes);
        ahead->end -= ahead->first;
        ahead->pack.used -= ahead->taken_bytes;
        ahead->first = ahead->taken_bytes = 0;
    }
    if (!array_reserve(ahead->glimpses, ahead->capacity, ahead->end + 1, error) ||
        !pack_add(&ahead->pack, record, error))
        return false;
    ahead->glimpses[ahead->end++] = glimpse_of(record);
    return true;
}

const struct glimpse *lookahead_peek(struct lookahead *ahead, size_t places, struct error *error)
{
    struct record *record;
    if (lookahead_is_empty(ahead) && (record = read_more(ahead, error)))
        lookahead_give_back(ahead, record);
    if (ahead->front && places == 0)
        return &ahead->front_glimpse;
    if (ahead->front && !hold(ahead, ahead->front, error))
        return NULL;
    ahead->front = NULL;
    while (ahead->end - ahead->first <= places)
        if (!(record = read_more(ahead, error)) || !hold(ahead, record, error))
            return NULL;
    return &ahead->glimpses[ahead->first + places];
}

struct record *lookahead_take(struct lookahead *ahead)
{
    struct record *record = ahead->front;
    assert(!lookahead_is_empty(ahead));
    ahead->front = NULL;
    if (record)
        return record;
    ahead->unpack.reader.next = ahead->pack.bytes + ahead->taken_bytes;
    ahead->unpack.reader.end = ahead->pack.bytes + ahead->pack.used;
    ahead->record.digests = ahead->digests;
    ahead->record.sizes = ahead->sizes;
    unpack_take(&ahead->unpack, &ahead->record);
    ahead->taken_bytes = (size_t)(ahead->unpack.reader.next - ahead->pack.bytes);
    ahead->first++;
    return &ahead->record;
}
