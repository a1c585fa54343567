#include "tables/fingerprint_index.h"

#include "base/memory.h"

_Static_assert(sizeof(struct index_bucket) == 64, "a bucket is a cache line");

static struct index_bucket *after(const struct fingerprint_index *index,
                                  const struct index_bucket *bucket)
{
    return &index->buckets[(size_t)(bucket + 1 - index->buckets) & (index->capacity - 1)];
}

void index_release(struct fingerprint_index *index)
{
    table_destroy(index->buckets, index->capacity * sizeof *index->buckets);
}

bool index_grow(struct fingerprint_index *index, const struct block *blocks, size_t count,
                struct error *error)
{
    enum { AHEAD = 8 };
    struct fingerprint_index grown = {.capacity = power_of_two_at_least(count / BUCKET_LOAD + 64)};
    grown.buckets = table_create(grown.capacity * sizeof *grown.buckets, error);
    if (!grown.buckets)
        return false;
    for (size_t at = 0; at < index->capacity; at++) {
        const struct index_bucket *bucket = &index->buckets[at];
        const struct index_bucket *soon = &index->buckets[(at + AHEAD) & (index->capacity - 1)];
        for (size_t slot = 0; slot < BUCKET_SLOTS; slot++)
            prefetch(&blocks[soon->blocks[slot]]);
        for (size_t slot = 0; slot < BUCKET_SLOTS; slot++)
            if (bucket->tags[slot])
                index_insert(&grown, blocks[bucket->blocks[slot]].content, bucket->blocks[slot]);
    }
    index_release(index);
    *index = grown;
    return true;
}

block_id index_find(const struct fingerprint_index *index, const struct block *blocks,
                    struct fingerprint content)
{
    uint64_t hash = fingerprint_hash(content);
    const struct index_bucket *home = index_home(index, hash), *bucket = home;
    do {
        for (unsigned left = bucket_matches(bucket, index_tag(hash)); left; left &= left - 1) {
            block_id block = bucket->blocks[__builtin_ctz(left)];
            if (fingerprint_equal(blocks[block].content, content))
                return block;
        }
    } while (bucket->overflow > 0 && (bucket = after(index, bucket)) != home);
    return NO_BLOCK;
}

void index_insert(struct fingerprint_index *index, struct fingerprint content, block_id block)
{
    uint64_t hash = fingerprint_hash(content);
    struct index_bucket *bucket = index_home(index, hash);
    unsigned free_slots;
    for (; !(free_slots = bucket_matches(bucket, 0)); bucket = after(index, bucket))
        bucket->overflow++;
    bucket->tags[__builtin_ctz(free_slots)] = index_tag(hash);
    bucket->blocks[__builtin_ctz(free_slots)] = block;
    index->count++;
}

void index_remove(struct fingerprint_index *index, struct fingerprint content, block_id block)
{
    uint64_t hash = fingerprint_hash(content);
    index->count--;
    for (struct index_bucket *bucket = index_home(index, hash);; bucket = after(index, bucket)) {
        for (unsigned left = bucket_matches(bucket, index_tag(hash)); left; left &= left - 1) {
            if (bucket->blocks[__builtin_ctz(left)] == block) {
                bucket->tags[__builtin_ctz(left)] = 0;
                return;
            }
        }
        bucket->overflow--;
    }
}
