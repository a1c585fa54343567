#include "dedup/zfs/pool.h"

#include <math.h>

/* Metadata is read and written in a region past the sectors that data may use. */
enum { METADATA_SECTORS = 1 << 22 };

void pool_init(struct pool *pool, struct scheme *scheme, const struct config *config)
{
    *pool = (struct pool){scheme, .options = zfs_options_of(config), .kept_table_share = 1};
    config_read(config, existing_data_options, &pool->existing);
    pool->record_blocks = (uint32_t)(pool->options.record_size / ZFS_SECTOR);
    weighted_cache_init(&pool->metadata, 0);
    weighted_cache_init(&pool->data, 0);
    pool_share_arc(pool);
}

void pool_release(struct pool *pool)
{
    weighted_cache_release(&pool->metadata);
    weighted_cache_release(&pool->data);
}

void pool_share_arc(struct pool *pool)
{
    int64_t arc_size = pool->options.arc_size;
    uint64_t room = (uint64_t)max_i64(arc_size / 16, arc_size - pool->dirty_bytes -
                                                         pool->dirty_leaves * ZFS_LEAF_BYTES);
    weighted_cache_resize(&pool->metadata, room);
    room -= weighted_cache_bytes(&pool->metadata);
    if (pool->existing_table_bytes > 0) {
        pool->kept_table_share =
            fmin(pool->kept_table_share, (double)room / pool->existing_table_bytes);
        room -= min_u64(room, (uint64_t)(pool->kept_table_share * pool->existing_table_bytes));
    }
    weighted_cache_resize(&pool->data, room);
}

static void plan_metadata_io(struct pool *pool, unsigned cause, struct device_op op)
{
    struct scheme *scheme = pool->scheme;
    bool is_special = pool->options.has_special_vdev && cause != CAUSE_INTENT_LOG;
    /* What was written over a pool's life lies all over its disks. */
    bool is_scattered = !is_special && op.direction == READ &&
                        (pool->existing_table_bytes > 0 || pool->existing.fills_volume);
    uint64_t capacity = store_capacity(scheme->store);
    op.location = is_scattered ? op.location % capacity
                               : (is_special ? 0 : capacity) + op.location % METADATA_SECTORS;
    op.route =
        (struct route){(uint8_t)cause, PAYLOAD_NONE,
                       is_special ? ON_METADATA_DEVICE : ON_DATA_DEVICE, .is_metadata = true};
    if (plan_reserve(scheme->plan, 0, 1 + PLAN_SPARE_OPS, scheme->error))
        plan_device(scheme->plan, op);
}

bool pool_cache(struct pool *pool, unsigned cause, uint64_t number, uint32_t sectors)
{
    return weighted_cache_use(&pool->metadata, number * CAUSES + cause, sectors * ZFS_SECTOR,
                              pool->scheme->error);
}

bool pool_fetch(struct pool *pool, unsigned cause, uint64_t number, uint32_t sectors,
                bool is_urgent)
{
    bool is_cached = pool_cache(pool, cause, number, sectors);
    if (!is_cached)
        plan_metadata_io(pool, cause,
                         (struct device_op){scramble(number * CAUSES + cause), sectors,
                                            .direction = READ, .urgent = is_urgent});
    return is_cached;
}

void pool_transfer_record(struct plan *plan, unsigned cause, enum direction direction,
                          uint64_t location, uint32_t sectors)
{
    struct device_op *last = plan_last_device_op(plan);
    if (last && last->route.cause == cause && last->direction == direction &&
        last->stage == plan->last_stage && last->location + last->blocks == location &&
        last->blocks + sectors <= JOINED_SECTORS)
        last->blocks += sectors;
    else
        plan_device(plan, (struct device_op){location, sectors, .direction = (uint8_t)direction,
                                             .route = {(uint8_t)cause, .payload = PAYLOAD_NONE}});
}

void pool_write(struct pool *pool, unsigned cause, uint64_t sectors)
{
    for (uint32_t length; (length = (uint32_t)min_u64(sectors, JOINED_SECTORS));
         sectors -= length) {
        plan_metadata_io(
            pool, cause,
            (struct device_op){pool->next_metadata_sector, length, .direction = WRITE});
        pool->next_metadata_sector += length;
    }
}

bool pool_pay(struct pool *pool, uint64_t most)
{
    uint64_t left = most;
    for (unsigned at = 0; at < OWN_CAUSES; at++) {
        for (struct owed *owed = &pool->owed[at]; left > 0 && owed->blocks > 0; left--) {
            uint64_t sectors = owed->sectors / owed->blocks--;
            pool_write(pool, FIRST_SCHEME_CAUSE + at, sectors);
            owed->sectors -= sectors;
        }
    }
    return left < most;
}
