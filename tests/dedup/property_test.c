/* Every scheme against two plain arrays: what each address should hold, and what the device does.
 * The device is barely larger than the data, so a leaked block soon fills it and a block that is
 * freed too early is soon overwritten. */
#include "tests/support/inputs.h"

#include "dedup/checker.h"
#include "kernel/random.h"
#include "results/result.h"

enum { ADDRESSES = 200, CAPACITY = 216, LONGEST = 6, STEPS = 20000, SEEDS = 6 };

static const char *const schemes[] = {"native",  "inline", "offline",       "hiods",
                                      "dmdedup", "idedup", "select-dedupe", "pod",
                                      "hpdedup", "dedis",  "vdo",           "zfs"};
/* The last two pack blocks together, and have reference maps in their own tests. */
enum { WHOLE_BLOCK_SCHEMES = COUNT_OF(schemes) - 2 };

struct world {
    gsl_rng *random;
    struct scheme *scheme;
    uint64_t contents;
    uint64_t expected[ADDRESSES], device[CAPACITY]; /* 0: nothing */
    uint64_t blocks_written, device_blocks_written;
};

/* Carries the plan out on the reference device. Returns how many written blocks a read fetched. */
static uint32_t carry_out(struct world *world, const struct plan *plan, uint64_t address)
{
    uint32_t fetched = 0;
    uint64_t in_transit = 0;
    require(plan);
    for (const struct device_op *op = plan->device; op < plan->device + plan->device_count; op++) {
        if (op->route.payload == PAYLOAD_NONE || op->route.payload == PAYLOAD_HASHED)
            continue;
        require(op->location + op->blocks <= CAPACITY);
        uint64_t *held = &world->device[op->location];
        if (op->route.cause == CAUSE_MOVE) {
            in_transit = *held = op->direction == READ ? *held : in_transit;
            continue;
        }
        for (uint32_t at = 0; at < op->blocks; at++) {
            uint64_t wanted = world->expected[address + op->offset + at];
            held[at] = op->direction == WRITE ? wanted : held[at];
            require(wanted == 0 || held[at] == wanted);
            fetched += op->direction == READ && wanted != 0;
            world->device_blocks_written += op->direction == WRITE;
        }
    }
    return fetched;
}

/* A write is new data, a copy of another stretch, or what the addresses hold already. */
static void serve(struct world *world, enum direction direction, uint64_t address, uint32_t blocks)
{
    struct fingerprint content[LONGEST] = {0};
    uint64_t kind = random_below(world->random, 8), written = 0;
    uint64_t source = kind == 0 ? address : random_below(world->random, ADDRESSES - blocks);
    for (uint32_t at = 0; at < blocks; at++) {
        uint64_t copied = kind < 4 ? world->expected[source + at] : 0;
        content[at].low = copied ? copied : 1 + random_below(world->random, world->contents);
    }
    for (uint32_t at = 0; at < blocks; at++) {
        uint64_t *held = &world->expected[address + at];
        *held = direction == WRITE ? content[at].low : direction == TRIM ? 0 : *held;
        written += *held != 0;
    }
    world->blocks_written += direction == WRITE ? blocks : 0;
    struct request request = {.address = address,
                              .content = content,
                              .blocks = blocks,
                              .process = (uint16_t)kind,
                              .direction = (uint8_t)direction};
    uint32_t fetched =
        carry_out(world, scheme_serve(world->scheme, &request, 0, &(struct error){0}), address);
    require(direction != READ || fetched == written);
}

static void work_in_background(struct world *world, uint64_t steps)
{
    for (; steps > 0 && world->scheme->backlog > 0; steps--)
        carry_out(world, scheme_background(world->scheme, 0, 0, &(struct error){0}), 0);
}

static void verify_counts(struct world *world)
{
    uint64_t logical = 0, distinct = 0;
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
    uint64_t physical = store_physical_blocks(scheme->store);
    require(store_logical_blocks(scheme->store) == logical);
    require(physical >= (scheme->mode == MODE_NONE ? logical : distinct));
    require(physical <= (scheme->type->exact ? distinct : logical));
    require(world->blocks_written == world->device_blocks_written + scheme->duplicates_inline);
    require(store_audit(scheme->store, 0, 0, &(struct error){0}));
}

/* The caches are small enough to evict, and iCache adapts often. */
TEST_EACH(a_scheme_agrees_with_the_reference, WHOLE_BLOCK_SCHEMES *SEEDS)
{
    struct world world = {.random = seeded(_i), .contents = UINT64_C(2) << 2 * (_i % SEEDS)};
    world.scheme = scheme_create(
        config_of("{'scheme': '%s', 'metadata': {'cache': '32KiB'}, 'selective':"
                  "{'entry_size': 256}, 'pod': {'interval': 20, 'unit': 2048}, 'hpdedup': "
                  "{'entry_size': 256, 'threshold': 2}, 'idedup.threshold': 2, 'dedis': {'extent': "
                  "'16KiB'}}",
                  schemes[_i / SEEDS]),
        CAPACITY, &(struct error){0});
    for (int step = 1; step <= STEPS; step++) {
        uint64_t action = random_below(world.random, 100);
        uint32_t blocks = 1 + (uint32_t)random_below(world.random, LONGEST);
        uint64_t address = random_below(world.random, ADDRESSES - blocks + 1);
        if (action < 80)
            serve(&world, action < 55 ? WRITE : action < 58 ? TRIM : READ, address, blocks);
        else if (action < 98)
            work_in_background(&world, blocks);
        else if (world.scheme->type->timing == DEDUPS_AS_CONTROLLED)
            world.scheme->mode = world.scheme->mode == MODE_INLINE ? MODE_OFFLINE : MODE_INLINE;
        if (world.scheme->unreferenced_blocks > LONGEST) /* DEDIS has no room until it collects */
            work_in_background(&world, UINT64_MAX);
        if (step % 1000 == 0)
            verify_counts(&world);
    }
    ck_assert(world.scheme->mode == MODE_NONE || world.contents < LONGEST ||
              world.scheme->duplicates_inline + world.scheme->duplicates_offline > 0);
    scheme_destroy(world.scheme);
}

static const char *const settings[] = {
    "'metadata': {'backend': 'dtb', 'cache': '256KiB'}, 'device': {'model': 'hdd'}",
    "'metadata': {'backend': 'cbt', 'cache': '256KiB', 'device': 'sata-ssd'}, 'cpu': {'threads': "
    "3}",
    "'device': {'model': 'hdd', 'capacity': '96MiB', 'raid5': {'disks': 4, 'fail_at': '200ms'}}",
    "'host': {'cache': true, 'memory': '2MiB'}, 'metadata': {'backend': 'dtb', 'cache': '256KiB'}, "
    "'device': {'model': 'hdd'}",
};

/* Whole runs, with trims, flushes, hints and idle time, which --check holds to the last write. */
TEST_EACH(a_checked_run_passes_on_every_backend_and_device, COUNT_OF(schemes) * COUNT_OF(settings))
{
    const char *scheme = schemes[(size_t)_i / COUNT_OF(settings)];
    struct config *config =
        config_of("{'scheme': '%s', %s, 'background': {'sleep': '50ms', 'idle': '20ms'}, "
                  "'workload': {'span': '16MiB', 'request_size': '16KiB', 'pacing': 'open', "
                  "'locality': {'enabled': true, 'distance': 500, 'burst_length': 20}, "
                  "'phases': [{'write': '32MiB', 'read': '16MiB', 'trim': '2MiB', 'rate_iops':"
                  "200, 'flush_every': 100}, {'write': '1MiB', 'hint': 'nodedup'}, "
                  "{'copy': '1MiB', 'hint': 'prefetch'}]}}",
                  scheme, settings[(size_t)_i % COUNT_OF(settings)]);
    if (strcmp(scheme, "vdo") == 0) /* Its own memory comes out of the host's. */
        ck_assert(config_set_number(config, "host.memory", 505 * MIB, &(struct error){0}));
    const struct summary *summary = &simulation(config, NULL)->summary;
    assert_exactly(summary->blocks_trimmed, 512);
}

/* --check must be able to fail. Each case damages one thing after two addresses share a block. */
static const char *const complaints[] = {
    "does not hold what was last written",
    "has a wrong reference count",
    "physical blocks, but a recount finds",
    "0 indexed blocks where 1 were expected",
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

    struct block_store *store = scheme->store;
    block_id block = store_recall(store, 0).block;
    if (_i == 0)
        store_set_location(store, block, store_location(store, block) + 1);
    else if (_i == 1)
        store_add_references(store, block, 1);
    else if (_i == 2)
        store_allocate(store, content[0]);
    else
        store_remove_from_index(store, block);
    ck_assert(!checker_finish(&checker, scheme, (struct read_back){0}, &error));
    assert_contains(error.message, complaints[_i]);
    checker_release(&checker);
    scheme_destroy(scheme);
}
