#include "tests/support/inputs.h"

#include "kernel/random.h"
#include "tables/sparse_bitmap.h"
#include "tables/weighted_cache.h"

static bool use(struct weighted_cache *cache, uint64_t key, uint32_t bytes)
{
    return weighted_cache_use(cache, key, bytes, &(struct error){0});
}

TEST(a_large_entry_evicts_several_small_ones_and_a_scan_spares_what_is_used_again)
{
    struct weighted_cache cache;
    weighted_cache_init(&cache, 100);
    for (uint64_t key = 0; key < 10; key++)
        ck_assert(!use(&cache, key, 10));
    ck_assert(use(&cache, 0, 10));
    ck_assert(!use(&cache, 10, 25));
    ck_assert(!weighted_cache_has(&cache, 3) && weighted_cache_has(&cache, 4));
    ck_assert_uint_eq(weighted_cache_bytes(&cache), 95);
    for (uint64_t key = 100; key < 200; key++)
        use(&cache, key, 30);
    ck_assert(weighted_cache_has(&cache, 0));
    weighted_cache_release(&cache);
}

TEST_EACH(the_cache_holds_its_limit_and_its_keys_stay_few, 3)
{
    enum { KEYS = 300 };
    gsl_rng *random = seeded(_i);
    uint32_t sizes[KEYS] = {0};
    struct weighted_cache cache;
    weighted_cache_init(&cache, 1000);
    for (int step = 0; step < 5000; step++) {
        uint64_t key = random_below(random, 1 + random_below(random, KEYS)), bytes = 0;
        bool had = weighted_cache_has(&cache, key);
        if (step % 50 == 0)
            weighted_cache_resize(&cache, 500 + random_below(random, 500));
        else if (step % 7 == 0)
            weighted_cache_drop(&cache, key);
        else
            require(use(&cache, key, sizes[key] = 20 + (uint32_t)random_below(random, 80)) == had);
        for (key = 0; key < KEYS; key++)
            bytes += weighted_cache_has(&cache, key) ? sizes[key] : 0;
        require(bytes == weighted_cache_bytes(&cache) && bytes <= cache.capacity_bytes);
        require(cache.keys.count <= 2 * 1000 / 20);
    }
    weighted_cache_release(&cache);
}

TEST(a_sparse_bitmap_agrees_with_an_array_and_gives_its_lines_back)
{
    enum { WORDS = 2000, STRIDE = 1000003 };
    gsl_rng *random = seeded(1);
    static uint64_t words[WORDS];
    struct sparse_bitmap bitmap = {0};
    for (int step = 0; step < 50000; step++) {
        uint64_t at = random_below(random, WORDS), bit = UINT64_C(1) << random_below(random, 2);
        require(bitmap_reserve(&bitmap, 1, &(struct error){0}));
        require(bitmap_word(&bitmap, at * STRIDE) == words[at]);
        (words[at] & bit ? bitmap_clear : bitmap_set)(&bitmap, at * STRIDE, bit);
        words[at] ^= bit;
    }
    for (uint64_t at = 0; at < WORDS; at++)
        if (words[at])
            bitmap_clear(&bitmap, at * STRIDE, words[at]);
    ck_assert_uint_eq(bitmap.used, 0);
    bitmap_release(&bitmap);
}
