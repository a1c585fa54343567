#include "models/host/page_table.h"

#include "base/memory.h"

#include <stdlib.h>

void page_table_release(struct page_table *table)
{
    address_map_release(&table->directory);
    free(table->chunks);
}

static struct page page_in(struct chunk *chunk, uint64_t address)
{
    return (struct page){chunk, &chunk->words[address / 64 % CHUNK_WORDS],
                         UINT64_C(1) << address % 64};
}

bool page_lookup(struct page_table *table, uint64_t address, struct page *page, struct error *error)
{
    uint64_t number = address / CHUNK_PAGES;
    if (!address_map_reserve(&table->directory, 1, error))
        return false;
    struct address_entry *entry = address_map_at(&table->directory, number);
    if (entry->value == 0) {
        if (!array_reserve(table->chunks, table->capacity, table->count + 1, error))
            return false;
        table->out_of_order |= table->count > 0 && table->chunks[table->count - 1].number > number;
        table->chunks[table->count++] = (struct chunk){.number = number};
        entry->value = (uint32_t)table->count;
    }
    *page = page_in(&table->chunks[entry->value - 1], address);
    return true;
}

void page_table_prefetch(const struct page_table *table, const struct request *requests)
{
    uint64_t first = requests[0].address / CHUNK_PAGES;
    if (table->count == 0 || first == requests[PREFETCH_GROUP - 1].address / CHUNK_PAGES)
        return;
    for (size_t at = 0; at < PREFETCH_GROUP; at++)
        address_map_prefetch(&table->directory, requests[at].address / CHUNK_PAGES);
    for (size_t at = 0; at < PREFETCH_GROUP; at++) {
        uint32_t position =
            address_map_get(&table->directory, requests[at].address / CHUNK_PAGES).value;
        struct page page = page_in(&table->chunks[position - (position > 0)], requests[at].address);
        prefetch(page.chunk);
        prefetch(page.bits);
        prefetch(&page.bits->pinned);
    }
}

void page_touch(struct page_table *table, struct page page)
{
    bool is_new = !page_is_resident(page);
    table->resident += is_new;
    page.chunk->resident += is_new;
    page.bits->resident |= page.bit;
    page.bits->referenced |= page.bit;
}

bool page_dirty(struct page_table *table, struct page page)
{
    bool was_dirty = page.bits->dirty & page.bit;
    page_touch(table, page);

    table->dirty += !was_dirty;
    page.chunk->dirty += !was_dirty;
    page.bits->dirty |= page.bit;
    return was_dirty;
}

static int by_number(const void *a, const void *b)
{
    uint64_t first = ((const struct chunk *)a)->number, second = ((const struct chunk *)b)->number;
    return (first > second) - (first < second);
}

/* Puts the chunks in order and drops the empty ones. `*hand` stays where it is in the addresses. */
static void sort_chunks(struct page_table *table, size_t *hand)
{
    size_t hand_chunk = *hand / CHUNK_WORDS, kept = 0, before_hand = 0;
    uint64_t hand_number = hand_chunk < table->count ? table->chunks[hand_chunk].number : 0;
    qsort(table->chunks, table->count, sizeof *table->chunks, by_number);
    for (size_t at = 0; at < table->count; at++) {
        struct chunk chunk = table->chunks[at];
        if (chunk.resident > 0) {
            table->chunks[kept++] = chunk;
            before_hand += chunk.number < hand_number;
        }
        address_map_at(&table->directory, chunk.number)->value =
            chunk.resident ? (uint32_t)kept : 0;
    }
    table->count = kept;
    table->out_of_order = false;
    *hand = before_hand * CHUNK_WORDS + *hand % CHUNK_WORDS;
}

/* The chunk under a hand. At the end of a lap the hand starts over. */
static struct chunk *chunk_under(struct page_table *table, size_t *hand, size_t *other_hand)
{
    if (*hand >= table->count * CHUNK_WORDS) {
        *hand = 0;
        if (table->out_of_order)
            sort_chunks(table, other_hand);
    }
    return &table->chunks[*hand / CHUNK_WORDS];
}

void page_table_trim(struct page_table *table, uint64_t capacity)
{
    while (table->resident > max_u64(capacity, table->dirty + table->pinned)) {
        struct chunk *chunk = chunk_under(table, &table->evict_hand, &table->sweep_hand);
        struct page_bits *bits = &chunk->words[table->evict_hand % CHUNK_WORDS];
        uint64_t victims = bits->resident & ~(bits->referenced | bits->dirty | bits->pinned);
        if (victims) {
            bits->resident &= ~(victims & -victims);
            chunk->resident--;
            table->resident--;
        } else {
            bits->referenced = 0;
            table->evict_hand++;
        }
    }
}

size_t page_table_collect(struct page_table *table, size_t wanted, uint64_t *addresses)
{
    size_t count = 0;
    while (count < wanted && table->dirty > 0) {
        struct chunk *chunk = chunk_under(table, &table->sweep_hand, &table->evict_hand);
        size_t word = table->sweep_hand % CHUNK_WORDS, step = CHUNK_WORDS - word;
        if (chunk->dirty > 0) {
            struct page_bits *bits = &chunk->words[word];
            bits->pinned |= bits->dirty;
            for (; bits->dirty; bits->dirty &= bits->dirty - 1) {
                addresses[count++] = chunk->number * CHUNK_PAGES + word * 64 +
                                     (uint64_t)__builtin_ctzll(bits->dirty);
                chunk->dirty--;
                table->dirty--;
            }
            step = 1;
        }
        table->sweep_hand += step;
    }
    table->pinned += count;
    return count;
}

static struct page known_page(struct page_table *table, uint64_t address)
{
    size_t position = address_map_get(&table->directory, address / CHUNK_PAGES).value - 1;
    return page_in(&table->chunks[position], address);
}

void page_unpin(struct page_table *table, uint64_t address)
{
    struct page page = known_page(table, address);
    page.bits->pinned &= ~page.bit;
    table->pinned--;
}

void page_clean(struct page_table *table, uint64_t address)
{
    struct page page = known_page(table, address);
    page.bits->dirty &= ~page.bit;
    page.chunk->dirty--;
    table->dirty--;
}

void page_pin(struct page_table *table, uint64_t address)
{
    struct page page = known_page(table, address);
    page_clean(table, address);
    page.bits->pinned |= page.bit;
    table->pinned++;
}
