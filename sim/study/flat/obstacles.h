/* The obstacles that can keep a key from having an effect, and the settings that remove them. Each
 * is recognised from a run's config and from what its controller and job did. */
#pragma once

#include "catalog/key_needs.h"
#include "results/conclusions/prose.h"
#include "results/result.h"

/* What is known of one run. */
struct observed {
    const struct config *config;
    enum workload_kind workload;
    struct summary summary;
    struct pacing_counts pacing;
    bool is_open_loop;
};

struct obstacle {
    const char *name;    /* JSON has this. */
    const char *keys[4]; /* Globs of the keys that it can stand in the way of. */
    bool is_total;   /* With it, the PID paces no step, so none of its keys can have an effect. */
    bool is_certain; /* It is a reason wherever it is found, as a total one is. */
    bool is_last_resort; /* It is a guess, which is tried if no other obstacle can be removed. */
    /* Says whether the run has the obstacle. If it has, `clause` says what happened. */
    bool (*is_in)(const struct observed *run, const char *key, struct prose *clause);
    /* Adds the smallest further step against it to an object from keys to text. It may have none.
     */
    void (*remove)(const struct observed *run, const char *key, json_t *settings);
    /* The clause to use if only a step against another obstacle brought this one about. If NULL, it
     * is as above. */
    const char *later_clause;
};

/* Both lists end with a NULL name. The first presses the engine harder. If that fails, a fresh
 * search uses the second, which puts the background job to work under the load as it is. */
extern const struct obstacle obstacles[], obstacles_of_job[];
