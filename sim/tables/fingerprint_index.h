/* The fingerprint index is a hash table that finds a record by its content. A bucket is one cache
 * line of twelve record ids, each tagged with a byte of its hash, and one comparison tests all
 * twelve tags. The fingerprint stays in the record, which is read only when the tag matches. Ids
 * count from 1, and a zeroed index is empty. */
#pragma once

#include "base/error.h"
#include "kernel/request.h"

#ifdef __SSE2__
#include <emmintrin.h>
#endif

/* The index grows once its buckets hold BUCKET_LOAD entries on average. */
enum { BUCKET_SLOTS = 12, BUCKET_LOAD = 8 };

struct index_bucket {
    uint8_t tags[BUCKET_SLOTS]; /* A tag of 0 marks a free slot. */
    uint32_t overflow;          /* Entries that found the bucket full and lie in a later one. */
    uint32_t ids[BUCKET_SLOTS];
};

struct fingerprint_index {
    struct index_bucket *buckets;
    size_t capacity, count; /* `capacity` counts buckets, and `count` counts entries. */
};

/* The records are the caller's array. Each begins with its fingerprint. */
struct index_records {
    const void *first;
    size_t size;
};

#define INDEX_RECORDS(array) ((struct index_records){array, sizeof *(array)})

void index_release(struct fingerprint_index *index);
bool index_grow(struct fingerprint_index *index, struct index_records records, size_t count,
                struct error *error);

/* Makes room for `more` insertions. Call it before any other function. */
static inline bool index_reserve(struct fingerprint_index *index, struct index_records records,
                                 size_t more, struct error *error)
{
    size_t count = index->count + more;
    return count <= BUCKET_LOAD * index->capacity || index_grow(index, records, count, error);
}

/* Returns 0 if no record has the content. */
uint32_t index_find(const struct fingerprint_index *index, struct index_records records,
                    struct fingerprint content);
/* The record must keep this content until it is removed. */
void index_insert(struct fingerprint_index *index, struct fingerprint content, uint32_t id);
void index_remove(struct fingerprint_index *index, struct fingerprint content, uint32_t id);

static inline struct index_bucket *index_home(const struct fingerprint_index *index, uint64_t hash)
{
    return &index->buckets[multiply_high(hash, index->capacity)];
}

/* Returns a nonzero tag, from hash bits that are well mixed but too low to choose the bucket. */
static inline uint8_t index_tag(uint64_t hash)
{
    return (uint8_t)max_u64(1, hash >> 28 & UINT8_MAX);
}

/* Returns a mask with a bit for each slot that has this tag. */
static inline unsigned bucket_matches(const struct index_bucket *bucket, uint8_t tag)
{
#ifdef __SSE2__
    __m128i equal = _mm_cmpeq_epi8(*(const __m128i *)bucket, _mm_set1_epi8((char)tag));
    return (unsigned)_mm_movemask_epi8(equal) & ((1U << BUCKET_SLOTS) - 1);
#else
    unsigned matches = 0;
    for (unsigned slot = 0; slot < BUCKET_SLOTS; slot++)
        matches |= (unsigned)(bucket->tags[slot] == tag) << slot;
    return matches;
#endif
}

static inline void index_prefetch(const struct fingerprint_index *index, struct fingerprint content)
{
    prefetch(index_home(index, fingerprint_hash(content)));
}

/* Returns the id that index_find will probably return, without a branch or a read of its
 * record. */
static inline uint32_t index_guess(const struct fingerprint_index *index,
                                   struct fingerprint content)
{
    uint64_t hash = fingerprint_hash(content);
    const struct index_bucket *bucket = index_home(index, hash);
    unsigned matches = bucket_matches(bucket, index_tag(hash));
    return bucket->ids[__builtin_ctz(matches | 1U << (BUCKET_SLOTS - 1))] &
           -(uint32_t)(matches != 0);
}
