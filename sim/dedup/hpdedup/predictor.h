/* The predictor does self-tuned double exponential smoothing. It runs Brown's method with several
 * smoothing factors, and uses the one whose recent error is smallest. A zeroed predictor has seen
 * no values. */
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
