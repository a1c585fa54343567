#include "volume/pages.h"

#include "base/memory.h"

#include <endian.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <xxhash.h>

/* The change of one block adds at most this much to a transaction. */
enum { BLOCK_CHANGE_BYTES = 64 * 1024 };

bool pages_init(struct pages *pages, struct volume_disk *disk, uint64_t seed, int64_t cache_bytes,
                struct error *error)
{
    size_t frame_bytes = sizeof *pages->words + sizeof *pages->frames + 3 * sizeof(uint32_t);
    uint32_t count =
        (uint32_t)min_u64(1 << 30, max_u64(FEWEST_FRAMES, (uint64_t)cache_bytes / frame_bytes));
    *pages = (struct pages){disk, seed, .count = count,
                            .bucket_mask = (uint32_t)power_of_two_at_least(count) - 1};
    return (pages->frames = memory_alloc(count + 1, sizeof *pages->frames, error)) &&
           (pages->buckets = memory_alloc(pages->bucket_mask + 1, sizeof *pages->buckets, error)) &&
           (pages->touched = memory_alloc(count, sizeof *pages->touched, error)) &&
           (pages->words = table_create((count + 1) * sizeof *pages->words, error));
}

void pages_release(struct pages *pages)
{
    free(pages->frames);
    free(pages->buckets);
    free(pages->touched);
    table_destroy(pages->words, (pages->count + 1) * sizeof *pages->words);
}

static uint32_t *bucket_of(const struct pages *pages, uint64_t page)
{
    return &pages->buckets[page * GOLDEN_RATIO >> 32 & pages->bucket_mask];
}

/* A page of zeros has a checksum of 0, so that one which was never written is sound. */
static uint64_t checksum_of(const struct pages *pages, uint64_t page, const uint64_t *words)
{
    size_t bytes = PAGE_WORDS * sizeof *words;
    bool is_empty = words[0] == 0 && memcmp(words, words + 1, bytes - sizeof *words) == 0;
    return is_empty ? 0 : htole64(XXH3_64bits_withSeed(words, bytes, pages->seed + page) | 1);
}

void pages_write_back(struct pages *pages, uint32_t at)
{
    struct frame *frame = &pages->frames[at];
    if (!frame->is_dirty || frame->changed_in > pages->committed || pages->write_error)
        return;
    pages->write_error = disk_write(pages->disk, FILE_METADATA, pages->words[at], VOLUME_BLOCK,
                                    frame->number * VOLUME_BLOCK);
    frame->is_dirty = pages->write_error != 0;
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
        pages_write_back(pages, at);
        if (!frame->is_dirty) {
            unload(pages, at);
            return at;
        }
    }
    return 0;
}

static uint32_t load(struct pages *pages, uint64_t page)
{
    uint32_t at = empty_frame(pages);
    uint64_t *words = pages->words[at];
    int error =
        pages->disk->read(pages->disk, FILE_METADATA, words, VOLUME_BLOCK, page * VOLUME_BLOCK);
    if (!error && !pages->is_replaying && words[PAGE_WORDS] != checksum_of(pages, page, words))
        error = EBADMSG;
    if (error) {
        pages->error = pages->error ? pages->error : error;
        memset(pages->words[0], 0, VOLUME_BLOCK);
        return 0;
    }
    if (at) {
        uint32_t *bucket = bucket_of(pages, page);
        pages->frames[at] = (struct frame){page, .next = *bucket, .is_loaded = true};
        *bucket = at;
    }
    return at;
}

static uint32_t frame_of(struct pages *pages, uint64_t page)
{
    uint32_t at = *bucket_of(pages, page);
    while (at && pages->frames[at].number != page)
        at = pages->frames[at].next;
    at = at ? at : load(pages, page);
    pages->frames[at].was_used = true;
    return at;
}

const uint64_t *pages_words(struct pages *pages, uint64_t page)
{
    return pages->words[frame_of(pages, page)];
}

uint64_t pages_get(struct pages *pages, uint64_t page, size_t slot)
{
    return le64toh(pages_words(pages, page)[slot]);
}

/* Returns 0 if the page cannot be changed. */
static uint32_t frame_to_change(struct pages *pages, uint64_t page)
{
    uint32_t at = pages->error ? 0 : frame_of(pages, page);
    if (!at && !pages->error)
        pages->error = pages->write_error ? pages->write_error : ENOMEM;
    return at;
}

void pages_set(struct pages *pages, uint64_t page, size_t slot, uint64_t value)
{
    uint32_t at = frame_to_change(pages, page);
    if (!at || pages->words[at][slot] == htole64(value))
        return;
    struct frame *frame = &pages->frames[at];
    if (frame->changed_in != pages->open) {
        frame->changed_in = pages->open;
        frame->is_dirty = true;
        pages->touched[pages->touched_count++] = at;
        pages->change_bytes += PAGE_HEAD_BYTES;
    }
    pages->change_bytes += frame->changed[slot / 64] >> slot % 64 & 1 ? 0 : WORD_BYTES;
    frame->changed[slot / 64] |= UINT64_C(1) << slot % 64;
    pages->words[at][slot] = htole64(value);
}

bool pages_want_commit(const struct pages *pages)
{
    return pages->touched_count > pages->count / 2 || pages->change_bytes > LARGEST_CHANGES / 2;
}

bool pages_need_commit(const struct pages *pages)
{
    return pages->touched_count + pages->committing_count > pages->count / 4 * 3 ||
           pages->change_bytes > LARGEST_CHANGES - BLOCK_CHANGE_BYTES;
}

static uint8_t *put_changes(struct pages *pages, uint32_t at, uint8_t *out)
{
    struct frame *frame = &pages->frames[at];
    uint64_t *words = pages->words[at];
    uint16_t count = 0;
    words[PAGE_WORDS] = checksum_of(pages, frame->number, words);
    uint8_t *count_at = mempcpy(out, (uint64_t[]){htole64(frame->number), words[PAGE_WORDS]}, 16);
    out += PAGE_HEAD_BYTES;
    for (size_t group = 0; group < COUNT_OF(frame->changed); group++) {
        for (uint64_t *bits = &frame->changed[group]; *bits; *bits &= *bits - 1, count++) {
            size_t slot = 64 * group + (size_t)__builtin_ctzll(*bits);
            out = mempcpy(mempcpy(out, &(uint16_t){htole16((uint16_t)slot)}, 2), &words[slot], 8);
        }
    }
    memcpy(count_at, &(uint16_t){htole16(count)}, 2);
    return out;
}

size_t pages_cut(struct pages *pages, uint8_t *out)
{
    size_t bytes = pages->change_bytes;
    assert(bytes <= LARGEST_CHANGES && pages->open == pages->committed + 1);
    for (uint32_t at = 0; at < pages->touched_count; at++)
        out = put_changes(pages, pages->touched[at], out);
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

static uint64_t take(const uint8_t **in, size_t bytes)
{
    uint64_t value = 0;
    memcpy(&value, *in, bytes);
    *in += bytes;
    return le64toh(value);
}

void pages_replay(struct pages *pages, const uint8_t *changes, size_t bytes)
{
    pages->is_replaying = true;
    for (const uint8_t *end = changes + bytes; !pages->error && end - changes >= PAGE_HEAD_BYTES;) {
        uint32_t at = frame_to_change(pages, take(&changes, 8));
        pages->frames[at].is_dirty = true;
        pages->words[at][PAGE_WORDS] = htole64(take(&changes, 8));
        for (uint64_t count = take(&changes, 2); count > 0 && end - changes >= WORD_BYTES;
             count--) {
            size_t slot = take(&changes, 2) % PAGE_WORDS;
            pages->words[at][slot] = htole64(take(&changes, 8));
        }
    }
    pages->is_replaying = false;
}

void pages_forget(struct pages *pages)
{
    for (uint32_t at = 1; at <= pages->count; at++) {
        assert(!pages->frames[at].is_dirty);
        unload(pages, at);
    }
}
