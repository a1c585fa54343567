#include "tests/support/inputs.h"

#include "kernel/random.h"
#include "tables/fingerprint_index.h"

enum { BLOCKS = 3000 };

/* In the second case every content has its home in the last bucket, so they overflow and wrap. */
TEST_EACH(the_index_agrees_with_an_array_through_growth_and_removals, 2)
{
    gsl_rng *random = seeded(_i);
    static struct {
        struct fingerprint content;
    } blocks[BLOCKS];
    bool indexed[BLOCKS] = {0};
    for (uint64_t block = 1, low = 0; block < BLOCKS; block++)
        do
            blocks[block].content.low = ++low;
        while (_i == 1 && fingerprint_hash(blocks[block].content) >> 54 != 1023);

    struct fingerprint_index index = {0};
    for (int step = 0; step < 40000; step++) {
        uint32_t block = 1 + (uint32_t)random_below(random, BLOCKS - 1);
        struct fingerprint content = blocks[block].content;
        require(index_reserve(&index, INDEX_RECORDS(blocks), 1, &(struct error){0}));
        require(index_find(&index, INDEX_RECORDS(blocks), content) == (indexed[block] ? block : 0));
        (indexed[block] ? index_remove : index_insert)(&index, content, block);
        indexed[block] = !indexed[block];
    }
    for (uint32_t block = 1; block < BLOCKS; block++)
        if (indexed[block])
            index_remove(&index, blocks[block].content, block);
    ck_assert_uint_eq(index.count, 0);
    for (size_t at = 0; at < index.capacity; at++)
        require(index.buckets[at].overflow == 0);
    index_release(&index);
}
