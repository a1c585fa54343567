#include "volume/index.h"

#include <endian.h>

static uint32_t tag_of(uint64_t entry_or_hash)
{
    return (uint32_t)(entry_or_hash >> 32);
}

static uint64_t entry_for(uint32_t location, uint64_t hash)
{
    return (uint64_t)tag_of(hash) << 32 | location;
}

static uint64_t page_of(const struct tables *tables, uint32_t tag)
{
    uint64_t pages = tables->totals.index_pages, half = UINT64_C(1)
                                                        << (63 - __builtin_clzll(pages));
    uint64_t page = tag & (2 * half - 1);
    return tables->index + (page < pages ? page : page - half);
}

static size_t home_of(uint64_t entry_or_hash)
{
    return (size_t)multiply_high(entry_or_hash >> 32 << 32, PAGE_WORDS);
}

static size_t after(size_t slot)
{
    return slot + 1 < PAGE_WORDS ? slot + 1 : 0;
}

/* Returns the slot that has the entry, or else the empty one where it would go, or PAGE_WORDS. */
static size_t slot_for(const uint64_t *words, uint64_t entry)
{
    size_t slot = home_of(entry);
    for (size_t step = 0; step < PAGE_WORDS; step++, slot = after(slot))
        if (words[slot] == 0 || le64toh(words[slot]) == entry)
            return slot;
    return PAGE_WORDS;
}

uint32_t block_index_find(struct tables *tables, uint64_t hash)
{
    uint64_t page = page_of(tables, tag_of(hash)), entry;
    size_t slot = home_of(hash);
    for (size_t step = 0; step < PAGE_WORDS && (entry = pages_get(&tables->pages, page, slot));
         step++, slot = after(slot))
        if (tag_of(entry) == tag_of(hash) && block_hash(tables, (uint32_t)entry) == hash)
            return (uint32_t)entry;
    return NO_LOCATION;
}

static void split(struct tables *tables)
{
    uint64_t count = tables->totals.index_pages++;
    uint64_t pages[] = {tables->index + count - (UINT64_C(1) << (63 - __builtin_clzll(count))),
                        tables->index + count};
    uint64_t halves[2][PAGE_WORDS] = {0};
    const uint64_t *words = pages_words(&tables->pages, pages[0]);
    for (size_t slot = 0; slot < PAGE_WORDS; slot++) {
        uint64_t entry = le64toh(words[slot]),
                 *half = halves[page_of(tables, tag_of(entry)) == pages[1]];
        if (entry)
            half[slot_for(half, entry)] = words[slot];
    }
    for (size_t side = 0; side < 2; side++)
        for (size_t slot = 0; slot < PAGE_WORDS; slot++)
            pages_set(&tables->pages, pages[side], slot, le64toh(halves[side][slot]));
}

void block_index_add(struct tables *tables, uint32_t location, uint64_t hash)
{
    uint64_t page = page_of(tables, tag_of(hash)), entry = entry_for(location, hash);
    size_t slot = slot_for(pages_words(&tables->pages, page), entry);
    if (slot == PAGE_WORDS)
        return;
    pages_set(&tables->pages, page, slot, entry);
    if (++tables->totals.indexed_blocks > INDEX_LOAD * tables->totals.index_pages)
        split(tables);
}

static size_t distance(size_t from, size_t to)
{
    return (to + PAGE_WORDS - from) % PAGE_WORDS;
}

/* A later entry moves back into the hole if its probe passes through it. */
void block_index_remove(struct tables *tables, uint32_t location, uint64_t hash)
{
    struct pages *pages = &tables->pages;
    uint64_t page = page_of(tables, tag_of(hash)), entry;
    size_t hole = slot_for(pages_words(pages, page), entry_for(location, hash));
    if (hole == PAGE_WORDS || pages_get(pages, page, hole) == 0)
        return;
    tables->totals.indexed_blocks--;
    pages_set(pages, page, hole, 0);
    for (size_t slot = after(hole); !pages->error && (entry = pages_get(pages, page, slot));
         slot = after(slot)) {
        if (distance(home_of(entry), slot) >= distance(hole, slot)) {
            pages_set(pages, page, hole, entry);
            pages_set(pages, page, hole = slot, 0);
        }
    }
}
