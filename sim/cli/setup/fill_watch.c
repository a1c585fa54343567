#include "cli/setup/fill_watch.h"

#include "base/wall_clock.h"
#include "results/conclusions/prose.h"

#include <stdio.h>
#include <sys/statvfs.h>

/* Each of these shares of the capacity gets one warning, and another only after the volume has been
 * REARM_PERCENT below it. */
static const uint64_t percents[] = {80, 90, 95, 100};
enum { REARM_PERCENT = 5 };

/* A volume that can store all that clients can address never runs out. */
static void look_at_capacity(struct fill_watch *watch, const struct volume_totals *totals)
{
    uint64_t capacity = totals->shape.capacity_blocks, used = capacity_used(totals);
    if (capacity >= totals->shape.blocks || capacity == 0)
        return;
    uint64_t percent = 100 * used / capacity;
    while (watch->levels_passed > 0 && percent + REARM_PERCENT < percents[watch->levels_passed - 1])
        watch->levels_passed--;
    size_t before = watch->levels_passed;
    while (watch->levels_passed < COUNT_OF(percents) && percent >= percents[watch->levels_passed])
        watch->levels_passed++;
    if (watch->levels_passed > before)
        fprintf(stderr,
                "hiods-sim: warning: %s is %ju%% full: it stores %s of %s. New data is refused at "
                "100%%, so add room with `hiods-sim volume resize --capacity`\n",
                watch->path, (uintmax_t)percent, SIZE_TEXT((double)offset_of(used)),
                SIZE_TEXT((double)offset_of(capacity)));
}

/* The host is low with less than a tenth of its size, and less than a GiB. */
static void look_at_host(struct fill_watch *watch)
{
    struct statvfs host;
    if (fstatvfs(watch->folder.home, &host) != 0)
        return;
    uint64_t free_bytes = host.f_bavail * host.f_frsize,
             low_bytes = min_u64(GIB, host.f_blocks * host.f_frsize / 10);
    if (free_bytes < low_bytes && !watch->has_warned_of_host)
        fprintf(stderr,
                "hiods-sim: warning: the file system that holds %s has only %s free. New data is "
                "refused once that is full, whatever the volume's capacity\n",
                watch->path, SIZE_TEXT((double)free_bytes));
    watch->has_warned_of_host = free_bytes < (watch->has_warned_of_host ? 2 : 1) * low_bytes;
}

void fill_watch_look(struct fill_watch *watch)
{
    struct volume_totals totals;
    if (!watch->is_open)
        folder_open(&watch->folder, watch->path, FOLDER_LOOK, &(struct error){0});
    watch->is_open = true;
    if (!watch->folder.is_live || !folder_read_live_totals(&watch->folder, &totals))
        return;
    look_at_capacity(watch, &totals);
    int64_t now_ns = wall_clock_ns();
    if (now_ns >= watch->next_host_look_ns) {
        look_at_host(watch);
        watch->next_host_look_ns = now_ns + SECOND / 4;
    }
}

void fill_watch_look_at_rest(struct fill_watch *watch)
{
    struct volume_folder folder;
    struct volume_totals totals;
    struct error error = {0};
    if (folder_open(&folder, watch->path, FOLDER_LOOK, &error) &&
        volume_read_totals(&folder.disk, &(uint64_t){0}, &totals, &(struct damage_listener){0},
                           &error))
        look_at_capacity(watch, &totals);
    folder_close(&folder);
}

void fill_watch_end(struct fill_watch *watch)
{
    if (watch->is_open)
        folder_close(&watch->folder);
}
