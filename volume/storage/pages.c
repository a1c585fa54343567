#include "volume/storage/pages.h"

#include "base/memory.h"
#include "volume/storage/words.h"

#include <errno.h>
#include <stdlib.h>

/* In the log, a page's count of words has this bit if the page is fresh. */
enum { FRESH_BIT = 1 << 15 };

bool pages_init(struct pages *pages, int64_t cache_bytes, struct error *error)
{
    size_t frame_bytes = sizeof *pages->contents + sizeof *pages->frames + 3 * sizeof(uint32_t);
    uint32_t count = pages->count =
        (uint32_t)min_u64(1 << 30, max_u64(FEWEST_FRAMES, (uint64_t)cache_bytes / frame_bytes));
    pages->bucket_mask = (uint32_t)power_of_two_at_least(count) - 1;
    return (pages->frames = memory_alloc(count + 1, sizeof *pages->frames, error)) &&
           (pages->buckets = memory_alloc(pages->bucket_mask + 1, sizeof *pages->buckets, error)) &&
           (pages->touched = memory_alloc(count, sizeof *pages->touched, error)) &&
           (pages->contents = table_create((count + 1) * sizeof *pages->contents, error));
}

void pages_release(struct pages *pages)
{
    redo_release(&pages->store.redo);
    free(pages->frames);
    free(pages->buckets);
    free(pages->touched);
    table_destroy(pages->contents, (pages->count + 1) * sizeof *pages->contents);
}

static uint32_t *bucket_of(const struct pages *pages, uint32_t page)
{
    return &pages->buckets[page * GOLDEN_RATIO >> 32 & pages->bucket_mask];
}

/* Returns 0 if the page is not in the cache. */
static uint32_t frame_of(const struct pages *pages, uint32_t page)
{
    uint32_t at = *bucket_of(pages, page);
    while (at && pages->frames[at].number != page)
        at = pages->frames[at].next;
    pages->frames[at].was_used = true;
    return at;
}

bool pages_write_back(struct pages *pages, uint32_t at, uint64_t through)
{
    struct frame *frame = &pages->frames[at];
    if (!frame->is_dirty || frame->changed_in > through || pages->write_error)
        return false;
    pages->write_error =
        page_store_write(&pages->store, frame->number, frame->slot, &pages->contents[at]);
    frame->is_dirty = pages->write_error != 0;
    return true;
}

static void unload(struct pages *pages, uint32_t at)
{
    struct frame *frame = &pages->frames[at];
    uint32_t *link = bucket_of(pages, frame->number);
    while (frame->is_loaded && *link != at)
        link = &pages->frames[*link].next;
    if (frame->is_loaded)
        *link = frame->next;
    frame->is_loaded = false;
}

/* The clock algorithm: a frame that was used since the hand last passed gets another round. */
static uint32_t empty_frame(struct pages *pages)
{
    for (uint32_t step = 0; step < 2 * pages->count; step++) {
        uint32_t at = pages->hand = pages->hand % pages->count + 1;
        struct frame *frame = &pages->frames[at];
        if (frame->was_used) {
            frame->was_used = false;
            continue;
        }
        pages_write_back(pages, at, pages->committed);
        if (!frame->is_dirty) {
            unload(pages, at);
            return at;
        }
    }
    return 0;
}

static void occupy(struct pages *pages, uint32_t at, uint32_t page, uint32_t slot)
{
    if (!at)
        return;
    uint32_t *bucket = bucket_of(pages, page);
    pages->frames[at] =
        (struct frame){page, *bucket, .slot = slot, .is_loaded = true, .was_used = true};
    *bucket = at;
}

static uint32_t load(struct pages *pages, uint32_t page, uint64_t entry)
{
    uint32_t at = empty_frame(pages);
    if (!page_store_read(&pages->store, page, entry, &pages->contents[at])) {
        pages->error = pages->error ? pages->error : EBADMSG;
        memset(&pages->contents[0], 0, sizeof *pages->contents);
        return 0;
    }
    occupy(pages, at, page, slot_in(entry));
    return at;
}

static uint64_t entry_of(struct pages *pages, uint32_t page)
{
    return page == ROOT_PAGE ? pages->totals->root
                             : pages_get(pages, link_of(page).parent, link_of(page).word);
}

const uint64_t *pages_words(struct pages *pages, uint32_t page)
{
    static const uint64_t zeros[PAGE_WORDS];
    uint32_t at = frame_of(pages, page);
    uint64_t entry = at ? 0 : entry_of(pages, page);
    if (at || slot_in(entry))
        return pages->contents[at ? at : load(pages, page, entry)].words;
    for (size_t word = 0; entry == LOST_WORD && word < PAGE_WORDS; word++)
        pages->contents[0].words[word] = htole64(LOST_WORD);
    return entry == LOST_WORD ? pages->contents[0].words : zeros;
}

uint64_t pages_get(struct pages *pages, uint32_t page, size_t word)
{
    return le64toh(pages_words(pages, page)[word]);
}

void pages_rewrite(struct pages *pages, uint32_t page)
{
    pages_words(pages, page);
    uint32_t at = frame_of(pages, page);
    pages->frames[at].is_dirty = at != 0;
    pages_write_back(pages, at, pages->committed);
}

static void set_word(struct pages *pages, uint32_t at, size_t word, uint64_t value)
{
    uint64_t *bits = &pages->frames[at].changed[word / 64];
    pages->change_bytes += *bits >> word % 64 & 1 ? 0 : WORD_BYTES;
    *bits |= UINT64_C(1) << word % 64;
    pages->contents[at].words[word] = htole64(value);
}

static void set_entry(struct pages *pages, const struct frame *frame, uint64_t entry)
{
    if (frame->number == ROOT_PAGE)
        pages->totals->root = entry;
    else
        set_word(pages, frame->parent, link_of(frame->number).word, entry);
}

static uint32_t create(struct pages *pages, uint32_t page, uint64_t entry)
{
    uint32_t at = empty_frame(pages);
    if (!at)
        return 0;
    occupy(pages, at, page,
           slot_in(entry)                       ? slot_in(entry)
           : is_leaf_of(page, TABLE_HASH_INDEX) ? index_of(page) + 1
                                                : (uint32_t)pages->totals->slots++);
    pages->frames[at].is_fresh = true;
    memset(&pages->contents[at], 0, sizeof *pages->contents);
    for (size_t word = 0; entry == LOST_WORD && word < PAGE_WORDS; word++)
        set_word(pages, at, word, LOST_WORD);
    return at;
}

/* Makes the page part of the open transaction, and returns its frame, or 0 on a failure. The
 * checksum in the page's entry is filled in when the transaction is cut. */
static uint32_t touch(struct pages *pages, uint32_t page, bool renews)
{
    uint32_t at = frame_of(pages, page);
    if (at && pages->frames[at].changed_in == pages->open)
        return at;
    uint32_t parent = page == ROOT_PAGE ? 0 : touch(pages, link_of(page).parent, false);
    if (pages->error)
        return 0;
    if (!(at = frame_of(pages, page))) {
        uint64_t entry = entry_of(pages, page);
        at = (slot_in(entry) && !renews ? load : create)(pages, page, entry);
    }
    if (!at) {
        pages->error = pages->error         ? pages->error
                       : pages->write_error ? pages->write_error
                                            : ENOMEM;
        return 0;
    }
    pages_write_back(pages, at, pages->owed_through);
    struct frame *frame = &pages->frames[at];
    frame->changed_in = pages->open;
    frame->parent = parent;
    frame->is_dirty = true;
    pages->touched[pages->touched_count++] = at;
    pages->change_bytes += PAGE_HEAD_BYTES;
    set_entry(pages, frame, frame->slot);
    return at;
}

void pages_set(struct pages *pages, uint32_t page, size_t word, uint64_t value)
{
    uint32_t at = frame_of(pages, page);
    uint64_t old = at ? le64toh(pages->contents[at].words[word]) : pages_get(pages, page, word);
    if (old == value || pages->error)
        return;
    if ((at && pages->frames[at].changed_in == pages->open) || (at = touch(pages, page, false)))
        set_word(pages, at, word, value);
}

void pages_renew(struct pages *pages, uint32_t page)
{
    touch(pages, page, true);
}

void pages_mark_lost(struct pages *pages, uint32_t page)
{
    pages_set(pages, link_of(page).parent, link_of(page).word, LOST_WORD);
}

void pages_touch_root(struct pages *pages)
{
    touch(pages, ROOT_PAGE, false);
}

struct page_place pages_locate(struct pages *pages, uint32_t page)
{
    if (page == ROOT_PAGE)
        return (struct page_place){pages->totals->root, .end_leaf = MOST_LEAVES};
    struct page_place parent = pages_locate(pages, link_of(page).parent);
    if (parent.entry == 0)
        return parent;
    uint64_t entry = entry_of(pages, page);
    return pages_take_error(pages)
               ? (struct page_place){0, true, parent.end_leaf}
               : (struct page_place){entry, false,
                                     (index_of(page) + 1) * leaves_under(level_of(page))};
}

bool pages_step(struct pages *pages, uint32_t *page)
{
    uint32_t row = *page == ROOT_PAGE ? 0 : *page >> INDEX_BITS;
    uint64_t index = *page == ROOT_PAGE ? 0 : index_of(*page) + 1;
    for (; row < PAGED_TABLES * LEVELS; row++, index = 0) {
        for (uint64_t leaves = leaves_under(row % LEVELS); index * leaves < MOST_LEAVES;) {
            *page = row << INDEX_BITS | (uint32_t)index;
            struct page_place place = pages_locate(pages, *page);
            if (slot_in(place.entry))
                return true;
            index = place.end_leaf / leaves;
        }
    }
    return false;
}

bool pages_verify(struct pages *pages, uint32_t page, const struct damage_listener *listener)
{
    uint64_t entry = pages_locate(pages, page).entry;
    return !slot_in(entry) || pages->frames[frame_of(pages, page)].is_dirty ||
           page_store_verify(&pages->store, page, entry, listener);
}

bool pages_want_commit(const struct pages *pages)
{
    return pages->touched_count > pages->count / 2 || pages->change_bytes > LARGEST_CHANGES / 2;
}

bool pages_need_commit(const struct pages *pages)
{
    return pages->touched_count + pages->committing_count >
               pages->count - max_u64(pages->count / 4, MOST_TOUCHED) ||
           pages->change_bytes > LARGEST_CHANGES - BLOCK_CHANGE_BYTES;
}

static uint8_t *put_change(struct pages *pages, uint32_t at, uint8_t *head)
{
    struct frame *frame = &pages->frames[at];
    struct stored_page *content = &pages->contents[at];
    uint64_t checksum = page_seal(&pages->store, content, frame->number, pages->open);
    set_entry(pages, frame, entry_for_page(frame->slot, checksum));
    uint64_t count = 0;
    uint8_t *out = head + PAGE_HEAD_BYTES;
    for (size_t group = 0; group < COUNT_OF(frame->changed); group++) {
        for (uint64_t *bits = &frame->changed[group]; *bits; *bits &= *bits - 1, count++) {
            size_t word = 64 * group + (size_t)__builtin_ctzll(*bits);
            out = mempcpy(put_number(out, word, 2), &content->words[word], 8);
        }
    }
    head = put_number(head, frame->number, 4);
    put_number(put_number(head, count | (frame->is_fresh ? FRESH_BIT : 0), 2), checksum, 8);
    frame->is_fresh = false;
    return out;
}

bool pages_parse_change(const uint8_t **in, const uint8_t *end, struct page_change *change)
{
    if (end - *in < PAGE_HEAD_BYTES)
        return false;
    change->page = (uint32_t)take_number(in, 4);
    uint64_t count = take_number(in, 2);
    change->checksum = take_number(in, 8);
    change->is_fresh = count & FRESH_BIT;
    change->word_count = min_u64(count % FRESH_BIT, (size_t)(end - *in) / WORD_BYTES);
    change->words = *in;
    *in += change->word_count * WORD_BYTES;
    return true;
}

/* A page was touched after its parent, so the reverse order seals children first. */
size_t pages_cut(struct pages *pages, uint8_t *out)
{
    size_t bytes = pages->change_bytes;
    assert(bytes <= LARGEST_CHANGES && pages->open == pages->committed + 1);
    for (uint32_t at = pages->touched_count; at > 0; at--)
        out = put_change(pages, pages->touched[at - 1], out);
    pages->committing_count = pages->touched_count;
    pages->change_bytes = pages->touched_count = 0;
    pages->open++;
    return bytes;
}

void pages_commit(struct pages *pages)
{
    pages->committed = pages->open - 1;
    pages->committing_count = 0;
}
