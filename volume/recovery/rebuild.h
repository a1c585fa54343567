/* A repair and a migration are the same work: new tables are derived from the salvaged map.
 *
 * They are built in FILE_REBUILT while the old files stay as they are, and count once that file has
 * its superblock. Installing them can be begun again after any crash. The Index and the second
 * copies are left to the job. */
#pragma once

#include "volume/recovery/examine.h"
#include "volume/volume.h"

/* The locations whose data a check could not verify. */
struct suspects {
    uint8_t *bits;
    uint64_t count;
};

static inline bool is_suspect(const struct suspects *suspects, uint32_t location)
{
    return location < suspects->count && suspects->bits[location / 8] >> location % 8 & 1;
}

struct rebuild_request {
    struct suspects suspects;
    struct damage_listener losses;
    int64_t cache_bytes;
    bool may_lose;    /* Otherwise it fails, and changes nothing, if any data would be lost. */
    bool is_doubtful; /* Any address may have older data. */
};

bool rebuild(struct tables *old, const struct exam *exam, const struct rebuild_request *request,
             struct repair_result *result, struct error *error);

/* Writes the label, and then replaces all the other files with the rebuilt tables. For a new volume
 * there are none, and the superblock is all. */
bool rebuild_install(struct volume_disk *disk, const struct superblock *superblock,
                     struct error *error);

/* Returns the first superblock of a volume with these totals. */
struct superblock first_superblock(const struct exam *exam, uint64_t transaction,
                                   const struct volume_totals *totals);
struct volume_totals empty_totals(struct volume_shape shape);
