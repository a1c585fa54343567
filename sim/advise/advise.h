/* Weighs the systems that can be installed today on the data of a census, chooses one,
 * and makes a plan in which places may differ. */
#pragma once

#include "advise/plan/parts.h"
#include "advise/plan/purchase.h"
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
    struct drive_offer drives;
    struct user_units units;
};

/* A setup or a plan that would need less disk, but misses the goal of latency. */
struct passed_over {
    unsigned size_class;
    double disk_bytes, p99_ns;
};

/* A setup for all the data, or as a rule of a plan, for some parts of it. */
struct option_weighed {
    struct holding holding;
    struct cost costs[OUTLOOKS];
    /* All further data is like the newest, even the rest of --data-size. */
    struct cost at_recent_rate;
    /* Without converting the containers, if the option needs that and they were read as files too.
     */
    struct cost as_files;
    double least_memory_bytes, most_memory_bytes; /* With the errors of the sample and the model. */
    bool fits; /* In the memory, and within the system's own limits. */
    double break_even_bytes;
    struct purchase purchase; /* For this option alone. */
    unsigned record_classes;  /* As in struct weighing, to meet the goal of latency. */
    /* The figures of a replay are NaN without one. */
    double p50_ns, p99_ns, flush_ns, iops;
    bool misses_goal;
    /* The setup that needs less disk, if it missed the goal and this one has taken its place. */
    struct passed_over too_slow;
};

struct storage_plan {
    struct data_parts parts;
    size_t rule_count;
    struct option_weighed rules[MOST_PARTS]; /* The rule with the most data comes first. */
    unsigned masks[MOST_PARTS];              /* Each rule is for these parts. */
    struct purchase purchase;
    double lean_memory_bytes; /* The least memory of any plan with no more drives. */
};

struct decision {
    struct question question;
    double measured_bytes, factor; /* The options are for `factor` times what was measured. */
    double whole_factor;           /* The part of that factor which is --data-size. */
    struct option_weighed options[SYSTEMS];
    enum system choice, smallest; /* `smallest` needs least disk of the options that fit. */
    struct storage_plan plan;
    /* A plan is dropped if one of its rules misses the goal of latency. `too_slow_plan` has the
     * figures of the first plan that was dropped. */
    struct passed_over too_slow_plan;
    /* For each system, a bit for each class of records that the planner may not try again. */
    unsigned slow_classes[SYSTEMS];
    /* What was replayed: nothing, a recording that is also the data, or --workload. */
    enum { NO_REPLAY, RECORDING_REPLAYED, WORKLOAD_REPLAYED } replay;
    bool replay_has_own_content;
    double replayed_requests;
};

/* Fails if the question cannot be asked of this much data. */
bool question_suits(const struct question *question, double measured_bytes, struct error *error);
/* Weighs the options and chooses one. It neither times them nor makes the plan. */
bool decide(struct decision *decision, struct question question, struct error *error);
/* `record_classes` is as in struct weighing. */
struct option_weighed weigh_system(const struct decision *decision, enum system system,
                                   unsigned record_classes);
/* Works out the costs of a holding, and the drives for it alone. */
struct option_weighed weigh_holding(const struct decision *decision, const struct holding *holding);
/* Returns why the option may not be chosen, in a few words, or NULL if it may. */
const char *obstacle_to(const struct decision *decision, enum system system);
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

static inline struct demand demand_of(const struct option_weighed *option)
{
    return (struct demand){&option->holding, &option->costs[LIKELY], &option->costs[SAMPLE_HIGH]};
}

/* Returns the goal for the p99, or NaN if there is none. */
double latency_goal_ns(const struct config *config);

static inline const struct cost *likely_cost(const struct decision *decision, enum system system)
{
    return &decision->options[system].costs[LIKELY];
}
