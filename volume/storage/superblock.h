/* A superblock describes the volume as of a checkpoint. Both metadata files and both logs begin
 * with two pages for superblocks, which are written in turn, so each file says how old it is.
 *
 * The label, in the first block of the data, is a superblock too, but names a later transaction. It
 * shows when the data and the other files are from different times. All that changes in a
 * superblock lies in its first sector, which a power cut is taken not to tear. */
#pragma once

#include "volume/disk.h"

enum { SUPERBLOCK_PAGES = 2 };

struct superblock {
    uint64_t version;
    uint64_t features;   /* A bit for each addition to the format that the volume uses. */
    uint64_t generation; /* Counts the superblocks that have been published. */
    /* The salt is new each time that the volume is opened for writing, and seeds the log's
     * checksums. `opened` is the transaction at which that was. */
    uint64_t salt, opened;
    uint64_t transaction; /* The pages on the disk have every change up to this transaction. */
    uint64_t half;        /* The log goes on at the start of this half. */
    uint64_t is_closed;   /* The volume was closed, so the log is empty. */
    struct volume_totals totals;
};

enum superblock_state {
    SUPERBLOCK_DAMAGED,
    SUPERBLOCK_SOUND,
    SUPERBLOCK_FORMAT_1, /* A label of format 1, which has only the shape. */
    SUPERBLOCK_TOO_NEW,  /* The version or a feature is unknown. */
};

/* Also gives the path of the data's device, unless `device` is NULL. */
enum superblock_state superblock_read(struct volume_disk *disk, enum volume_file file,
                                      uint64_t page, struct superblock *superblock, char *device);
/* Writes the label, or the page of another file whose turn it is. It does not sync. */
int superblock_write(struct volume_disk *disk, enum volume_file file,
                     const struct superblock *superblock);
/* Makes the superblock durable in the four files. */
int superblock_publish(struct volume_disk *disk, const struct superblock *superblock);

/* Returns the superblock that begins a time of use after this one, with an empty log. */
struct superblock superblock_reopened(const struct superblock *before, uint64_t last_transaction,
                                      const struct volume_totals *totals);

uint64_t witness_word(const struct superblock *superblock, uint64_t count);
/* Gives how far the word's count is ahead of `count`. It returns false if the word is damaged, or
 * is from another time of use. */
bool witness_lead(const struct superblock *superblock, uint64_t word, uint64_t count,
                  uint64_t *lead);
