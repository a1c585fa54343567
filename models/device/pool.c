/* A pool of drives in equal groups, each a mirror or a RAID-Z, over which the data is striped.
 *
 * As in ZFS, every write has parity of its own, so nothing is read in order to write. A large block
 * is spread over all of a group's data drives, so a RAID-Z serves about as many of those a second
 * as one drive does. The drives of a mirror share the reads. */
#include "models/device/device.h"

#include "base/memory.h"

#include <stdlib.h>

enum { MOST_GROUPS = 64, WIDEST_GROUP = 16 };
/* The pool moves on to its next group after this much, as ZFS does (metaslab_aliquot). */
#define STRIPE_BYTES MIB

struct pool_options {
    int64_t groups, width, parity;
};

#define FIELD(name) offsetof(struct pool_options, name)
static const struct hiods_option options[] = {
    {"device.pool.groups", HIODS_INTEGER, FIELD(groups), .min = 1, .max = MOST_GROUPS,
     .help =
         "Stripe over this many mirrors or RAID-Z groups. `device.capacity` is then the pool's."},
    {"device.pool.width", HIODS_INTEGER, FIELD(width), "2", .min = 1, .max = WIDEST_GROUP,
     .help = "The drives in each group."},
    {"device.pool.parity", HIODS_INTEGER, FIELD(parity), "1", .max = WIDEST_GROUP - 1,
     .help = "How many of them hold parity. If that is all but one, the group is a mirror."},
    {0},
};

struct drive_pool {
    struct device device;
    uint64_t groups, width, data_drives, stripe_blocks;
    struct device *drives[MOST_GROUPS * WIDEST_GROUP];
};

/* Returns how many of a group's blocks before `block` lie in this column. */
static uint64_t rows_before(const struct drive_pool *pool, uint64_t block, uint64_t column)
{
    return (block + pool->data_drives - 1 - column) / pool->data_drives;
}

static void submit(struct device *device, const struct device_op *op, int64_t arrival_ns,
                   struct io *io)
{
    struct drive_pool *pool = (struct drive_pool *)device;
    assert(pool->data_drives > 0);
    uint64_t stripe = op->location / pool->stripe_blocks, turn = stripe / pool->groups;
    uint64_t first = turn * pool->stripe_blocks + op->location % pool->stripe_blocks;
    struct device **group = pool->drives + stripe % pool->groups * pool->width;
    for (uint64_t column = 0; column < (op->direction == READ ? pool->data_drives : pool->width);
         column++) {
        bool is_parity = column >= pool->data_drives;
        struct device_op part = *op;
        part.location = rows_before(pool, first, is_parity ? 0 : column);
        part.blocks = (uint32_t)max_u64(
            is_parity,
            rows_before(pool, first + op->blocks, is_parity ? 0 : column) - part.location);
        if (part.blocks > 0)
            device_submit(group[(column + turn) % pool->width], &part, arrival_ns, io);
    }
}

static void flush(struct device *device, int64_t arrival_ns, struct io *io)
{
    struct drive_pool *pool = (struct drive_pool *)device;
    for (size_t at = 0; at < pool->groups * pool->width; at++)
        device_flush(pool->drives[at], arrival_ns, io);
}

static void destroy(struct device *device)
{
    struct drive_pool *pool = (struct drive_pool *)device;
    for (size_t at = 0; at < COUNT_OF(pool->drives); at++)
        device_destroy(pool->drives[at]);
    free(pool);
}

static const struct device_type pool_device = {"pool", .destroy = destroy, .submit = submit,
                                               .flush = flush};

static struct device *create(const struct device_setup *setup, const struct device_type *member,
                             uint64_t capacity_blocks)
{
    struct pool_options set;
    config_read(setup->config, options, &set);
    if (set.parity >= set.width) {
        error_set(setup->error, ERROR_INPUT,
                  "device.pool.parity: expected less than device.pool.width");
        return NULL;
    }
    struct drive_pool *pool = memory_alloc(1, sizeof *pool, setup->error);
    if (!pool)
        return NULL;
    pool->device = (struct device){&pool_device, .capacity_blocks = capacity_blocks};
    pool->groups = (uint64_t)set.groups;
    pool->width = (uint64_t)set.width;
    pool->data_drives = (uint64_t)(set.width - set.parity);
    pool->stripe_blocks =
        round_up(max_u64(1, (uint64_t)(STRIPE_BYTES / config_general(setup->config).block_size)),
                 pool->data_drives);
    struct device_setup each = *setup;
    for (size_t at = 0; at < pool->groups * pool->width; at++) {
        each.instance = setup->instance * COUNT_OF(pool->drives) + at + 2;
        pool->drives[at] = device_create_one(&each, member,
                                             capacity_blocks / pool->groups / pool->data_drives +
                                                 pool->stripe_blocks);
        if (!pool->drives[at]) {
            destroy(&pool->device);
            return NULL;
        }
        pool->device.access_ns = pool->drives[at]->access_ns;
    }
    return &pool->device;
}

static bool is_wanted(const struct config *config)
{
    struct pool_options set;
    config_read(config, options, &set);
    return set.groups != UNSET;
}

const struct array_type pool_array = {"pool", options, is_wanted, create};
