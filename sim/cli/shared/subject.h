/* A subject is the stored run, the stored study, or both, that a command works on. */
#pragma once

#include "cli/command.h"
#include "results/present/figure.h"

extern const struct flag study_flag, metric_flag, x_flag, y_flag;

struct subject {
    int64_t run_id, study_id; /* An id of 0 means that there is none. */
    const char *metric;
    char keys[2][128]; /* These swept keys go along a figure's axes. An unused one is "". */
};

/* Selects the run that the operand names and the study that --study names. If neither is given, it
 * selects the latest run, and that run's study if it has one. */
bool read_subject(const struct arguments *arguments, const struct database *database,
                  struct subject *subject);

/* Returns the request for one of the subject's figures. Its id is 0 if the subject lacks the run or
 * study that the figure needs. */
struct figure_request subject_figure(const struct subject *subject, const struct figure *figure);

/* `text` is a run's number, or "latest". */
bool find_run(const struct database *database, const char *text, int64_t *id);
