/* Finds the setup of one system that needs least disk. */
#pragma once

#include "advise/systems/system.h"

struct search {
    const struct census *census;
    const struct config *config;
    enum system system;
    double factor, memory_bytes;
    struct holding best; /* `best.census` is NULL until a setup has been offered. */
    struct cost best_cost;
};

/* Returns the best setup for `factor` times the measured data. It keeps within the memory if any
 * setup does, and leaves a default only for a gain of 1%. */
struct holding best_holding(const struct census *census, const struct config *config,
                            enum system system, double factor, double memory_bytes);

/* The search keeps to the record size, compression and index memory that --set gives. Fails for a
 * value that cannot be weighed. */
bool check_fixed_settings(const struct config *config, struct error *error);

/* A system calls these from its `offer_setups`. */
struct holding search_holding(const struct search *search, unsigned size_class,
                              enum record_codec codec);
void search_consider(struct search *search, const struct holding *holding);
