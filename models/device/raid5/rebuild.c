/* The online rebuild: a chunk is read from every surviving disk, then written to the spare. As in
 * Linux's md, it slows to its minimum rate while the array has other work. */
#include "models/device/raid5/raid5.h"

static uint32_t chunk_blocks(const struct raid5 *raid)
{
    uint64_t left = raid->disks[0]->capacity_blocks - raid->rebuilt_blocks;
    return (uint32_t)min_u64(
        left, max_u64(1, (uint64_t)(raid->options.rebuild_chunk / raid->block_size)));
}

static void half_done(struct io *io)
{
    struct raid5 *raid = io->owner;
    event_schedule(raid->events, &raid->next_chunk, io->finish_ns);
}

static void transfer(struct raid5 *raid, enum direction direction)
{
    int64_t now_ns = raid->events->now_ns;
    struct device_op op = {raid->rebuilt_blocks, chunk_blocks(raid),
                           .direction = (uint8_t)direction};
    raid->chunk_io =
        (struct io){.holders = 1, .done = half_done, .owner = raid, .use = USE_REBUILD};
    for (int64_t disk = 0; disk < raid->options.disks; disk++)
        if ((disk == 0) == (direction == WRITE))
            device_submit(raid->disks[disk], &op, now_ns, &raid->chunk_io);
    io_put(&raid->chunk_io, now_ns);
}

static void carry_on(void *owner)
{
    struct raid5 *raid = owner;
    int64_t now_ns = raid->events->now_ns;
    if (raid->chunk_is_read) {
        raid->chunk_is_read = false;
        transfer(raid, WRITE);
        raid->rebuilt_blocks += chunk_blocks(raid);
        return;
    }
    if (chunk_blocks(raid) == 0) {
        raid->rebuilt_at_ns = now_ns;
        return;
    }
    int64_t paced_ns = raid->chunk_began_ns + transfer_ns((double)raid->options.rebuild_chunk,
                                                          raid->options.min_rebuild_rate);
    int64_t go_ns = min_i64(paced_ns, raid->last_request_ns + raid->options.quiet_ns);
    if (go_ns > now_ns) {
        event_schedule(raid->events, &raid->next_chunk, go_ns);
        return;
    }
    raid->chunk_began_ns = now_ns;
    raid->chunk_is_read = true;
    transfer(raid, READ);
}

bool raid5_start_rebuild(struct raid5 *raid)
{
    if (!event_register(raid->events, &raid->next_chunk, carry_on, raid, raid->error))
        return false;
    raid->chunk_began_ns = -NEVER;
    if (raid->options.fail_at_ns != UNSET && raid->options.rebuild)
        event_schedule(raid->events, &raid->next_chunk, raid->options.fail_at_ns);
    return true;
}
