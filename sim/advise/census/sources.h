/* A census lists its sources, so that the same data never counts twice, and no warning is lost.
 *
 * A source is a JSON object: a scan's report (capture/scan/scan_report.h). A trace with no report,
 * and a sketch of version 1, get a source with only `paths`, `volumes`, `files` and `warnings`. */
#pragma once

#include "advise/census/census.h"

enum kinship {
    SEPARATE_DATA,
    OTHER_DATE, /* The two are scans of the same folders, whose files changed in between. */
    COMMON_DATA,
};

enum kinship kinship_of(const json_t *source, const json_t *other);
/* Returns the first of `others` that is not separate from all of `sources`, or NULL. */
const json_t *first_related(const json_t *sources, const json_t *others);
/* Says whether each of `sources` has a later scan of the same folders among `others`. */
bool are_all_outdated(const json_t *sources, const json_t *others);
double latest_time_of(const json_t *sources);
/* Returns "PATH" or "PATH of the host HOST", as a new string. */
json_t *source_name(const json_t *source);

/* What the data of a census occupies today, in blocks. A source that does not say counts in full.
 */
struct today {
    double data_blocks; /* The size of the data. */
    double blocks;
    double unshared_blocks;   /* If no blocks were shared, though they were still compressed. */
    double stranded_blocks;   /* The part of `blocks` that overwrites have left unused, on btrfs. */
    double folder_blocks;     /* What folders and the files' maps take, beside `blocks`. */
    double unknown_blocks;    /* The part of `blocks` whose source does not say. */
    unsigned sharing_sources; /* The sources that have shared blocks. */
    bool has_only_disks;      /* Some containers' own bytes were not read. */
};

struct today today_of(const struct census *census);

/* Returns the blocks that a block of data takes under today's compression. */
static inline double today_compression(const struct today *today)
{
    return today->unshared_blocks < today->data_blocks ? today->unshared_blocks / today->data_blocks
                                                       : 1;
}
