/* The pages of all tables form one tree. A page's entry in its parent has the slot where the page
 * is stored, and half of its checksum. So, as in ZFS, a page that is zeroed, misplaced or out of
 * date fails against its parent, and the root fails against the totals of the last commit.
 *
 * A page that has never been changed has an entry of 0, takes no slot, and reads as zeros. Slots
 * are given out in order and never change, so the files stay dense, and growth moves nothing.
 *
 * A table's words are in its leaves, at level 0. The root has entries for the first DIRECT_PAGES of
 * each table and level, which keeps the tree of a small volume shallow. */
#pragma once

#include "volume/geometry.h"

/* The root has room for eight tables. */
enum table { TABLE_MAP, TABLE_BLOCKS, TABLE_SUMMARY, TABLE_COPIES, TABLE_HASH_INDEX, PAGED_TABLES };

enum { LEVELS = 4, DIRECT_PAGES = 15, INDEX_BITS = 27, LEVEL_BITS = 2 };
enum { MOST_LEAVES = PAGE_WORDS * PAGE_WORDS * PAGE_WORDS };
#define ROOT_PAGE UINT32_MAX

/* As a word of the map, this marks an address whose data is lost. As the entry of a leaf of the
 * map, it stands for a page of such words. */
#define LOST_WORD (UINT64_C(1) << 32)

static inline uint32_t page_number(enum table table, unsigned level, uint64_t index)
{
    return ((uint32_t)table << LEVEL_BITS | level) << INDEX_BITS | (uint32_t)index;
}

static inline enum table table_of(uint32_t page)
{
    return (enum table)(page >> (INDEX_BITS + LEVEL_BITS));
}

/* The root's level is LEVELS. */
static inline unsigned level_of(uint32_t page)
{
    return page == ROOT_PAGE ? LEVELS : page >> INDEX_BITS & (LEVELS - 1);
}

static inline uint32_t index_of(uint32_t page)
{
    return page % (1U << INDEX_BITS);
}

static inline bool is_leaf_of(uint32_t page, enum table table)
{
    return page >> INDEX_BITS == page_number(table, 0, 0) >> INDEX_BITS;
}

/* Returns how many leaves a page of this level spans. */
static inline uint64_t leaves_under(unsigned level)
{
    return level == 0 ? 1 : PAGE_WORDS * leaves_under(level - 1);
}

struct page_link {
    uint32_t parent;
    size_t word; /* The place of the child's entry in the parent. */
};

static inline struct page_link link_of(uint32_t page)
{
    uint32_t index = index_of(page);
    if (index < DIRECT_PAGES)
        return (struct page_link){ROOT_PAGE, (page >> INDEX_BITS) * DIRECT_PAGES + index};
    return (struct page_link){page_number(table_of(page), level_of(page) + 1, index / PAGE_WORDS),
                              index % PAGE_WORDS};
}

static inline uint64_t entry_for_page(uint32_t slot, uint64_t checksum)
{
    return checksum << 32 | slot;
}

static inline uint32_t slot_in(uint64_t entry)
{
    return (uint32_t)entry;
}
