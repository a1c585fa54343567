/* Runs a few points of a flat study under further settings, to see whether its idle keys then
 * matter. These runs are not stored. */
#pragma once

#include "study/flat/flat.h"
#include "study/flat/obstacles.h"

/* The other axes stand at their first, middle or last values. A tuning also tries them as given. */
enum { MOST_BASES = 4 };

/* A change of at least this share in shortfall, unreclaimed space, latency or space is a clear
 * effect. */
#define CLEAR_SHARE 0.01

enum effect { EFFECT_NONE, EFFECT_FAINT, EFFECT_CLEAR };

/* The largest change that was found between the two ends of a key's axis. */
struct proof {
    enum effect effect;
    double share;
    const struct metric *metric;
    double figures[2];
};

struct trial {
    struct config *config;
    size_t trace;
    json_t *identity;
    bool is_done;
    struct observed run;
};

/* Start a prober with its first fields, and the rest zeroed. */
struct prober {
    const struct flat_study *study;
    const struct pool_control *control;
    struct error *error;
    bool is_idle[MOST_AXES];

    struct trial **trials; /* All that have been run, so that none is run twice. */
    size_t count, capacity, run_count;
};

/* Gives the runs at each base that finished, with the idle keys at their first values. Returns how
 * many those are. `settings` is an object from keys to text. */
size_t probe_bases(struct prober *prober, const json_t *settings,
                   const struct observed *runs[MOST_BASES]);
/* Fills in a proof for each idle axis. */
void probe_keys(struct prober *prober, const json_t *settings, struct proof proofs[MOST_AXES]);
void prober_release(struct prober *prober);
