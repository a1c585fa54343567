/* The parts of a sweep's or a tuning's digest that need more than one fixed query. */
#pragma once

#include "results/sql.h"

/* Adds the table `points` and `best_run`, and leaves that point's row alone in `facts`. `metrics`
 * is as for study_digest. */
bool digest_add_points(const struct database *database, int64_t study_id, const json_t *metrics,
                       json_t *digest);

/* Adds what is known of the keys that had little or no effect to the first row of `facts`. Unless
 * the digest is `for_people`, who have it in the answer, it also gets `remedy` and the lists beside
 * that. */
bool digest_add_flatness(const struct database *database, int64_t study_id, bool for_people,
                         json_t *digest);
