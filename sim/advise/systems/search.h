/* Finds the setup of one system that needs least disk. */
#pragma once

#include "advise/systems/system.h"
#include "advise/user_units.h"

/* What the setups are weighed for. */
struct weighing {
    const struct census *census;
    const struct census *earlier; /* The same data at an earlier date, or NULL. */
    const struct config *config;
    double whole_factor,
        factor; /* Today's data and the planned data, as multiples of the measured. */
    double memory_bytes;
    bool needs_raw_disks;
    uint32_t raidz_parity;
    unsigned
        record_classes; /* Unless this is 0, ZFS may have only so many of the smallest sizes. */
    struct user_units units;
};

struct search {
    struct weighing weighing;
    enum system system;
    struct holding best; /* `best.census` is NULL until a setup has been offered. */
    struct cost best_cost;
    bool best_fits;
    struct cost least_cost; /* As in `struct best_setup`. */
    /* If this is set, it gets each setup that is offered, and nothing is compared. */
    void (*visit)(void *context, const struct holding *holding);
    void *context;
};

/* A setup is left for a later one only for this share of what it stores. */
#define WORTHWHILE_GAIN 0.01

/* Returns the bytes by which the setups of one system are compared. */
double compared_bytes_of(const struct holding *holding, const struct cost *cost);
/* Returns the memory by which a setup fits: the high end of the sample's and the model's errors. */
double memory_to_allow(const struct holding *holding, double factor);

static inline bool setup_suits(const struct holding *holding)
{
    return !type_of(holding)->suits || type_of(holding)->suits(holding);
}

struct best_setup {
    struct holding holding;
    /* If a share was read, another setup may truly be the best. Of all that could fit, this is the
     * low end of the interval that needs least disk. Otherwise its disk is infinite. */
    struct cost least_cost;
};

/* Returns the best setup for the planned data. It keeps within the memory if any
 * setup does, and leaves a default only for a gain of 1%. */
struct best_setup best_setup_of(struct weighing weighing, enum system system);

/* The search keeps to the record size, compression and index memory that --set gives. Fails for a
 * value that cannot be weighed. */
bool check_fixed_settings(const struct config *config, struct error *error);

struct holding weighed_holding(const struct weighing *weighing, struct setup setup);

/* A system calls these from its `offer_setups`. */
struct holding search_holding(const struct search *search, unsigned size_class,
                              enum record_codec codec);
void search_consider(struct search *search, const struct holding *holding);
