/* A system that `advise` weighs is one file, with a table of these operations and a line in
 * registry.c. An operation may be NULL unless its comment says otherwise. */
#pragma once

#include "advise/systems/holding.h"
#include "config/config.h"
#include "config/units.h"
#include "results/conclusions/prose.h"

struct search;
struct weighing;

/* The data that a cost is for. */
struct planned_data {
    double factor;           /* The size, as a multiple of the measured data's. */
    double contents;         /* The distinct contents, as a multiple of those that were seen. */
    double lone_contents;    /* Likewise, those that have one reference. */
    double peak_extra_bytes; /* What a recorded workload held at its peak, beyond what it left. */
};

struct system_type {
    const char *name;         /* As in `advise --json`. */
    const char *title, *noun; /* For a table's row, and for a sentence. */
    bool deduplicates;
    bool needs_files; /* The system cannot hold a disk as a volume of its own. */
    bool is_zfs;
    /* In a plan, the work of running the system counts as this share of its disk. */
    double effort;
    /* The least of this many sampled sums is reported, which widens its confidence interval. */
    unsigned sampled_choices;

    /* Returns the blocks that one copy of a content takes, or a negative number if the system
     * passes over that content. Required. */
    double (*content_blocks)(struct setup setup, const struct sampled_content *content);
    /* Returns the blocks that a group takes, apart from the contents that are deduplicated. */
    double (*unshared_blocks)(struct setup setup, const struct group_counts *counts);
    /* An erratic system returns the blocks that it is sure to free for each further copy of a
     * content, in the sample that sure_class_of() names. */
    double (*surely_freed_blocks)(struct setup setup, const struct sampled_content *content);
    /* Adds what the system needs to know of the whole census to a holding that has been counted. */
    void (*measure)(struct holding *holding);
    /* Adds what is peculiar to the system to such a holding, or to one of some groups. */
    void (*finish_holding)(struct holding *holding);
    /* Returns the duplicates that the system fails to find, in blocks of the measured data. */
    struct tally (*missed_duplicates)(const struct holding *holding, double factor);
    /* Adds the system's metadata and memory to the cost of storing the data in a file system. */
    void (*add_cost)(const struct holding *holding, struct planned_data data, struct cost *cost);
    /* Returns why the system cannot be made that large, or NULL if it can. */
    const char *(*limit_passed)(const struct cost *cost);
    /* Says whether the setup may be advised for such data. */
    bool (*suits)(const struct holding *holding);
    /* Grows the setup so that `factor` times the data saves the same share. */
    void (*scale)(struct holding *holding, double factor);

    /* Fails for a --set that the system cannot be weighed with. */
    bool (*check_settings)(const struct config *config, struct error *error);
    /* Offers the search each setup that --set allows, the default first. Required. */
    void (*offer_setups)(struct search *search);
    /* Returns the bytes by which setups are compared, if those are not the disk's. */
    double (*compared_bytes)(const struct holding *holding, const struct cost *cost);

    void (*describe)(struct prose *prose, struct setup setup);
    /* Returns an array of shell lines, which name a pool `tank`, a volume group `vg` or a folder
     * under /mnt. `high` is the cost at the high end of the sample's interval. */
    json_t *(*commands)(const struct holding *holding, const struct cost *high, double factor,
                        const char *dataset);
    /* Returns an object from config keys to text. NULL if the system leaves requests alone. */
    json_t *(*simulator_settings)(struct setup setup, const struct cost *cost);
    /* Appends sentences for a user who has been told to choose the system. */
    void (*add_risks)(json_t *risks, const struct holding *holding, const struct cost *cost,
                      const struct weighing *weighing);
};

extern const struct system_type *const system_types[SYSTEMS];

static inline const struct system_type *type_of(const struct holding *holding)
{
    return system_types[holding->setup.system];
}

static inline unsigned sure_class_of(struct setup setup)
{
    return setup.size_class == WHOLE_FILES ? WHOLE_FILES : FILE_PREFIXES;
}

static inline const char *limit_passed_by(const struct holding *holding, const struct cost *cost)
{
    return type_of(holding)->limit_passed ? type_of(holding)->limit_passed(cost) : NULL;
}

/* Returns a size as a config takes it. */
static inline json_t *size_setting(double bytes)
{
    return json_string(quantity_exact(bytes, DIMENSION_BYTES).text);
}
