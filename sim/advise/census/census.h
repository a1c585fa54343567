/* A census counts data at rest, in bounded memory, for every record size from 4 KiB to 1 MiB.
 *
 * What does not depend on duplicates is summed exactly, for each group of the data. For the rest it
 * keeps a sample of the contents at each size, which is whole up to about 4 GiB of distinct data.
 * It takes the data once, in order of address, or a share of it in passes (listing.h). `size` and
 * `advise` draw all their figures from it. */
#pragma once

#include "advise/census/copies.h"
#include "capture/record_sampler.h"
#include "layouts/record_sizes.h"

#include <jansson.h>
#include <limits.h>

enum { GROUP_NAME_BYTES = 256 };

/* A census has a sample for each class of records, and these three. */
enum {
    /* A content is one region of a file, and equals another only if the two files are equal. */
    WHOLE_FILES = ALL_RECORD_CLASSES,
    /* A content is one region of a file, with all that lies before it back to a hole. */
    FILE_PREFIXES,
    VARIABLE_CHUNKS, /* As in capture/scan/chunks.h. A trace has none. */
    SAMPLE_CLASSES
};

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
        } records[ALL_RECORD_CLASSES];
        double btrfs_blocks;       /* What btrfs stores with zstd, outside its metadata. */
        double btrfs_inline_bytes; /* Tiny files lie in its metadata. */
    } counts;
    /* Sums over all the group's files, whether or not they were read. A trace has only the last. */
    struct group_facts {
        /* What the files occupy if they share nothing, and the part of that which may be shared. */
        double occupied_blocks, shareable_blocks;
        double rewritten_blocks; /* Those of disk images and databases, which change in place. */
        double large_folders;    /* As in struct folder_totals. */
        double volume_blocks;    /* The size of a group that is a volume, with its holes. */
    } facts;
    uint64_t digest; /* A hash of the group's blocks and their addresses. */

    /* In a scan of a share, `counts` is worked out from these. */
    struct group_counts read;
    /* The blocks of the units that were read, with any that proved to be holes. */
    double taken_blocks;
    struct listed_counts {
        double blocks, files, tree_bytes[ALL_RECORD_CLASSES];
    } listed;
};

/* What the scans have read, mostly for those of a share. These sums add up when censuses are
 * merged. */
struct read_counts {
    double listed_blocks, units;
    double estimated_blocks; /* Those that came with `estimates_sizes`, in any scan. */
    /* For each codec and class, the sectors by which the estimates of records were too low and too
     * high, and the variance of the difference. All three are worked out from the measured records.
     */
    struct size_audit {
        double too_low, too_high, variance;
    } size_audits[CODECS][RECORD_CLASSES];
    /* Units fall into folds by their keys. */
    struct fold_counts {
        double taken_blocks;
        struct group_counts counts;
    } folds[FOLDS];
};

/* What a pass has listed so far, in all groups. */
struct listing {
    double blocks, map_pages, volume_blocks, largest_file_blocks;
    double file_blocks; /* Those of the latest file or volume. */
    uint64_t map_page, is_in_volume;
};

/* Sums over all groups, which add up when censuses are merged. */
struct census_totals {
    double clock; /* The blocks so far that were not zeros. */
    /* dm-vdo's block map has this many leaves for the volumes that have no files. */
    double map_pages;
    double volume_blocks; /* The size of all volumes that have no files, with their holes. */
    double extra_blocks, extra_distinct_blocks; /* As in struct past. */
    double synthetic_blocks, recordings;
    /* Of the records of each class, so many had their size estimated, and so many with no sample.
     */
    double estimated[CODECS][RECORD_CLASSES], unsampled[CODECS][RECORD_CLASSES];
};

/* The indirect block of ZFS that points at a volume's latest record. */
struct open_indirect {
    uint64_t number, pointers;
};

/* The census is at this point of a volume. */
struct census_cursor {
    uint64_t group;
    uint64_t region; /* The open region of LARGEST_RECORD_BLOCKS begins at this address. */
    /* A bit for each written block of the region; and the blocks up to the end of a file that ends
     * in it, or 0. */
    uint64_t written, filled;
    block_brief briefs[LARGEST_RECORD_BLOCKS];
    uint64_t file_address, file_bytes; /* `file_bytes` is 0 in a volume that has no files. */
    uint64_t file_blocks; /* The blocks of the file or volume that have been written. */
    uint64_t volume_end,
        map_page; /* One past the last address in use, and past its page of the block map. */
    struct open_indirect indirect[RECORD_CLASSES];
};

/* What a census keeps of the regions that it has closed in the present file or volume. */
struct open_span {
    uint64_t file_address, file_bytes, group;
    uint64_t end;        /* One past the address of the latest region, or 0 before the first. */
    uint64_t age, folds; /* As in struct sampled_content, for the latest region. */
    uint64_t file_hash, prefix_hash;
    uint64_t file_blocks; /* Those that are not zeros. */
    /* The regions of the open MiB. */
    struct record_part {
        uint64_t hash; /* 0 for a region of zeros. */
        uint64_t written, bytes[CODECS];
    } parts[MOST_RECORD_PARTS];
    struct open_indirect indirect[ALL_RECORD_CLASSES - RECORD_CLASSES];
};

struct census {
    uint64_t seed;
    /* The classes of records that all the data was counted in. A sketch of version 1 or 2 lacks the
     * large ones, and so may a share that is read in small units. */
    uint64_t record_classes;
    bool lacks_files; /* Such a sketch also lacks WHOLE_FILES and FILE_PREFIXES. */
    /* As in sketches of version 1, a content's hash depends on its compressed size, so every block
     * must be compressed. */
    bool hashes_sizes;
    double read_share; /* The share of the units that was read. */
    bool reads_in_passes;
    json_t *sources; /* Where the data came from (sources.h). NULL in `disks`. */
    /* This census has the containers' own bytes, and `disks` has the disks inside in their place.
     * It is NULL until a container is met. */
    struct census *disks;
    uint64_t volumes;
    struct census_totals totals;
    double largest_file_blocks;
    struct group groups[MOST_GROUPS];
    size_t group_count;
    struct content_sample samples[SAMPLE_CLASSES];
    struct gaps gaps;
    struct record_sizes sizes[CODECS];

    struct ages ages;
    struct read_counts read;
    struct listing listing;

    struct census_cursor cursor;
    struct open_span span;
    struct {
        uint64_t key, date; /* The key of the open region's unit, and the date of its file. */
    } unit;
    struct data_note notes[2 * MOST_NOTES]; /* Notes that wait for their region. */
    size_t note_count;
    struct packing packing;
    struct sampling_plan sampling; /* How the scan under way samples compression. */
    /* The blocks that come now do not have their true sizes, or their true neighbours. */
    bool estimates_sizes;
    /* The present file ends in a hole. duperemove 0.15 passes over such a file, so it is equal to
     * none in WHOLE_FILES and FILE_PREFIXES. */
    bool ends_in_hole;
    /* While this is set, the data is what a workload left, and its order means nothing. */
    const struct past *past;
    double past_began; /* The clock stood here then. */
};

/* Samples begin with this share of the contents. */
struct census *census_create(double share, uint64_t seed, struct error *error);
void census_destroy(struct census *census);
/* Gives the samples of an empty census this many times less memory, a power of two. */
void census_shrink(struct census *census, size_t divisor);
/* Makes `disks` a copy of the census, unless it exists. The two share the memory of one. */
bool census_split(struct census *census, struct error *error);

/* `content` carries its size, unless that was made up. */
block_brief census_brief(const struct census *census, struct fingerprint content, uint32_t size);

/* Returns the place of the group that has this one's name, host and volume, which is added if need
 * be. */
size_t census_group(struct census *census, const struct group *group);
/* The data that follows is in that group. */
bool census_enter_group(struct census *census, size_t group, struct error *error);

/* A note about a file comes before its data, and one about a size before the next region's. */
bool census_note(struct census *census, const struct data_note *note, struct error *error);
bool census_write(struct census *census, uint64_t address, const block_brief *briefs, size_t count,
                  struct error *error);
/* Counts the blocks that wait for the rest of their region. */
bool census_close_region(struct census *census, struct error *error);
/* Says that a file ends with the block that was just written. */
void census_end_file(struct census *census);
/* Ends the present volume, which has at least this size. Call it after the last too. */
bool census_end_volume(struct census *census, uint64_t least_blocks, struct error *error);
/* Takes in what still waits, but for the open region. */
bool census_pause(struct census *census, struct error *error);

/* Counts a content whose hash the sample takes, here or from another census. */
bool census_count(struct census *census, unsigned size_class, const struct sampled_content *seen,
                  struct error *error);

/* Counts a chunk of the present group's data. */
bool census_count_chunk(struct census *census, uint64_t hash, struct error *error);

/* Returns the counts to which the data that is read in a group is added. */
static inline struct group_counts *counts_being_read(struct census *census, uint64_t group)
{
    return census->reads_in_passes ? &census->groups[group].read : &census->groups[group].counts;
}

struct group_counts census_sum(const struct census *census);
void group_counts_add(struct group_counts *sum, double factor, const struct group_counts *counts);
/* Returns how many further leaves of dm-vdo's block map these blocks need. `*end_page` is one past
 * the latest leaf. */
double map_pages_touched(uint64_t *end_page, uint64_t address, uint64_t blocks);

/* Returns the bits of a brief that name its content. */
static inline block_brief census_name_mask(const struct census *census)
{
    return census->hashes_sizes ? UINT64_MAX : UINT64_MAX << SIZE_BITS;
}

static inline double census_share(const struct census *census, unsigned size_class)
{
    return share_of_bound(census->samples[size_class].bound);
}
