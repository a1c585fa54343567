/* A subject is the stored run, the stored study, or both, that a command works on. */
#pragma once

#include "cli/command.h"
#include "results/present/figure.h"

extern const struct flag study_flag, metric_flag, x_flag, y_flag;

/* Each has its own colour, dash and symbol. */
enum { MOST_OVERLAID = 8 };

struct subject {
    int64_t run_id, study_id; /* An id of 0 means that there is none. */
    /* Several runs are drawn over one another. The first is also `run_id`. */
    int64_t run_ids[MOST_OVERLAID];
    size_t run_count;
    const char *metric;
    char keys[2][128]; /* The swept keys along a figure's axes. An unused one is "". */
    bool keys_are_named;
};

/* Selects the runs that the operands name and the study that --study names. If neither is given, it
 * selects the latest run, and that run's study if it has one. */
bool read_subject(const struct arguments *arguments, const struct database *database,
                  struct subject *subject);

/* Chooses the metric and the swept keys for a subject that has its ids. read_subject does this too.
 */
bool subject_choose_axes(const struct arguments *arguments, const struct database *database,
                         struct subject *subject);

/* Completes the request for one of the subject's figures. Its id is 0 if the subject lacks the run
 * or study that the figure needs. */
struct figure_request subject_figure(const struct subject *subject, struct figure_request request);
/* Works as figure_draw does, and gives the figure the names of the subject's metric and keys. */
bool subject_draw(const struct database *database, const struct subject *subject,
                  const struct figure_request *request, bool *drawn);

/* `text` is a run's number, or "latest". */
bool find_run(const struct database *database, const char *text, int64_t *id);
