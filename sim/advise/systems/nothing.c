/* The data is stored as it is, which the other systems are weighed against. */
#include "advise/systems/search.h"

static double unshared_blocks(struct setup setup, const struct group_counts *counts)
{
    (void)setup;
    return counts->blocks;
}

static void offer_setups(struct search *search)
{
    struct holding holding = search_holding(search, 0, CODEC_OFF);
    search_consider(search, &holding);
}

const struct system_type no_system = {
    .name = "none",
    .title = "Nothing",
    .noun = "doing nothing",
    .sampled_choices = 1,
    .unshared_blocks = unshared_blocks,
    .offer_setups = offer_setups,
};
