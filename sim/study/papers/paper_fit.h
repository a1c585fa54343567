/* This fits a hardware profile to a paper's published results.
 *
 * A fit needs thousands of runs, so it uses a miniature of each experiment, in which sizes and
 * periods are scaled down by one factor. Before each round the trials are run at full size, and
 * each miniature is corrected by how far it was off. The paper's "fit" object lists the
 * `parameters` with their priors, and the `miniature`'s keys with the power of the factor that
 * scales each. */
#pragma once

#include "study/papers/paper.h"
#include "study/pool.h"

/* Returns the fitted profile. It uses every trial of the paper, so call paper_keep_fit first. */
json_t *paper_fit(const struct paper *paper, const json_t *overrides,
                  const struct pool_control *control, struct error *error);
