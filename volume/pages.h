/* The metadata is an array of pages, each of 511 words and a checksum, behind a cache of fixed
 * size.
 *
 * A page remembers which of its words the open transaction has changed, and a commit logs just
 * those and the page's new checksum. A page stays in the cache until its changes are committed. It
 * may then be written in place at any time, and even a torn write is mended by replaying the log,
 * since every word in which the old and the new page differ is there.
 *
 * The caller serialises all calls. A failure is kept in `error`. While that is set, no word
 * changes. */
#pragma once

#include "volume/volume.h"

struct frame {
    uint64_t number;
    uint64_t changed_in; /* The transaction that last changed the page. */
    uint64_t changed[(PAGE_WORDS + 63) / 64];
    uint32_t next; /* The next frame in the bucket. Frames count from 1. */
    bool is_loaded, is_dirty, was_used;
};

struct pages {
    struct volume_disk *disk;
    uint64_t seed;
    /* Frame 0 is in no bucket. It serves reads when no other can be emptied. */
    struct frame *frames;
    uint64_t (*words)[PAGE_WORDS + 1];
    uint32_t *buckets;
    uint32_t count, bucket_mask, hand;

    uint64_t open, committed; /* The numbers of transactions. */
    uint32_t *touched;        /* The open transaction has changed these frames. */
    uint32_t touched_count, committing_count;
    size_t change_bytes;

    bool is_replaying;
    int error;
    int write_error; /* Once a page could not be written, no more are. */
};

bool pages_init(struct pages *pages, struct volume_disk *disk, uint64_t seed, int64_t cache_bytes,
                struct error *error);
void pages_release(struct pages *pages);

/* Returns the page's words, little-endian, which last until the next call. On a failure they are
 * zeros. A page that fails its checksum gives EBADMSG. */
const uint64_t *pages_words(struct pages *pages, uint64_t page);
uint64_t pages_get(struct pages *pages, uint64_t page, size_t slot);
void pages_set(struct pages *pages, uint64_t page, size_t slot, uint64_t value);

/* With pages_need_commit, a commit must come before the next block is changed. */
bool pages_want_commit(const struct pages *pages);
bool pages_need_commit(const struct pages *pages);

/* Writes the open transaction's changes to `out`, returns their length, and opens the next. */
size_t pages_cut(struct pages *pages, uint8_t *out);
/* Says that the transaction that was last cut is durable. */
void pages_commit(struct pages *pages);
void pages_replay(struct pages *pages, const uint8_t *changes, size_t bytes);

/* Writes the page of the frame with this number in place, if it is dirty and committed. */
void pages_write_back(struct pages *pages, uint32_t at);
/* Empties the cache, in which no page may be dirty. */
void pages_forget(struct pages *pages);
