/* The block store's extents, and its largest devices. */
#include "tests/support/inputs.h"
#include "tests/support/plans.h"

#include "kernel/random.h"

enum { CAPACITY = 1000 };

/* Returns where next-fit puts a run in this plain array, or CAPACITY. */
static uint64_t next_fit(const bool *used, uint64_t cursor, uint32_t length)
{
    for (int pass = 0; pass < 2; pass++, cursor = 0)
        for (uint64_t at = cursor, run = 0; at < CAPACITY; at++)
            if ((run = used[at] ? 0 : run + 1) == length)
                return at + 1 - length;
    return CAPACITY;
}

TEST_EACH(extents_are_placed_as_in_a_plain_array, 4)
{
    gsl_rng *random = seeded(_i);
    struct block_store *store = scheme_of(config_of("{}"), CAPACITY)->store;
    struct error error = {0};
    bool used[CAPACITY] = {0};
    uint64_t cursor = 0, in_use = 0;
    for (int step = 0; step < 5000; step++) {
        require(store_begin(store, 1, &error));
        struct mapping old = store_lookup(store, random_below(random, 12));
        if (old.block != NO_BLOCK) {
            memset(used + store_location(store, old.block), false, store_length(store, old.block));
            in_use -= store_length(store, old.block);
            store_free(store, old.block);
            store_unmap(store, &old);
            continue;
        }
        uint32_t length = 1 + (uint32_t)random_below(random, 300);
        uint64_t expected = next_fit(used, cursor, length);
        block_id block = store_allocate_extent(store, (struct fingerprint){0}, length);
        require((block == NO_BLOCK) == (expected == CAPACITY));
        if (block == NO_BLOCK)
            continue;
        require(store_location(store, block) == expected && store_length(store, block) == length);
        store_map(store, &old, block, false);
        memset(used + expected, true, length);
        cursor = expected + length;
        require(store_physical_blocks(store) == (in_use += length));
    }
    ck_assert_msg(store_audit(store, 0, 0, &error), "%s", error.message);
}

/* 4 PiB is 2^43 blocks of 512 bytes. The other sizes lie around what a record's 32 bits hold. */
static const uint64_t capacities[] = {UINT32_MAX - 2, UINT32_MAX - 1, UINT32_MAX, UINT64_C(1) << 32,
                                      UINT64_C(1) << 43};

TEST_EACH(the_last_block_of_a_large_device_can_be_used, COUNT_OF(capacities))
{
    uint64_t last = capacities[_i] - 1;
    struct scheme *scheme = scheme_of(config_of("{'scheme': 'native'}"), capacities[_i]);
    ck_assert_str_eq(plan_of_write(scheme, last - 1, "abc"),
                     format("w%jux2 w0", (uintmax_t)last - 1));
    ck_assert_str_eq(plan_of_read(scheme, last, 1), format("r%ju", (uintmax_t)last));
    ck_assert(store_audit(scheme->store, 0, 0, &(struct error){0}));
}

TEST_NEEDING(memory_follows_the_data_and_not_the_device, 2, NEEDS_TIME)
{
    for (size_t at = 0; scheme_type_at(at); at++)
        output_of("ulimit -v 2000000; echo {} > c; hiods-sim c $ROOT/traces/debian.trace.xz "
                  "--check --set scheme=%s --set device.capacity=%s",
                  scheme_type_at(at)->name, _i ? "4096TiB" : "200TB");
}

TEST(no_scheme_sees_how_the_store_is_laid_out)
{
    ck_assert_str_eq(
        shell("cd $ROOT; grep -rl 'store/layout.h' sim models examples | grep -v ^sim/store/").out,
        "");
    output_of("echo '#include \"dedup/scheme.h\"' | cc -M -I$ROOT/sim -I$ROOT/include -xc - > "
              "headers; if grep -e jansson -e layout.h headers; then exit 1; fi");
}
