#include "volume/storage/redo.h"

#include "base/memory.h"
#include "volume/storage/words.h"

#include <stdlib.h>

enum { MOST_BUCKETS = 1 << 18 };

/* A change's words follow it. Offsets count from 1, and a bucket's chain has the newest first. */
struct __attribute__((packed)) held_change {
    uint64_t checksum;
    uint32_t page, next;
    uint32_t transaction; /* Counts from the first in the log. */
    uint16_t word_count : 15, is_fresh : 1;
};

static struct held_change *change_at(const struct redo *redo, size_t offset)
{
    return (struct held_change *)(redo->bytes + offset - 1);
}

static size_t bytes_of(const struct held_change *change)
{
    return sizeof *change + (size_t)change->word_count * WORD_BYTES;
}

static uint32_t *bucket_of(const struct redo *redo, uint32_t page)
{
    return &redo->buckets[page * GOLDEN_RATIO >> 32 & redo->bucket_mask];
}

bool redo_add(struct redo *redo, const struct page_change *change, struct error *error)
{
    if (redo->count++ == 0)
        redo->first_transaction = change->transaction;
    struct held_change held = {change->checksum, change->page,
                               .transaction =
                                   (uint32_t)(change->transaction - redo->first_transaction),
                               change->word_count & 0x7fff, change->is_fresh};
    if (!array_reserve(redo->bytes, redo->capacity, redo->used + bytes_of(&held), error))
        return false;
    memcpy(mempcpy(redo->bytes + redo->used, &held, sizeof held), change->words,
           change->word_count * WORD_BYTES);
    redo->used += bytes_of(&held);
    return true;
}

bool redo_link(struct redo *redo, struct error *error)
{
    redo->bucket_mask = power_of_two_at_least(min_u64(redo->count, MOST_BUCKETS)) - 1;
    if (!(redo->buckets = memory_alloc(redo->bucket_mask + 1, sizeof *redo->buckets, error)))
        return false;
    for (size_t offset = 1; offset <= redo->used; offset += bytes_of(change_at(redo, offset))) {
        uint32_t *bucket = bucket_of(redo, change_at(redo, offset)->page);
        change_at(redo, offset)->next = *bucket;
        *bucket = (uint32_t)offset;
    }
    return true;
}

void redo_release(struct redo *redo)
{
    free(redo->bytes);
    free(redo->buckets);
    *redo = (struct redo){0};
}

/* Returns the first change of the page in a chain, from `offset` on, or 0. */
static size_t seek_page(const struct redo *redo, size_t offset, uint32_t page)
{
    while (offset && change_at(redo, offset)->page != page)
        offset = change_at(redo, offset)->next;
    return offset;
}

bool redo_apply(const struct redo *redo, uint32_t page, uint64_t after, uint64_t *words,
                size_t word_count, struct page_change *latest)
{
    if (redo->count == 0)
        return false;
    bool is_set[VOLUME_BLOCK / sizeof *words] = {0}, is_changed = false, is_fresh = false;
    for (size_t offset = *bucket_of(redo, page);
         !is_fresh && (offset = seek_page(redo, offset, page));
         offset = change_at(redo, offset)->next) {
        const struct held_change *change = change_at(redo, offset);
        uint64_t transaction = redo->first_transaction + change->transaction;
        if (transaction <= after)
            break;
        if (!is_changed)
            *latest = (struct page_change){page, transaction, .checksum = change->checksum};
        is_changed = true;
        latest->is_fresh = is_fresh = change->is_fresh;
        const uint8_t *in = (const uint8_t *)(change + 1);
        for (size_t left = change->word_count; left > 0; left--) {
            size_t slot = take_number(&in, 2) % word_count;
            uint64_t value = htole64(take_number(&in, 8));
            words[slot] = is_set[slot] ? words[slot] : value;
            is_set[slot] = true;
        }
    }
    for (size_t slot = 0; is_fresh && slot < word_count; slot++)
        words[slot] = is_set[slot] ? words[slot] : 0;
    return is_changed;
}

bool redo_next_page(const struct redo *redo, size_t *cursor, uint32_t *page)
{
    while (*cursor < redo->used) {
        const struct held_change *change = change_at(redo, *cursor + 1);
        *cursor += bytes_of(change);
        *page = change->page;
        if (!seek_page(redo, change->next, *page))
            return true;
    }
    return false;
}
