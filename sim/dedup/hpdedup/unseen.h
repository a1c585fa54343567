/* Estimates how many of a stream's writes were duplicates (its LDSS) from a sample of them. */
#pragma once

#include "base/base.h"

/* `sample` is sorted, and holds each of the stream's `writes` fingerprints with equal chance. */

/* This is HPDedup's Algorithm 1, with the unseen estimator of Valiant and Valiant. It returns NaN
 * if memory is short. */
double ldss_unseen(const uint64_t *sample, size_t count, double writes);
/* The paper's baseline scales up the sample's own duplicates. */
double ldss_sampled(const uint64_t *sample, size_t count, double writes);

/* Frees what the solver keeps for the calling thread. */
void unseen_release_thread(void);
