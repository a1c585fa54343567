/* The radix sort, against qsort. */
#include "tests/support/inputs.h"

#include "base/sort.h"

static int by_value(const void *left, const void *right)
{
    uint64_t a = *(const uint64_t *)left, b = *(const uint64_t *)right;
    return (a > b) - (a < b);
}

/* The words differ in all their bits, in a few at either end or both, or in none. */
static const uint64_t masks[] = {UINT64_MAX, 0x7, 0x1ff, 0xf000000000000000, 0x8000000000000fff, 0};

TEST_EACH(words_are_sorted_as_qsort_sorts_them, COUNT_OF(masks))
{
    enum { MOST = 20000 };
    static uint64_t words[MOST], expected[MOST];
    gsl_rng *random = seeded(_i);
    for (size_t count = 0; count < MOST; count = count * 3 / 2 + 1) {
        for (size_t at = 0; at < count; at++)
            words[at] = expected[at] = scramble(gsl_rng_get(random)) & masks[_i];
        sort_words(words, count);
        qsort(expected, count, sizeof *expected, by_value);
        require(memcmp(words, expected, count * sizeof *words) == 0);
    }
}
