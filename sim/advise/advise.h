/* Weighs the systems that can be installed today on the data of a census, and chooses one. */
#pragma once

#include "advise/systems/search.h"

/* A simpler option is chosen if it needs at most this share more disk than the best. */
#define CHOICE_MARGIN 0.1

struct question {
    const struct census *census;
    const struct config *config;
    double data_bytes;   /* The census is a sample of this much data. It is NaN if it is all. */
    double growth;       /* The data will multiply by this. */
    double memory_bytes; /* Infinite if there is no limit. */
};

/* The times are NaN without a recording. */
struct option_weighed {
    struct holding holding;
    struct cost costs[OUTLOOKS];
    struct cost at_recent_rate; /* New content keeps coming as in the second half of the data. */
    bool fits;
    double break_even_bytes;
    double p99_ns, flush_ns;
};

struct decision {
    struct question question;
    double measured_bytes, factor; /* The options are for `factor` times what was measured. */
    struct option_weighed options[SYSTEMS];
    enum system choice, smallest; /* `smallest` needs least disk of the options that fit. */
};

bool decide(struct decision *decision, struct question question, struct error *error);
/* Fills in `choice` and `smallest`, from the options' costs and whether they fit. */
void choose(struct decision *decision);

/* Returns an object from config keys to text, which simulates the option. */
json_t *simulator_settings_for(const struct option_weighed *option);

/* Returns all that `advise` says, which the terminal and the page both show. */
json_t *decision_to_json(const struct decision *decision, struct error *error);

static inline const struct cost *likely_cost(const struct decision *decision, enum system system)
{
    return &decision->options[system].costs[LIKELY];
}
