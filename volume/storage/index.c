#include "volume/storage/index.h"

#include <endian.h>
#include <errno.h>

static uint32_t tag_of(uint64_t entry_or_hash)
{
    return (uint32_t)(entry_or_hash >> 32);
}

static uint64_t entry_for(uint32_t location, uint64_t hash)
{
    return (uint64_t)tag_of(hash) << 32 | location;
}

static uint32_t leaf(uint64_t index)
{
    return page_number(TABLE_HASH_INDEX, 0, index);
}

static uint32_t page_of(const struct tables *tables, uint32_t tag)
{
    uint64_t pages = tables->totals.index_pages, half = UINT64_C(1)
                                                        << (63 - __builtin_clzll(pages));
    uint64_t page = tag & (2 * half - 1);
    return leaf(page < pages ? page : page - half);
}

/* Returns the page's words. A damaged page is emptied, and the job then fills it again. */
static const uint64_t *words_of(struct tables *tables, uint32_t page)
{
    struct pages *pages = &tables->pages;
    bool had_error = pages->error != 0;
    const uint64_t *words = pages_words(pages, page);
    if (had_error || pages->error != EBADMSG)
        return words;
    pages->error = 0;
    pages_renew(pages, page);
    if (!tables->totals.reindex_from) {
        damage_tell(&pages->store.listener, DAMAGE_MENDABLE,
                    "index: the page at byte %ju is damaged, so the Index is being rebuilt",
                    (uintmax_t)offset_of(index_of(page)));
        tables->next_index_page = 0;
    }
    tables->totals.reindex_from = 1;
    return pages_words(pages, page);
}

void block_index_mend_page(struct tables *tables, uint64_t index)
{
    words_of(tables, leaf(index));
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
    uint32_t page = page_of(tables, tag_of(hash));
    uint64_t entry;
    size_t slot = home_of(hash);
    for (size_t step = 0; step < PAGE_WORDS && (entry = le64toh(words_of(tables, page)[slot]));
         step++, slot = after(slot))
        if (tag_of(entry) == tag_of(hash) && block_hash(tables, (uint32_t)entry) == hash)
            return (uint32_t)entry;
    return NO_LOCATION;
}

bool block_index_entry_is_sound(struct tables *tables, uint64_t index, uint64_t entry)
{
    uint32_t location = (uint32_t)entry;
    return block_get(tables, location).kind == BLOCK_SHARED &&
           tag_of(block_hash(tables, location)) == tag_of(entry) &&
           page_of(tables, tag_of(entry)) == leaf(index);
}

static void split(struct tables *tables)
{
    uint64_t count = tables->totals.index_pages++;
    uint32_t pages[] = {leaf(count - (UINT64_C(1) << (63 - __builtin_clzll(count)))), leaf(count)};
    uint64_t halves[2][PAGE_WORDS] = {0};
    const uint64_t *words = words_of(tables, pages[0]);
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
    const struct volume_totals *totals = &tables->totals;
    uint32_t page = page_of(tables, tag_of(hash));
    uint64_t entry = entry_for(location, hash);
    size_t slot = slot_for(words_of(tables, page), entry);
    if (slot == PAGE_WORDS)
        return;
    pages_set(&tables->pages, page, slot, entry);
    if (totals->physical_blocks - totals->pending_blocks > INDEX_LOAD * totals->index_pages &&
        totals->index_pages < tables->index_room)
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
    uint32_t page = page_of(tables, tag_of(hash));
    uint64_t entry;
    size_t hole = slot_for(words_of(tables, page), entry_for(location, hash));
    if (hole == PAGE_WORDS || pages_get(pages, page, hole) == 0)
        return;
    pages_set(pages, page, hole, 0);
    for (size_t slot = after(hole); !pages->error && (entry = pages_get(pages, page, slot));
         slot = after(slot)) {
        if (distance(home_of(entry), slot) >= distance(hole, slot)) {
            pages_set(pages, page, hole, entry);
            pages_set(pages, page, hole = slot, 0);
        }
    }
}
