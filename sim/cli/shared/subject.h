/* Which stored run, study or both a command is about. */
#pragma once

#include "cli/command.h"
#include "results/present/figure.h"

extern const struct flag study_flag, metric_flag, x_flag, y_flag;

struct subject {
    int64_t run_id, study_id; /* 0 for none */
    const char *metric;
    char keys[2][128]; /* the swept keys along a figure's axes; "" for none */
};

/* The run that the operand names, or the study that --study does. With neither: the latest run,
 * and its study if it has one. */
bool read_subject(const struct arguments *arguments, const struct database *database,
                  struct subject *subject);

/* The request for one of the subject's figures. Its id is 0 if the subject has no such run or
 * study. */
struct figure_request subject_figure(const struct subject *subject, const struct figure *figure);

/* `text` is a run's number, or "latest". */
bool find_run(const struct database *database, const char *text, int64_t *id);
