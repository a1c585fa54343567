/* Self-tuned double exponential smoothing: Brown's method at several smoothing factors, of which
 * the one with the least recent error speaks. A zeroed predictor has seen nothing. */
#pragma once

#include <stdbool.h>

enum { SMOOTHING_FACTORS = 9 };

struct predictor {
    bool started;
    struct {
        double once, twice, error;
    } by_factor[SMOOTHING_FACTORS];
};

/* Takes the latest value and predicts the next, which is never below 0. */
double predictor_update(struct predictor *predictor, double value);
