/* The log's changes, held in memory and found by their page.
 *
 * They are applied to each page as it is read. So a volume that crashed can be read and checked
 * without a write, and recovery can verify every page before it writes any. A page on the disk may
 * be any mixture of its versions since the checkpoint, since the log has every word in which those
 * differ. */
#pragma once

#include "base/error.h"
#include "volume/geometry.h"

/* One transaction's change of one page. */
struct page_change {
    uint32_t page;
    uint64_t transaction, checksum; /* The checksum is the page's after the change. */
    bool is_fresh;                  /* The page was all zeros before the change. */
    size_t word_count;
    const uint8_t *words; /* Each has its slot and its value, as in the log. */
};

/* A zeroed struct is empty. */
struct redo {
    uint8_t *bytes;
    size_t used, capacity, count;
    uint64_t first_transaction;
    uint32_t *buckets;
    size_t bucket_mask;
};

/* Add the changes in the log's order, and then link them. */
bool redo_add(struct redo *redo, const struct page_change *change, struct error *error);
bool redo_link(struct redo *redo, struct error *error);
void redo_release(struct redo *redo);

/* Applies the page's changes that are later than the transaction `after` to its `word_count` words,
 * and gives the latest. It returns false if there is none. */
bool redo_apply(const struct redo *redo, uint32_t page, uint64_t after, uint64_t *words,
                size_t word_count, struct page_change *latest);

/* Gives each changed page once. `*cursor` starts at 0. */
bool redo_next_page(const struct redo *redo, size_t *cursor, uint32_t *page);
