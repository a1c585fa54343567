/* iDedup (Srinivasan and others): shares only runs of duplicates that are long enough, and in
 * sequence on the device, among the fingerprints that its cache has. */
#include "dedup/selective/selective.h"

static const struct option options[] = {
    {"idedup.threshold", OPTION_INTEGER, 0, "4", .min = 1, .max = MAX_REQUEST_BLOCKS,
     .unit = "blocks", .help = "The shortest run of duplicates that is shared."},
    {0},
};

static bool init(struct scheme *scheme, const struct config *config, struct error *error)
{
    struct selective *selective = (struct selective *)scheme;
    int64_t threshold;
    config_read(config, options, &threshold);
    selective->threshold = (uint32_t)threshold;
    return selective_init(selective, config, error);
}

const struct scheme_type idedup_scheme = {"idedup", options, .init = init, SELECTIVE_SCHEME};
