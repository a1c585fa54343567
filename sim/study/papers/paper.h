/* A paper's experiments, as listed in published/NAME.json.
 *
 * An experiment names its `configs`, which apply in turn, keys to `set`, and optionally a table:
 * each row gives values for the keys in `vary`, then the published value of each of the `metrics`,
 * then its role. With no `metrics` a row has only the values. If its workload stands in for an FIU
 * trace, `trace` names that set, and its own and the paper's `with_traces` has the keys to set when
 * the real one is used. */
#pragma once

#include "config/config.h"

struct trial {
    char name[128];                 /* the experiment's name and the row's values */
    const json_t *experiment, *row; /* `row` is NULL if the experiment has no table */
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
/* Keeps the trials that the paper lists as quick, or those whose role is "fit". */
void paper_keep_quick(struct paper *paper);
void paper_keep_fit(struct paper *paper);

/* The trial's config. It never sees a published figure. `overrides` maps keys to text. */
struct config *trial_config(const struct trial *trial, const json_t *overrides,
                            struct error *error);

/* The key of the trial's metric number `at`, or NULL past the last; its published value; and
 * whether the trial is one to "fit" or to "predict". */
const char *trial_metric(const struct trial *trial, size_t at);
double trial_published(const struct trial *trial, size_t at);
const char *trial_role(const struct trial *trial);
