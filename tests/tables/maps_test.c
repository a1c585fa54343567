/* The flat tables against plain arrays. Addresses come in short runs, very far apart. */
#include "tests/support/inputs.h"

#include "base/memory.h"
#include "kernel/random.h"
#include "tables/address_map.h"
#include "tables/content_map.h"

enum { KEYS = 5000, STEPS = 100000 };

static uint64_t address_of(uint64_t key)
{
    return (key / 5 << 40) + key % 5;
}

TEST_EACH(the_address_map_agrees_with_an_array, 3)
{
    gsl_rng *random = seeded(_i);
    struct address_map map = {0};
    uint32_t expected[KEYS] = {0};
    for (uint32_t step = 1; step <= STEPS; step++) {
        uint64_t put = random_below(random, KEYS), got = random_below(random, KEYS);
        require(address_map_reserve(&map, 1, &(struct error){0}));
        address_map_at(&map, address_of(put))->value = expected[put] = step;
        require(address_map_get(&map, address_of(got)).value == expected[got]);
    }
    ck_assert_uint_le(map.capacity, KEYS);
    address_map_release(&map);
}

TEST_EACH(the_content_map_agrees_with_an_array_through_removals, 3)
{
    gsl_rng *random = seeded(_i);
    struct content_map map = {0};
    uint64_t expected[KEYS] = {0};
    for (uint64_t step = 1; step <= STEPS; step++) {
        uint64_t key = random_below(random, KEYS), address = address_of(key);
        const struct fingerprint *found = content_map_get(&map, address);
        require((found ? found->low : 0) == expected[key]);
        if (found && random_below(random, 2)) {
            require(content_map_take(&map, address).low == expected[key]);
            expected[key] = 0;
        } else {
            require(
                content_map_put(&map, address, (struct fingerprint){0, step}, &(struct error){0}));
            expected[key] = step;
        }
    }
    content_map_release(&map);
}

#ifdef SANITIZE_ADDRESS
#include <sanitizer/asan_interface.h>

TEST(the_sanitizer_sees_the_bounds_of_a_table_as_it_grows)
{
    struct error error = {0};
    char *table = NULL;
    for (size_t bytes = 0; bytes < 3 * 4160; bytes += 4160) {
        table = table_grow(table, bytes, bytes + 4160, &error);
        ck_assert(!__asan_region_is_poisoned(table, bytes + 4160));
        ck_assert(__asan_address_is_poisoned(table - 1) &&
                  __asan_address_is_poisoned(table + bytes + 4160));
    }
    table_destroy(table, 3 * 4160);
}
#endif
