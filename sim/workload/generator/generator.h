/* The generator makes workloads equivalent to DEDISbench's (INESC TEC and University of Minho).
 *
 * It runs the configured phases in order, after an optional one that fills the span. Addresses are
 * sequential, uniform or hotspot, and contents are drawn from a distribution of duplicates, unless
 * the model in locality.h replaces both. Each process is a lane with its own random streams and its
 * own equal slice of the span, so its requests do not depend on how the lanes interleave. Requests
 * are made a batch at a time, and the same seed gives the same workload. */
#pragma once

#include "config/config.h"
#include "workload/source.h"

/* A trace that has no fingerprints also draws the content of its writes by this key. */
#define CONTENT_KEY "workload.content"

struct generator_options {
    const char *content;
    int access;
    int64_t span, processes, request_size;
    bool prepopulate;
    int pacing;
    int64_t sleep_ns, think_ns;
    const json_t *phases;
};

extern const struct hiods_option generator_options[];

struct generator_options generator_options_of(const struct config *config);

struct source *generator_open(const struct config *config, struct error *error);
