/* Finds the setup of one system that needs least disk. */
#pragma once

#include "advise/systems/system.h"

/* What the setups are weighed for. */
struct weighing {
    const struct census *census;
    const struct census *earlier; /* The same data at an earlier date, or NULL. */
    const struct config *config;
    double whole_factor,
        factor; /* Today's data and the planned data, as multiples of the measured. */
    double memory_bytes;
    bool needs_raw_disks;
};

struct search {
    struct weighing weighing;
    enum system system;
    struct holding best; /* `best.census` is NULL until a setup has been offered. */
    struct cost best_cost;
    struct cost least_cost; /* As in `struct best_setup`. */
};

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
