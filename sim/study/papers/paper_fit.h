/* Fits a hardware profile to a paper's rows.
 *
 * A fit needs thousands of runs, so it uses a miniature of each experiment, in which every size and
 * every period is divided by one factor. Between rounds the rows are run at full size, and each
 * miniature is corrected by how far it was off. The paper's "fit" object lists the `parameters`
 * with their priors, and the `miniature`'s keys with the power of the factor that each takes. */
#pragma once

#include "study/papers/paper.h"
#include "study/pool.h"

/* Uses every trial of the paper, so paper_keep_fit comes first. Returns the profile. */
json_t *paper_fit(const struct paper *paper, const json_t *overrides,
                  const struct pool_control *control, struct error *error);
