/* The data stays as it is today, which the other systems are weighed against. */
#include "advise/systems/search.h"

#include <math.h>

static double content_blocks(struct setup setup, const struct sampled_content *content)
{
    (void)setup;
    return content->written;
}

static double unshared_blocks(struct setup setup, const struct group_counts *counts)
{
    (void)setup;
    return counts->blocks;
}

/* We assume that new data will be compressed as today's is, and that as many of its duplicates will
 * be shared. */
static void finish_holding(struct holding *holding)
{
    const struct today *today = &holding->today;
    double blocks = holding->all.blocks;
    holding->best_ratio = holding->worst_ratio = today_compression(today);
    holding->unshared = holding->most_stored = today->blocks;
    holding->unshared_margin = 0;
    holding->distinct =
        tally_plus((struct tally){0}, today_compression(today), holding->distinct_raw);
    holding->folder_bytes = today->folder_blocks * MEASURED_BLOCK;
    holding->growth.stored = today->unshared_blocks + today->stranded_blocks -
                             today_compression(today) * blocks * (1 - holding->newest_new_share) *
                                 share_of_duplicates_shared(holding);
}

static void offer_setups(struct search *search)
{
    struct holding holding = search_holding(search, 0, CODEC_OFF);
    search_consider(search, &holding);
}

const struct system_type no_system = {
    .name = "none",
    .title = "Stored as today",
    .noun = "doing nothing",
    .sampled_choices = 1,
    .content_blocks = content_blocks,
    .unshared_blocks = unshared_blocks,
    .finish_holding = finish_holding,
    .offer_setups = offer_setups,
};
