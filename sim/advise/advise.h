/* Weighs the systems that can be installed today on the data of a census, and chooses one. */
#pragma once

#include "advise/systems/search.h"

/* A simpler option is chosen if it needs at most this share more disk than the best. */
#define CHOICE_MARGIN 0.1

struct question {
    const struct census *census;
    const struct census *earlier; /* The same folders at an earlier date, or NULL. */
    const struct config *config;
    double data_bytes;   /* The census is a sample of this much data. It is NaN if it is all. */
    double growth;       /* The data will multiply by this. */
    double memory_bytes; /* Infinite if there is no limit. */
    bool has_sketches;   /* Reading more takes other commands than this one. */
};

/* The times are NaN without a recording. */
struct option_weighed {
    struct holding holding;
    struct cost costs[OUTLOOKS];
    /* All further data is like the newest, even the rest of --data-size. */
    struct cost at_recent_rate;
    /* Without converting the containers, if the option needs that and they were read as files too.
     */
    struct cost as_files;
    bool fits;
    double break_even_bytes;
    double p99_ns, flush_ns;
};

struct decision {
    struct question question;
    double measured_bytes, factor; /* The options are for `factor` times what was measured. */
    double whole_factor;           /* The part of that factor which is --data-size. */
    struct option_weighed options[SYSTEMS];
    enum system choice, smallest; /* `smallest` needs least disk of the options that fit. */
};

/* Fails if the question cannot be asked of this much data. */
bool question_suits(const struct question *question, double measured_bytes, struct error *error);
bool decide(struct decision *decision, struct question question, struct error *error);
/* Fills in `choice` and `smallest`, from the options' costs and whether they fit. */
void choose(struct decision *decision);

/* Returns the option that needs least disk, among those that deduplicate or among the others. If
 * none fits and one must, it returns SYSTEMS. */
enum system smallest_of(const struct decision *decision, bool deduplicates, bool must_fit);

/* Returns the option that would be chosen if every cost were as in this outlook. */
enum system choice_in_outlook(const struct decision *decision, enum outlook outlook);

struct doubt {
    bool is_in_doubt; /* What was not read could make another option far better. */
    /* The input is a small part of --data-size, and not a share of all the data. */
    bool is_of_a_part;
    double share_to_read;
};

struct doubt doubt_about(const struct decision *decision);
struct weighing weighing_for(const struct decision *decision);

/* Returns an object from config keys to text, which simulates the option. */
json_t *simulator_settings_for(const struct option_weighed *option);

/* Returns all that `advise` says, which the terminal and the page both show. */
json_t *decision_to_json(const struct decision *decision, struct error *error);

static inline const struct cost *likely_cost(const struct decision *decision, enum system system)
{
    return &decision->options[system].costs[LIKELY];
}
