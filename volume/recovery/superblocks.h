/* Reads all the copies of the superblock, chooses the one to go by, and holds each file to that. */
#pragma once

#include "volume/damage.h"
#include "volume/storage/superblock.h"

struct copy {
    enum superblock_state state;
    struct superblock superblock;
};

/* The label is the first of FILE_DATA's. */
struct copies {
    struct copy of[VOLUME_FILES][SUPERBLOCK_PAGES];
};

static inline uint64_t id_in(const struct copy *copy)
{
    return copy->superblock.totals.shape.id;
}

void read_copies(struct volume_disk *disk, struct copies *copies);
bool is_too_new(const struct copies *copies);
/* Returns the id that most copies have. */
uint64_t elect_id(const struct volume_disk *disk, const struct copies *copies);

/* Returns the volume's newest superblock in these files, or NULL. */
const struct superblock *newest_in(const struct copies *copies, uint64_t id, enum volume_file first,
                                   enum volume_file last);
/* Returns the newest in the metadata files and logs, or NULL. It passes over a file that is from
 * another copy of the volume, which has been used apart from this one. */
const struct superblock *choose_superblock(const struct copies *copies, uint64_t id);

/* Tells if the file's superblocks are damaged or out of place. Returns whether they are just the
 * chosen one and the one before. */
bool judge_superblocks(const struct copies *copies, enum volume_file file,
                       const struct superblock *chosen, const struct damage_listener *listener);
