/* A census counts data at rest, in bounded memory, for every record size from 4 to 128 KiB.
 *
 * What does not depend on duplicates is summed exactly, for each group of the data. For the rest it
 * keeps a sample of the contents at each size, which is whole up to about 4 GiB of distinct data.
 * It takes the data once, in order of address. `size` and `advise` draw all their figures from it.
 */
#pragma once

#include "advise/census/copies.h"
#include "layouts/record_sizes.h"

#include <limits.h>

/* Any further groups are counted in the last. */
enum { MOST_GROUPS = 1024, GROUP_NAME_BYTES = 256 };

/* A group is a volume, or a folder at the top of one. */
struct group {
    char name[GROUP_NAME_BYTES], host[HOST_NAME_MAX + 1];
    uint64_t volume;
    struct group_counts {
        double blocks, zero_blocks, files;
        struct record_counts {
            double records, zero_records; /* `records` leaves out the records of zeros. */
            double sectors[CODECS];       /* ZFS needs this many, without deduplication. */
            double short_or_zero_blocks;  /* Blocks in short files, or in records of zeros. */
            double tree_bytes;
        } records[RECORD_CLASSES];
    } counts;
};

/* Sums over all groups, which add up when censuses are merged. */
struct census_totals {
    double clock; /* The blocks so far that were not zeros. */
    double
        map_pages; /* dm-vdo's block map has this many leaves for the volumes that have no files. */
    double volume_blocks; /* The size of all volumes that have no files, with their holes. */
    double extra_blocks, extra_distinct_blocks; /* As in struct past. */
    double synthetic_blocks, recordings;
    /* Of the records of each class, so many had their size estimated, and so many with no sample.
     */
    double estimated[CODECS][RECORD_CLASSES], unsampled[CODECS][RECORD_CLASSES];
};

/* The census is at this point of a volume. */
struct census_cursor {
    uint64_t group;
    uint64_t region;          /* The open region of LARGEST_RECORD_BLOCKS begins at this address. */
    uint64_t written, filled; /* A bit for each written block of the region; and the blocks up to
                                 the end of a file that ends in it, or 0. */
    block_brief briefs[LARGEST_RECORD_BLOCKS];
    uint64_t file_address, file_bytes; /* `file_bytes` is 0 in a volume that has no files. */
    uint64_t file_blocks; /* The blocks of the file or volume that have been written. */
    uint64_t volume_end,
        map_page; /* One past the last address in use, and past its page of the block map. */
    struct {
        uint64_t number, pointers;
    } indirect[RECORD_CLASSES];
};

struct census {
    uint64_t seed;
    uint64_t volumes;
    struct census_totals totals;
    double largest_file_blocks;
    struct group groups[MOST_GROUPS];
    size_t group_count;
    struct content_sample samples[RECORD_CLASSES];
    struct gaps gaps;
    struct record_sizes sizes[CODECS];

    struct census_cursor cursor;
    struct data_note notes[2 * MOST_NOTES]; /* Notes that wait for their region. */
    size_t note_count;
    struct packing packing;
    /* While this is set, the data is what a workload left, and its order means nothing. */
    const struct past *past;
    double past_began; /* The clock stood here then. */
};

/* Samples begin with this share of the contents. */
struct census *census_create(double share, uint64_t seed, struct error *error);
void census_destroy(struct census *census);

/* Returns the place of the group that has this one's name, host and volume, which is added if need
 * be. */
size_t census_group(struct census *census, const struct group *group);
/* The data that follows is in that group. */
bool census_enter_group(struct census *census, size_t group, struct error *error);

/* A note about a file comes before its data, and one about a size before the next region's. */
bool census_note(struct census *census, const struct data_note *note, struct error *error);
bool census_write(struct census *census, uint64_t address, const block_brief *briefs, size_t count,
                  struct error *error);
/* Says that a file ends with the block that was just written. */
void census_end_file(struct census *census);
/* Ends the present volume, which has at least this size. Call it after the last too. */
bool census_end_volume(struct census *census, uint64_t least_blocks, struct error *error);
/* Takes in what still waits, but for the open region, so that the census can be saved. */
bool census_pause(struct census *census, struct error *error);

/* Counts a content whose hash the sample takes, here or from another census. */
bool census_count(struct census *census, unsigned size_class, const struct sampled_content *seen,
                  struct error *error);

struct group_counts census_sum(const struct census *census);
void group_counts_add(struct group_counts *sum, const struct group_counts *counts);

static inline double census_share(const struct census *census, unsigned size_class)
{
    return share_of_bound(census->samples[size_class].bound);
}
