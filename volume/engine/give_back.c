#include "volume/engine/give_back.h"

#include "base/wall_clock.h"
#include "volume/engine/commit.h"
#include "volume/engine/visits.h"

#include <errno.h>
#include <string.h>

#define WINDOW_NS (2 * SECOND)
#define RETRY_AFTER_NS (60 * SECOND)
/* Within this long of a request, discards take at most one part in BUSY_SHARE of the time. */
#define BUSY_NS (10 * MILLISECOND)
enum { BUSY_SHARE = 20 };
/* Writes reuse free blocks in rounds, so they keep an eighth of the stored data and this many. */
enum { KEPT_FOR_WRITES = 2048 };

static bool is_reusable(struct tables *tables, uint64_t location, uint64_t reusable)
{
    struct block_state state = location < tables->totals.end ? block_get(tables, (uint32_t)location)
                                                             : (struct block_state){0};
    return state.kind == BLOCK_STALE && state.number <= reusable;
}

static void note_refusal(struct volume *volume, uint32_t first, int error)
{
    volume->surplus.cannot_discard = error == EOPNOTSUPP;
    volume->surplus.next_discard_ns = wall_clock_ns() + RETRY_AFTER_NS;
    if (error == EOPNOTSUPP)
        damage_tell(&volume->listener, DAMAGE_NONE,
                    "the data's %s cannot discard, so free blocks are reused but not given back",
                    *volume->disk->device ? "device" : "file system");
    else
        damage_tell(&volume->listener, error == ENOSPC ? DAMAGE_NONE : DAMAGE_MENDABLE,
                    "data: the discard at byte %ju failed, and is tried again in a minute: %s",
                    (uintmax_t)offset_of(first), strerror(error));
}

/* The run is reserved, so that no write takes a block while its space is being discarded. */
uint32_t give_back_run(struct volume *volume)
{
    struct tables *tables = &volume->tables;
    struct visit visit = {.event.work = HIODS_BACKGROUND};
    if (volume->surplus.cannot_discard || !commit_make_room(volume))
        return 0;
    uint64_t reusable = reusable_transaction(volume);
    uint32_t first = block_find_stale(tables, reusable), count = 0;
    int error = 0;
    visit_enter(volume, &visit);
    visit_hold(volume, &visit);
    while (first != NO_LOCATION && count < BATCH_BLOCKS &&
           is_reusable(tables, (uint64_t)first + count, reusable))
        block_reserve(tables, first + count++);
    if (engine_is_sound(volume) && count > 0) {
        engine_unlock(volume);
        error = volume->disk->discard(volume->disk, offset_of(first), offset_of(count));
        engine_lock(volume);
    }
    if (error)
        note_refusal(volume, first, error);
    for (uint32_t at = 0; !error && at < count && commit_make_room(volume); at++)
        block_set(tables, first + at, (struct block_state){0});
    bool is_sound = engine_is_sound(volume);
    visit_leave(volume, &visit);
    return is_sound && !error ? count : 0;
}

static void measure_surplus(struct volume *volume, int64_t now_ns)
{
    struct surplus *surplus = &volume->surplus;
    const struct tables *tables = &volume->tables;
    uint64_t stale =
        tables->totals.stale_blocks - min_u64(tables->totals.stale_blocks, tables->lately_freed);
    surplus->fewest_stale = min_u64(surplus->fewest_stale, stale);
    if (now_ns < surplus->window_ends_ns)
        return;
    uint64_t kept = volume->status->data_blocks_written == surplus->blocks_written_before
                        ? 0
                        : tables->totals.physical_blocks / 8 + KEPT_FOR_WRITES;
    surplus->blocks = surplus->fewest_stale - min_u64(surplus->fewest_stale, kept);
    surplus->fewest_stale = stale;
    surplus->blocks_written_before = volume->status->data_blocks_written;
    surplus->window_ends_ns = now_ns + WINDOW_NS;
}

bool give_back_if_due(struct volume *volume, int64_t now_ns, bool is_idle)
{
    struct surplus *surplus = &volume->surplus;
    measure_surplus(volume, now_ns);
    if ((!is_idle && surplus->blocks == 0) || now_ns < surplus->next_discard_ns)
        return false;
    uint32_t count = give_back_run(volume);
    surplus->blocks -= count ? min_u64(surplus->blocks, count) : surplus->blocks;
    /* The job sleeps in steps that are longer than a discard, so it may catch up after one. */
    if (count && now_ns - volume->last_exit_ns < BUSY_NS)
        surplus->next_discard_ns = max_i64(surplus->next_discard_ns, now_ns - 2 * BUSY_NS) +
                                   BUSY_SHARE * (wall_clock_ns() - now_ns);
    return count > 0;
}
