/* A paper's experiments are listed in published/NAME.json.
 *
 * An experiment names its `configs`, which apply in turn, keys to `set`, and optionally a table.
 * Each row of the table is one trial: it gives values for the keys in `vary`, then the published
 * value of each of the `metrics`, and then its role. With no `metrics`, a row has only the values.
 * With `seeds`, each row is that many trials, which have the seeds from 1 on.
 * If the workload stands in for an FIU trace, `trace` names that trace. When the real trace is
 * used, the keys in the paper's `with_traces` are set, and then those in the experiment's. */
#pragma once

#include "config/config.h"

struct trial {
    char name[128]; /* This is the experiment's name, followed by the row's values. */
    const json_t *experiment, *row; /* `row` is NULL if the experiment has no table. */
    int seed;                       /* It is 0 if the experiment names no seeds. */
    const struct plugins *plugins;
};

struct paper {
    const char *name;
    json_t *document;
    struct trial *trials;
    size_t trial_count, trial_capacity;
};

struct paper_names {
    char text[256];
};

/* Returns the names of the papers that are built in, with spaces between them. */
struct paper_names paper_names(void);

/* Release the paper even if this fails. */
bool paper_load(struct paper *paper, const char *name, struct error *error);
void paper_release(struct paper *paper);
/* These keep only the trials that the paper lists as quick, or only those whose role is "fit". */
void paper_keep_quick(struct paper *paper);
void paper_keep_fit(struct paper *paper);

/* Returns the trial's config, which no published result goes into. `overrides` maps keys to
 * text. */
struct config *trial_config(const struct trial *trial, const json_t *overrides,
                            struct error *error);

/* These return the key of the trial's metric number `at` (NULL past the last), that metric's
 * published value, and the trial's role, which is "fit" or "predict". */
const char *trial_metric(const struct trial *trial, size_t at);
double trial_published(const struct trial *trial, size_t at);
const char *trial_role(const struct trial *trial);
