#include "volume/tables.h"

#include "volume/index.h"

#include <errno.h>

/* A state has its kind in its top bits. A word of the summary has a count for each kind. */
enum { KIND_SHIFT = 62, COUNT_BITS = 16 };
/* The data grows, and is not searched again, unless a sixteenth of it and this many blocks are
 * free. */
enum { LEAST_WORTH_REUSING = 1024 };

static uint64_t pages_for(uint64_t count, uint64_t per_page)
{
    return (count + per_page - 1) / per_page;
}

void tables_lay_out(struct tables *tables, struct volume_shape shape)
{
    uint64_t block_pages = pages_for(shape.locations, BLOCKS_PER_PAGE);
    tables->shape = shape;
    tables->block_summary = 0;
    tables->map_summary = pages_for(block_pages, PAGE_WORDS);
    tables->blocks =
        tables->map_summary + pages_for(pages_for(shape.blocks, PAGE_WORDS), PAGE_WORDS);
    tables->index = tables->blocks + block_pages;
    tables->map = tables->index + pages_for(shape.locations, INDEX_LOAD) + 1;
    tables->next_free = tables->totals.end;
    tables->next_pending = tables->next_stale = 1;
}

static uint64_t word_at(struct tables *tables, uint64_t first_page, uint64_t at)
{
    return pages_get(&tables->pages, first_page + at / PAGE_WORDS, at % PAGE_WORDS);
}

static void set_word_at(struct tables *tables, uint64_t first_page, uint64_t at, uint64_t value)
{
    pages_set(&tables->pages, first_page + at / PAGE_WORDS, at % PAGE_WORDS, value);
}

uint64_t map_page_count(struct tables *tables, uint64_t address)
{
    return word_at(tables, tables->map_summary, address / PAGE_WORDS);
}

static bool is_empty_page(const uint64_t *words)
{
    size_t slot = 0;
    while (slot < PAGE_WORDS && words[slot] == 0)
        slot++;
    return slot == PAGE_WORDS;
}

/* A page that has rotted to zeros passes its checksum, and must not pass for holes. */
struct mapping map_get(struct tables *tables, uint64_t address)
{
    struct pages *pages = &tables->pages;
    uint64_t word = word_at(tables, tables->map, address);
    if (word == 0 && !pages->error && map_page_count(tables, address) > 0) {
        const uint64_t *words = pages_words(pages, tables->map + address / PAGE_WORDS);
        if (words[PAGE_WORDS] == 0 && is_empty_page(words) && !pages->error)
            pages->error = EBADMSG;
    }
    return (struct mapping){(uint32_t)word, (uint32_t)(word >> 32)};
}

void map_set(struct tables *tables, uint64_t address, struct mapping mapping)
{
    uint64_t change = (uint64_t)((mapping.location != NO_LOCATION) -
                                 (word_at(tables, tables->map, address) != 0));
    if (change)
        set_word_at(tables, tables->map_summary, address / PAGE_WORDS,
                    map_page_count(tables, address) + change);
    set_word_at(tables, tables->map, address, (uint64_t)mapping.checksum << 32 | mapping.location);
    tables->totals.logical_blocks += change;
}

/* Returns the place of the block's state, after which comes its hash. */
static uint64_t place_of(uint32_t location)
{
    return (uint64_t)location / BLOCKS_PER_PAGE * PAGE_WORDS + location % BLOCKS_PER_PAGE * 2;
}

struct block_state block_get(struct tables *tables, uint32_t location)
{
    uint64_t word = word_at(tables, tables->blocks, place_of(location));
    return (struct block_state){(enum block_kind)(word >> KIND_SHIFT),
                                word % (UINT64_C(1) << KIND_SHIFT)};
}

static uint64_t one_of(enum block_kind kind)
{
    return kind == BLOCK_UNUSED ? 0 : UINT64_C(1) << COUNT_BITS * kind;
}

static void count_block(struct volume_totals *totals, enum block_kind kind, uint64_t change)
{
    totals->physical_blocks += kind >= BLOCK_PENDING ? change : 0;
    totals->pending_blocks += kind == BLOCK_PENDING ? change : 0;
    totals->stale_blocks += kind == BLOCK_STALE ? change : 0;
}

void block_set(struct tables *tables, uint32_t location, struct block_state state)
{
    enum block_kind old = block_get(tables, location).kind;
    set_word_at(tables, tables->blocks, place_of(location),
                (uint64_t)state.kind << KIND_SHIFT | state.number);
    if (old == state.kind)
        return;
    uint64_t page = location / BLOCKS_PER_PAGE;
    set_word_at(tables, tables->block_summary, page,
                word_at(tables, tables->block_summary, page) + one_of(state.kind) - one_of(old));
    count_block(&tables->totals, old, UINT64_MAX);
    count_block(&tables->totals, state.kind, 1);
    tables->lately_freed += old >= BLOCK_PENDING && state.kind == BLOCK_STALE;
}

uint64_t block_hash(struct tables *tables, uint32_t location)
{
    return word_at(tables, tables->blocks, place_of(location) + 1);
}

void block_set_hash(struct tables *tables, uint32_t location, uint64_t hash)
{
    set_word_at(tables, tables->blocks, place_of(location) + 1, hash);
}

uint64_t block_page_count(struct tables *tables, uint32_t location, enum block_kind kind)
{
    uint64_t word = word_at(tables, tables->block_summary, location / BLOCKS_PER_PAGE);
    return word >> COUNT_BITS * kind & ((1 << COUNT_BITS) - 1);
}

void block_reserve(struct tables *tables, uint32_t location)
{
    block_set(tables, location, (struct block_state){BLOCK_STALE, tables->pages.open});
    tables->totals.end = max_u64(tables->totals.end, (uint64_t)location + 1);
}

static bool page_may_have(struct tables *tables, uint32_t location, enum block_kind kind)
{
    if (kind != BLOCK_UNUSED)
        return block_page_count(tables, location, kind) > 0;
    return block_page_count(tables, location, BLOCK_PENDING) +
               block_page_count(tables, location, BLOCK_SHARED) <
           BLOCKS_PER_PAGE;
}

/* Searches from the cursor up to the end of what has been used. A stale block also counts as
 * unused. */
static uint32_t search(struct tables *tables, uint64_t *cursor, enum block_kind kind,
                       uint64_t reusable)
{
    while (*cursor < tables->totals.end && !tables->pages.error) {
        uint32_t location = (uint32_t)(*cursor)++;
        if (location % BLOCKS_PER_PAGE == 0 && !page_may_have(tables, location, kind)) {
            *cursor = min_u64((uint64_t)location + BLOCKS_PER_PAGE, tables->totals.end);
            continue;
        }
        struct block_state state = block_get(tables, location);
        if (state.kind == BLOCK_STALE ? kind <= BLOCK_STALE && state.number <= reusable
                                      : state.kind == kind)
            return tables->pages.error ? NO_LOCATION : location;
    }
    return NO_LOCATION;
}

static uint32_t search_round(struct tables *tables, uint64_t *cursor, enum block_kind kind,
                             uint64_t reusable)
{
    uint32_t location = search(tables, cursor, kind, reusable);
    if (location != NO_LOCATION)
        return location;
    *cursor = 1;
    return search(tables, cursor, kind, reusable);
}

uint32_t block_find_free(struct tables *tables, uint64_t reusable)
{
    const struct volume_totals *totals = &tables->totals;
    bool can_grow = totals->end < tables->shape.locations;
    bool is_worth_a_round = totals->end > totals->physical_blocks + tables->lately_freed +
                                              totals->end / 16 + LEAST_WORTH_REUSING;
    uint32_t location = (is_worth_a_round || !can_grow ? search_round : search)(
        tables, &tables->next_free, BLOCK_UNUSED, reusable);
    if (location != NO_LOCATION || !can_grow)
        return location;
    if (is_worth_a_round) /* Slow requests hold all the free blocks back. */
        tables->lately_freed = totals->end - totals->physical_blocks;
    tables->next_free = totals->end + 1;
    return (uint32_t)totals->end;
}

uint32_t block_find_stale(struct tables *tables, uint64_t reusable)
{
    return tables->totals.stale_blocks > 0
               ? search_round(tables, &tables->next_stale, BLOCK_STALE, reusable)
               : NO_LOCATION;
}

uint32_t block_find_pending(struct tables *tables)
{
    return tables->totals.pending_blocks > 0
               ? search_round(tables, &tables->next_pending, BLOCK_PENDING, 0)
               : NO_LOCATION;
}
