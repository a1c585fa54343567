/* Every scheme against two plain arrays: what each address should hold, and what the device does.
 * The device is barely larger than the data, so a leaked block soon fills it and a block that is
 * freed too early is soon overwritten. */
#include "tests/support/inputs.h"

#include "dedup/checker.h"
#include "kernel/random.h"

enum { ADDRESSES = 200, CAPACITY = 210, LONGEST = 6, STEPS = 20000, SEEDS = 6 };

static const char *const schemes[] = {"native", "inline", "offline", "hiods"};

struct world {
    gsl_rng *random;
    struct scheme *scheme;
    uint64_t contents;
    uint64_t expected[ADDRESSES], device[CAPACITY]; /* 0: nothing */
    uint64_t blocks_written, device_blocks_written;
};

static void serve(struct world *world, enum direction direction, uint64_t address, uint32_t blocks)
{
    struct fingerprint content[LONGEST] = {0};
    for (uint32_t at = 0; direction == WRITE && at < blocks; at++) {
        uint64_t *held = &world->expected[address + at];
        if (*held == 0 || random_below(world->random, 8)) /* otherwise it is rewritten as it is */
            *held = 1 + random_below(world->random, world->contents);
        content[at].low = *held;
        world->blocks_written++;
    }
    struct request request = {
        .address = address, .content = content, .blocks = blocks, .direction = (uint8_t)direction};
    const struct plan *plan = scheme_serve(world->scheme, &request, 0, &(struct error){0});
    require(plan);

    uint32_t moved = 0;
    for (const struct device_op *op = plan->device; op < plan->device + plan->device_count; op++) {
        for (uint32_t at = 0; at < op->blocks; at++, moved++) {
            uint64_t wanted = world->expected[address + op->offset + at];
            require(op->direction == direction && op->location + at < CAPACITY);
            if (direction == WRITE)
                world->device[op->location + at] = wanted;
            require(wanted == 0 || world->device[op->location + at] == wanted);
        }
    }
    require(direction == WRITE || moved == blocks);
    world->device_blocks_written += direction == WRITE ? moved : 0;
}

static void work_in_background(struct world *world, uint64_t steps)
{
    for (; steps > 0 && world->scheme->dirty_blocks > 0; steps--)
        require(scheme_background(world->scheme, 0, &(struct error){0}));
}

static void verify_counts(struct world *world)
{
    uint64_t logical = 0, distinct = 0, unshared;
    work_in_background(world, UINT64_MAX);
    for (size_t address = 0; address < ADDRESSES; address++) {
        size_t first = 0;
        while (world->expected[first] != world->expected[address])
            first++;
        logical += world->expected[address] != 0;
        distinct += world->expected[address] != 0 && first == address;
        serve(world, READ, address, 1);
    }
    const struct scheme *scheme = world->scheme;
    require(scheme->store.logical_blocks == logical);
    require(store_physical_blocks(&scheme->store) == (scheme->type->exact ? distinct : logical));
    require(world->blocks_written == world->device_blocks_written + scheme->duplicates_inline);
    require(store_audit(&scheme->store, &unshared, &(struct error){0}));
}

TEST_EACH(a_scheme_agrees_with_the_reference, COUNT_OF(schemes) * SEEDS)
{
    struct world world = {.random = seeded(_i), .contents = UINT64_C(2) << 2 * (_i % SEEDS)};
    world.scheme = scheme_create(config_of("{'scheme': '%s'}", schemes[_i / SEEDS]), CAPACITY,
                                 &(struct error){0});
    for (int step = 1; step <= STEPS; step++) {
        uint64_t action = random_below(world.random, 100);
        uint32_t blocks = 1 + (uint32_t)random_below(world.random, LONGEST);
        uint64_t address = random_below(world.random, ADDRESSES - blocks + 1);
        if (action < 80)
            serve(&world, action < 55 ? WRITE : READ, address, blocks);
        else if (action < 98)
            work_in_background(&world, blocks);
        else if (scheme_switches(world.scheme))
            world.scheme->mode = world.scheme->mode == MODE_INLINE ? MODE_OFFLINE : MODE_INLINE;
        if (step % 1000 == 0)
            verify_counts(&world);
    }
    scheme_destroy(world.scheme);
}

/* --check must be able to fail. Each case damages one thing after two addresses share a block. */
static const char *const complaints[] = {
    "does not hold what was last written",
    "has a wrong reference count",
    "physical blocks, but a recount finds",
    "is missing from the Index",
};

TEST_EACH(the_checker_catches_damage, COUNT_OF(complaints))
{
    struct error error = {0};
    struct checker checker = {0};
    struct scheme *scheme = scheme_create(config_of("{'scheme': 'inline'}"), CAPACITY, &error);
    struct fingerprint content[2] = {{1, 2}, {1, 2}};
    struct request write = {.content = content, .blocks = 2, .direction = WRITE};
    ck_assert(checker_expect(&checker, &write, &error));
    ck_assert(checker_follow(&checker, &write, scheme_serve(scheme, &write, 0, &error), &error));
    ck_assert(checker_finish(&checker, scheme, (struct read_back){0}, &error));

    struct block_store *store = &scheme->store;
    block_id block = store_recall(store, 0).block;
    if (_i == 0)
        store->blocks[block].location++;
    else if (_i == 1)
        store->blocks[block].references++;
    else if (_i == 2)
        store_allocate(store, content[0]);
    else
        index_remove(&store->index, content[0], block);
    ck_assert(!checker_finish(&checker, scheme, (struct read_back){0}, &error));
    assert_contains(error.message, complaints[_i]);
    checker_release(&checker);
    scheme_destroy(scheme);
}
