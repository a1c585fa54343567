#include "capture/scan/units.h"

#include "files/files.h"
#include "kernel/compressed_size.h"

#include <string.h>
#include <xxhash.h>

/* The estimate's noise falls with the number of units, but each costs a hard disk a seek. So units
 * are as large as they can be while there are this many. Reading the largest takes such a disk
 * about three times as long as seeking it. */
enum { ENOUGH_UNITS = 32768, LARGEST_UNIT = 4 * MIB };
/* A file of this many units is large. A size is crowded if one key would stand for more than one
 * part in so many of the data. */
enum { ENOUGH_KEYS = 4096 };

void unit_plan_for(struct unit_plan *plan, const struct inventory *inventory, uint64_t seed)
{
    *plan = (struct unit_plan){LARGEST_SIZED_BLOCK, .seed = seed};
    while (plan->unit_bytes < LARGEST_UNIT &&
           inventory->bytes / ENOUGH_UNITS >= 2 * plan->unit_bytes)
        plan->unit_bytes *= 2;
    /* A handful of files of one size are most likely copies. */
    uint64_t most_files = max_u64(32, inventory->bytes / plan->unit_bytes / ENOUGH_KEYS);
    for (size_t bucket = 0; bucket < SIZE_BUCKETS; bucket++)
        plan->crowded_sizes[bucket / 64] |=
            (uint64_t)(inventory->files_of_size[bucket] > most_files) << bucket % 64;
}

uint64_t unit_salt_of(const struct unit_plan *plan, const char *path, uint64_t file_bytes)
{
    uint64_t salt = scramble(scramble(plan->seed) + plan->unit_bytes);
    if (file_bytes / plan->unit_bytes >= ENOUGH_KEYS)
        return salt;
    size_t bucket = size_bucket(file_bytes);
    const char *name =
        plan->crowded_sizes[bucket / 64] >> bucket % 64 & 1 ? file_name_of(path) : "";
    return XXH3_64bits_withSeed(name, strlen(name), scramble(salt + file_bytes));
}
