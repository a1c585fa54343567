/* Which stored run, study or both a command is about. */
#pragma once

#include "cli/command.h"

extern const struct flag study_flag, metric_flag;

struct subject {
    int64_t run_id, study_id; /* 0 for none */
    const char *metric;
};

/* The run that the operand names, or the study that --study does. With neither: the latest run,
 * and its study if it has one. */
bool read_subject(const struct arguments *arguments, const struct database *database,
                  struct subject *subject);

/* `text` is a run's number, or "latest". */
bool find_run(const struct database *database, const char *text, int64_t *id);

/* Writes the path of `name` in the database's folder. */
void beside_database(const struct database *database, const char *name, char *path, size_t size);
