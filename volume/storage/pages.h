/* The pages of the tree (page_tree.h), behind a cache of fixed size.
 *
 * A page remembers which of its words the open transaction has changed, and a commit logs just
 * those and the page's new checksum. That checksum changes a word of the parent, so a transaction
 * touches every ancestor too. A page stays in the cache until its changes are committed, and may
 * then be written in place at any time (redo.h).
 *
 * The caller serialises all calls. A failure is kept in `error`. While that is set, no word
 * changes. */
#pragma once

#include "volume/storage/page_store.h"

/* The change of one block adds at most this much to a transaction. */
enum { BLOCK_CHANGE_BYTES = 48 * 1024 };

struct frame {
    uint32_t number;
    uint32_t next;       /* The next frame in the bucket. Frames count from 1. */
    uint64_t changed_in; /* The transaction that last changed the page. */
    uint32_t slot;
    uint32_t parent; /* The parent's frame, while the open transaction has changed the page. */
    bool is_loaded, is_dirty, was_used;
    bool is_fresh; /* The open transaction made the page. */
    uint64_t changed[(PAGE_WORDS + 63) / 64];
};

struct pages {
    struct page_store store;
    struct volume_totals *totals; /* Has the root's entry and the count of slots. */
    /* Frame 0 is in no bucket. It serves reads when no other can be emptied. */
    struct frame *frames;
    struct stored_page *contents;
    uint32_t *buckets;
    uint32_t count, bucket_mask, hand;

    uint64_t open, committed; /* The numbers of transactions. */
    /* A checkpoint needs the pages as of this transaction, so each is written before it changes. */
    uint64_t owed_through;
    uint32_t *touched; /* The frames that the open transaction has changed. */
    uint32_t touched_count, committing_count;
    size_t change_bytes;

    int error;
    int write_error; /* Once a page could not be written, no more are. */
};

/* Call this once `store` and `totals` are set. */
bool pages_init(struct pages *pages, int64_t cache_bytes, struct error *error);
void pages_release(struct pages *pages);

/* Returns the page's words, little-endian, which last until the next call. On a failure they are
 * zeros. A page with no good copy gives EBADMSG. */
const uint64_t *pages_words(struct pages *pages, uint32_t page);
uint64_t pages_get(struct pages *pages, uint32_t page, size_t word);
void pages_set(struct pages *pages, uint32_t page, size_t word, uint64_t value);

/* Replaces a page that cannot be read with one of zeros. */
void pages_renew(struct pages *pages, uint32_t page);
/* Marks a leaf of the map, which does not exist, as lost. */
void pages_mark_lost(struct pages *pages, uint32_t page);
/* Gives the open transaction something to commit. */
void pages_touch_root(struct pages *pages);

/* Returns the error, and clears it. That is safe only if no change was under way. */
static inline int pages_take_error(struct pages *pages)
{
    int error = pages->error;
    pages->error = 0;
    return error;
}

struct page_place {
    uint64_t entry;
    bool is_hidden; /* An ancestor cannot be read. */
    /* If the entry is 0, the same goes for the pages after this one, up to this leaf. */
    uint64_t end_leaf;
};

/* Call this with no error set. It sets none. */
struct page_place pages_locate(struct pages *pages, uint32_t page);
/* Steps `*page` through every page that is stored and not hidden, from ROOT_PAGE on. It returns
 * false after the last. */
bool pages_step(struct pages *pages, uint32_t *page);
/* Verifies each stored copy, unless the cache has a later version. Returns false if none is good.
 */
bool pages_verify(struct pages *pages, uint32_t page, const struct damage_listener *listener);

/* With pages_need_commit, a commit must come before the next block is changed. */
bool pages_want_commit(const struct pages *pages);
bool pages_need_commit(const struct pages *pages);

/* Writes the open transaction's changes to `out`, returns their length, and opens the next. */
size_t pages_cut(struct pages *pages, uint8_t *out);
/* Says that the transaction that was last cut is durable. */
void pages_commit(struct pages *pages);
/* Reads one change of those that pages_cut wrote. It returns false if none is left. */
bool pages_parse_change(const uint8_t **in, const uint8_t *end, struct page_change *change);

/* Writes the page in this frame in place, if it is dirty and no transaction after `through` has
 * changed it. Returns whether it did. */
bool pages_write_back(struct pages *pages, uint32_t at, uint64_t through);
/* Writes every copy of a stored page that has no uncommitted change. */
void pages_rewrite(struct pages *pages, uint32_t page);
