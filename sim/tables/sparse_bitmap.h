/* A sparse bitmap has a bit for each of up to 2^64 places, and takes memory only near the bits that
 * are set. It is a hash table of cache lines, each with seven neighbouring words of 64 bits. A
 * zeroed bitmap is empty, and bitmap_reserve must be called before any other function. */
#pragma once

#include "base/base.h"
#include "base/error.h"

enum { BITMAP_LINE_WORDS = 7 };

struct bitmap_line {
    uint64_t group; /* word / BITMAP_LINE_WORDS + 1, or 0 while the line is unused. */
    uint64_t words[BITMAP_LINE_WORDS];
};

struct sparse_bitmap {
    struct bitmap_line *lines;
    size_t capacity, used;
};

void bitmap_release(struct sparse_bitmap *bitmap);
bool bitmap_grow(struct sparse_bitmap *bitmap, size_t lines, struct error *error);
void bitmap_drop_if_empty(struct sparse_bitmap *bitmap, struct bitmap_line *line);

/* Makes room for bits to be set in this many more words. */
static inline bool bitmap_reserve(struct sparse_bitmap *bitmap, size_t words, struct error *error)
{
    size_t lines = bitmap->used + words + 1;
    return 4 * lines <= 3 * bitmap->capacity || bitmap_grow(bitmap, lines, error);
}

static inline size_t bitmap_home(const struct sparse_bitmap *bitmap, uint64_t group)
{
    return multiply_high(group * GOLDEN_RATIO, bitmap->capacity);
}

/* Returns the group's line, or the unused line where it would go. */
static inline struct bitmap_line *bitmap_probe(const struct sparse_bitmap *bitmap, uint64_t group)
{
    size_t at = bitmap_home(bitmap, group);
    while (bitmap->lines[at].group != group && bitmap->lines[at].group != 0)
        at = (at + 1) & (bitmap->capacity - 1);
    return &bitmap->lines[at];
}

static inline uint64_t bitmap_word(const struct sparse_bitmap *bitmap, uint64_t word)
{
    return bitmap_probe(bitmap, word / BITMAP_LINE_WORDS + 1)->words[word % BITMAP_LINE_WORDS];
}

/* The bits must be clear. */
static inline void bitmap_set(struct sparse_bitmap *bitmap, uint64_t word, uint64_t bits)
{
    struct bitmap_line *line = bitmap_probe(bitmap, word / BITMAP_LINE_WORDS + 1);
    bitmap->used += line->group == 0;
    assert(bitmap->used < bitmap->capacity && !(line->words[word % BITMAP_LINE_WORDS] & bits));
    line->group = word / BITMAP_LINE_WORDS + 1;
    line->words[word % BITMAP_LINE_WORDS] |= bits;
}

/* Sets one bit, and returns false if it was set already. */
static inline bool bitmap_set_if_clear(struct sparse_bitmap *bitmap, uint64_t place)
{
    uint64_t group = place / 64 / BITMAP_LINE_WORDS + 1;
    struct bitmap_line *line = bitmap_probe(bitmap, group);
    uint64_t *word = &line->words[place / 64 % BITMAP_LINE_WORDS], before = *word;
    bitmap->used += line->group == 0;
    line->group = group;
    *word |= UINT64_C(1) << place % 64;
    return *word != before;
}

/* The bits must be set. */
static inline void bitmap_clear(struct sparse_bitmap *bitmap, uint64_t word, uint64_t bits)
{
    struct bitmap_line *line = bitmap_probe(bitmap, word / BITMAP_LINE_WORDS + 1);
    assert((line->words[word % BITMAP_LINE_WORDS] & bits) == bits);
    if (!(line->words[word % BITMAP_LINE_WORDS] &= ~bits))
        bitmap_drop_if_empty(bitmap, line);
}

/* Returns the line at which the search for the word starts, for prefetching. */
static inline const void *bitmap_line_of(const struct sparse_bitmap *bitmap, uint64_t word)
{
    return &bitmap->lines[bitmap_home(bitmap, word / BITMAP_LINE_WORDS + 1)];
}
