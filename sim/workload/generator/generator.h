/* A generator equivalent to DEDISbench (INESC TEC and University of Minho). Each process is a lane
 * with its own random streams and its own equal slice of the span. */
#pragma once

#include "config/config.h"
#include "workload/source.h"

/* Writes in a trace with no fingerprints draw their content by this key too. */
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

extern const struct option generator_options[];

struct generator_options generator_options_of(const struct config *config);

struct source *generator_open(const struct config *config, struct error *error);
