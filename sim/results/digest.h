/* What a stored study found: an "answer" in a sentence, then tables, each an array of rows. The
 * terminal, --json and the HTML report all show this one object. */
#pragma once

#include "results/sql.h"

/* `metrics` is an array of the summary keys that a sweep's table shows; if it is empty, it shows
 * the usual ones. A table `for_people` may have fewer columns. Returns NULL on an error. */
json_t *study_digest(const struct database *database, int64_t study_id, const json_t *metrics,
                     bool for_people);

/* Returns the rows from which the answer of a study of this kind is drawn. */
json_t *study_facts(const struct database *database, int64_t study_id, const char *kind);

/* Returns a run's answer, from its JSON, as a new string. */
json_t *run_answer(const json_t *run);
