/* A survey reads a workload once, and keeps what `size` needs of the data that it leaves. */
#pragma once

#include "run/run.h"
#include "study/sizing/large_blocks.h"

struct survey {
    sample_bound bound;
    struct compressibility sizes;
    struct copies copies;
    /* These hold the sampled addresses whose content `copies` may not have, with a `low` of 1 for
     * zeros, and the sampled pages of dm-vdo's block map that were used. */
    struct content_map addresses, map_pages;
    struct sampled_blocks large;
    struct content_map file_ends; /* This serves in place of `large` if there is no sampling. */

    /* These are the findings. */
    struct tally logical, zeros;
    struct block_counts blocks[BLOCK_SIZES];
};

/* Takes a `share` of the fingerprints. Below 1, it takes fewer if need be, to stay in a fixed
 * memory. The survey starts zeroed, and must be released even if this fails. */
bool survey_take(struct survey *survey, const struct config *config, struct source *source,
                 double share, const struct run_control *control, struct error *error);
void survey_release(struct survey *survey);

static inline double survey_share(const struct survey *survey)
{
    return ((double)survey->bound + 1) * 0x1p-64;
}
