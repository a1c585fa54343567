#include "tables/fingerprint_index.h"

#include "base/memory.h"

_Static_assert(sizeof(struct index_bucket) == 64, "a bucket is a cache line");

static struct index_bucket *after(const struct fingerprint_index *index,
                                  const struct index_bucket *bucket)
{
    return &index->buckets[(size_t)(bucket + 1 - index->buckets) & (index->capacity - 1)];
}

static const struct fingerprint *content_of(struct index_records records, uint32_t id)
{
    return (const void *)((const char *)records.first + id * records.size);
}

void index_release(struct fingerprint_index *index)
{
    table_destroy(index->buckets, index->capacity * sizeof *index->buckets);
}

bool index_grow(struct fingerprint_index *index, struct index_records records, size_t count,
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
            prefetch(content_of(records, soon->ids[slot]));
        for (size_t slot = 0; slot < BUCKET_SLOTS; slot++)
            if (bucket->tags[slot])
                index_insert(&grown, *content_of(records, bucket->ids[slot]), bucket->ids[slot]);
    }
    index_release(index);
    *index = grown;
    return true;
}

uint32_t index_find(const struct fingerprint_index *index, struct index_records records,
                    struct fingerprint content)
{
    uint64_t hash = fingerprint_hash(content);
    const struct index_bucket *home = index_home(index, hash), *bucket = home;
    do {
        for (unsigned left = bucket_matches(bucket, index_tag(hash)); left; left &= left - 1) {
            uint32_t id = bucket->ids[__builtin_ctz(left)];
            if (fingerprint_equal(*content_of(records, id), content))
                return id;
        }
    } while (bucket->overflow > 0 && (bucket = after(index, bucket)) != home);
    return 0;
}

void index_insert(struct fingerprint_index *index, struct fingerprint content, uint32_t id)
{
    uint64_t hash = fingerprint_hash(content);
    struct index_bucket *bucket = index_home(index, hash);
    unsigned free_slots;
    for (; !(free_slots = bucket_matches(bucket, 0)); bucket = after(index, bucket))
        bucket->overflow++;
    bucket->tags[__builtin_ctz(free_slots)] = index_tag(hash);
    bucket->ids[__builtin_ctz(free_slots)] = id;
    index->count++;
}

void index_remove(struct fingerprint_index *index, struct fingerprint content, uint32_t id)
{
    uint64_t hash = fingerprint_hash(content);
    index->count--;
    for (struct index_bucket *bucket = index_home(index, hash);; bucket = after(index, bucket)) {
        for (unsigned left = bucket_matches(bucket, index_tag(hash)); left; left &= left - 1) {
            if (bucket->ids[__builtin_ctz(left)] == id) {
                bucket->tags[__builtin_ctz(left)] = 0;
                return;
            }
        }
        bucket->overflow--;
    }
}
