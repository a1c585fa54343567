#include "dedup/fingerprint_index.h"

#include "kernel/memory.h"

static uint32_t short_hash(struct fingerprint content)
{
    return (uint32_t)(fingerprint_hash(content) >> 32);
}

/* Slots lie in order of hash, so growing the table reads and writes it front to back. */
static size_t home(const struct fingerprint_index *index, uint32_t hash)
{
    return (size_t)hash * index->capacity >> 32;
}

static size_t after(const struct fingerprint_index *index, size_t at)
{
    return (at + 1) & (index->capacity - 1);
}

static void place(struct fingerprint_index *index, struct index_slot slot)
{
    size_t at = home(index, slot.hash);
    while (index->slots[at].block != NO_BLOCK)
        at = after(index, at);
    index->slots[at] = slot;
}

void index_release(struct fingerprint_index *index)
{
    table_destroy(index->slots, index->capacity * sizeof *index->slots);
}

static bool grow(struct fingerprint_index *index, size_t count, struct error *error)
{
    struct fingerprint_index grown = {.capacity = power_of_two_at_least(max_u64(2 * count, 512)),
                                      .count = index->count};
    grown.slots = table_create(grown.capacity * sizeof *grown.slots, error);
    if (!grown.slots)
        return false;
    for (size_t at = 0; at < index->capacity; at++)
        if (index->slots[at].block != NO_BLOCK)
            place(&grown, index->slots[at]);
    index_release(index);
    *index = grown;
    return true;
}

bool index_reserve(struct fingerprint_index *index, size_t more, struct error *error)
{
    size_t count = index->count + more;
    return 2 * count <= index->capacity || grow(index, count, error);
}

block_id index_find(const struct fingerprint_index *index, const struct block *blocks,
                    struct fingerprint content)
{
    uint32_t hash = short_hash(content);
    for (size_t at = home(index, hash);; at = after(index, at)) {
        struct index_slot slot = index->slots[at];
        if (slot.block == NO_BLOCK ||
            (slot.hash == hash && fingerprint_equal(blocks[slot.block].content, content)))
            return slot.block;
    }
}

void index_insert(struct fingerprint_index *index, struct fingerprint content, block_id block)
{
    place(index, (struct index_slot){short_hash(content), block});
    index->count++;
}

void index_remove(struct fingerprint_index *index, struct fingerprint content, block_id block)
{
    struct index_slot *slots = index->slots;
    size_t mask = index->capacity - 1, hole = home(index, short_hash(content));
    while (slots[hole].block != block)
        hole = after(index, hole);
    for (size_t at = after(index, hole); slots[at].block != NO_BLOCK; at = after(index, at)) {
        bool moves = must_fill_hole(home(index, slots[at].hash), hole, at, mask);
        slots[hole] = slots[at]; /* harmless if it stays: the hole is filled or cleared later */
        hole = moves ? at : hole;
    }
    slots[hole] = (struct index_slot){0};
    index->count--;
}

void index_prefetch(const struct fingerprint_index *index, struct fingerprint content)
{
    const struct index_slot *slot = &index->slots[home(index, short_hash(content))];
    prefetch(slot);
    prefetch((const char *)slot + 3 * sizeof *slot); /* a search may cross the line */
}

block_id index_guess(const struct fingerprint_index *index, struct fingerprint content)
{
    uint32_t hash = short_hash(content);
    size_t at = home(index, hash);
    block_id guess = NO_BLOCK;
    /* A fixed, short look: a mispredicted branch would cost more than a missed guess. */
    for (int step = 0; step < 3; step++, at = after(index, at))
        guess |= index->slots[at].block & -(block_id)(index->slots[at].hash == hash);
    return guess;
}
