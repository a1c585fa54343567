/* What a setup makes of any subset of a census's groups, from one pass over the sample.
 *
 * The groups are divided into a few parts, and a set of parts is a mask with a bit for each. Every
 * content is summed under the mask of the parts that have it. A subset has the contents of all the
 * masks that meet its own. */
#pragma once

#include "advise/systems/holding.h"

enum { MOST_PARTS = 8, PART_MASKS = 1 << MOST_PARTS };

/* Returns the mask of the parts that have a content. `part_of` has the part of each group. */
unsigned parts_with(const struct content_sample *sample, const struct sampled_content *content,
                    const uint8_t *part_of);

/* Each content counts once in `distinct`, and once for each reference in `copies`. */
struct counted_twice {
    double distinct, copies;
};

struct subset_table {
    struct subset_sums {
        double stored, raw, entries, shared_entries;
        /* `raw`, if each part had as much new content throughout as in its own newer half. */
        double raw_as_newest;
        double met_again; /* Stored blocks that a scan of a share met at several offsets. */
        struct counted_twice surely_freed;
        /* The first has the stored sectors, and the others what RAID-Z of each width allocates. */
        struct counted_twice allocated[WIDEST_RAIDZ + 1];
    } by_mask[PART_MASKS];
    unsigned masks; /* One more than the mask of all the parts. */
};

void subset_table_fill(struct subset_table *table, const struct holding *whole,
                       const uint8_t *part_of, size_t parts);

/* What a subset is, apart from its contents. */
struct subset {
    unsigned mask;
    struct group_counts counts;
    struct today today;
    struct data_kinds kinds;
    double
        taken_share; /* In a scan of a share, the subset's share of what was read. Otherwise 0. */
};

/* Returns the holding of the subset. The rest of its data is like the newer halves of its own
 * parts. Its growth differs from its average as the whole's does. */
struct holding holding_of_subset(const struct holding *whole, const struct subset_table *table,
                                 const struct subset *subset);

/* Fills in `surely_freed` and `allocation` for all the groups, if the setup has a use for them. */
void count_whole_as_subset(struct holding *holding);
